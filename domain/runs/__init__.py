"""Runs, and what auditing them finds."""
