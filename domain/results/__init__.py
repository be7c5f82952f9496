"""Valuations, prices, pools, tests and other results."""
