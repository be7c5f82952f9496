"""From death rates to discounted cash flows: `PV = sum over t of v(t) x cash flow(t)`, on each path."""

import functools
from collections.abc import Iterable

import numpy as np

from longevity.analytics.projection.blocks import on_blocks
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.cores import on_threads
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.commuted import Commuted
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.known_values import known_values
from longevity.domain.instruments.legs import Discounted
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.instruments.sums_of_parts import summed, values_of_one, values_on
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_block import BLOCK_PATHS, WIDEST_BLOCK
from longevity.domain.projection.scenario_set import ScenarioSet

# Rows x paths: of one population, which should stay in the cache, and of all together.
_CELLS_AT_ONCE = 2**19
_CELLS_IN_ALL = 2**22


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
    known = known_values() if contract.has_policies else None
    if known is None:
        return _valued(contract, scenarios, factors, with_totals)
    values = known.values(contract, scenarios, factors)
    totals = known.totals(contract, scenarios) if with_totals else np.zeros(factors.shape[1])
    if values is not None and totals is not None:
        return Discounted(values, totals)
    found = _valued(contract, scenarios, factors, with_totals)
    known.keep(contract, scenarios, factors, found, with_totals=with_totals)
    return found


def _valued(contract: Instrument, scenarios: ScenarioSet, factors: FloatArray, with_totals: bool) -> Discounted:
    width = _block_width(contract)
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


def _block_width(contract: Instrument) -> int:
    """Wide blocks leave little to Python, and so share well between threads, until they outgrow the cache.

    The number of cores has no say, since the last bits of a sum depend on the width.
    """
    if isinstance(contract, Commuted | TailHedge):
        return _block_width(contract.original if isinstance(contract, Commuted) else contract.underlying)
    if not isinstance(contract, Book):
        rows = contract.payment_times().size // 8
    elif contract.individual_deaths:
        return BLOCK_PATHS
    else:
        rows = contract.life_flows.cohorts.ages.size + contract.horizon // 8
    cells = min(_CELLS_AT_ONCE * len(populations_of([contract])), _CELLS_IN_ALL)
    blocks = max(cells // max(rows, 1) // BLOCK_PATHS, 1)
    return min(blocks * BLOCK_PATHS, WIDEST_BLOCK)
