"""What each option of an appraisal holds, is expected to pay, and costs at its quote."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.analytics.capital.future_capital import capital_by_year
from longevity.analytics.hedging.positions import Reviewed
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.errors import InputError
from longevity.domain.base.figures import rounded
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import BuyIn, CostOfCapital, Fee, Quote, SharpeRatio, UpfrontPremium
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.swaps import LongevitySwap

# A buy-in's premium is near the value of the benefits. Outside these multiples of it, something else was meant.
_PLAUSIBLE_PREMIUMS = (0.7, 1.5)


class Offer(NamedTuple):
    """`payout` and `sigma` are the mean and the standard deviation of the present value of what its contracts pay.

    `fixed_legs` is their value at best estimate, or NaN if a contract has none. `cost` is the price less `payout`.
    """

    position: Reviewed
    payout: float
    sigma: float
    fixed_legs: float
    cost: float


def nothing_beside(liability: Reviewed) -> Offer:
    return Offer(liability, payout=0.0, sigma=0.0, fixed_legs=math.nan, cost=0.0)


def offer_of(option: Hedge | BuyIn, quote: Quote | None, liability: Reviewed) -> Offer:
    if isinstance(option, BuyIn):
        return _buy_in(option, liability)
    position = Reviewed.of(option)
    payouts = option.hedged.present_values - option.unhedged.present_values
    held = list(zip(option.notionals, option.hedged.parts[1:], strict=True))
    valuer = Valuer(position.scenarios, position.curve)
    fixed_legs = sum(
        abs(notional * units)
        * _fixed_leg(contract, unit.risk.mean.value if contract is unit.instrument else None, valuer)
        for notional, unit in held
        for contract, units in unit.instrument.single_contracts()
        if notional
    )
    offer = Offer(
        position, float(payouts.mean()), float(payouts.std(ddof=1)), fixed_legs or math.nan, option.cost.value
    )
    return offer if quote is None else offer._replace(cost=_cost_at(quote, offer))


def _fixed_leg(contract: Instrument, mean: float | None, valuer: Valuer) -> float:
    """At best estimate it is worth what the floating leg is expected to be, whatever rate was agreed."""
    if not isinstance(contract, LongevitySwap | Forward):
        return math.nan
    mean = float(valuer.present_values(contract).mean()) if mean is None else mean
    discount = valuer.curve.discount(contract.payment_times())
    if isinstance(contract, LongevitySwap):
        return abs(mean - float(discount @ contract.certain_flows()))
    return abs(contract.direction * mean + contract.notional * (contract.fixed_rate or 0) * float(discount[-1]))


def _cost_at(quote: Quote, offer: Offer) -> float:
    if isinstance(quote, UpfrontPremium):
        return quote.amount - offer.payout
    if isinstance(quote, SharpeRatio):
        return quote.ratio * offer.sigma
    if isinstance(quote, Fee):
        if math.isnan(offer.fixed_legs):
            raise InputError("A fee needs a fixed leg, which only swaps and forwards have. Give another kind of price.")
        return quote.rate * offer.fixed_legs
    assert isinstance(quote, CostOfCapital)
    sold = [held.replace(quantity=-held.quantity) for held in offer.position.hedged.holdings()[1:] if held.quantity]
    if not sold:
        return 0.0
    [capital] = capital_by_year([Portfolio(tuple(sold))], offer.position, offer.position.scenarios, "standard_formula")
    years = np.arange(capital.size)
    return float(capital @ (quote.rates(years) * offer.position.curve.discount(years + 1)))


def _buy_in(buy_in: BuyIn, liability: Reviewed) -> Offer:
    """For longevity, it is an indemnity swap whose fixed leg is paid at once."""
    book = (buy_in.book or liability.unhedged).ready_for(liability.scenarios, liability.curve)
    benefits = -Valuer(liability.scenarios, liability.curve).present_values(book)
    payout = float(benefits.mean())
    if not _PLAUSIBLE_PREMIUMS[0] * payout < buy_in.premium < _PLAUSIBLE_PREMIUMS[1] * payout:
        raise InputError(
            f"The buy-in's premium is {rounded(buy_in.premium)}, and its benefits are worth {rounded(payout)}. Give "
            "the whole premium, and as book the members that it covers."
        )
    held = Portfolio((Position(liability.unhedged, name="liability"), Position(book, -1.0, "buy-in")))
    position = liability._replace(hedged=held, instruments=[book])
    return Offer(position, payout, float(benefits.std(ddof=1)), payout, buy_in.premium - payout)


def doubts_on_price(name: str, option: Hedge | BuyIn, quote: Quote | None, offer: Offer) -> Iterator[str]:
    if offer.cost < 0:
        yield (
            f"{name!r} is expected to pay {rounded(-offer.cost)} more than its price, and that gain counts in its "
            "favour. Check the price, whom it covers, and whether the seller's best estimate and curve are yours."
        )
    if isinstance(option, BuyIn):
        return
    if quote is None and option.pricing is None and not offer.cost and option.instruments_held:
        yield f"{name!r} has no price, so it is taken to cost nothing. Give it one in prices."
    risk = option.hedged.scenarios.scheme_risk
    is_by_measure = quote is None and option.pricing is not None
    unquoted = [
        one for one, _ in option.wanted.single_contracts() if isinstance(one, LongevitySwap) and one.has_policies
    ]
    if is_by_measure and risk and any(swap.fixed_leg is None and not swap.premium for swap in unquoted):
        yield (
            f"{name!r} is priced by a measure, which charges for the trend alone. A seller would charge for the "
            "scheme's level and drift too. Give its quote in prices."
        )
