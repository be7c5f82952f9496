"""In and out: the DuckDB store and the readers of users' files."""
