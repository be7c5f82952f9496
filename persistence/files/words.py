"""Compare headers and labels by their words, whatever their case and punctuation."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

_Meaning = TypeVar("_Meaning")

_WORD_STARTS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PER_CENT = re.compile(r"%|\bper ?cent(age)?\b")
# Says that figures are in thousands or per thousand.
SCALED = re.compile(
    r"(?<!nearest )\b(thousands?|millions|per mille)\b|\u2030|\bper 10*[, .]?000\b|(?<![\w,.])(?<!\d )000s?\b"
    r"|[£$€] ?[km]\b|\bk[£$€]",
    re.IGNORECASE,
)
CURRENCY_CODES = "usd eur gbp jpy cny chf cad aud nzd dkk nok sek hkd twd krw sgd inr zar pln czk brl kr".split()  # noqa: SIM905


def words(text: str) -> list[str]:
    """In lower case, with every spelling of per cent as "pct"."""
    spaced = _WORD_STARTS.sub(" ", text).casefold().replace("_", " ")
    return re.findall(r"[^\W_]+", _PER_CENT.sub(" pct ", spaced))


def key(text: str) -> str:
    return "".join(words(text))


def spellings(meanings: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    """From each meaning's spellings, with commas between them, to the meaning of each key."""
    return {key(spelling): meaning for meaning, listed in meanings.items() for spelling in listed.split(",")}


def without(found: Iterable[str], dropped: Iterable[str]) -> str:
    """The key that is left of these words."""
    unwanted = set(dropped)
    return "".join(word for word in found if word not in unwanted)


_TOTALS = spellings(
    {
        True: "total, totals, tot, sum, all, all ages, all years, grand total, subtotal, total all ages, "
        "insgesamt, totalt, i alt, yhteensä"
    }
)


def is_total(label: str) -> bool:
    return key(label) in _TOTALS
