"""Split the variance that a hedge leaves by the law of total variance."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from longevity.analytics.hedging.paired_paths import PairedOutcomes, PairedPaths, paired_outcomes
from longevity.analytics.hedging.positions import Reviewed
from longevity.analytics.hedging.tables import judged_scenarios
from longevity.analytics.projection.simulation import fresh
from longevity.analytics.valuation.risk import standard_error
from longevity.analytics.valuation.sampling import sampling_variance_by_period
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.ranges import at_least
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.risk_split import DriftSensitivity, RiskSplit
from longevity.domain.instruments.books_held import book_units, with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.known_values import first_paths, knowing
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet

# What a perfect hedge leaves is rounding, which has no shares.
_ROUNDING = 1e-18
_PATHS_FOR_SHARES = 2 * BLOCK_PATHS
_MULTIPLES_OF_THE_DRIFT = (0, 0.5, 1, 1.5, 2)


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

    The sources add up to it, by the law of total variance:
    - structural: from the shocks to the instruments' own populations, which a perfect instrument could remove;
    - level: from not knowing how the scheme stands against its basis, if the scenarios have that;
    - population basis: from the other shocks, and the scheme's drift, which no instrument on those populations could;
    - parameter: from uncertain drifts and bootstrap refits;
    - index noise: from the chance in the national deaths that contracts settle on, if the scenarios have it;
    - model: from the choice among a blend's models;
    - sampling: from the chance in the book's own deaths.

    `sizes` are numbers of policies, for a like scheme with a like hedge.
    """
    model = judged_scenarios(hedge, scenarios)
    other_sizes = [at_least(size, 1, "sizes") for size in checked(sizes, tuple[int, ...], "sizes")]
    with one_blas_thread(), knowing(hedge.hedged.scenarios):
        split, by_model = _split(Reviewed.of(hedge), model, _paired_paths(model, hedge.hedged.scenarios))
    actual_size = sum(book.people for book in book_units(hedge.unhedged.instrument))
    every_size = sorted({actual_size, *other_sizes}) if actual_size else [0]
    rows = [row for policies in every_size for row in _rows_at(policies, actual_size, split)]
    return RiskSplit(RiskSplit.tabulate(rows), hedge, model, _by_drift(by_model, split, model))


def variances_by_source(positions: Sequence[Reviewed]) -> list[dict[str, tuple[float, float]]]:
    """For each of several positions on the same scenarios: each source's variance, with its standard error.

    The sources' shares come from the first fresh paths, and their total from all of them.
    """
    model = positions[0].scenarios
    first = first_paths(model, _PATHS_FOR_SHARES)
    paths, all_paths = _paired_paths(first, model), fresh(model, model)
    found: list[dict[str, tuple[float, float]]] = []
    for position in positions:
        split, _ = _split(position, first, paths)
        scale = 1.0
        if first is not model and split.systematic.value > 0:
            values = Valuer(all_paths, position.curve).present_values(with_expected_deaths(position.hedged))
            scale = float(values.var()) / split.systematic.value
        by_source = {source: variance.times(scale) for source, variance in split.by_source.items()}
        found.append({**by_source, "sampling": split.sampling})
    return found


def _paired_paths(model: ScenarioSet, calibration: ScenarioSet) -> list[tuple[PairedPaths, float]]:
    return [(PairedPaths(one, calibration, model.paths), weight) for one, weight in models_of(model)]


def _split(
    position: Reviewed, model: ScenarioSet, paths: Sequence[tuple[PairedPaths, float]]
) -> tuple[_Split, list[tuple[PairedOutcomes, float]]]:
    by_model = [(paired_outcomes(position, own), weight) for own, weight in paths]
    by_source = _systematic_variances(by_model)
    split = _Split(
        systematic=by_source.pop("all"),
        by_source=by_source,
        sampling=_sampling_variance(position, position.hedged, model),
        unhedged_systematic=_unhedged_variance(by_model),
        unhedged_sampling=_sampling_variance(position, position.unhedged, model).value,
    )
    return split, by_model


