"""Results that are tables: tests, comparisons and backtests."""
