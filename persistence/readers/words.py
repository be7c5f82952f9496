"""Compare headers and labels by their words, whatever their case and punctuation."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from longevity.domain.population import Sex

_Meaning = TypeVar("_Meaning")

_WORD_STARTS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PER_CENT = re.compile(r"%|\bper ?cent(age)?\b")
# Says that figures are in thousands or per thousand.
SCALED = re.compile(
    r"(?<!nearest )\b(thousands?|millions|per mille)\b|\u2030|\bper 10*[, .]?000\b|(?<![\w,.])(?<!\d )000s?\b",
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


_SEX_SPELLINGS: dict[Sex, str] = {
    "female": "female, females, f, w, fem, women, woman, femme, femmes, weiblich, frauen, mujeres, vrouwen, kvinder",
    "male": "male, males, m, men, man, homme, hommes, männlich, männer, hombres, mannen, mænd",
    "total": "total, t, b, both, both sexes, all, all sexes, persons, all persons, unisex, combined, insgesamt",
}
SEXES = spellings(_SEX_SPELLINGS)
_TOTALS = spellings({True: "total, totals, tot, sum, all, all ages, all years, grand total, subtotal, total all ages"})


def sex_of(label: str) -> Sex | None:
    return SEXES.get(key(label))


def is_total(label: str) -> bool:
    return key(label) in _TOTALS


def split_sex(header: str) -> tuple[Sex | None, list[str]]:
    """The sex that a header names, and its other words: "Deaths (F)" is female and deaths."""
    found = words(header)
    # Alone, or as in m(x, t), these letters are likelier to be symbols.
    symbols = {"t", "b", "w"} | ({"m"} if {"x", "t"} & set(found) else set())
    named = {SEXES[word] for word in found if word in SEXES and word not in symbols}
    if len(named) != 1:
        return None, found
    return named.pop(), [word for word in found if word not in ("sexes", *SEXES) or word in symbols]


def sex_in(text: str) -> Sex | None:
    """The one sex that a title or a name speaks of. "Total" is no sex there, as in "France, Total Population"."""
    found = words(text)
    named = {SEXES[word] for word in found if len(word) > 2 and word not in ("man", "fem") and word in SEXES}
    if len(named - {"total"}) == 1:
        return (named - {"total"}).pop()
    return "total" if named == {"total"} and {"unisex", "sexes"} & set(found) else None
