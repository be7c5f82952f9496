"""Figures and names as a chart writes them."""

import math
import re
from collections.abc import Iterable

from longevity.domain.base.money import money
from longevity.plots.style import chart_currency

MINUS = "\N{MINUS SIGN}"
_MULTIPLES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))
_INNER_UNDERSCORE = re.compile(r"(?<=[^\W_])_(?=[^\W_])")
_MOST_NAMED = 3
# A smaller share of a whole is what rounding leaves of nothing.
NOTHING = 1e-9


def amount(value: float, digits: int = 4) -> str:
    """A number that is not money, or a tick: 7.775bn, 45.63m, 12,345 or 0.0123."""
    size, suffix = next((pair for pair in _MULTIPLES if abs(value) >= pair[0]), (1, ""))
    scaled = value / size + 0.0
    text = f"{scaled:,.0f}" if abs(scaled) >= 10 ** (digits - 1) else f"{scaled:,.{digits}g}"
    return with_minus(text) + suffix


def cash(value: float) -> str:
    return with_minus(money(value, chart_currency()))


def in_money(label: str, remark: str = "") -> str:
    """An axis's label, with the currency."""
    return f"{label} ({chart_currency() or 'currency units'}{remark})"


def plain(value: float) -> str:
    """Three significant digits, and no currency."""
    return with_minus(money(value))


def percent(share: float, decimals: int = 1) -> str:
    return with_minus(f"{share:z,.{decimals}%}")


def share_of(share: float) -> str:
    """In whole points, but never rounded to none or to all unless it is that."""
    if NOTHING < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1 - NOTHING:
        return "over 99.9%"
    is_near_an_end = NOTHING < share < 0.01 or 0.99 < share < 1 - NOTHING
    return percent(share, 1 if is_near_an_end else 0)


def level_of(level: float) -> str:
    """Such as 99.5%."""
    return f"{100 * level:g}%"


def with_minus(text: str) -> str:
    return MINUS + text[1:] if text.startswith("-") else text


def spaced(text: str) -> str:
    """A name such as `pensioner_swap` as words."""
    return _INNER_UNDERSCORE.sub(" ", text)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def together(items: Iterable[object]) -> str:
    """Such as "a, b and c", or "a, b and 4 others"."""
    texts = list(map(str, items))
    if len(texts) > _MOST_NAMED:
        texts[_MOST_NAMED - 1 :] = [f"{len(texts) - _MOST_NAMED + 1:,} others"]
    return " and ".join([", ".join(texts[:-1]), texts[-1]] if len(texts) > 1 else texts)


def from_to(low: str, high: str) -> str:
    """A range, or one figure if its ends are written alike."""
    return low if low == high else f"{low} to {high}"


def is_clear(difference: float, *errors: float) -> bool:
    """Whether it is more than two standard errors from zero. A figure whose error is NaN counts as exact."""
    return bool(abs(difference) > 2 * math.hypot(*(error for error in errors if not math.isnan(error))))
