"""Read instances from tables: delimited text, workbooks and data frames."""
