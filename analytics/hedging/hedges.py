"""Calibrate a hedge, and judge it out of sample."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from longevity.analytics.hedging.costs import costs_of
from longevity.analytics.hedging.effectiveness import Reduction, reductions, variance_of
from longevity.analytics.hedging.flattery import flattery
from longevity.analytics.hedging.key_rates import key_q_notionals
from longevity.analytics.hedging.notionals import Calibration, calibrate
from longevity.analytics.hedging.outcomes import fresh, fresh_seed, outcomes_of, with_expected_deaths
from longevity.analytics.naming import by_name, scenario_sets
from longevity.analytics.risk import thin_tails
from longevity.analytics.simulation import under_measure
from longevity.analytics.valuation import Valuer
from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.cores import one_blas_thread
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, ModelWarning, warn
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.objectives import KeyQDuration, MinimumCTE, MinimumVariance, Objective
from longevity.domain.hedging.settings import Bounds, HedgeSettings
from longevity.domain.instruments.instrument import Instrument, Portfolio, Position
from longevity.domain.measure import Measure
from longevity.domain.risk import Estimate
from longevity.domain.scenario_set import ScenarioSet

FEWEST_PATHS_EACH = 10
_RESERVED = {"liability", "unhedged", "hedged", "effectiveness"}


@recorded
def hedge(
    liability: Instrument,
    instruments: Instrument | Iterable[Instrument] | Mapping[str, Instrument],
    scenarios: ScenarioSet,
    curve: YieldCurve,
    *,
    judged_on: ScenarioSet | Iterable[ScenarioSet] | Mapping[str, ScenarioSet] = (),
    pricing: ScenarioSet | Measure | None = None,
    objective: Objective | None = None,
    target: Literal["present_value", "cash_flows"] = "present_value",
    bounds: Bounds | None = None,
    budget: float | None = None,
    max_instruments: int | None = None,
    max_offset: float = 0.5,
    sampling: bool = True,
    levels: Iterable[float] | None = None,
) -> Hedge:
    """Find how many units of each instrument to hold beside `liability`, and judge that on fresh paths.

    Give instruments and scenario sets as mappings to name them. The hedge is judged on its own model and on each of
    `judged_on`. `pricing` is the measure or the scenarios that fix open terms and prices, and `budget` the most that
    the hedge may cost. `bounds` is the least and the most notional: one pair for all, or pairs by name. Positions that
    alone would add risk may together have `max_offset` times the liability's standard deviation. With `sampling`,
    the chance in each book's own deaths counts as risk.
    """
    valuer = Valuer(scenarios, curve, levels)
    goal = checked(objective, Objective | None, "objective") or MinimumVariance()
    settings = HedgeSettings(goal, target, bounds, budget, max_instruments, max_offset, sampling)
    wanted = Portfolio((Position(checked(liability, Instrument, "liability"), name="liability"), *_named(instruments)))
    pricing = checked(pricing, ScenarioSet | Measure | None, "pricing")
    with one_blas_thread():
        made = calibrated(wanted, settings, pricing, valuer, _judges(scenarios, judged_on))
    warn(made.hedged.cautions, ModelWarning)
    return made.announced(ModelWarning)


def _named(instruments: Instrument | Iterable[Instrument] | Mapping[str, Instrument]) -> list[Position]:
    named = by_name(instruments, Instrument, "instruments", lambda contract: contract.label)
    for name in named.keys() & _RESERVED:
        raise InputError(f"{name!r} is the name of a part of every hedge. Call the instrument something else.")
    return [Position(instrument, name=name) for name, instrument in named.items()]


def _judges(scenarios: ScenarioSet, judged_on: Any) -> Mapping[str, ScenarioSet]:
    """By name, with the hedge's own first."""
    if not isinstance(judged_on, Mapping):
        others = checked(judged_on, ScenarioSet | tuple[ScenarioSet, ...], "judged_on")
        others = (others,) if isinstance(others, ScenarioSet) else others
        return scenario_sets([scenarios, *(other for other in others if other != scenarios)], "judged_on")
    named = checked(judged_on, Mapping[str, ScenarioSet], "judged_on")
    own = next((name for name, other in named.items() if other == scenarios), None)
    if own is None:
        own = kind if (kind := scenarios.model.spec.kind) not in named else f"own {kind}"
    return {own: scenarios, **named}


