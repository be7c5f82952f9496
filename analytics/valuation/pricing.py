"""Prices and fair terms, and the price of risk that a price implies."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from longevity.analytics.projection.simulation import under_measure
from longevity.analytics.valuation.price_of_risk import loading_from_other_indices, sharpe_ratio
from longevity.analytics.valuation.risk import Figure
from longevity.analytics.valuation.valuer import Valuer, value
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning, holding_warnings, listing, unknown
from longevity.domain.base.naming import by_name
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.swaps import Profit
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.measure import RealWorld, Wang
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.prices import Prices
from longevity.domain.results.valuation import Valuation

# Calibration looks for the price of risk nearest to zero between these, and their negatives.
_STEPS = (0, 0.1, 0.25, 0.5, 1, 2)


@recorded
def price(
    instrument: Instrument,
    scenarios: ScenarioSet | Iterable[ScenarioSet] | Mapping[str, ScenarioSet],
    curve: YieldCurve,
    *,
    struck_on: ScenarioSet | None = None,
) -> Prices:
    """The instrument's expected present value and its fair terms, on one scenario set or on several side by side.

    Terms that were left open are fixed once, on `struck_on` or else the first set, so that all price one contract.
    If any set has a price of risk, each also gets the Sharpe ratio that its price implies.
    """
    named = by_name(scenarios, ScenarioSet, "scenarios", _name_by_structure)
    struck_on = checked(struck_on, ScenarioSet | None, "struck_on") or next(iter(named.values()))
    contract = checked(instrument, Instrument, "instrument").ready_for(struck_on, checked(curve, YieldCurve, "curve"))
    valuations = {name: Valuer(paths, curve).value(contract.ready_for(paths, curve)) for name, paths in named.items()}
    has_price_of_risk = any(paths.measure != RealWorld() for paths in named.values())
    real_world = _RealWorldValues(valuations.values())
    rows = []
    sharpe_rows = []
    cautions = list(_at_several_dates(named))
    for name, valuation in valuations.items():
        cautions += [*valuation.cautions, *loading_from_other_indices(contract, valuation.scenarios)]
        for figure, by_path in _figures_by_path(valuation).items():
            rows.append(_row(name, valuation.scenarios, figure, Figure(by_path.mean(), by_path)))
        if has_price_of_risk:
            ratio = sharpe_ratio(real_world.beside(valuation), valuation.present_values)
            sharpe_rows.append(_row(name, valuation.scenarios, "sharpe_ratio", ratio))
    return Prices(
        columns=Prices.tabulate(rows + sharpe_rows),
        instrument=contract,
        scenarios=named,
        struck_on=struck_on,
        curve=curve,
        cautions=tuple(dict.fromkeys(cautions)),
    ).announced(ModelWarning)


def _at_several_dates(named: Mapping[str, ScenarioSet]) -> Iterator[str]:
    if len({scenarios.date for scenarios in named.values()}) > 1:
        dates = listing(f"{name} at {scenarios.date}" for name, scenarios in named.items())
        yield f"These prices are at different valuation dates, on one curve: {dates}."


def _name_by_structure(scenarios: ScenarioSet) -> str:
    return scenarios.dependence.spec.kind if isinstance(scenarios, Simulation) else scenarios.label


def _row(name: str, scenarios: ScenarioSet, figure: str, found: Figure) -> dict[str, Any]:
    return {
        "scenario_set": name,
        "measure": scenarios.measure.label,
        "figure": figure,
        "value": found.value,
        "standard_error": found.standard_error(scenarios.refit_of_paths),
    }


class _RealWorldValues:
    """A contract's present values on a set's own random numbers, without its price of risk. Each is found once."""

    def __init__(self, valuations: Iterable[Valuation]) -> None:
        self._found = {
            self._key(valuation.scenarios): valuation.present_values
            for valuation in valuations
            if valuation.scenarios.measure == RealWorld()
        }

    @staticmethod
    def _key(paths: ScenarioSet) -> tuple[object, ...]:
        by_model = tuple(
            (weight, one.dependence, one.data, one.paths, one.seed, one.horizon, one.jump_off, one.closure, one.scheme)
            for one, weight in models_of(paths)
        )
        return paths.date, by_model or paths

    def beside(self, valuation: Valuation) -> FloatArray:
        key = self._key(valuation.scenarios)
        if key not in self._found:
            # These paths are no result of their own.
            with holding_warnings():
                valuer = Valuer(under_measure(valuation.scenarios, RealWorld()), valuation.curve)
            self._found[key] = valuer.value(valuation.instrument).present_values
        return self._found[key]


def _figures_by_path(valuation: Valuation) -> dict[str, FloatArray]:
    """The present value, and the quantities whose means are the contract's fair terms."""
    fair_terms = valuation.instrument.figures(valuation.scenarios, valuation.curve)
    return {"value": valuation.present_values} | fair_terms


@recorded
def profit(
    book: Instrument,
    pricing_table: PricingTable,
    scenarios: ScenarioSet,
    curve: YieldCurve,
    *,
    levels: Iterable[float] | None = None,
) -> Valuation:
    """On each path, the book's value less its value on the table: a loss on annuities if people outlive it."""
    return value(Profit(book, pricing_table), scenarios, curve, levels=levels)


@recorded
def calibrate_wang(
    instrument: Instrument, observed: float, scenarios: ScenarioSet, curve: YieldCurve, *, figure: str = "value"
) -> Wang:
    """The one price of risk at which `price` gives `observed` for this figure, on the random numbers of `scenarios`."""
    from scipy.optimize import brentq

    observed = checked(observed, float, "observed")
    checked(instrument, Instrument, "instrument")
    contract = instrument.ready_for(checked(scenarios, ScenarioSet, "scenarios"), curve)
    if figure == "value" and contract != instrument.as_at(scenarios):
        raise InputError(
            f"The {contract.label} has terms left open, so it has no observed value. Give the terms that were traded, "
            "or calibrate to a figure such as its fair rate."
        )

    @functools.cache
    def gap(price_of_risk: float) -> float:
        paths = under_measure(scenarios, Wang(price_of_risk))
        figures = _figures_by_path(Valuer(paths, curve).value(contract))
        if figure not in figures:
            raise InputError(unknown("figure", figure, figures), ("figure",))
        return float(figures[figure].mean() - observed)

    with holding_warnings():
        # The trial measures are not results.
        for near, far in itertools.pairwise(_STEPS):
            for sign in (-1, 1):
                if np.sign(gap(sign * near)) != np.sign(gap(sign * far)):
                    return Wang(brentq(gap, sign * near, sign * far, xtol=1e-9))
        low, high = sorted(gap(sign * _STEPS[-1]) + observed for sign in (-1, 1))
    raise InputError(
        f"No price of risk from {-_STEPS[-1]} to {_STEPS[-1]} gives a {figure} of {observed:g}: they give {low:.6g} to "
        f"{high:.6g}. Check its sign and its units."
    )
