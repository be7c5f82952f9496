"""Split the variance that a hedge leaves by the law of total variance."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from longevity.analytics.hedging.paired_paths import PairedOutcomes, paired_outcomes
from longevity.analytics.hedging.tables import judged_scenarios
from longevity.analytics.projection.simulation import fresh_seed, redrawn
from longevity.analytics.valuation.risk import standard_error
from longevity.analytics.valuation.sampling import sampling_variances
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.ranges import at_least
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.risk_split import RiskSplit
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet

# What a perfect hedge leaves is rounding, which has no shares.
_ROUNDING = 1e-18


class _Variance(NamedTuple):
    value: float
    standard_error: float

    def times(self, factor: float) -> "_Variance":
        return _Variance(self.value * factor, self.standard_error * factor)

    def plus(self, independent: "_Variance") -> "_Variance":
        return _Variance(self.value + independent.value, math.hypot(self.standard_error, independent.standard_error))


class _Split(NamedTuple):
    """The variances of a scheme as it is. `by_source` adds up to `systematic`."""

    by_source: Mapping[str, _Variance]
    systematic: _Variance
    sampling: _Variance
    unhedged_systematic: float
    unhedged_sampling: float


@recorded
def split_risk(
    hedge: Hedge, scenarios: ScenarioSet | None = None, *, sizes: Iterable[int] = (100, 1000, 10_000, 100_000)
) -> RiskSplit:
    """Split the hedged variance, on fresh paths of the hedge's own model or of `scenarios`.

    Each source is the variance that is left once all after it in this list are averaged out:
    - structural: from the shocks to the instruments' own populations, which a perfect instrument could remove;
    - population basis: from the other shocks, which no instrument on those populations could;
    - parameter: from uncertain drifts and bootstrap refits;
    - sampling: from the chance in the book's own deaths.

    `sizes` are numbers of policies, for a like scheme with a like hedge.
    """
    model = judged_scenarios(hedge, scenarios)
    other_sizes = [at_least(size, 1, "sizes") for size in checked(sizes, tuple[int, ...], "sizes")]
    with one_blas_thread():
        pairs = paired_outcomes(hedge, model)
        by_source, systematic = _systematic_variances(pairs)
        split = _Split(
            by_source=by_source,
            systematic=systematic,
            sampling=_sampling_variance(hedge, hedge.portfolio, model),
            unhedged_systematic=float(pairs.unhedged.var()),
            unhedged_sampling=_sampling_variance(hedge, hedge.unhedged.instrument, model).value,
        )
    actual_size = sum(book.policies for book in book_units(hedge.unhedged.instrument))
    every_size = sorted({actual_size, *other_sizes}) if actual_size else [0]
    rows = [row for policies in every_size for row in _rows_at(policies, actual_size, split)]
    return RiskSplit(RiskSplit.tabulate(rows), hedge, model)


def _systematic_variances(pairs: PairedOutcomes) -> tuple[dict[str, _Variance], _Variance]:
    """By source, and in all. Two paths that differ in one source alone have `E[(V - V')²] = 2 x its variance`."""

    def mean_of(squares: np.ndarray) -> _Variance:
        return _Variance(float(squares.mean()), standard_error(squares, pairs.clusters))

    total = np.square(pairs.hedged - pairs.hedged.mean())
    parameter = np.square(pairs.hedged - pairs.with_other_parameters) / 2
    parameter_and_basis = np.square(pairs.hedged - pairs.with_other_parameters_and_basis) / 2
    by_source = {
        "structural": mean_of(total - parameter_and_basis),
        "population_basis": mean_of(parameter_and_basis - parameter),
        "parameter": mean_of(parameter),
    }
    return by_source, mean_of(total)


def _sampling_variance(hedge: Hedge, contract: Instrument, model: ScenarioSet) -> _Variance:
    paths = redrawn(model, fresh_seed(hedge.hedged.scenarios), min(model.paths, BLOCK_PATHS))
    units = book_units(contract)
    counted = {book: units[book] for book in units if hedge.settings.sampling or book.individual_deaths}
    groups = sampling_variances(counted, paths, hedge.hedged.curve)
    return _Variance(sum(group.variance for group in groups), sum(group.standard_error for group in groups))


def _rows_at(policies: int, actual_size: int, split: _Split) -> list[dict[str, Any]]:
    """Sampling variance grows with the size of the scheme, and all other variance with its square."""
    scale = policies / actual_size if actual_size else 1.0
    variances = {source: variance.times(scale**2) for source, variance in split.by_source.items()}
    variances["sampling"] = split.sampling.times(scale)
    variances["total"] = split.systematic.times(scale**2).plus(variances["sampling"])
    unhedged = split.unhedged_systematic * scale**2 + split.unhedged_sampling * scale
    total = variances["total"].value
    return [
        {
            "policies": policies,
            "is_actual_size": policies == actual_size,
            "source": source,
            "variance": variance.value,
            "standard_error": variance.standard_error,
            "share": variance.value / total if total > _ROUNDING * unhedged else math.nan,
            "share_of_unhedged": variance.value / unhedged,
        }
        for source, variance in variances.items()
    ]
