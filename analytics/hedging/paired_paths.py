"""A hedged portfolio's outcomes on pairs of paths that differ in one source of risk alone."""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.hedging.positions import Reviewed
from longevity.analytics.projection.innovations import PARAMETER_STREAMS, Innovations, Stream, other_seed
from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.analytics.projection.simulation import fresh_seed, redrawn
from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.draws import by_path
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.hedging.assumed_away import counted_for
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import OWN_RISKS, OwnRisk
from longevity.domain.projection.simulation import Simulation

# For each stream of shocks, which of its indices keep theirs.
_KeptShocks = Mapping[Stream, Sequence[bool]]
_PERIOD_STREAMS = (Stream.PERIOD, Stream.BEFORE_VALUATION, Stream.TREND_CHANGE, Stream.PASSING)


class PairedOutcomes(NamedTuple):
    """Present values by path, without sampling risk.

    `unhedged` and `hedged` have every other risk. From there on, each has one fewer: the scheme's drift, its level, and
    the noise in published rates. The last two are `without_noise` on each path's twin. Where the model lacks a risk,
    the two arrays that would differ by it are one and the same.
    """

    unhedged: FloatArray
    hedged: FloatArray
    unhedged_without_drift: FloatArray
    without_drift: FloatArray
    without_level: FloatArray
    without_noise: FloatArray
    with_other_parameters: FloatArray
    with_other_parameters_and_basis: FloatArray
    clusters: IntArray


class PairedPaths:
    """A model's fresh paths, with some risks switched off, and their twins. Several positions may share them."""

    def __init__(self, model: Simulation, calibration: ScenarioSet, paths: int) -> None:
        self.model, self.paths, self._seed = model, paths, fresh_seed(calibration)
        self._own = redrawn(model, self._seed, paths)
        self._made: dict[object, Simulation] = {}

    def with_only(self, own_risks: tuple[OwnRisk, ...], *, noise: bool = True) -> Simulation:
        if (own_risks, noise) not in self._made:
            paths = self._own if noise else self._own.replace(exposures=None)
            self._made[own_risks, noise] = with_scheme_on(paths, self.model.scheme, own_risks)
        return self._made[own_risks, noise]

    def twins(self, other_parameters: bool, indices_kept: frozenset[str] | None) -> Simulation:
        if (other_parameters, indices_kept) not in self._made:
            kept = None if indices_kept is None else _shocks_of(indices_kept, self.model.dependence)
            innovations = functools.partial(_TwinInnovations, other_parameters=other_parameters, kept=kept)
            twins = redrawn(self.model.replace(exposures=None), self._seed, self.paths, innovations=innovations)
            self._made[other_parameters, indices_kept] = with_scheme_on(twins, self.model.scheme, ())
        return self._made[other_parameters, indices_kept]


def paired_outcomes(position: Reviewed, paths: PairedPaths) -> PairedOutcomes:
    liability, portfolio = with_expected_deaths(position.unhedged), with_expected_deaths(position.hedged)
    model = paths.model

    def present_values(scenarios: Simulation) -> FloatArray:
        """The liability's and the portfolio's."""
        return outcomes_on_scenarios([liability, portfolio], Valuer(scenarios, position.curve)).present_values

    def on_twins(other_parameters: bool, indices_kept: frozenset[str] | None = None) -> FloatArray:
        values = present_values(paths.twins(other_parameters, indices_kept))
        return np.asarray((_back_to_own_shocks(values) if other_parameters else values)[1])

    counted = {risk for population in populations_of([portfolio]) for risk in counted_for(population, model)}
    unhedged, hedged = present_values(paths.with_only(OWN_RISKS))
    unhedged_without_drift, without_drift = unhedged, hedged
    if "population_basis" in counted:
        unhedged_without_drift, without_drift = present_values(paths.with_only(("level",)))
    without_level = present_values(paths.with_only(()))[1] if "level" in counted else without_drift
    without_noise = without_level if model.exposures is None else present_values(paths.with_only((), noise=False))[1]

    is_uncertain = _has_uncertain_parameters(model.dependence)
    with_other_parameters = on_twins(other_parameters=True) if is_uncertain else without_noise
    # With nothing held, there is no index for the liability's populations to move apart from.
    indexed = model.indices_of(populations_of(position.instruments or [portfolio]))
    if model.indices_of(populations_of([liability])) <= indexed:
        with_other_basis = with_other_parameters
    else:
        with_other_basis = on_twins(is_uncertain, frozenset(indexed))
    return PairedOutcomes(
        unhedged=unhedged,
        hedged=hedged,
        unhedged_without_drift=unhedged_without_drift,
        without_drift=without_drift,
        without_level=without_level,
        without_noise=without_noise,
        with_other_parameters=with_other_parameters,
        with_other_parameters_and_basis=with_other_basis,
        clusters=_clusters(model, paths.paths),
    )


def _has_uncertain_parameters(dependence: DependenceStructure) -> bool:
    if dependence.trend:
        return dependence.spec.drift_uncertainty
    dynamics = [one for one in (dependence.period, dependence.cohort) if one]
    return dependence.draws > 1 or any(one.drift_covariance.any() for one in dynamics)


def _shocks_of(indices: Collection[str], dependence: DependenceStructure) -> _KeptShocks:
    period = [name in indices for name in dependence.period.names]
    cohort = [name in indices for name in dependence.cohort.names] if dependence.cohort else []
    return dict.fromkeys(_PERIOD_STREAMS, period) | {Stream.COHORT: cohort}


def _clusters(model: Simulation, count: int) -> IntArray:
    """A path's twin has its neighbour's parameters, so standard errors come from runs of paths, or of refits."""
    paths = np.arange(count)
    if model.dependence.draws == 1:
        return paths // max(1, min(32, count // 20))
    refits = model.draws - 1
    return paths % refits // max(1, refits // 20)


def _back_to_own_shocks(values: FloatArray) -> FloatArray:
    """Put each value under the path whose shocks it had."""
    starts = range(0, values.shape[1], BLOCK_PATHS)
    return np.hstack([np.roll(values[:, start : start + BLOCK_PATHS], 1, axis=1) for start in starts])


class _TwinInnovations(Innovations):
    """With `other_parameters`, each path takes the next one's shocks, and so meets them with its own parameters.

    With `kept`, only the shocks of the indices that it marks stay, and the rest are drawn anew given those.
    """

    def __init__(
        self, seed: int | None, start: int, size: int, draws: IntArray, other_parameters: bool, kept: _KeptShocks | None
    ) -> None:
        super().__init__(seed, start, size, draws)
        self._other_parameters = other_parameters
        self._kept = kept

    def normal(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        normal = super().normal(stream, years, factors)
        if stream in PARAMETER_STREAMS:
            return normal
        if self._other_parameters:
            normal = np.roll(normal, -1, axis=2)
        if self._kept is None or stream not in self._kept:
            return normal
        independent = Innovations(other_seed(self.seed, "basis"), self.start, self.size, self.draws)
        new = independent.normal(stream, years, factors)
        kept_rows = factors[:, np.flatnonzero(self._kept[stream])]
        if not kept_rows.size:
            return new
        # The old normals in the directions that move the kept indices, and the new ones in all others.
        projection = by_path(np.linalg.pinv(kept_rows) @ kept_rows, self.draws)
        return np.asarray(new + (projection * (normal - new)[:, None]).sum(axis=2))
