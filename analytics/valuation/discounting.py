"""From death rates to discounted cash flows: `PV = sum over t of v(t) x cash flow(t)`, on each path."""

import functools
from collections.abc import Iterable

import numpy as np

from longevity.analytics.projection.blocks import on_blocks
from longevity.domain.base.arrays import FloatArray, IntArray, array_id
from longevity.domain.base.cores import on_threads
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.legs import Discounted
from longevity.domain.instruments.reading import as_read_by, block_width, has_users_cash_flows, name_of
from longevity.domain.instruments.sums_of_parts import summed, values_of_one, values_on
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.known_values import known
from longevity.domain.projection.scenario_set import ScenarioSet


def payment_years(contract: Instrument) -> IntArray:
    """The year of each payment, from 1."""
    return np.maximum(np.ceil(contract.payment_times()), 1).astype(np.int64)


def discount_factors(contract: Instrument, curve: YieldCurve, years: int | None = None) -> FloatArray:
    """Period x payment time: zero for a payment outside the period. Without `years`, all time is one period."""
    factors = curve.discount(contract.payment_times())[None]
    if years is None:
        return factors
    is_in_year = payment_years(contract) == np.arange(1, years + 1)[:, None]
    return np.asarray(factors * is_in_year)


def discounted(
    contract: Instrument, scenarios: ScenarioSet, factors: FloatArray, *, with_totals: bool = False
) -> Discounted:
    """The contract's value on each path, under each row of discount `factors`. Its total cash flows cost more."""
    return summed(contract, factors, scenarios.paths, functools.partial(_known_or_valued, scenarios, with_totals))


def _known_or_valued(
    scenarios: ScenarioSet, with_totals: bool, contract: Instrument, factors: FloatArray
) -> Discounted:
    @functools.cache
    def valued() -> Discounted:
        return _valued(contract, as_read_by(contract, scenarios), factors, with_totals)

    # Values by year can be large, and only a hedge's calibration asks for them.
    if len(factors) > 1:
        return valued()
    values = known(lambda: (*name_of("values", contract, scenarios), array_id(factors)), lambda: valued().values)
    if not with_totals:
        return Discounted(values, np.zeros(factors.shape[1]))
    return Discounted(values, known(lambda: name_of("totals", contract, scenarios), lambda: valued().total_cash_flows))


def _valued(contract: Instrument, scenarios: ScenarioSet, factors: FloatArray, with_totals: bool) -> Discounted:
    if isinstance(contract, TailHedge) and not has_users_cash_flows(contract):
        # Striking the contract has found its index on these paths already.
        flows = contract.flows_at(contract.index(scenarios))
        return Discounted(factors @ flows, flows.sum(axis=1))
    width = block_width(contract, scenarios.paths)
    values = np.empty((len(factors), scenarios.paths))
    total_cash_flows = np.zeros(factors.shape[1])
    work = functools.partial(_on_block, contract, factors, with_totals)
    blocks = on_blocks(work, scenarios, width, f"Valuing {contract.label}", heavy=contract.has_policies)
    for (start, stop), block in zip(scenarios.spans(width), blocks, strict=True):
        values[:, start:stop] = block.values
        total_cash_flows += block.total_cash_flows
    return Discounted(values, total_cash_flows)


def _on_block(contract: Instrument, factors: FloatArray, with_totals: bool, rates: RateSource) -> Discounted:
    return values_of_one(contract, rates, factors, with_totals=with_totals)


def present_values(contract: Instrument, sources: Iterable[RateSource], curve: YieldCurve) -> FloatArray:
    """By path, on rates that are not simply a scenario set's, such as stressed ones."""
    factors = discount_factors(contract, curve)
    return np.concatenate(list(on_threads(lambda rates: values_on(contract, rates, factors).values[0], sources)))
