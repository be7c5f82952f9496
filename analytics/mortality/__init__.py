"""Fitting mortality models and judging them."""
