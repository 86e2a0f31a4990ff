"""Reading tables from CSV files, workbooks and DataFrames, whatever they hold."""
