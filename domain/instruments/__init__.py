"""Contracts: their terms, and their cash flows on a block of scenarios."""
