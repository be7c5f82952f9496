"""The study file and its steps."""
