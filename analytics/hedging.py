"""Calibrate a hedge."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from longevity.analytics.risk import standard_error
from longevity.analytics.threads import one_blas_thread
from longevity.analytics.valuation import Valuer
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.coercion import checked
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, ModelWarning, listing, warn
from longevity.domain.hedge import Hedge, MinimumVariance, Objective
from longevity.domain.instruments.instrument import Instrument, Portfolio, Position
from longevity.domain.risk import Estimate
from longevity.domain.scenario_set import ScenarioSet

FEWEST_PATHS_EACH = 10
# A position whose own risk is this many times the liability's is mostly offsetting other positions.
_OFFSETTING = 3.0


def hedge(
    liability: Instrument,
    instruments: Instrument | Iterable[Instrument] | Mapping[str, Instrument],
    scenarios: ScenarioSet,
    curve: YieldCurve,
    *,
    objective: Objective | None = None,
    levels: Iterable[float] | None = None,
) -> Hedge:
    """Find how many units of each instrument to hold beside `liability`: by default, for least variance.

    Give the instruments as a mapping to name them. The result is measured on the paths it was fitted to.
    """
    valuer = Valuer(scenarios, curve, levels)
    objective = checked(objective, Objective | None, "objective") or MinimumVariance()
    wanted = Portfolio((Position(checked(liability, Instrument, "liability"), name="liability"), *_named(instruments)))
    held, *candidates = wanted.ready_for(scenarios, curve).positions
    if scenarios.paths < FEWEST_PATHS_EACH * len(candidates):
        raise InputError(
            f"{scenarios.paths} paths cannot calibrate {len(candidates)} notional(s). "
            f"Simulate {FEWEST_PATHS_EACH * len(candidates)} at the very least, and thousands for a real study."
        )
    unhedged = valuer.value(held.instrument)
    payoffs = np.column_stack([valuer.value(position.instrument).present_values for position in candidates])
    labels = [position.label for position in candidates]
    for label, values in zip(["The liability", *labels], [unhedged.present_values, *payoffs.T], strict=True):
        if not np.ptp(values):
            raise InputError(f"{label} is worth the same on every path, so it has no part in a hedge. Check its terms.")
    with one_blas_thread():
        notionals = calibrate(objective, unhedged.present_values, payoffs)
        cautions = _cautions(labels, notionals, unhedged.present_values, payoffs)
    positions = [position.replace(quantity=units) for position, units in zip(candidates, notionals, strict=True)]
    hedged = valuer.value(Portfolio((held, *positions)))
    reduction = variance_reduction(unhedged.present_values, hedged.present_values, scenarios.refit_of_paths)
    warn(hedged.cautions, ModelWarning)
    return Hedge(objective, unhedged, hedged, reduction, cautions=cautions).announced(ModelWarning)


def _named(instruments: Instrument | Iterable[Instrument] | Mapping[str, Instrument]) -> list[Position]:
    if isinstance(instruments, Mapping):
        positions = [Position(instrument, name=name) for name, instrument in instruments.items()]
    else:
        listed = [instruments] if isinstance(instruments, Instrument) else instruments
        positions = [Position(one) for one in checked(listed, tuple[Instrument, ...], "instruments")]
    if not positions:
        raise InputError("A hedge needs at least one instrument.", ("instruments",))
    return positions


@functools.singledispatch
def calibrate(objective: Objective, liability: FloatArray, payoffs: FloatArray) -> FloatArray:
    """The notional for each column of `payoffs`, path x instrument."""
    raise InputError(f"No calibration is registered for {type(objective).__name__}.")


@calibrate.register
def _minimum_variance(objective: MinimumVariance, liability: FloatArray, payoffs: FloatArray) -> FloatArray:
    spread = payoffs.std(axis=0)
    standardised = (payoffs - payoffs.mean(axis=0)) / spread
    return np.asarray(np.linalg.lstsq(standardised, liability.mean() - liability, rcond=1e-10)[0] / spread)


def _cautions(
    labels: Sequence[str], notionals: FloatArray, liability: FloatArray, payoffs: FloatArray
) -> tuple[str, ...]:
    spread, cautions = payoffs.std(axis=0), []
    if np.linalg.matrix_rank((payoffs - payoffs.mean(axis=0)) / spread, rtol=1e-10) < len(labels):
        cautions.append(
            f"Among {listing(labels)}, one instrument repeats a mix of the others, so other notionals would hedge "
            "as well. The smallest are shown. Remove the repeat."
        )
    sizes = np.abs(notionals) * spread / liability.std()
    if large := [label for label, size in zip(labels, sizes, strict=True) if size > _OFFSETTING]:
        cautions.append(
            f"The positions in {listing(large)} carry up to {sizes.max():,.0f} times the liability's risk and "
            "offset one another. The instruments are nearly collinear in this model, and the hedge may fail under "
            "any other. Use fewer, or ones that differ more."
        )
    return tuple(cautions)


def variance_reduction(before: FloatArray, after: FloatArray, clusters: IntArray | None) -> Estimate:
    """The share of the variance that the hedge removes."""
    squares_before, squares_after = np.square(before - before.mean()), np.square(after - after.mean())
    left = squares_after.mean() / squares_before.mean()
    influence = (squares_after - left * squares_before) / squares_before.mean()
    return Estimate("variance_reduction", None, 1 - left, standard_error(influence, clusters))