def calibrated(
    wanted: Portfolio,
    settings: HedgeSettings,
    pricing: ScenarioSet | Measure | None,
    valuer: Valuer,
    judges: Mapping[str, ScenarioSet],
) -> Hedge:
    scenarios, curve = valuer.scenarios, valuer.curve
    priced = under_measure(scenarios, pricing) if isinstance(pricing, Measure) else pricing or scenarios
    for name, other in {**judges, "pricing": priced}.items():
        _require_usable(name, other, scenarios, wanted)
    held, *candidates = wanted.ready_for(priced, curve).positions
    contracts, names = [one.instrument for one in (held, *candidates)], [one.label for one in candidates]
    given = [position.instrument for position in wanted.positions[1:]]
    costs = costs_of(given, contracts[1:], valuer, valuer if priced is scenarios else Valuer(priced, curve, ()))
    calibrations = {
        name: calibrator(contracts, names, costs.units, settings, valuer if at == 0 else Valuer(other, curve, ()))(
            settings
        )
        for at, (name, other) in enumerate(judges.items())
    }
    notionals, cautions = next(iter(calibrations.values()))
    positions = [position.replace(quantity=units) for position, units in zip(candidates, notionals, strict=True)]
    unhedged, hedged = valuer.value(held.instrument), valuer.value(Portfolio((held, *positions)))
    before, after = (variance_of(one.present_values[None]) for one in (unhedged, hedged))
    in_sample = Estimate("variance_reduction", None, *Reduction("", 0, before, after).share(scenarios.refit_of_paths))
    rows = _judged(contracts, {name: one.notionals for name, one in calibrations.items()}, judges, settings, valuer)
    effectiveness = HedgeEffectiveness(HedgeEffectiveness.tabulate(rows), judges, fresh_seed(scenarios))
    made = Hedge(
        wanted, settings, pricing, unhedged, hedged, costs.units, costs.of(notionals), in_sample, effectiveness
    )
    tails = {*valuer.levels, *([settings.objective.level] if isinstance(settings.objective, MinimumCTE) else [])}
    thin = [
        text
        for text in thin_tails(sorted(tails), min(one.paths for one in judges.values()))
        if text not in hedged.cautions
    ]
    free = ["Without pricing, these instruments cost nothing, so the budget limits nothing. Give a pricing measure."]
    return made.replace(
        cautions=(*cautions, *thin, *free * (settings.budget is not None and not costs.units.any()), *flattery(made))
    )


def _require_usable(name: str, other: ScenarioSet, own: ScenarioSet, wanted: Portfolio) -> None:
    if other.valuation_year != own.valuation_year:
        raise InputError(
            f"The scenarios {name!r} start from {other.valuation_year}, and the hedge's from {own.valuation_year}. "
            "Fit both to data that ends in the same year."
        )
    try:
        wanted.check_covered(other.youngest_ages, other.horizon)
    except InputError as error:
        raise InputError(f"On the scenarios {name!r}: {error}") from None
    if other.paths < (fewest := FEWEST_PATHS_EACH * (len(wanted.positions) - 1)):
        raise InputError(
            f"The {other.paths} paths of {name!r} cannot calibrate {len(wanted.positions) - 1} notional(s). "
            f"Simulate {fewest} at the very least, and thousands for a real study."
        )


def calibrator(
    contracts: Sequence[Instrument], names: Sequence[str], costs: FloatArray, settings: HedgeSettings, valuer: Valuer
) -> Callable[[HedgeSettings], Calibration]:
    """Values the contracts once, to calibrate them under these settings or under other limits."""
    by_year = settings.target == "cash_flows"
    for label, contract in zip(["The liability", *names], contracts, strict=True):
        if not np.ptp(valuer.value(contract).present_values):
            raise InputError(f"{label} is worth the same on every path, so it has no part in a hedge. Check its terms.")
    values, aim = outcomes_of(contracts, valuer, by_year=by_year, sampling=settings.sampling).values, None
    if isinstance(settings.objective, KeyQDuration):
        if by_year:
            raise InputError(
                "Key q-duration hedges the present value. Choose another objective or target.", ("target",)
            )
        aim = key_q_notionals(with_expected_deaths(contracts[0]), contracts[1:], valuer.scenarios, valuer.curve)
    return lambda limits: calibrate(values, names, costs, limits, aim)


def _judged(
    contracts: Sequence[Instrument],
    notionals: Mapping[str, FloatArray],
    judges: Mapping[str, ScenarioSet],
    settings: HedgeSettings,
    own: Valuer,
) -> list[tuple[Any, ...]]:
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in notionals}
    for judge, scenarios in judges.items():
        valuer = Valuer(fresh(scenarios, own.scenarios), own.curve, ())
        values = outcomes_of(contracts, valuer, by_year=False, sampling=settings.sampling)
        flows = settings.target == "cash_flows" and outcomes_of(
            contracts, valuer, by_year=True, sampling=settings.sampling
        )
        for name, units in notionals.items():
            found = list(reductions(values, units, own.levels))
            if flows:
                yearly = variance_of(flows.values[0]), variance_of(flows.hedged(units))
                found.append(Reduction("cash_flow_variance", np.nan, *yearly))
            rows[name] += [
                (name, judge, one.measure, one.level, one.unhedged.value, one.hedged.value, *one.share(values.clusters))
                for one in found
            ]
    return [row for listed in rows.values() for row in listed]
