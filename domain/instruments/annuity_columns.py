"""The columns of a book of annuities, and the rules that tie them together."""

from collections.abc import Callable, Mapping

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.policy_columns import (
    AGE,
    AMOUNT,
    ANY_TEXT,
    COMMON,
    DURATION,
    LIFE,
    RATING,
    Column,
    Columns,
    between,
    one_of,
    or_blank,
)
from longevity.domain.mortality.status import STATUSES

INCREASES = ("escalation", "revaluation")
_RATE = Column(0.0, "be a fraction from -0.25 to 0.25, such as 0.03 for 3%", between(-0.25, 0.25))
_SHARE = Column(0.0, "be a fraction from 0 to 1", between(0, 1))
_WITHIN_A_YEAR = or_blank(
    Column(0.0, "be years that make whole months, from 0 to 1", lambda years: DURATION.holds(years) & (years <= 1))
)

ANNUITY_COLUMNS: Mapping[str, Column] = {
    **LIFE,
    "annual_amount": AMOUNT,
    "policy_id": ANY_TEXT,
    "deferment": DURATION,
    "escalation": _RATE,
    "guarantee": DURATION,
    "frequency": Column(1.0, "be 1, 2, 3, 4, 6 or 12 a year", lambda counts: np.isin(counts, (1, 2, 3, 4, 6, 12))),
    "timing": one_of("arrears", "advance", "arrears"),
    "rating": RATING,
    "reversion": _SHARE,
    "spouse_population": ANY_TEXT,
    "spouse_age": or_blank(AGE),
    "spouse_rating": RATING,
    "status": one_of("", *STATUSES),
    "retirement_age": or_blank(AGE),
    "years_retired": or_blank(Column(0.0, "be the years since retirement", between(-MAX_AGE, MAX_AGE))),
    "guarantee_from": one_of("valuation", "valuation", "retirement"),
    "end_age": or_blank(Column(0.0, f"be from 0 to {MAX_AGE}", between(0, MAX_AGE))),
    "term": or_blank(DURATION._replace(holds=lambda years: DURATION.holds(years) & (years > 0))),
    "next_payment": _WITHIN_A_YEAR,
    "next_increase": _WITHIN_A_YEAR,
    "escalation_index": ANY_TEXT,
    "escalation_floor": or_blank(_RATE),
    "escalation_cap": or_blank(_RATE),
    "revaluation": _RATE,
    "revaluation_index": ANY_TEXT,
    "revaluation_floor": or_blank(_RATE),
    "revaluation_cap": or_blank(_RATE),
    "proportion_married": _SHARE._replace(default=1.0),
    "reversion_from": one_of("retirement", "retirement", "death"),
    **COMMON,
}


def annuity_rules(columns: Columns, filled: Callable[[str], AnyArray]) -> dict[str, BoolArray]:
    """Each with the policies that meet it. `filled` gives a column, or its default."""

    def is_given(name: str) -> BoolArray:
        return np.asarray(~np.isnan(filled(name)))

    has_reversion = (filled("reversion") != 0) & (filled("proportion_married") != 0)
    has_spouse = is_given("spouse_age") & (filled("spouse_population") != "")
    rules = {
        "a reversion needs spouse_age and spouse_population, as columns or in assumptions": ~has_reversion | has_spouse,
        "a spouse needs the column reversion, for the share of the pension that goes on: name it in columns, or give "
        "it in assumptions": ~is_given("spouse_age") | ("reversion" in columns),
        f"payments must start by age {MAX_AGE}": columns["age"] + filled("deferment") <= MAX_AGE,
    }
    if "proportion_married" in columns and "reversion" not in columns:
        rules["a proportion married needs the column reversion"] = columns["proportion_married"] == 0

    if "status" in columns:
        has_a_start = is_given("retirement_age") | is_given("years_retired") | (filled("deferment") > 0)
        # A book that gives deferments, and no retirement ages, may give 0 for a member who is about to retire.
        has_a_start |= "deferment" in columns and "retirement_age" not in columns
        rules["a deferred member needs retirement_age or deferment"] = (columns["status"] != "deferred") | has_a_start
    if "guarantee_from" in columns:
        is_counted = (
            (columns["guarantee_from"] == "retirement") & (filled("guarantee") > 0) & (filled("deferment") == 0)
        )
        has_retired_at = is_given("retirement_age") | is_given("years_retired")
        rules["a guarantee from retirement needs date_of_retirement or retirement_age"] = ~is_counted | has_retired_at
    if "next_payment" in columns:
        is_too_late = columns["next_payment"] * filled("frequency") > 1.01
        rules["next_payment must come within one period between payments"] = ~is_too_late

    for name in INCREASES:
        if not columns.keys() & {f"{name}_index", f"{name}_floor", f"{name}_cap"}:
            continue
        is_indexed = filled(f"{name}_index") != ""
        has_limits = is_given(f"{name}_floor") | is_given(f"{name}_cap")
        rules[f"{name} must be 0 or blank beside {name}_index"] = ~is_indexed | (filled(name) == 0)
        rules[f"a floor or a cap needs {name}_index"] = is_indexed | ~has_limits
        rules[f"{name}_floor must not be above the cap"] = ~(filled(f"{name}_floor") > filled(f"{name}_cap"))
    return rules
