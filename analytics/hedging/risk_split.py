"""Split the variance that a hedge leaves by the law of total variance."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from longevity.analytics.hedging.flattery import indices_of, populations_of
from longevity.analytics.hedging.outcomes import books_in, fresh_seed, with_expected_deaths
from longevity.analytics.hedging.sampling import sampling_variance
from longevity.analytics.innovations import Innovations, Stream, other_seed
from longevity.analytics.risk import standard_error
from longevity.analytics.simulation import redrawn
from longevity.analytics.valuation import Valuer
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.cores import one_blas_thread
from longevity.domain.draws import by_path
from longevity.domain.errors import InputError
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.reviews import SOURCES, RiskSplit
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.ranges import at_least
from longevity.domain.scenario_block import BLOCK_PATHS
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation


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
    paths = judged_scenarios(hedge, scenarios)
    counts = [at_least(size, 1, "sizes") for size in checked(sizes, tuple[int, ...], "sizes")]
    with one_blas_thread():
        systematic, unhedged = _systematic(hedge, paths)
        sampling, unhedged_sampling = (
            _sampling(hedge, one, paths) for one in (hedge.portfolio, hedge.unhedged.instrument)
        )
    actual = sum(book.policies for book in books_in([hedge.unhedged.instrument]))
    rows = []
    for policies in sorted({actual, *counts}) if actual else [0]:
        scale = policies / actual if actual else 1.0
        parts = {name: np.multiply(found, scale**2) for name, found in systematic.items()}
        parts["sampling"] = np.multiply(sampling, scale)
        total = parts.pop("all")
        parts["total"] = np.array([total[0] + parts["sampling"][0], math.hypot(total[1], parts["sampling"][1])])
        before, left = unhedged * scale**2 + unhedged_sampling[0] * scale, parts["total"][0]
        # What a perfect hedge leaves is rounding, which has no shares.
        whole = left if left > 1e-18 * before else math.nan
        rows += [
            (policies, policies == actual, name, *found, found[0] / whole, found[0] / before)
            for name, found in parts.items()
        ]
    return RiskSplit(RiskSplit.tabulate(rows), hedge, paths)


def judged_scenarios(subject: Hedge | Valuation, scenarios: ScenarioSet | None) -> ScenarioSet:
    """The scenarios given, once it is sure that they suit, or else the subject's own."""
    valuation = subject.hedged if isinstance(subject, Hedge) else subject
    other: ScenarioSet = checked(scenarios, ScenarioSet | None, "scenarios") or valuation.scenarios
    if other.valuation_year != valuation.scenarios.valuation_year or other.paths < 10:
        raise InputError(
            f"Give simulated scenarios that start from {valuation.scenarios.valuation_year}, not {other!r}.",
            ("scenarios",),
        )
    valuation.instrument.check_covered(other.youngest_ages, other.horizon)
    return other


def _sampling(hedge: Hedge, contract: Instrument, scenarios: ScenarioSet) -> tuple[float, float]:
    """The variance and its standard error."""
    paths = redrawn(scenarios, fresh_seed(hedge.hedged.scenarios), min(scenarios.paths, BLOCK_PATHS))
    variance = error = 0.0
    for book, units in contract.books().items():
        if hedge.settings.sampling or book.individual_deaths:
            found = sampling_variance(book, paths, hedge.hedged.curve.discount(book.payment_times())[None])
            variance, error = variance + units**2 * found.variances[0], error + units**2 * found.standard_error
    return variance, error


def _systematic(hedge: Hedge, scenarios: ScenarioSet) -> tuple[dict[str, tuple[float, float]], float]:
    """Each source's variance with its standard error, and the unhedged variance.

    Two paths that differ in one source alone differ in value by twice that source's variance, in mean square.
    """
    portfolio, dependence = with_expected_deaths(hedge.portfolio), scenarios.dependence
    seed, dynamics = fresh_seed(hedge.hedged.scenarios), [one for one in (dependence.period, dependence.cohort) if one]
    held = [position.instrument for position in portfolio.holdings()[1:] if position.quantity]
    # With nothing held, there is no index for the liability's populations to move apart from.
    indexed = indices_of(populations_of(held or [portfolio]), scenarios)
    uncertain = dependence.draws > 1 or any(one.drift_covariance.any() for one in dynamics)

    def valued(**changes: Any) -> Valuation:
        paths = redrawn(scenarios, seed, innovations=functools.partial(_Changed, **changes))
        return Valuer(paths, hedge.hedged.curve, ()).value(portfolio)

    base = valued()
    values = base.present_values
    other_parameters = other_basis = _moved_back(valued(moved=True).present_values) if uncertain else values
    if not indices_of(populations_of([portfolio.holdings()[0].instrument]), scenarios) <= indexed:
        period, cohort = (
            [name in indexed for name in one.names] if one else [] for one in (dependence.period, dependence.cohort)
        )
        kept = {Stream.PERIOD: period, Stream.BEFORE_VALUATION: period, Stream.COHORT: cohort}
        other_basis = valued(moved=uncertain, kept=kept).present_values
        other_basis = _moved_back(other_basis) if uncertain else other_basis
    total = np.square(values - values.mean())
    parameter, unshared = (np.square(values - other) / 2 for other in (other_parameters, other_basis))
    terms = dict(zip((*SOURCES[:3], "all"), (total - unshared, unshared - parameter, parameter, total), strict=True))
    # Neighbouring paths share a value, so the errors come from sums over runs of them.
    runs = np.arange(values.size) // max(1, min(32, values.size // 20))
    clusters = runs if dependence.draws == 1 else _runs_of_refits(scenarios)
    found = {name: (float(term.mean()), standard_error(term, clusters)) for name, term in terms.items()}
    return found, float(base.parts[0].present_values.var())


def _runs_of_refits(scenarios: ScenarioSet) -> IntArray:
    refits = scenarios.draws - 1
    return np.arange(scenarios.paths) % refits // max(1, refits // 20)


def _moved_back(values: FloatArray) -> FloatArray:
    return np.concatenate([np.roll(values[at : at + BLOCK_PATHS], 1) for at in range(0, values.size, BLOCK_PATHS)])


class _Changed(Innovations):
    """If `moved`, each path takes the next one's shocks, and so meets them with other parameters.

    With `kept`, only the shocks of the indices that it marks stay, and the rest are drawn anew given those.
    """

    def __init__(
        self,
        seed: int | None,
        start: int,
        size: int,
        draws: IntArray,
        moved: bool = False,
        kept: Mapping[Stream, Sequence[bool]] | None = None,
    ) -> None:
        super().__init__(seed, start, size, draws)
        self._moved, self._kept = moved, kept

    def normal(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        normal = super().normal(stream, years, factors)
        if stream in (Stream.PERIOD_DRIFT, Stream.COHORT_DRIFT):
            return normal
        normal = np.roll(normal, -1, axis=2) if self._moved else normal
        if self._kept is None:
            return normal
        other = Innovations(other_seed(self.seed, "basis"), self.start, self.size, self.draws)
        anew, rows = other.normal(stream, years, factors), factors[:, np.flatnonzero(self._kept[stream])]
        if not rows.size:
            return anew
        projection = by_path(np.linalg.pinv(rows) @ rows, self.draws)
        return np.asarray(anew + (projection * (normal - anew)[:, None]).sum(axis=2))
