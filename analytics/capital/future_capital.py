"""The capital that each future year will need, as an amount at that year's start."""

from collections.abc import Sequence

import numpy as np

from longevity.analytics.capital.future_values import ENOUGH_PATHS, ValuesAfter, news_of, revised
from longevity.analytics.capital.stresses import CORRELATION, LONGEVITY_STRESS, MORTALITY_STRESS, Stresses
from longevity.analytics.capital.yearly_deaths import YearlyDeaths
from longevity.analytics.hedging.positions import Reviewed
from longevity.analytics.projection.simulation import fresh
from longevity.analytics.valuation.discounting import payment_years, present_values
from longevity.analytics.valuation.sampling import sampling_variance_by_period
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.hedging.risk_margin import CapitalMethod
from longevity.domain.hedging.shock import Shock
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.basis import HIGHEST_Q
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet

_LEVEL = 0.995
# A stress is a difference on the same paths, so a few at even steps through the position's values are enough.
_PATHS, _PATHS_OF_OPTIONS = 32, 256


def capital_by_year(
    contracts: Sequence[Instrument], position: Reviewed, model: ScenarioSet, method: CapitalMethod
) -> FloatArray:
    """Contract x year, from 0. The first contract is the one without a hedge."""
    years = max(int(payment_years(contract)[-1]) for contract in contracts)
    if method == "standard_formula":
        paths = fresh(model, position.scenarios, min(model.paths, BLOCK_PATHS)) if model.paths > 1 else model
        stresses = _FutureStresses(contracts, paths, position.curve, years)
        longevity, mortality = (
            stresses.standard_formula_losses(shock).present_values.clip(min=0)
            for shock in (LONGEVITY_STRESS, MORTALITY_STRESS)
        )
        discounted = np.sqrt(longevity**2 + mortality**2 + 2 * CORRELATION * longevity * mortality)
    else:
        paths = fresh(model, position.scenarios, max(model.paths, ENOUGH_PATHS))
        discounted = _values_at_risk(contracts, paths, position, years)
    return np.asarray(discounted / position.curve.discount(np.arange(years)))


class _FutureStresses(Stresses):
    """In place of a value on each path, it has the mean value under a stress from each future year on."""

    def __init__(self, contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, years: int) -> None:
        super().__init__(contracts, scenarios, curve)
        self._years = self._columns = years
        self._order = np.argsort(Valuer(scenarios, curve).present_values(self._contracts[0]), kind="stable")

    def _present_values(self, contract: Instrument, shock: Shock | None) -> FloatArray:
        if (contract, shock) not in self._values:
            count = min(_PATHS_OF_OPTIONS if contract.has_option else _PATHS, self._order.size)
            paths = self._order[(2 * np.arange(count) + 1) * self._order.size // (2 * count)]
            # Once a contract has made its last payment, no stress can move it.
            starts = np.arange(min(payment_years(contract)[-1], self._years) if shock else 1)
            # Two halves can share the work between cores. Each needs a block of its own to read from.
            halves = np.array_split(starts, 2) if starts.size * count > BLOCK_PATHS else [starts]
            level, every_path = shock.level if shock else 0.0, (0, self._scenarios.paths)
            rates = [_StressedFromEachYear(self._scenarios.block(*every_path), paths, half, level) for half in halves]
            values = present_values(contract, rates, self._curve).reshape(starts.size, count).mean(axis=1)
            unstressed = self._present_values(contract, None)[0] if shock else values[0]
            self._values[contract, shock] = np.append(values, np.full(self._years - starts.size, unstressed))
        return self._values[contract, shock]


class _StressedFromEachYear(DerivedRates):
    """The source's `paths`, once for each of `starts`, with q times `1 + level` from that many years on."""

    def __init__(self, source: RateSource, paths: IntArray, starts: IntArray, level: float) -> None:
        super().__init__(source)
        self.size = starts.size * paths.size
        self._source, self._paths, self._starts, self._level = source, paths, starts, level

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._stressed(self._source.borrowed_rates(population, first_age, last_age, year), year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._stressed(self._source.published_rates(population, first_age, last_age, year), year)

    def _stressed(self, of_all_paths: FloatArray, year: int) -> FloatArray:
        rates = of_all_paths[:, None, self._paths]
        stressed = -np.log1p(-np.minimum((1 + self._level) * -np.expm1(-rates), HIGHEST_Q))
        # A stress that starts within a calendar year takes its share of it. What is past today does not matter.
        years_ahead = year - self.valuation_year - self.months_into_year / 12
        shares = np.where(self._starts == 0, years_ahead > 0, np.clip(years_ahead - self._starts, 0, 1))
        return np.asarray(rates + shares[:, None] * (stressed - rates)).reshape(len(rates), self.size)


def _values_at_risk(contracts: Sequence[Instrument], paths: ScenarioSet, position: Reviewed, years: int) -> FloatArray:
    """The 99.5% VaR of what each year's data and deaths reveal, over all paths, as a present value."""
    # Life cover may pay its last claims a year after its last rates, and that year reveals nothing.
    years_of_news = min(years, paths.horizon)
    news, excess = news_of(contracts, paths, position.curve, years_of_news)
    values = ValuesAfter(paths, position.curve, range(years))
    sigmas = [_sampling_by_year(contract, paths, position, years) for contract in contracts]
    found = np.zeros((len(contracts), years))
    for year in range(years_of_news):
        revision = news.revision_in(year + 1)
        for number, contract in enumerate(contracts):
            change = revised(contract, values.after(year), revision) + sigmas[number][year] * excess[year]
            found[number, year] = max(change.mean() - np.quantile(change, 1 - _LEVEL), 0)
    return found


def _sampling_by_year(contract: Instrument, paths: ScenarioSet, position: Reviewed, years: int) -> FloatArray:
    """What one standard deviation of extra deaths in each year adds to the present value."""
    counted = [book for book in books_in([contract]) if position.sampling or book.individual_deaths]
    if not counted:
        return np.zeros(years)
    largest = max(counted, key=lambda book: book.people)
    shares = YearlyDeaths.of(largest, paths, position.curve, years).variance_shares
    variances, middles = np.zeros(years), np.arange(years) + 0.5
    for (start, end), (variance, _) in sampling_variance_by_period(contract, counted, paths, position.curve).items():
        in_period = shares * ((start < middles) & (middles <= end))
        variances += variance * in_period / (in_period.sum() or 1)
    return np.asarray(np.sqrt(variances) * (1 if isinstance(largest, AnnuityBook) else -1))
