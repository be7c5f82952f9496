"""Which rows and columns of an extract belong in a book."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import BoolArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.policy_columns import ENDINGS, NO_DATE, Column, Columns, Provenance

REPEATS_IDS = "repeats the policy_id"
GONE = ("dead", "left")
_CHANGES_BENEFITS = re.compile(
    r"\b(increases?|escalation|revaluation|indexation|married|marital|guaranteed?|reversion|status|tranche|gmp|bridging"
    r"|dead|died|deceased|date of (death|exit|retirement)|(death|exit|retirement|end|cease) (date|age)|lump sum"
    r"|(spouse|dependant|widow)( s|s)? (pension|benefit|amount))\b"
)


def ignored_columns(names: Sequence[object], owner: str) -> Iterator[str]:
    if names:
        yield (
            f"{owner} has columns that were ignored: {listing(names, most=30)}. "
            "If one of them changes the benefit, the book's value does not reflect it."
        )


def refuse_benefit_columns(names: Iterable[object], owner: str) -> None:
    """A column that plainly changes a pension is never just ignored."""
    weighty = [str(name) for name in names if _CHANGES_BENEFITS.search(" ".join(_words(str(name))))]
    if weighty:
        quoted = ", ".join(f'"{name}"' for name in weighty)
        raise InputError(
            f"{owner} has columns that look as if they change the benefits, and are not understood: {quoted}. Say what "
            f"each means with columns, or rename it. To value without them, give ignore=[{quoted}].",
            ("ignore",),
        )


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def still_members(table: pd.DataFrame, provenance: Provenance) -> tuple[BoolArray, list[str]]:
    """The rows of those who had neither died nor left by the valuation date, and a warning that counts the others."""
    is_gone = np.zeros(len(table), bool)
    if "status" in table:
        codes, statuses = pd.factorize(table["status"], use_na_sentinel=False)
        is_gone |= np.array([str(status).strip().lower() in GONE for status in statuses], bool)[codes]
    for date, years_since in ENDINGS.items():
        if years_since in table:
            years = table[years_since].to_numpy(float)
            if (years == NO_DATE).any():
                raise InputError(
                    f"{provenance.owner} has a {date} that is not written like 1950-03-31 "
                    f"({provenance.places(years == NO_DATE)}). Correct it."
                )
            # The valuation is at the end of its day.
            is_gone |= years > 0
    if is_gone.size and is_gone.all():
        raise InputError(f"Every member in {provenance.owner} has died or left. Check its statuses and dates.")
    if not is_gone.any():
        return ~is_gone, []
    caution = (
        f"{provenance.owner} has {is_gone.sum():,} rows of members who have died or left, first on "
        f"{provenance.place(int(is_gone.argmax()))}. They are not valued. A spouse who is now paid needs a row of "
        "their own, as a dependant."
    )
    return ~is_gone, [caution]


def doubtful_repeats(columns: Columns, specs: Mapping[str, Column]) -> BoolArray:
    """Rows that repeat an id, and are no further tranche: they have the same terms, or another life."""
    ids = columns.get("policy_id")
    if ids is None:
        return np.zeros(columns["age"].size, bool)
    rows = np.arange(ids.size)
    first_with_id, id_numbers = distinct(ids)
    if first_with_id.size == ids.size:
        return np.zeros(ids.size, bool)
    first_row = first_with_id[id_numbers]
    is_other_life = np.zeros(ids.size, bool)
    for name in ("population", "age"):
        is_other_life |= columns[name] != columns[name][first_row]
    first_alike, kinds = distinct(*(values for name, values in columns.items() if not specs[name].is_amount))
    return np.asarray((ids != "") & (is_other_life | (first_alike[kinds] != rows)))


def repeated_ids(columns: Columns, specs: Mapping[str, Column], owner: str) -> Iterator[str]:
    is_repeat = doubtful_repeats(columns, specs)
    if is_repeat.any():
        yield (
            f"{owner} {REPEATS_IDS} {listing(np.unique(columns['policy_id'][is_repeat]))}. Every row is valued: remove "
            "any that is a copy. Rows with the same id, population and age are one life."
        )
