"""Hedges, and what they are asked to achieve."""
