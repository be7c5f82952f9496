"""What is assumed for a whole book where its extract is silent. Each assumption ends up in a column."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, BoolArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.instruments.annuity_columns import INCREASES
from longevity.domain.instruments.membership import DEPENDANTS, statuses_in
from longevity.domain.instruments.policy_columns import Column, is_blank
from longevity.domain.mortality.status import STATUSES

# For each column: one value, or one for each population or for each status.
Assumptions = Mapping[str, Any]
_DERIVED = ("spouse_age_gap", "child_end_age")
_NEVER_ASSUMED = ("population", "age", "policy_id", "annual_amount", "sum_assured", "simulated", "chance_weight")
_LARGEST_AGE_GAP = 30


def with_assumptions(table: pd.DataFrame, assumptions: Assumptions | None, specs: Mapping[str, Column]) -> pd.DataFrame:
    """An assumption fills the blanks of its column, or the whole of one that is missing."""
    given: dict[str, Any] = dict(checked(assumptions, Mapping[str, Any] | None, "assumptions") or {})
    valid = [name for name in specs if name not in _NEVER_ASSUMED] + list(_DERIVED if "spouse_age" in specs else ())
    for name in given:
        if name not in valid:
            raise InputError(unknown("assumption", name, valid), ("assumptions", name))
        if name in specs:
            _require_valid(name, given[name], specs[name])
    if not {"population", "age"} <= set(table.columns):
        return table

    if "status" in given:
        table = _filled(table, "status", _by_policy(table, "status", given["status"]))
    ages = pd.to_numeric(table["age"], errors="coerce")
    if "child_end_age" in given:
        end_age = checked(given["child_end_age"], float, "child_end_age")
        _require_valid("child_end_age", end_age, specs["end_age"])
        statuses = _statuses(table, "child_end_age")
        is_child = (statuses == "child") | ((statuses == "dependant") & (ages < end_age))
        table = _filled(table, "end_age", pd.Series(end_age, table.index).where(is_child))
    if "status" in table and "status" in specs:
        statuses = _statuses(table, "status")
        table = table.assign(status=statuses.mask(statuses.isin(DEPENDANTS), "dependant"))

    stated = table = _with_unmarried_dependants(table, given)
    for name in sorted(given.keys() - {"status", *_DERIVED}, key=lambda name: name.endswith(("_floor", "_cap"))):
        values = _by_policy(table, name, given[name])
        if name.startswith(INCREASES):
            values = values.where(_is_open_to(name, stated, table))
        table = _filled(table, name, values)
    if "spouse_age_gap" in given:
        _require_gaps(given["spouse_age_gap"])
        spouse_ages = (ages + _by_policy(table, "spouse_age_gap", given["spouse_age_gap"]).astype(float)).clip(0, 119)
        table = _filled(table, "spouse_age", spouse_ages)
    return table


def _is_silent(table: pd.DataFrame, name: str) -> BoolArray:
    return is_blank(table[name]) if name in table else np.full(len(table), True)


def _is_open_to(name: str, stated: pd.DataFrame, so_far: pd.DataFrame) -> BoolArray:
    """An increase is one rule in four columns, and a rule that the extract states is never changed.

    So an assumed limit goes with an assumed index, or with one for which the extract has no such column.
    """
    increase = name.partition("_")[0]
    has_no_rule = _is_silent(stated, increase) & _is_silent(stated, f"{increase}_index")
    if name.endswith(("_floor", "_cap")) and f"{increase}_index" in so_far:
        return ~_is_silent(so_far, f"{increase}_index") & (has_no_rule | (name not in stated))
    return has_no_rule


def _with_unmarried_dependants(table: pd.DataFrame, given: Assumptions) -> pd.DataFrame:
    """A dependant's pension dies with them, so no spouse is assumed for one, unless that is asked for by status."""
    is_asked_for = any(
        isinstance(given.get(name), Mapping) and "dependant" in given[name]
        for name in ("reversion", "proportion_married")
    )
    assumes_spouses = given.keys() & {"spouse_age", "spouse_age_gap"} and "reversion" in (*table.columns, *given)
    if is_asked_for or not assumes_spouses or "status" not in table:
        return table
    has_no_spouse = (table["status"] == "dependant") & _is_silent(table, "spouse_age")
    return _filled(table, "proportion_married", pd.Series(0.0, table.index).where(has_no_spouse))


def _require_valid(name: str, given: Any, spec: Column) -> None:
    for value in given.values() if isinstance(given, Mapping) else [given]:
        is_of_its_type = isinstance(value, str) if spec.is_text else type(value) in (int, float)
        if not is_of_its_type or not spec.holds(np.array([value])).all():
            raise InputError(f"The assumption {name} must {spec.rule}, unlike {value!r}.", ("assumptions", name))


def _require_gaps(gaps: Any) -> None:
    """One figure would leave open whose age is the higher."""
    values: list[Any] = list(gaps.values()) if isinstance(gaps, Mapping) else [None]
    if not all(type(gap) in (int, float) and abs(gap) <= _LARGEST_AGE_GAP for gap in values):
        raise InputError(
            "Give the spouse's age less the member's for each population, as in "
            'spouse_age_gap={"male": -3, "female": 3}.',
            ("assumptions", "spouse_age_gap"),
        )


def _statuses(table: pd.DataFrame, needed_by: str) -> pd.Series:
    if "status" not in table:
        raise InputError(f"The assumption {needed_by} needs the column status. Add it.", ("assumptions", needed_by))
    return statuses_in(table)


def _by_policy(table: pd.DataFrame, name: str, given: Any) -> pd.Series:
    if not isinstance(given, Mapping):
        return pd.Series(given, table.index)
    if given.keys() <= set(STATUSES):
        return _statuses(table, name).map(dict(given))
    populations = table["population"].astype(object)
    # A blank population is reported with its line, when the policies are checked.
    present = set(populations[~is_blank(populations)].unique())
    if present and not present & given.keys():
        raise InputError(
            f"The assumption {name} is for {listing(given)}, and the book has the populations "
            f"{listing(sorted(map(str, present)))}. Give it for those, or by status.",
            ("assumptions", name),
        )
    missing = sorted(map(str, present - given.keys()))
    if missing:
        raise InputError(f"The assumption {name} has nothing for {listing(missing)}. Add that.", ("assumptions", name))
    return populations.map(dict(given))


def _filled(table: pd.DataFrame, name: str, values: pd.Series) -> pd.DataFrame:
    if name not in table:
        return table.assign(**{name: values})
    own: AnyArray = table[name].to_numpy(object)
    return table.assign(**{name: np.where(is_blank(table[name]), values.to_numpy(object), own)})
