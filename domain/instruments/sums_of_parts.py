"""Value a contract that is a sum of others through those, so that each can take its own quick way."""

from collections.abc import Callable, Iterable

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.cores import on_threads
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.legs import Discounted
from longevity.domain.instruments.reading import as_read_by, block_width, has_users_cash_flows, name_of
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.known_values import known
from longevity.domain.projection.scenario_set import ScenarioSet


def _parts_of(contract: Instrument) -> list[tuple[Instrument, float]]:
    return [] if has_users_cash_flows(contract) else contract.linear_parts()


def values_of_one(contract: Instrument, block: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
    """Of a contract that has no linear parts."""
    if has_users_cash_flows(contract):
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

    def totals_on(part: Instrument, sources: Iterable[RateSource]) -> FloatArray:
        # One row of factors, as in a valuation, so that the two agree to the last bit.
        factors = np.ones((1, part.payment_times().size))
        blocks = on_threads(lambda rates: values_of_one(part, rates, factors, with_totals=True), sources)
        return np.asarray(sum(block.total_cash_flows for block in blocks))

    def totals_of(part: Instrument, no_factors: FloatArray) -> Discounted:
        if changed:
            totals = totals_on(part, map(changed, scenarios.blocks()))
        else:
            read = as_read_by(part, scenarios)
            blocks = (read.block(*span) for span in read.spans(block_width(part, read.paths)))
            totals = known(lambda: name_of("totals", part, scenarios), lambda: totals_on(part, blocks))
        return Discounted(np.zeros((0, scenarios.paths)), totals)

    no_factors = np.zeros((0, contract.payment_times().size))
    return summed(contract, no_factors, scenarios.paths, totals_of).total_cash_flows / scenarios.paths
