"""A hedge in a few words: what it holds, what it costs, and the price at which it breaks even."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import BuyIn, CostOfCapital, Fee, SharpeRatio, UpfrontPremium
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.reporting.words import amount, counted, joined, plain

NOT_PRICED = "not priced"
_CONTRACTS = {"q_forward": "q-forward", "s_forward": "S-forward", "rolled_forward": "rolled q-forward"}
Row = Mapping[Any, Any]


def rows_of(appraisal: Appraisal) -> dict[str, Row]:
    """By option, from the best, on the hedges' own scenarios."""
    return {str(name): row for name, row in appraisal.to_frame().to_dict("index").items()}


def contents(option: Hedge | BuyIn) -> str:
    """Such as "6 q-forwards and 1 index swap"."""
    if isinstance(option, BuyIn):
        return "a buy-in of " + ("all the benefits" if option.book is None else "some of the benefits")
    sorts = Counter(map(_sort_of, option.instruments_held))
    return joined(counted(number, sort) for sort, number in sorts.items()) or "no contract"


def _sort_of(contract: Instrument) -> str:
    if isinstance(contract, LongevitySwap):
        return "swap on members' lives" if contract.has_policies else "index swap"
    return _CONTRACTS.get(contract.kind, plain(contract.kind))


def has_own_price(hedge: Hedge) -> bool:
    """Without a price of risk or a premium, its contracts are struck at their expected payments and seem free."""
    return hedge.pricing is not None or hedge.cost.value != 0 or not hedge.instruments_held


def is_priced(appraisal: Appraisal, name: str) -> bool:
    option = appraisal.options.get(name)
    return not isinstance(option, Hedge) or name in appraisal.settings.prices or has_own_price(option)


def cost_of(appraisal: Appraisal, name: str) -> str:
    return amount(rows_of(appraisal)[name]["cost"]) if is_priced(appraisal, name) else NOT_PRICED


def quoted(appraisal: Appraisal, name: str) -> str:
    """The price, in the terms that it was given in."""
    option, quote = appraisal.options.get(name), appraisal.settings.prices.get(name)
    if isinstance(option, BuyIn):
        return f"a premium of {amount(option.premium)}"
    if isinstance(quote, Fee):
        return f"a fee of {quote.rate:.2%}"
    if isinstance(quote, SharpeRatio):
        return f"a Sharpe ratio of {quote.ratio:.2f}"
    if isinstance(quote, UpfrontPremium):
        return f"a premium of {amount(quote.amount)}"
    if isinstance(quote, CostOfCapital):
        return f"the seller's capital at {quote.rate:.2%}"
    if name == DOING_NOTHING or not is_priced(appraisal, name):
        return ""
    return f"a cost of {cost_of(appraisal, name)}"


def break_even(appraisal: Appraisal, name: str) -> str:
    """The most that is worth paying, in the terms of the quote."""
    row, quote = rows_of(appraisal)[name], appraisal.settings.prices.get(name)
    if isinstance(appraisal.options[name], BuyIn) or isinstance(quote, UpfrontPremium):
        return f"a premium of {amount(row['break_even_premium'])}"
    if isinstance(quote, Fee) and math.isfinite(row["break_even_fee"]):
        return f"a fee of {row['break_even_fee']:.2%}"
    if isinstance(quote, SharpeRatio) and math.isfinite(row["break_even_sharpe_ratio"]):
        return f"a Sharpe ratio of {row['break_even_sharpe_ratio']:.2f}"
    return f"a cost of {amount(row['break_even_cost'])}"


def answer(appraisal: Appraisal, name: str) -> str:
    """To "Is it worth its price?"."""
    row = rows_of(appraisal)[name]
    if name == DOING_NOTHING:
        return ""
    if not is_priced(appraisal, name):
        return "needs a quote"
    if abs(row["net_value"]) < 2 * row["net_value_standard_error"]:
        return "too close to call"
    return "yes" if row["is_worth_its_price"] else "no"


def removes(reduction: float, what: str) -> str:
    if math.isnan(reduction):
        return f"has no measurable effect on the {what}"
    return f"removes {reduction:.1%} of the {what}" if reduction >= 0 else f"adds {-reduction:.1%} to the {what}"
