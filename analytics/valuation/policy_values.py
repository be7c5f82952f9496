"""The expected value of each policy of a book, and their totals by status, population and age."""

import itertools

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.cores import on_threads
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.legs import A_YEAR_BEFORE, NOBODY, WHEN_DUE, Legs, Payments
from longevity.domain.instruments.life_flows import LifeFlows
from longevity.domain.instruments.lifetimes import within_year
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import STATUSES, status_tables_in
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValueBreakdown

_BAND = 10
_LEGS_AT_ONCE = 1024


def value_breakdown(valuation: Valuation) -> ValueBreakdown:
    """Of the books that are held directly. Swaps and index contracts beside them have no part in it."""
    policies = pd.concat([_no_policies(), *_policies_in(valuation, units=1.0)])
    totals = policies.groupby(["status", "population", "first_age"], as_index=False).agg(
        policies=("policies", "sum"), people=("people", "sum"), amount=("amount", "sum"), value=("value", "sum")
    )
    totals["last_age"] = totals["first_age"] + _BAND - 1
    order = {status: at for at, status in enumerate(STATUSES)}
    totals = totals.sort_values("status", key=lambda statuses: statuses.map(order), kind="stable")
    return ValueBreakdown(ValueBreakdown.tabulate(totals[list(ValueBreakdown.schema)].itertuples(index=False)))


def _no_policies() -> pd.DataFrame:
    kinds = {name: kind for name, kind in ValueBreakdown.schema.items() if name != "last_age"}
    return pd.DataFrame({name: np.zeros(0, kind) for name, kind in kinds.items()})


def _policies_in(valuation: Valuation, units: float) -> list[pd.DataFrame]:
    book = valuation.instrument
    if not isinstance(book, Book):
        held = zip(book.holdings(), valuation.parts, strict=True)
        return [frame for position, part in held for frame in _policies_in(part, units * position.quantity)]

    values = policy_values(book, valuation.scenarios, valuation.discount_factors)
    # What is left is that spouses share the trend, and any chance in single deaths. It is spread in proportion.
    if values.any():
        values += (valuation.risk.mean.value - values.sum()) * np.abs(values) / np.abs(values).sum()
    columns = {
        "status": book.statuses,
        "population": book.column("population"),
        "first_age": (book.column("age") // _BAND * _BAND).astype(np.int64),
        "policies": book.column("count").astype(np.int64),
        "people": book.people_by_row.astype(np.int64),
        "amount": units * book.amounts,
        "value": units * values,
    }
    return [pd.DataFrame(columns)]


def policy_values(book: Book, scenarios: ScenarioSet, discount_factors: FloatArray) -> FloatArray:
    """On each cohort's mean survival. That is exact for one life, and takes two lives as independent."""
    flows = book.flows_by_policy(status_tables_in(scenarios.youngest_ages))
    survival = _mean_survival(flows, scenarios)
    values = np.zeros(book.policies)
    for is_joint in (False, True):
        legs = flows.payments.legs.take((flows.payments.legs.second != NOBODY) == is_joint)
        seconds = flows.cohorts.shares_of(legs.second) if is_joint else [(legs.second, np.ones(legs.second.size))]
        for (first, first_share), (second, second_share) in itertools.product(
            flows.cohorts.shares_of(legs.first), seconds
        ):
            of_one = _values_of_one(
                flows.payments, survival, discount_factors, legs._replace(first=first, second=second)
            )
            worth = legs.amount * first_share * second_share * of_one
            values += np.bincount(book.lives.policies[legs.first], worth, book.policies)
    return np.asarray(values * book.column("count"))


def _mean_survival(flows: LifeFlows, scenarios: ScenarioSet) -> FloatArray:
    """Cohort x the book's dates. It is found at whole years, and between them as the book assumes."""
    dates = flows.payments.dates
    years = np.arange(dates[-1] // 12 + 2)

    def by_year(block: RateSource) -> FloatArray:
        return np.column_stack(
            [alive.sum(axis=1) for alive in flows.cohorts.survival(block, 12 * years, flows.assumption)]
        )

    total = np.asarray(sum(on_threads(by_year, scenarios.blocks())))

    whole_years, months_past = np.divmod(dates, 12)
    return (
        within_year(total[:, whole_years], total[:, whole_years + 1], months_past, flows.assumption) / scenarios.paths
    )


def _values_of_one(payments: Payments, survival: FloatArray, discount_factors: FloatArray, legs: Legs) -> FloatArray:
    """For legs on cohorts, `sum of v(t) x payment(t) x S_first(when it is seen) x S_second(t)`."""
    dates = payments.dates
    due = np.searchsorted(dates, payments.months)
    firsts, kind_of_leg = distinct(legs.schedule, legs.first, legs.seen_at, legs.second)
    values = np.empty(firsts.size)
    for start in range(0, firsts.size, _LEGS_AT_ONCE):
        some = legs.take(firsts[start : start + _LEGS_AT_ONCE])
        seen = some.seen_at[:, None]
        dates_seen = np.select(
            [seen == WHEN_DUE, seen == A_YEAR_BEFORE], [due, np.maximum(due - 1, 0)], np.searchsorted(dates, seen)
        )
        chances = survival[some.first[:, None], dates_seen]
        chances *= np.where(some.second[:, None] == NOBODY, 1, survival[some.second[:, None], due])
        values[start : start + _LEGS_AT_ONCE] = (payments.schedules[some.schedule] * chances) @ discount_factors
    return np.asarray(values[kind_of_leg])
