"""Tables from CSV, xlsx, Parquet and memory, and the layouts that they come in."""
