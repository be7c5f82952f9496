"""Calibrate a hedge, and judge it out of sample."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from longevity.analytics.hedging.cautions import added_risk, idle_budget, overstated_effectiveness, thin_judging_tails
from longevity.analytics.hedging.costs import costs_of, price_cautions, with_quotes_struck
from longevity.analytics.hedging.effectiveness import JudgingTable, effectiveness_rows, variance_reduction
from longevity.analytics.hedging.notionals import Calibration, calibrate
from longevity.analytics.hedging.tables import Contracts, calibration_table, judging_table
from longevity.analytics.projection.simulation import fresh, fresh_seed, under_measure
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, warn
from longevity.domain.base.naming import by_name
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.objectives import MinimumVariance, Objective
from longevity.domain.hedging.settings import Bounds, HedgeSettings
from longevity.domain.instruments.books_held import book_units, with_parts_changed
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.known_values import knowing
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.scenario_set import ScenarioSet, scenario_sets
from longevity.domain.results.risk import Estimate
from longevity.domain.results.valuation import Valuation

FEWEST_PATHS_EACH = 10
_RESERVED_NAMES = ("liability", "unhedged", "hedged", "effectiveness")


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
    `judged_on`. `pricing` is the measure or the scenarios that fix open terms and prices; a swap that has a premium
    costs that premium, whatever the pricing. `budget` is the most that the hedge may cost. `bounds` is the least and
    the most notional: one pair for all, or pairs by name. Positions that alone would add risk may together have
    `max_offset` times the liability's standard deviation. With `sampling`, the chance in each book's own deaths counts
    as risk.
    """
    valuer = Valuer(scenarios, curve, levels)
    settings = HedgeSettings(
        objective=checked(objective, Objective | None, "objective") or MinimumVariance(),
        target=target,
        bounds=bounds,
        budget=budget,
        max_instruments=max_instruments,
        max_offset=max_offset,
        sampling=sampling,
    )
    given = _one_unit_of_each(liability, instruments)
    pricing = checked(pricing, ScenarioSet | Measure | None, "pricing")
    with one_blas_thread():
        result = make_hedge(given, settings, pricing, valuer, _models_by_name(scenarios, judged_on))
    warn(result.hedged.cautions, ModelWarning)
    return result.announced(ModelWarning)


def make_hedge(
    given: Portfolio,
    settings: HedgeSettings,
    pricing: ScenarioSet | Measure | None,
    valuer: Valuer,
    models: Mapping[str, ScenarioSet],
    *,
    on_fresh_paths: bool = True,
) -> Hedge:
    """Strike, cost, calibrate and judge. `given` has the liability first, and `models` the valuer's scenarios.

    A caller who will judge the hedge on history instead, and show nothing else of it, can do without fresh paths.
    """
    with knowing(valuer.scenarios):
        return _struck_costed_and_judged(given, settings, pricing, valuer, models, on_fresh_paths)


def _struck_costed_and_judged(
    given: Portfolio,
    settings: HedgeSettings,
    pricing: ScenarioSet | Measure | None,
    valuer: Valuer,
    models: Mapping[str, ScenarioSet],
    on_fresh_paths: bool,
) -> Hedge:
    pricer = _pricer(valuer, pricing)
    dated = _entered_into(given.as_at(valuer.scenarios), valuer.scenarios)
    for name, scenarios in {**models, "pricing": pricer.scenarios}.items():
        _require_usable(name, scenarios, valuer.scenarios, dated)

    _value_books(dated, valuer, pricer)
    offered = dated if pricer is valuer else with_quotes_struck(dated, valuer)
    struck = offered.ready_for(pricer.scenarios, valuer.curve)
    contracts = Contracts.of(struck.positions)
    costs = costs_of(Contracts.of(offered.positions).candidates, contracts.candidates, valuer, pricer)

    calibrations = _calibrated_on_each(models, contracts, costs.units, settings, valuer)
    own = next(iter(calibrations.values()))
    unhedged = valuer.value(contracts.liability)
    hedged = valuer.value(_with_notionals(struck, own.notionals))

    result = Hedge(
        wanted=given,
        settings=settings,
        pricing=pricing,
        unhedged=unhedged,
        hedged=hedged,
        unit_costs=costs.units,
        cost=costs.of(own.notionals),
        in_sample_variance_reduction=_in_sample_variance_reduction(unhedged, hedged),
        effectiveness=_judged_on_each(models, contracts, calibrations, settings, valuer, on_fresh_paths),
    )
    cautions = (
        *own.cautions,
        *added_risk(result),
        *thin_judging_tails(result),
        *idle_budget(result),
        *overstated_effectiveness(result),
        *price_cautions(result, pricer),
    )
    return result.replace(cautions=cautions)


def _entered_into(contracts: Portfolio, scenarios: ScenarioSet) -> Portfolio:
    """A hedge is made at the valuation date, so its contracts keep their maturities when they are valued again."""

    def started(contract: Instrument) -> Instrument:
        return contract.started(scenarios.date) if isinstance(contract, DatedContract) else contract

    return with_parts_changed(contracts, started)


