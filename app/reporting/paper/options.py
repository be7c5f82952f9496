"""A hedge in a few words: what it holds, what it costs, and the price at which it breaks even."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import BuyIn, CostOfCapital, Fee, SharpeRatio, UpfrontPremium
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.reporting.paper.case import lives_in
from longevity.reporting.words import amount, counted, joined, plain

NOT_PRICED, TOO_CLOSE = "not priced", "too close to call"
ON_AN_INDEX = "on a mortality index"
_NAMES = {"q_forward": "q-forward", "s_forward": "S-forward", "longevity_swap": "swap"}
_WORKINGS = {
    "q_forward": "A q-forward pays if a published death rate ends below a fixed rate, and costs if it ends above.",
    "s_forward": "An S-forward pays if more of a cohort survive than a fixed share, and costs if fewer do.",
    "tail_hedge": "A tail hedge pays at its end if an index of the benefits has passed a threshold, up to a limit.",
    "longevity_swap": "An index swap exchanges fixed payments for ones that follow a published survival rate.",
    "swap_on_lives": "A swap on members exchanges fixed payments for the benefits that they turn out to draw.",
}
Row = Mapping[str, Any]


def rows_of(appraisal: Appraisal) -> dict[str, Row]:
    """By option, from the best, on the hedges' own scenarios."""
    own, columns = next(iter(appraisal.scenarios)), {name: cells.tolist() for name, cells in appraisal.columns.items()}
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return {row["option"]: row for row in sorted(rows, key=lambda row: row["rank"]) if row["scenario_set"] == own}


def contents(option: Hedge | BuyIn) -> str:
    """Such as "6 q-forwards on a mortality index"."""
    if isinstance(option, BuyIn):
        return "a buy-in of " + ("all the benefits" if option.book is None else "some benefits")
    on_lives = [contract for contract in option.instruments_held if _is_on_lives(contract)]
    on_an_index = [contract for contract in option.instruments_held if not _is_on_lives(contract)]
    found = []
    if on_an_index:
        sorts = Counter(_NAMES.get(contract.kind, plain(contract.kind)) for contract in on_an_index)
        names = joined(f"{number} {sort}s" if number > 1 else f"one {sort}" for sort, number in sorts.items())
        found.append(f"{names} {ON_AN_INDEX}")
    if on_lives:
        swaps = f"{len(on_lives)} swaps" if on_lives[1:] else "a swap"
        found.append(f"{swaps} on {counted(sum(map(lives_in, books_in(on_lives))), 'member')}")
    return ", and ".join(found) or "no contract"


def workings(hedge: Hedge) -> list[str]:
    """How each sort of contract that it holds pays, for a reader who has not met it."""
    sorts = ("swap_on_lives" if _is_on_lives(one) else one.kind for one in hedge.instruments_held)
    return [_WORKINGS[sort] for sort in dict.fromkeys(sorts) if sort in _WORKINGS]


def _is_on_lives(contract: Instrument) -> bool:
    return isinstance(contract, LongevitySwap) and contract.has_policies


def has_own_price(hedge: Hedge) -> bool:
    """Without a price of risk or a premium, its contracts are struck at their expected payments and seem free."""
    return hedge.pricing is not None or hedge.cost.value != 0 or not hedge.instruments_held


def is_priced(appraisal: Appraisal, name: str) -> bool:
    option = appraisal.options.get(name)
    return not isinstance(option, Hedge) or name in appraisal.settings.prices or has_own_price(option)


def cost_of(appraisal: Appraisal, name: str) -> str:
    return amount(rows_of(appraisal)[name]["cost"]) if is_priced(appraisal, name) else NOT_PRICED


def premium_today(appraisal: Appraisal, name: str) -> float | None:
    """For an option that is paid for at once, whose cost is only a part of the cash that it takes."""
    option, row = appraisal.options[name], rows_of(appraisal)[name]
    is_upfront = isinstance(option, BuyIn) or any(isinstance(one, TailHedge) for one in option.instruments_held)
    if not (is_upfront or isinstance(appraisal.settings.prices.get(name), UpfrontPremium)):
        return None
    expected_payments = row["break_even_premium"] - row["break_even_cost"]
    return float(row["cost"] + expected_payments)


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
        return f"a charge of {quote.rate:.2%} on the seller's capital"
    if name == DOING_NOTHING or not is_priced(appraisal, name):
        return ""
    return f"a cost of {cost_of(appraisal, name)}"


def break_even(appraisal: Appraisal, name: str, against: str = DOING_NOTHING) -> str:
    """The price at which it is as good as the other option, in the terms of the quote."""
    rows, quote = rows_of(appraisal), appraisal.settings.prices.get(name)
    row, forgone = rows[name], rows[against]["net_value"]
    if isinstance(appraisal.options[name], BuyIn) or isinstance(quote, UpfrontPremium):
        return f"a premium of {amount(row['break_even_premium'] - forgone)}"
    # A cost is in proportion to its fee or its Sharpe ratio.
    share = 1 - forgone / row["break_even_cost"] if forgone else 1
    if isinstance(quote, Fee) and math.isfinite(row["break_even_fee"]):
        return f"a fee of {share * row['break_even_fee']:.2%}"
    if isinstance(quote, SharpeRatio) and math.isfinite(row["break_even_sharpe_ratio"]):
        return f"a Sharpe ratio of {share * row['break_even_sharpe_ratio']:.2f}"
    return f"a cost of {amount(row['break_even_cost'] - forgone)}"


def answer(appraisal: Appraisal, name: str) -> str:
    """To "Is it worth its price?". The table and the verdict both go by it."""
    row = rows_of(appraisal)[name]
    if name == DOING_NOTHING:
        return ""
    if not is_priced(appraisal, name):
        return "needs a quote"
    if abs(row["net_value"]) < 2 * row["net_value_standard_error"]:
        return TOO_CLOSE
    return "yes" if row["is_worth_its_price"] else "no"


def removes(reduction: float, what: str) -> str:
    if math.isnan(reduction):
        return f"has no measurable effect on the {what}"
    return f"removes {reduction:.1%} of the {what}" if reduction >= 0 else f"adds {-reduction:.1%} to the {what}"
