"""Steps on books of policies: reading one, narrowing one, and checking one."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from longevity.analytics.hedging.model_points import model_points
from longevity.analytics.valuation.book_checks import check_book
from longevity.analytics.valuation.rating import rate_book
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.persistence.readers.books import read_book
from longevity.scenarios.studies.steps.step import Plan, Step, Work, about, options_of, under

_AFTER_READING = ("type", "ratings", "where", "scheme_size", "simulated_lives", "model_points")


def book_in_study(name: str, kind: type[Book], settings: dict[str, Any], plan: Plan) -> Book:
    """From a file, from its policies, or from an earlier book. It is then rated, narrowed, resized and sampled."""
    if "book" in settings:
        book = _earlier_book(settings, plan)
    elif "policies" in settings:
        book = _written_book(kind, _resolved(settings, plan))
    else:
        book = _book_from_file(_resolved(settings, plan), plan)
    if not isinstance(book, kind):
        source = settings.get("file") or settings.get("book")
        raise InputError(f"{source} is of the type {book.kind}. Change the type, or the file.", ("type",))
    if "book" not in settings and _is_narrowed_later(name, plan):
        book = _with_an_id_for_every_row(book, name)

    if "ratings" in settings:
        ratings = plan.get(
            plan.refer("ratings", checked(settings["ratings"], str, "ratings"), "ratings"), RatingFactors
        )
        with about("ratings"):
            book = rate_book(checked(book, AnnuityBook, "ratings"), ratings)
    if "where" in settings:
        book = book.where(checked(settings["where"], Mapping[str, Any], "where"))
    if "scheme_size" in settings:
        book = book.resized(checked(settings["scheme_size"], int, "scheme_size"))
    if "simulated_lives" in settings:
        book = book.with_simulated_lives(settings["simulated_lives"])
    if "model_points" in settings:
        follows = checked(settings["model_points"], Mapping[str, str], "model_points")
        with under("model_points"):
            book = model_points(checked(book, AnnuityBook, "book"), follows)
    return book


def _is_narrowed_later(name: str, plan: Plan) -> bool:
    """Whether another book of the study is a part of this one, directly or through others."""
    made_from_it = {name}
    for other, table in plan.tables["instruments"].items():
        if isinstance(source := table.get("book"), str) and source.removeprefix("instruments.") in made_from_it:
            if "where" in table:
                return True
            made_from_it.add(other)
    return False


def _with_an_id_for_every_row(book: Book, name: str) -> Book:
    """A row without an id is nobody else, even in a part of its own book. A swap on that part would miss its deaths."""
    ids = book.column("policy_id")
    if (ids != "").all():
        return book
    numbered = np.char.add(f"{name}-row-", np.arange(1, book.policies + 1).astype(np.str_))
    return book.replace(columns={**book.columns, "policy_id": np.where(ids == "", numbered, ids)})


def _resolved(settings: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """With the study's date, unless the book has its own, and with the curves that its inflation names."""

    def with_curves(given: Any) -> Any:
        if isinstance(given, str):
            return plan.get(plan.refer("inflation", given, "curves"), YieldCurve)
        if isinstance(given, dict):
            return {key: value if key == "formula" else with_curves(value) for key, value in given.items()}
        return given

    resolved = dict(settings)
    if plan.date() is not None and not {"valuation_date", "valuation_year"} & settings.keys():
        resolved["valuation_date"] = plan.date()
    if "inflation" in settings:
        resolved["inflation"] = with_curves(settings["inflation"])
    return resolved


def _earlier_book(settings: dict[str, Any], plan: Plan) -> Book:
    for key in settings:
        if key not in ("book", *_AFTER_READING):
            raise InputError(unknown("key", key, ("book", *_AFTER_READING)), (key,))
    return named_book(checked(settings["book"], str, "book"), plan)


def named_book(name: str | None, plan: Plan) -> Book:
    books = [own for own in plan.names("instruments") if isinstance(plan.made["instruments", own], Book)]
    found = plan.contract("book", books[0] if name is None and len(books) == 1 else name)
    if not isinstance(found, Book):
        raise InputError(f"The {found.label} is no book of policies. Name one that is.", ("book",))
    return found


def _written_book(kind: type[Book], settings: dict[str, Any]) -> Book:
    options = options_of(kind.from_frame, settings, ("policies", *_AFTER_READING))
    rows = settings["policies"]
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError('Give a table for each policy: [{ population = "men", age = 65, ... }].', ("policies",))
    with under("policies"):
        return kind.from_frame(pd.DataFrame(rows, range(1, len(rows) + 1)), **options)


def _book_from_file(settings: dict[str, Any], plan: Plan) -> Book:
    options = options_of(read_book, settings, ("file", "policies", "book", *_AFTER_READING))
    if not isinstance(file := settings.get("file"), str):
        raise InputError("A book needs the key 'file', with the path of its policies, or the key 'policies'. Add one.")
    with about("file"):
        return read_book(plan.path(file), **options)


class BookCheckStep(Step):
    section: ClassVar[str] = "book_checks"

    book: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        book = named_book(self.book, plan)
        return lambda: check_book(book)
