"""Write an amount of money with the digits that it deserves."""

import math
from decimal import Decimal

_MULTIPLES = ((12, "tn"), (9, "bn"), (6, "m"))
# Anything smaller is what rounding leaves of nothing, as after a perfect hedge.
_SMALLEST = 1e-9


def money(amount: float, currency: str | None = None, *, digits: int = 3) -> str:
    """Such as DKK 6.56bn, £54.0m, $912,000, -£1.20m or 0.0123. What is not a finite number is "n/a".

    The minus is a hyphen, which every terminal can print.
    """
    if not math.isfinite(amount):
        return "n/a"
    if abs(amount) < _SMALLEST:
        return with_currency("0", currency)
    # Rounded before the multiple is chosen, so that 999,600 is 1.00m. A Decimal keeps its trailing zeros.
    rounded = Decimal(f"{amount:.{digits - 1}e}")
    power, suffix = next((pair for pair in _MULTIPLES if rounded.adjusted() >= pair[0]), (0, ""))
    return with_currency(f"{rounded.scaleb(-power):,f}{suffix}", currency)


def with_currency(number: str, currency: str | None) -> str:
    """A symbol touches the number, and a code or a word has a space. The minus goes before either."""
    unit = (currency or "").strip()
    gap = " " if unit[-1:].isalnum() or unit.endswith(".") else ""
    return "-" * number.startswith("-") + unit + gap + number.removeprefix("-")
