"""The expected value of each policy of a book, and their totals by status, population and age."""

import numpy as np
import pandas as pd

from longevity.analytics.valuation.lifetimes import legs_joined
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.cores import on_threads
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.life_flows import NOBODY, PREVIOUS_DATE, WHEN_DUE, LifeFlows
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import STATUSES, status_tables_in
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValueBreakdown

_BAND = 10
_STREAMS_AT_ONCE = 1024


def value_breakdown(valuation: Valuation) -> ValueBreakdown:
    """Of the books that are held directly. Swaps and index contracts beside them have no part in it."""
    policies = pd.concat([_no_policies(), *_policies_in(valuation, units=1.0)])
    totals = policies.groupby(["status", "population", "first_age"], as_index=False).agg(
        policies=("value", "size"), amount=("amount", "sum"), value=("value", "sum")
    )
    totals["last_age"] = totals["first_age"] + _BAND - 1
    order = {status: at for at, status in enumerate(STATUSES)}
    totals = totals.sort_values("status", key=lambda statuses: statuses.map(order), kind="stable")
    return ValueBreakdown(ValueBreakdown.tabulate(totals[list(ValueBreakdown.schema)].itertuples(index=False)))


def _no_policies() -> pd.DataFrame:
    kinds = {"status": str, "population": str, "first_age": int, "amount": float, "value": float}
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
    is_annuities = isinstance(book, AnnuityBook)
    columns = {
        "status": book.statuses if isinstance(book, AnnuityBook) else "insured",
        "population": book.column("population"),
        "first_age": (book.column("age") // _BAND * _BAND).astype(np.int64),
        "amount": units * book.column("annual_amount" if is_annuities else "sum_assured"),
        "value": units * values,
    }
    return [pd.DataFrame(columns)]


def policy_values(book: Book, scenarios: ScenarioSet, discount_factors: FloatArray) -> FloatArray:
    """On each cohort's mean survival. That is exact for one life, and takes two lives as independent."""
    flows = with_expected_deaths(book).flows_on(status_tables_in(scenarios.youngest_ages), by_policy=True)
    cohorts = flows.cohorts
    survival = _mean_survival(flows, scenarios)
    legs = legs_joined(flows)
    second = np.asarray(legs.second)
    has_second = second != NOBODY

    # A life of a fractional age is shares of two cohorts, so a couple is shares of four pairs.
    values = np.zeros(legs.amount.size)
    for first_cohort, first_share in ((cohorts.below, 1 - cohorts.fractions), (cohorts.above, cohorts.fractions)):
        for second_cohort, second_share in ((cohorts.below, 1 - cohorts.fractions), (cohorts.above, cohorts.fractions)):
            shares = first_share[legs.first] * np.where(has_second, second_share[second], 0.5)
            streams = (
                legs.schedule,
                first_cohort[legs.first],
                np.asarray(legs.seen_at),
                np.where(has_second, second_cohort[second], NOBODY),
            )
            values += shares * _values_of_one(flows, survival, discount_factors, *streams)
    return np.asarray(np.bincount(book.lives.policies[legs.first], legs.amount * values, book.policies), float)


def _mean_survival(flows: LifeFlows, scenarios: ScenarioSet) -> FloatArray:
    """Cohort x the book's dates. It is found at whole years, and between them as the book assumes."""
    years = np.arange(flows.dates[-1] // 12 + 2)

    def by_year(block: RateSource) -> FloatArray:
        return np.column_stack(
            [alive.sum(axis=1) for alive in flows.cohorts.survival(block, 12 * years, flows.assumption)]
        )

    total = np.asarray(sum(on_threads(by_year, scenarios.blocks())))

    whole_years, months_past = np.divmod(flows.dates, 12)
    start, end = total[:, whole_years] / scenarios.paths, total[:, whole_years + 1] / scenarios.paths
    # Nobody is paid after the last age.
    start[(end == 0) & (months_past > 0)] = 0
    share = months_past / 12
    if flows.assumption == "constant_force":
        return np.asarray(start ** (1 - share) * end**share)
    return np.asarray(start * (1 - share) + end * share)


def _values_of_one(
    flows: LifeFlows,
    survival: FloatArray,
    discount_factors: FloatArray,
    schedule: IntArray,
    first: IntArray,
    seen_at: IntArray,
    second: IntArray,
) -> FloatArray:
    """For each stream, `sum of v(t) x payment(t) x S_first(when it is seen) x S_second(t)`."""
    due = np.searchsorted(flows.dates, flows.months)
    firsts, kind_of_stream = distinct(schedule, first, seen_at, second)
    values = np.empty(firsts.size)
    for start in range(0, firsts.size, _STREAMS_AT_ONCE):
        rows = firsts[start : start + _STREAMS_AT_ONCE]
        seen = seen_at[rows, None]
        dates_seen = np.select(
            [seen == WHEN_DUE, seen == PREVIOUS_DATE], [due, np.maximum(due - 1, 0)], np.searchsorted(flows.dates, seen)
        )
        chances = survival[first[rows, None], dates_seen]
        chances *= np.where(second[rows, None] == NOBODY, 1, survival[second[rows, None], due])
        values[start : start + rows.size] = (flows.schedules[schedule[rows]] * chances) @ discount_factors
    return np.asarray(values[kind_of_stream])
