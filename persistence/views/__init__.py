"""The SQL views that people query."""
