"""Warnings on annuities whose columns are valid, and unlikely to mean what they say."""

from collections.abc import Callable, Iterator

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.policy_columns import Columns, Provenance

# Children's pensions end by this age in nearly all schemes.
OLDEST_CHILD = 23
# So many pensioners with one guarantee, some of them long retired, have the period that they retired with.
_MANY_PENSIONERS, _LONG_RETIRED = 20, 10


def doubtful_annuities(columns: Columns, filled: Callable[[str], AnyArray], provenance: Provenance) -> Iterator[str]:
    def those(policies: AnyArray) -> str:
        return f"first on {provenance.place(int(policies.argmax()))}"

    if not columns.keys() & {"status", "retirement_age", "years_retired", "end_age"}:
        return
    _require_a_start_for_guarantees(columns, filled, provenance)
    ages, statuses = columns["age"], filled("status")

    gaps = np.abs(filled("deferment") - (filled("retirement_age") - ages))
    disagree = (statuses == "deferred") & (filled("deferment") > 0) & (gaps > 1)
    if disagree.any():
        yield (
            f"{provenance.owner} has {disagree.sum():,} deferred members whose deferment does not end at their "
            f"retirement_age, {those(disagree)}. The deferment was used."
        )
    children = (
        (statuses == "dependant") & (ages < OLDEST_CHILD) & np.isnan(filled("end_age")) & np.isnan(filled("term"))
    )
    if children.any():
        yield (
            f"{provenance.owner} has {children.sum():,} dependants under {OLDEST_CHILD} who are paid for life, "
            f"{those(children)}. If they are children, give end_age, or "
            f'assumptions={{"child_end_age": {OLDEST_CHILD}}}.'
        )
    ended = has_ended(filled)
    if ended.any():
        yield (
            f"{provenance.owner} has {ended.sum():,} pensions past their end_age or term, or that end before they "
            f"start, {those(ended)}. None is paid."
        )
    reverts = (statuses == "dependant") & (filled("reversion") * filled("proportion_married") > 0)
    if reverts.any():
        yield (
            f"{provenance.owner} has {reverts.sum():,} dependants whose pension is valued as going on to a spouse of "
            f"their own, {those(reverts)}. If it dies with them, give them a reversion of 0."
        )


def has_ended(filled: Callable[[str], AnyArray]) -> BoolArray:
    """By the valuation date, or before a deferred pension starts."""
    ages, statuses, years_retired = filled("age"), filled("status"), filled("years_retired")
    retires_at = np.where(np.isnan(years_retired), filled("retirement_age"), ages - years_retired)
    waits_until = np.where(np.isin(statuses, ("", "deferred")), np.fmax(retires_at, ages), ages)
    starts_at = np.where(filled("deferment") > 0, ages + filled("deferment"), waits_until)
    return np.asarray((filled("end_age") <= starts_at) | ((statuses != "deferred") & (filled("term") <= years_retired)))


def _require_a_start_for_guarantees(
    columns: Columns, filled: Callable[[str], AnyArray], provenance: Provenance
) -> None:
    if "guarantee" not in columns or "guarantee_from" in columns:
        return
    years_retired = columns["age"] - np.where(np.isnan(filled("retirement_age")), 65, filled("retirement_age"))
    is_guaranteed = np.isin(filled("status"), ("", "pensioner")) & (years_retired > 0) & (columns["guarantee"] > 0)
    periods = np.unique(columns["guarantee"][is_guaranteed])
    is_long_past = (years_retired - columns["guarantee"])[is_guaranteed] > _LONG_RETIRED
    if is_long_past.sum() >= _MANY_PENSIONERS and periods.size <= 2:
        raise InputError(
            f"{provenance.owner} gives {is_long_past.sum():,} pensioners who retired long ago a guarantee of "
            f'{periods[0]:g} years. If it runs from retirement, give assumptions={{"guarantee_from": "retirement"}}. '
            'If it is what is left, give "valuation".',
            ("assumptions",),
        )