def _by_drift(
    by_model: Sequence[tuple[PairedOutcomes, float]], split: _Split, model: ScenarioSet
) -> DriftSensitivity | None:
    if model.scheme_risk is None or all(pairs.without_drift is pairs.hedged for pairs, _ in by_model):
        return None
    in_hedged = sum(weight * (pairs.hedged.var() - pairs.without_drift.var()) for pairs, weight in by_model)
    in_unhedged = sum(
        weight * (pairs.unhedged.var() - pairs.unhedged_without_drift.var()) for pairs, weight in by_model
    )
    rows = []
    for multiple in _MULTIPLES_OF_THE_DRIFT:
        hedged = split.systematic.value + split.sampling.value + (multiple**2 - 1) * in_hedged
        unhedged = split.unhedged_systematic + split.unhedged_sampling + (multiple**2 - 1) * in_unhedged
        rows.append((multiple * model.scheme_risk.drift, multiple == 1, 1 - hedged / unhedged))
    return DriftSensitivity(DriftSensitivity.tabulate(rows))


def _systematic_variances(by_model: Sequence[tuple[PairedOutcomes, float]]) -> dict[str, _Variance]:
    """By source, and in "all": the weighted mean of the models' variances, plus the variance of their means."""
    found: dict[str, _Variance] = {}
    for pairs, weight in by_model:
        for source, variance in _within_one_model(pairs).items():
            so_far = found.get(source, _Variance(0.0, 0.0))
            # The models share their random numbers, so their errors are taken to add up.
            found[source] = _Variance(*np.add(so_far, variance.times(weight)))
    if len(by_model) > 1:
        found["model"] = _between_models([(pairs.hedged, weight) for pairs, weight in by_model])
        found["all"] = found["all"].plus(found["model"])
    return found


def _within_one_model(pairs: PairedOutcomes) -> dict[str, _Variance]:
    """Two paths that differ in one source alone have `E[(V - V')²] = 2 x its variance`.

    A source that can be switched off is instead the variance that goes with it.
    """

    def mean_of(squares: FloatArray) -> _Variance:
        return _Variance(float(squares.mean()), standard_error(squares, pairs.clusters))

    total, without_drift, without_level, without_noise = (
        np.square(values - values.mean())
        for values in (pairs.hedged, pairs.without_drift, pairs.without_level, pairs.without_noise)
    )
    parameter = np.square(pairs.without_noise - pairs.with_other_parameters) / 2
    parameter_and_basis = np.square(pairs.without_noise - pairs.with_other_parameters_and_basis) / 2
    variances = {
        "structural": mean_of(without_noise - parameter_and_basis),
        "population_basis": mean_of(parameter_and_basis - parameter + (total - without_drift)),
        "parameter": mean_of(parameter),
        "all": mean_of(total),
    }
    if pairs.without_level is not pairs.without_drift:
        variances["level"] = mean_of(without_drift - without_level)
    if pairs.without_noise is not pairs.without_level:
        variances["index_noise"] = mean_of(without_level - without_noise)
    return variances


def _between_models(by_model: Sequence[tuple[FloatArray, float]]) -> _Variance:
    values = np.array([by_path for by_path, _ in by_model])
    weights = np.array([weight for _, weight in by_model])
    gaps = values.mean(axis=1) - weights @ values.mean(axis=1)
    return _Variance(float(weights @ gaps**2), standard_error(2 * (weights * gaps) @ values, None))


def _unhedged_variance(by_model: Sequence[tuple[PairedOutcomes, float]]) -> float:
    within = sum(weight * float(pairs.unhedged.var()) for pairs, weight in by_model)
    return within + _between_models([(pairs.unhedged, weight) for pairs, weight in by_model]).value


def _sampling_variance(position: Reviewed, contract: Instrument, model: ScenarioSet) -> _Variance:
    paths = fresh(model, position.scenarios, min(model.paths, BLOCK_PATHS))
    counted = [book for book in book_units(contract) if position.sampling or book.individual_deaths]
    periods = sampling_variance_by_period(contract, counted, paths, position.curve).values()
    return _Variance(sum(variance for variance, _ in periods), sum(error for _, error in periods))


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
