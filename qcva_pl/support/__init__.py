"""Small helpers that every layer may use: argument checks, limits, files and display."""
