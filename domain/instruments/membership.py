"""Which rows and columns of an extract belong in a book."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.policy_columns import ENDINGS, NO_DATE, Column, Columns, Provenance, is_blank

REPEATS_IDS = "repeats the policy_id"
GONE = ("dead", "left")
# An extract may tell these apart. Both become dependants, once children have their end age.
DEPENDANTS = ("child", "spouse")
_CHANGES_BENEFITS = re.compile(
    r"\b(increases?|escalation|revaluation|indexation|married|marital|guaranteed?|reversion|status|tranche|gmp|bridging"
    r"|dead|died|deceased|date of (death|exit|retirement)|(death|exit|retirement|end|cease) (date|age)|lump sum"
    r"|(spouse|dependant|widow)( s|s)? (pension|benefit|amount)|j s|joint (and )?survivor"
    r"|(survivor|beneficiary|continuation) (percent|percentage|pct|benefit))\b"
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
            [{"ignore": weighty}],
        )


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def statuses_in(table: pd.DataFrame) -> pd.Series:
    """In lower case, and blank where there is none."""
    if "status" not in table:
        return pd.Series("", table.index, object)
    codes, labels = pd.factorize(table["status"])
    plain = np.array([*(str(label).strip().lower() for label in labels), ""], object)
    return pd.Series(plain[codes], table.index, object)


def still_members(table: pd.DataFrame, provenance: Provenance) -> tuple[pd.DataFrame, BoolArray, list[str]]:
    """Those who had neither died nor left by the valuation date: their table, their rows, and warnings on the rest."""
    if not {"status", *ENDINGS.values()} & set(table.columns):
        return table, np.full(len(table), True), []
    owner, statuses = provenance.owner, statuses_in(table).to_numpy()
    since_death, since_exit = (_years_since(table, date, provenance) for date in ENDINGS)

    # The valuation is at the end of its day, and an extract that was cut later knows of later events.
    is_dead = (since_death > 0) | ((statuses == "dead") & np.isnan(since_death))
    has_left = (since_exit > 0) | ((statuses == "left") & np.isnan(since_exit))
    is_doubtful = has_left & ~is_dead & ~np.isin(statuses, ("", *GONE))
    if is_doubtful.any():
        raise InputError(
            f"{owner} has members with a past date_of_exit, whose status says that they are still owed a pension "
            f"({provenance.places(is_doubtful)}). If it is the date of leaving service, list that column in ignore."
        )
    is_member = ~(is_dead | has_left)
    if is_member.size and not is_member.any():
        raise InputError(f"Every member in {owner} has died or left. Check its statuses and dates.")
    _require_one_death(table, is_dead, is_member, provenance)

    cautions = []
    if not is_member.all():
        cautions.append(
            f"{owner} has {(~is_member).sum():,} rows of members who have died or left, first on "
            f"{provenance.place(int(is_member.argmin()))}. They are not valued. A spouse who is now paid needs a row "
            "of their own, as a dependant."
        )
    is_gone_later = is_member & np.isin(statuses, GONE)
    if is_gone_later.any():
        table = table.assign(status=np.where(is_gone_later, "", statuses))
        cautions.append(
            f"{owner} has {is_gone_later.sum():,} rows of members who died or left after the valuation date, first on "
            f"{provenance.place(int(is_gone_later.argmax()))}. They are valued, with a status that follows their age."
        )
    return table.drop(columns=list(ENDINGS.values()), errors="ignore")[is_member], is_member, cautions


def _years_since(table: pd.DataFrame, date: str, provenance: Provenance) -> FloatArray:
    """NaN where there is no such date."""
    if ENDINGS[date] not in table:
        return np.full(len(table), np.nan)
    years = table[ENDINGS[date]].to_numpy(float)
    ages = pd.to_numeric(table["age"], errors="coerce").to_numpy(float) if "age" in table else np.nan
    for is_wrong, fault in ((years == NO_DATE, "not written like 1950-03-31"), (years > ages, "before the birth")):
        if is_wrong.any():
            raise InputError(
                f"{provenance.owner} has a {date} that is {fault} ({provenance.places(is_wrong)}). Correct it, or "
                "leave it blank."
            )
    return years


def _require_one_death(table: pd.DataFrame, is_dead: BoolArray, is_member: BoolArray, provenance: Provenance) -> None:
    """A spouse may have the member's id, and has another age or population."""
    life = ["policy_id", "population", "age"]
    if not is_dead.any() or not set(life) <= set(table.columns):
        return
    lives = pd.MultiIndex.from_frame(table[life])
    is_both = is_member & lives.isin(lives[is_dead & ~is_blank(table["policy_id"])])
    if is_both.any():
        raise InputError(
            f"{provenance.owner} has members who are alive in one row ({provenance.places(is_both)}) and dead in "
            "another. Give all of a member's rows the same status."
        )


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
