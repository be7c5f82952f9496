"""The terms on which pensions were valued, and those that the study assumed."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.reporting.paper.case import Case
from longevity.reporting.words import capitalised, joined, plain

_FEWEST_PEOPLE = 5
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 3: "every four months", 4: "quarterly", 6: "every two months"}


class _Term(NamedTuple):
    subject: str
    write: Callable[[Any], str] = lambda value: plain(value) if isinstance(value, str) else f"{value:g}"


def _per_cent(share: float) -> str:
    return f"{100 * share:.3g}%"


_TERMS = {
    "frequency": _Term("pensions are paid", lambda times: _FREQUENCIES.get(times, "monthly")),
    "timing": _Term("each payment is", "in {}".format),
    "revaluation": _Term("the yearly growth of a deferred pension is", _per_cent),
    "revaluation_index": _Term("deferred pensions grow with"),
    "reversion": _Term("a spouse's share of the pension is", _per_cent),
    "proportion_married": _Term("the proportion married, of those with a spouse's benefit, is", _per_cent),
    "spouse_age_gap": _Term(
        "a spouse is",
        lambda gap: f"{abs(gap):.3g} years {'older' if gap > 0 else 'younger'}" if gap else "of the same age",
    ),
    "spouse_population": _Term("a spouse's mortality is"),
    "escalation": _Term("the yearly increase of a pension in payment is", _per_cent),
    "guarantee": _Term("payments are guaranteed for", "{:g} years".format),
    "guarantee_from": _Term("a guarantee period starts at", lambda start: start.replace("valuation", "the valuation")),
    "child_end_age": _Term("a child's pension ends at age"),
}
_ALWAYS_STATED = (
    ("frequency", "timing"),
    ("revaluation", "revaluation_index"),
    ("proportion_married", "spouse_age_gap"),
)


def _said(name: str, given: Any) -> str:
    """`given` is one value, or one for each population or status."""
    term = _TERMS.get(name, _Term(f"the {plain(name)} is"))
    if not isinstance(given, Mapping):
        return f"{term.subject} {term.write(given)}"
    return f"{term.subject} {joined(f'{term.write(one)} for {plain(who)} members' for who, one in given.items())}"


def _values(book: AnnuityBook, name: str) -> AnyArray:
    if name == "spouse_age_gap":
        return np.round(book.column("spouse_age") - book.column("age"), 6)
    return book.statuses if name == "status" else book.column("end_age" if name == "child_end_age" else name)


def _concerned(book: AnnuityBook, name: str) -> BoolArray:
    """The policies whose value the term can change."""
    concerns = np.full(book.policies, True)
    if name.startswith("revaluation"):
        is_indexed = book.column("revaluation_index") != ""
        concerns = (book.statuses == "deferred") & (is_indexed == (name != "revaluation"))
    elif name.startswith("spouse"):
        concerns = np.isin(np.arange(book.policies), book.policies_with_spouse)
    elif name == "proportion_married":
        concerns = (book.column("reversion") > 0) & (book.statuses != "dependant")
    elif name == "guarantee_from":
        concerns = book.column("guarantee") > 0
    return concerns


def _as_valued(book: AnnuityBook, name: str) -> str:
    """With its value, if there is one for all or for each population, and that tells nothing of a few people."""
    concerns = _concerned(book, name)
    if not concerns.any():
        return ""
    values, populations, people = _values(book, name), book.column("population"), book.people_by_row
    whole = {"": concerns}
    for groups in (whole, {str(one): concerns & (populations == one) for one in np.unique(populations[concerns])}):
        is_private = name == "spouse_age_gap" and any(people[rows].sum() < _FEWEST_PEOPLE for rows in groups.values())
        if not is_private and all(np.unique(values[rows]).size == 1 for rows in groups.values()):
            found = {who: values[rows][0].item() for who, rows in groups.items()}
            return _said(name, found.get("", found))
    return (
        "a spouse's age is as each member's record has it"
        if name == "spouse_age_gap"
        else (f"{_TERMS[name].subject.removesuffix(' with')} as each member's record has it")
    )


def terms_as_valued(book: AnnuityBook) -> str:
    """Whether they came from the data, from an assumption or by default."""
    if book.aggregate_of:
        return (
            "The members' own terms were not stored. Unless the data or the study says otherwise, pensions are paid "
            "yearly, in arrears."
        )
    sentences = ("; ".join(filter(None, (_as_valued(book, name) for name in names))) for names in _ALWAYS_STATED)
    return " ".join(f"{capitalised(text)}." for text in sentences if text)


def assumed_terms(case: Case, book: Book) -> Iterator[str]:
    """The study's assumptions, with their values. One that no policy concerned has cannot have been used."""
    settings = next((result.settings for result in case.run.results if result.object == book), {})
    for name, given in _assumptions_in(settings).items():
        if isinstance(book, AnnuityBook) and not book.aggregate_of:
            in_use = set(_values(book, name)[_concerned(book, name)].tolist())
            if in_use.isdisjoint(given.values() if isinstance(given, Mapping) else [given]):
                continue
        yield _said(name, given)


def _assumptions_in(settings: Mapping[str, str]) -> dict[str, Any]:
    found: dict[str, Any] = json.loads(settings.get("assumptions", "null")) or {}
    for key, text in settings.items():
        match key.split(".", 2):
            case ["assumptions", name]:
                found[name] = json.loads(text)
            case ["assumptions", name, who]:
                found.setdefault(name, {})[who] = json.loads(text)
    return found
