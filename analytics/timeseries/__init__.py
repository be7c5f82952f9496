"""Estimating the dynamics of indices."""
