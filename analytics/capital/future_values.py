"""Values at a future date, on each path, by regression on what has been published by then."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from longevity.analytics.capital.news import News
from longevity.analytics.capital.yearly_deaths import YearlyDeaths, schemes_book
from longevity.analytics.hedging.positions import valuation_of
from longevity.analytics.hedging.tables import judged_scenarios
from longevity.analytics.projection.innovations import other_seed
from longevity.analytics.valuation.discounting import discount_factors, discounted, payment_years
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.base.random_numbers import Random
from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.sums_of_parts import risky_parts
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation

# With this many, the regression's error in a first year's risk is about 3%.
ENOUGH_PATHS = 10_000
_FEWEST_PATHS = 2000


@recorded
def future_values(subject: Hedge | Valuation, years: int | Iterable[int] = 1) -> FutureValues:
    """On each of the subject's paths, what has been paid after `years`, and the best estimate then of the rest.

    That is a regression of the rest on the data published by then, which is that many years more than today's
    (Longstaff and Schwartz, 2001). A hedge stands for its hedged portfolio. Books die at their expected rates.
    """
    valuation = valuation_of(subject, "subject")
    scenarios, curve = judged_scenarios(valuation, None), valuation.curve
    dates = sorted(set(np.atleast_1d(checked(years, int | tuple[int, ...], "years")).tolist()))
    if not dates or not 1 <= dates[0] <= dates[-1] <= scenarios.horizon:
        raise InputError(f"Give whole years from 1 to the scenarios' horizon, {scenarios.horizon}.", ("years",))

    contract = with_expected_deaths(valuation.instrument)
    with one_blas_thread():
        news, _ = news_of([valuation.instrument], scenarios, curve, dates[-1])
        later = ValuesAfter(scenarios, curve, [0, *dates])
        total, *remaining = later.of(contract)
        estimates = [
            rest.mean() + revised(contract, later.after(year), news.revision_by(year))
            for year, rest in zip(dates, remaining, strict=True)
        ]
    paid = total - np.array(remaining)
    columns = {
        "year": np.repeat(dates, scenarios.paths),
        "path": np.tile(np.arange(scenarios.paths), len(dates)),
        "paid": paid.ravel(),
        "value": (estimates / curve.discount(dates)[:, None]).ravel(),
        "total": (paid + estimates).ravel(),
    }
    return FutureValues(columns, valuation, cautions=tuple(_too_few(scenarios.paths))).announced(ModelWarning)


def _too_few(paths: int) -> Iterator[str]:
    if paths < _FEWEST_PATHS:
        yield f"A regression on {paths:,} paths gives rough future values. Simulate {ENOUGH_PATHS:,}."


def news_of(
    contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, years: int
) -> tuple[News, FloatArray]:
    """With the chance in the books' own deaths behind it: year x path, in standard deviations."""
    excess = Random(other_seed(scenarios.seed, "deaths")).standard_normal((years, scenarios.paths))
    book = schemes_book(contracts, scenarios, curve)
    if book is None:
        return News(scenarios, years, None), excess
    effective = YearlyDeaths.of(book, scenarios, curve, years).effective
    return News(scenarios, years, excess / np.sqrt(effective)[:, None]), excess


class ValuesAfter:
    """By path, the present value of a contract's payments after each of `years`. Year 0 stands for all of them."""

    def __init__(self, scenarios: ScenarioSet, curve: YieldCurve, years: Sequence[int]) -> None:
        self._scenarios, self._curve, self._years = scenarios, curve, list(years)
        self._known: dict[Instrument, FloatArray] = {}

    def of(self, contract: Instrument) -> FloatArray:
        if contract not in self._known:
            period = np.searchsorted(self._years, payment_years(contract)) - 1
            factors = discount_factors(contract, self._curve) * (period == np.arange(len(self._years))[:, None])
            by_period = discounted(contract, self._scenarios, factors).values
            self._known[contract] = np.cumsum(by_period[::-1], axis=0)[::-1]
        return self._known[contract]

    def after(self, year: int) -> Callable[[Instrument], FloatArray]:
        return lambda contract: np.asarray(self.of(contract)[self._years.index(year)])


def revised(
    contract: Instrument,
    values_of: Callable[[Instrument], FloatArray],
    revision: Callable[[FloatArray, bool], FloatArray],
) -> FloatArray:
    """The change in a contract's best estimate. Each option in it has a regression of its own, and all else one."""
    parts = [(part.has_option, units * values_of(part)) for part, units in risky_parts(with_expected_deaths(contract))]
    straight = sum((values for is_option, values in parts if not is_option), np.zeros(parts[0][1].size))
    return revision(straight, False) + sum(revision(values, True) for is_option, values in parts if is_option)
