"""CSV, workbooks, Parquet and data frames, as triples."""
