"""Prices and fair terms, and the price of risk that a price implies."""

import functools
import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from longevity.analytics.naming import by_name
from longevity.analytics.risk import standard_error
from longevity.analytics.simulation import under_measure
from longevity.analytics.valuation import Valuer, value
from longevity.domain.analyses.prices import Prices
from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, ModelWarning, holding_warnings, unknown
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.swaps import Profit
from longevity.domain.measure import Wang
from longevity.domain.pricing_table import PricingTable
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation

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
    """
    named = by_name(scenarios, ScenarioSet, "scenarios", lambda one: one.dependence.spec.kind)
    base = checked(struck_on, ScenarioSet | None, "struck_on") or next(iter(named.values()))
    contract = checked(instrument, Instrument, "instrument").ready_for(base, checked(curve, YieldCurve, "curve"))
    rows, cautions = [], []
    for name, paths in named.items():
        figures, notes = _figures(contract, paths, curve)
        cautions += list(notes)
        for figure, values in figures.items():
            rows.append(
                (name, paths.measure.label, figure, values.mean(), standard_error(values, paths.refit_of_paths))
            )
    result = Prices(Prices.tabulate(rows), contract, named, base, curve, cautions=tuple(dict.fromkeys(cautions)))
    return result.announced(ModelWarning)


def _figures(
    contract: Instrument, scenarios: ScenarioSet, curve: YieldCurve
) -> tuple[dict[str, FloatArray], tuple[str, ...]]:
    valuation = Valuer(scenarios, curve, ()).value(contract.ready_for(scenarios, curve))
    return {"value": valuation.present_values} | contract.figures(scenarios, curve), valuation.cautions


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
    contract = checked(instrument, Instrument, "instrument").ready_for(
        checked(scenarios, ScenarioSet, "scenarios"), curve
    )
    if figure == "value" and contract != instrument:
        raise InputError(
            f"The {contract.label} has terms left open, so it has no observed value. Give the terms that were traded, "
            "or calibrate to a figure such as its fair rate."
        )

    @functools.cache
    def gap(price_of_risk: float) -> float:
        figures = _figures(contract, under_measure(scenarios, Wang(price_of_risk)), curve)[0]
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
