"""Stresses and values at risk, before and after a hedge."""
