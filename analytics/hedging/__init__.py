"""Calibrate hedges, and say how much risk they leave."""
