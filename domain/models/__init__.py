"""Mortality models: what one is made of, and what a fit holds."""
