"""The Parquet catalogue."""
