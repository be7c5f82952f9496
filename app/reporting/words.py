"""Amounts, dates and names as a reader of the paper expects them."""

import datetime
import re
from collections.abc import Iterable

from longevity.domain.base.money import money
from longevity.plots.style import chart_currency
from longevity.plots.words import spaced

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
# The package's own names for models, which also label a scenario set that was given no name.
_MODELS = {
    "apc": "APC",
    "cbd": "CBD",
    "coherent_renshaw_haberman": "coherent Renshaw-Haberman",
    "heligman_pollard": "Heligman-Pollard",
    "lee_carter": "Lee-Carter",
    "li_lee": "Li-Lee",
    "m6": "M6",
    "m7": "M7",
    "m7_m5": "M7-M5",
    "plat": "Plat",
    "renshaw_haberman": "Renshaw-Haberman",
    "smooth_apc": "smooth APC",
}
# An argument, a call, a mapping, a dotted name or a power of ten.
_NOTATION = re.compile(r"\w=|\w\(|[{}\[\]]|[a-z]\.[a-z]|\de[-+]\d")


def plain(text: str) -> str:
    """Names in a study join their words with underscores."""
    return _MODELS.get(text) or spaced(text)


def has_notation(text: str) -> bool:
    return bool(_NOTATION.search(text))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def cut(text: str, most: int) -> str:
    """For a place of a fixed size. It ends at a word where it can, so that no number loses digits."""
    text = " ".join(text.split())
    if len(text) <= most:
        return text
    return (text[: most - 2].rpartition(" ")[0] or text[: most - 3]) + "..."


def amount(value: float) -> str:
    """In the currency that the charts are drawn in."""
    return money(value, chart_currency())


def signed(value: float) -> str:
    return "+" * (value > 0) + amount(value)


def gain_or_loss(value: float) -> str:
    return f"a {'loss' if value < 0 else 'gain'} of {amount(abs(value))}"


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.0f} {noun if round(number) == 1 else plural or noun + 's'}"


def joined(items: Iterable[str], most: int = 6) -> str:
    """Such as "a, b and c"."""
    texts = list(items)
    if len(texts) > most:
        texts = [*texts[: most - 1], f"{len(texts) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(texts[:-1]), *texts[-1:])))


def day(date: datetime.date) -> str:
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year}"


def per_cent(share: float) -> str:
    """To three digits, however small."""
    return f"{money(100 * share)}%"


def one_in(level: float) -> str:
    """How often a value at risk is passed."""
    odds = 1 / (1 - level)
    return f"1 in {odds:,.0f}" if odds >= 10 else f"1 in {odds:.2g}"
