"""Write a figure for people to read."""

import math


def rounded(value: float) -> str:
    """Whole units from 1,000 up, and four significant digits below."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
