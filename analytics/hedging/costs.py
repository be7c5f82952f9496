"""What a hedge costs: its price, less what it is expected to pay in the real world."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.price_of_risk import loading_from_other_indices
from longevity.analytics.valuation.risk import standard_error
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.books_held import with_parts_changed
from longevity.domain.instruments.commuted import Commuted
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.longevity_bond import LongevityBond
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.results.outcomes import Outcomes
from longevity.domain.results.risk import Estimate

# A contract that was struck fair on the very paths that value it is left with rounding alone.
_ROUNDING = 1e-10
_NEAR_PAR = 0.001


class Costs(NamedTuple):
    """`units` is the cost of one of each candidate. The tables that they came from give a hedge's standard error."""

    units: FloatArray
    real_world: Outcomes
    pricing: Outcomes
    share_random_numbers: bool

    def of(self, notionals: FloatArray) -> Estimate:
        real_world = notionals @ self.real_world.present_values
        pricing = notionals @ self.pricing.present_values
        if self.share_random_numbers:
            error = standard_error(pricing - real_world, self.real_world.clusters)
        else:
            error = math.hypot(
                standard_error(real_world, self.real_world.clusters), standard_error(pricing, self.pricing.clusters)
            )
        return Estimate("cost", None, float(notionals @ self.units), error)


def with_quotes_struck(given: Portfolio, real_world: Valuer) -> Portfolio:
    """A quote is the price: a swap's premium loads the best estimate, and no price of risk is added to it.

    A settlement is a best estimate too, and a tail hedge's percentiles are those of the real world.
    """

    def struck_if_quoted(contract: Instrument) -> Instrument:
        if isinstance(contract, Commuted | TailHedge) or (isinstance(contract, LongevitySwap) and contract.is_quoted):
            return contract.ready_for(real_world.scenarios, real_world.curve)
        return contract

    return with_parts_changed(given, struck_if_quoted)


def costs_of(offered: Sequence[Instrument], struck: Sequence[Instrument], real_world: Valuer, pricing: Valuer) -> Costs:
    """`cost = price - mean real-world value`, for each candidate.

    `offered` has the terms that were left to the pricing paths still open, and `struck` has them set.
    """
    real_outcomes = outcomes_on_scenarios(struck, real_world)
    priced = [_price(before, after, pricing) for before, after in zip(offered, struck, strict=True)]
    units = []
    for (price, _), values in zip(priced, real_outcomes.present_values, strict=True):
        cost = price - values.mean()
        units.append(cost if abs(cost) > _ROUNDING * np.abs(values).mean() else 0.0)
    real_paths, pricing_paths = real_world.scenarios, pricing.scenarios
    return Costs(
        units=np.array(units),
        real_world=real_outcomes,
        pricing=Outcomes(np.array([values for _, values in priced])[:, None], pricing_paths.refit_of_paths),
        share_random_numbers=(real_paths.seed, real_paths.paths) == (pricing_paths.seed, pricing_paths.paths),
    )


def _price(offered: Instrument, struck: Instrument, pricing: Valuer) -> tuple[float, FloatArray]:
    """What is paid up front, and by path the value of every part whose price or terms came from the pricing paths.

    A funded contract is bought for its mean value on those paths. A forward or a swap costs nothing to enter.
    """
    price = 0.0
    simulated = np.zeros(pricing.scenarios.paths)
    for (as_offered, _), (part, quantity) in zip(offered.single_contracts(), struck.single_contracts(), strict=True):
        had_open_terms = part != as_offered
        if part.is_funded or had_open_terms:
            values = quantity * pricing.value(part).present_values
            simulated += values
            if part.is_funded:
                price += values.mean()
    return price, simulated


def price_cautions(hedge: Hedge, pricing: Valuer) -> Iterator[str]:
    yield from loading_from_other_indices(hedge.wanted, pricing.scenarios)
    for (given, _), (bond, _) in zip(hedge.wanted.single_contracts(), hedge.portfolio.single_contracts(), strict=True):
        is_candidate = not any(given is part for part, _ in hedge.wanted.positions[0].instrument.single_contracts())
        if is_candidate and isinstance(given, LongevityBond) and given.spread is not None:
            share_of_par = pricing.value(bond).risk.mean.value / given.notional
            if abs(share_of_par - 1) > _NEAR_PAR:
                yield (
                    f"The {given.label} is taken to trade at {share_of_par:.1%} of par, its value under the hedge's "
                    "pricing, so its quoted spread has no effect on the cost. If it trades at par, give as pricing the "
                    "measure that calibrate_wang finds for that spread."
                )