def _value_books(contracts: Portfolio, real_world: Valuer, pricing: Valuer) -> None:
    """A book's expected cash flows come with its values, so the steps that follow need no other pass for either."""
    for book in book_units(contracts):
        real_world.value(book)
    for swap, _ in contracts.single_contracts():
        if isinstance(swap, LongevitySwap) and swap.fixed_leg is None and not swap.is_quoted:
            for book in book_units(swap):
                pricing.value(book)


def _one_unit_of_each(liability: Any, instruments: Any) -> Portfolio:
    positions = [Position(checked(liability, Instrument, "liability"), name="liability")]
    for name, candidate in by_name(instruments, Instrument, "instruments", lambda contract: contract.label).items():
        if name in _RESERVED_NAMES:
            raise InputError(f"{name!r} is the name of a part of every hedge. Call the instrument something else.")
        positions.append(Position(candidate, name=name))
    return Portfolio(tuple(positions))


def _models_by_name(own: ScenarioSet, judged_on: Any) -> Mapping[str, ScenarioSet]:
    """The hedge's own scenarios, and then the others that it is judged on."""
    if not isinstance(judged_on, Mapping):
        others = checked(judged_on, ScenarioSet | tuple[ScenarioSet, ...], "judged_on")
        if isinstance(others, ScenarioSet):
            others = (others,)
        return scenario_sets([own, *(other for other in others if other != own)], "judged_on")
    named = checked(judged_on, Mapping[str, ScenarioSet], "judged_on")
    for name, scenarios in named.items():
        if scenarios == own:
            return {name: own, **named}
    kind = own.label
    return {f"own {kind}" if kind in named else kind: own, **named}


def _pricer(valuer: Valuer, pricing: ScenarioSet | Measure | None) -> Valuer:
    if pricing is None or pricing is valuer.scenarios:
        return valuer
    if isinstance(pricing, Measure):
        return Valuer(under_measure(valuer.scenarios, pricing), valuer.curve)
    return Valuer(pricing, valuer.curve)


def _require_usable(name: str, scenarios: ScenarioSet, own: ScenarioSet, given: Portfolio) -> None:
    if scenarios.date != own.date:
        raise InputError(
            f"The scenarios {name!r} start from {scenarios.date}, and the hedge's from {own.date}. "
            "Give both the same valuation_date, or fit both to data that ends in the same year."
        )
    if not models_of(scenarios):
        raise InputError(f"The scenarios {name!r} are a basis alone, with no risk to hedge. Use add_scheme.")
    if scenarios.data_year != own.data_year and given.as_at(scenarios) != given:
        raise InputError(
            f"The data of {name!r} ends in {scenarios.data_year}, and the hedge's in {own.data_year}. "
            "They disagree on what a contract in force has fixed. Fit both to the same years."
        )
    try:
        given.check_covered(scenarios.youngest_ages, scenarios.horizon)
    except InputError as error:
        raise InputError(f"On the scenarios {name!r}: {error}") from None
    candidates = len(given.positions) - 1
    if scenarios.paths < FEWEST_PATHS_EACH * candidates:
        raise InputError(
            f"The {scenarios.paths} paths of {name!r} cannot calibrate {candidates} notional(s). "
            f"Simulate {FEWEST_PATHS_EACH * candidates} at the very least, and thousands for a real study."
        )


def _calibrated_on_each(
    models: Mapping[str, ScenarioSet], contracts: Contracts, costs: FloatArray, settings: HedgeSettings, own: Valuer
) -> dict[str, Calibration]:
    calibrations = {}
    for number, (name, scenarios) in enumerate(models.items()):
        valuer = own if number == 0 else Valuer(scenarios, own.curve)
        calibrations[name] = calibrate(calibration_table(contracts, costs, settings, valuer), settings)
    return calibrations


def _with_notionals(struck: Portfolio, notionals: FloatArray) -> Portfolio:
    liability, *candidates = struck.positions
    held = [position.replace(quantity=units) for position, units in zip(candidates, notionals, strict=True)]
    return Portfolio((liability, *held))


def _in_sample_variance_reduction(unhedged: Valuation, hedged: Valuation) -> Estimate:
    share = variance_reduction(unhedged.present_values[None], hedged.present_values[None]).share_removed
    return Estimate("variance_reduction", None, share.value, share.standard_error(hedged.scenarios.refit_of_paths))


def _judged_on_each(
    models: Mapping[str, ScenarioSet],
    contracts: Contracts,
    calibrations: Mapping[str, Calibration],
    settings: HedgeSettings,
    own: Valuer,
    on_fresh_paths: bool,
) -> HedgeEffectiveness:
    def table_of(model: ScenarioSet) -> JudgingTable:
        paths = fresh(model, own.scenarios) if on_fresh_paths else model
        return judging_table(contracts, settings, Valuer(paths, own.curve))

    notionals = {name: calibration.notionals for name, calibration in calibrations.items()}
    tables = ((name, table_of(model)) for name, model in models.items())
    rows = effectiveness_rows(notionals, tables, own.levels)
    return HedgeEffectiveness(HedgeEffectiveness.tabulate(rows), scenarios=models, seed=fresh_seed(own.scenarios))
