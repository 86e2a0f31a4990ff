"""What a case file's sections and their tables mean: curves, correlations and trades."""
