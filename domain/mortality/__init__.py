"""Populations, their observed mortality, life tables and yearly series."""
