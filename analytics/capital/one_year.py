"""Values a year from now, discounted to today, once that year's data is known (Richards, Currie and Ritchie, 2014)."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from longevity.analytics.capital.first_year_deaths import FirstYearDeaths
from longevity.analytics.capital.next_year import refitted_after
from longevity.analytics.capital.scheme_revision import YearOfDeaths, revised_factors
from longevity.analytics.capital.trend_revision import index_revisions
from longevity.analytics.projection.innovations import Innovations, Stream, other_seed
from longevity.analytics.projection.rate_sources import Spliced
from longevity.analytics.projection.simulation import redrawn
from longevity.analytics.valuation.discounting import present_values
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.cores import on_threads
from longevity.domain.base.random_numbers import Random
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.sums_of_parts import risky_parts
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.outcomes import Outcomes

# Options are revalued on this many later futures, the same for every refit. All else takes the central projection.
_INNER_PATHS = 200
_INNER_RATIOS = 1000


def one_year_outcomes(
    contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, *, refits: int, sampling: bool
) -> tuple[Outcomes, list[str]]:
    """A path for each refit, less any certain flows, and the warnings that today's scenarios do not have already."""
    counts = [max(round(weight * refits), 2) for _, weight in models_of(scenarios)]
    deaths = FirstYearDeaths(contracts, scenarios, curve, sum(counts), sampling=sampling)
    by_model = []
    for (model, _), stop, count in zip(models_of(scenarios), np.cumsum(counts), counts, strict=True):
        own = deaths.of_the_scheme
        own = None if own is None else own._replace(excess=own.excess[stop - count : stop])
        by_model.append(_under_one_model(contracts, model, curve, count, own))
    outcomes = by_model[0][0] if len(by_model) == 1 else _side_by_side([own for own, _ in by_model])
    deaths.add_to(outcomes.values)
    cautions = [text for _, warnings in by_model for text in warnings if text not in scenarios.warnings]
    return outcomes, [*cautions, *deaths.cautions(outcomes.values)]


def _side_by_side(by_model: Sequence[Outcomes]) -> Outcomes:
    """Each around its own mean: one year does not show which of a blend's models is right."""
    centred = [own.values - own.values.mean(axis=2, keepdims=True) for own in by_model]
    return Outcomes(np.concatenate(centred, axis=2), clusters=None)


def _under_one_model(
    contracts: Sequence[Instrument], model: Simulation, curve: YieldCurve, refits: int, deaths: YearOfDeaths | None
) -> tuple[Outcomes, tuple[str, ...]]:
    seed = other_seed(model.seed, "one year")
    first_year = redrawn(model, seed, refits)
    scheme_factors = None if deaths is None else revised_factors(first_year, deaths)
    first_year = first_year.replace(scheme_factors=scheme_factors)
    trend = model.dependence.trend
    later = model if trend else refitted_after(first_year, model)
    revisions = index_revisions(first_year, redrawn(model, seed=None, paths=1), trend) if trend else None

    def rates_on(future: int | None) -> list[Spliced]:
        return after_the_first_year(redrawn(later, seed, refits, functools.partial(_SameOnEveryPath, future=future)))

    def after_the_first_year(rest: Simulation) -> list[Spliced]:
        """By refit: the first year as it was simulated, and the `rest` as that year revises it."""
        rest = rest.replace(scheme_factors=scheme_factors)
        if revisions is not None:
            rest = rest.replace(values=rest.values + revisions)
        blocks = zip(first_year.blocks(), rest.blocks(), strict=True)
        return [Spliced(early, late, model.data_year + 1) for early, late in blocks]

    central = rates_on(None)

    @functools.cache
    def revalued(contract: Instrument) -> FloatArray:
        if isinstance(contract, TailHedge):
            own_futures = after_the_first_year(redrawn(later, other_seed(seed, "inner"), refits))
            return _mean_payouts(contract, central, own_futures, curve)
        if not contract.has_option:
            return present_values(contract, central, curve)
        by_future = (present_values(contract, rates_on(future), curve) for future in range(_INNER_PATHS))
        return np.asarray(sum(by_future) / _INNER_PATHS)

    values = np.empty((len(contracts), 1, refits))
    for row, contract in zip(values, contracts, strict=True):
        parts = risky_parts(with_expected_deaths(contract))
        row[0] = np.sum([units * revalued(part) for part, units in parts], axis=0)
    return Outcomes(values, first_year.refit_of_paths), (*later.dependence.warnings, *_years_unseen(model))


def _mean_payouts(
    tail: TailHedge, central: Sequence[Spliced], own_futures: Sequence[Spliced], curve: YieldCurve
) -> FloatArray:
    """By refit. A later future is taken to move the index by the same ratio, whatever the first year was.

    So each refit needs only one future, and they share the ratios. Valuing a book on every pair would take minutes.
    """
    on_central, on_own_future = (
        np.concatenate(list(on_threads(tail.index_on_rates, rates))) for rates in (central, own_futures)
    )
    ratios = (on_own_future / on_central)[:_INNER_RATIOS]
    flows = sum(tail.flows_at(on_central * ratio) for ratio in ratios) / ratios.size
    return np.asarray(curve.discount(tail.payment_times()) @ flows)


def _years_unseen(model: Simulation) -> Iterator[str]:
    if model.data_year in model.dependence.shock_years:
        yield (
            f"{model.data_year} is a shock year, so the next year shows at once where the trend went during the "
            "shock. That can double the figure. For an ordinary year's, project from data that ends before the shock."
        )


class _SameOnEveryPath(Innovations):
    """The random numbers of one future, or with None zeros. Futures come in antithetic pairs."""

    def __init__(self, seed: int | None, start: int, size: int, draws: IntArray, future: int | None) -> None:
        super().__init__(None if future is None else seed, start, size, draws)
        self._future = future or 0

    def normal(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        random = Random([other_seed(self.seed, "inner"), self._future // 2, stream])
        return (-1.0) ** self._future * random.standard_normal((years, factors.shape[2], 1))
