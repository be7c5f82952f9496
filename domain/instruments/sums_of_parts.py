"""Value a contract that is a sum of others through those, so that each can take its own quick way."""

from collections.abc import Callable

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.cores import on_threads
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.known_values import known_values
from longevity.domain.instruments.legs import Discounted
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


def _has_users_cash_flows(contract: Instrument) -> bool:
    """A subclass may change what a book or a swap pays, and then the quick ways that it inherits are wrong."""
    return not str(contract.block_cash_flows.__module__).startswith("longevity.")


def _parts_of(contract: Instrument) -> list[tuple[Instrument, float]]:
    return [] if _has_users_cash_flows(contract) else contract.linear_parts()


def values_of_one(contract: Instrument, block: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
    """Of a contract that has no linear parts."""
    if _has_users_cash_flows(contract):
        return Instrument.block_values(contract, block, factors, with_totals=with_totals)
    return contract.block_values(block, factors, with_totals=with_totals)


def summed(
    contract: Instrument, factors: FloatArray, paths: int, value_of: Callable[[Instrument, FloatArray], Discounted]
) -> Discounted:
    """`value_of` is asked for each contract that has no linear parts, with the discount `factors` of its own times."""
    parts = _parts_of(contract)
    if not parts:
        return value_of(contract, factors)
    times = contract.payment_times()
    values, totals = np.zeros((len(factors), paths)), np.zeros(times.size)
    for part, units in parts:
        own_times = np.searchsorted(times, part.payment_times())
        found = summed(part, factors[:, own_times], paths, value_of)
        values += units * found.values
        totals[own_times] += units * found.total_cash_flows
    certain = contract.certain_flows()
    return Discounted(values + (factors @ certain)[:, None], totals + paths * certain)


def risky_parts(contract: Instrument) -> list[tuple[Instrument, float]]:
    """The contracts without linear parts that this is made of, with their units. All else in it is certain."""
    parts = _parts_of(contract)
    if not parts:
        return [(contract, 1.0)]
    return [(inner, units * inner_units) for part, units in parts for inner, inner_units in risky_parts(part)]


def values_on(contract: Instrument, block: RateSource, factors: FloatArray, *, with_totals: bool = False) -> Discounted:
    return summed(
        contract, factors, block.size, lambda part, own: values_of_one(part, block, own, with_totals=with_totals)
    )


def mean_cash_flows(
    contract: Instrument, scenarios: ScenarioSet, changed: Callable[[RateSource], RateSource] | None = None
) -> FloatArray:
    """By payment time, on the scenarios' rates, or on what `changed` makes of each block of them."""
    known = None if changed else known_values()

    def totals_of(part: Instrument, no_factors: FloatArray) -> Discounted:
        found = known.totals(part, scenarios) if known and part.has_policies else None
        if found is None:
            sources = map(changed, scenarios.blocks()) if changed else scenarios.blocks()
            blocks = on_threads(lambda rates: values_of_one(part, rates, no_factors, with_totals=True), sources)
            found = np.asarray(sum(block.total_cash_flows for block in blocks))
        return Discounted(np.zeros((0, scenarios.paths)), found)

    no_factors = np.zeros((0, contract.payment_times().size))
    return summed(contract, no_factors, scenarios.paths, totals_of).total_cash_flows / scenarios.paths
