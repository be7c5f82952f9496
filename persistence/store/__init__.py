"""The DuckDB file: writing, loading, checking and exporting."""
