"""Which option to choose, and how firm that is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.models.fitted import FittedModel
from longevity.plots.findings.hedges import CLOSE_LEAD
from longevity.reporting.paper.case import Case, shown_name
from longevity.reporting.paper.options import TOO_CLOSE, answer, break_even, is_priced, premium_today, quoted, rows_of
from longevity.reporting.paper.stated_level import level_test
from longevity.reporting.paper.warning_kinds import known_kind
from longevity.reporting.words import amount, joined, one_in, per_cent
from longevity.scenarios.runs.corrections import correction_notice

# A lead of less than this share of an option's worth would not outlast a small change in a quote.
_NARROW = 0.1
# A replay that delivers this much less of the variance than was promised fell well short.
_SHORTFALL = 0.1
# As for `price_of_var`. Two options that remove the same loss, but for rounding, cross far beyond it.
_HIGHEST_APPETITE = 10
ONE_MODEL = "Models: it was tested on no other, so the risk that the model is wrong is not measured."
_OWN_RISKS = {"level": "an error in the scheme's level", "population_basis": "its drift from the nation"}


class Verdict(NamedTuple):
    """`choice` and `firmness` are a sentence each. `reason` follows the first, and `tests` back the second.

    `cautions` are the facts that a reader who sees only the table would be misled without.
    """

    choice: str
    reason: str
    firmness: str
    tests: list[str]
    cautions: tuple[str, ...] = ()

    @property
    def points(self) -> list[str]:
        return [*self.cautions, *self.tests]


def verdict_on(appraisal: Appraisal, case: Case) -> Verdict:
    rows = rows_of(appraisal)
    leader, *others = (name for name in rows if name != DOING_NOTHING)
    name, cost, worth = shown_name(leader), amount(rows[leader]["cost"]), amount(rows[leader]["break_even_cost"])
    if appraisal.best == DOING_NOTHING:
        choice = f"Do nothing: no option is {'clearly ' * bool(_answered(appraisal, TOO_CLOSE))}worth its price."
        price = f"costs {cost}" if is_priced(appraisal, leader) else "has no price"
        reason = f"The nearest, {name}, {price} and is worth {worth}."
    elif is_priced(appraisal, leader):
        behind = f", with {_named(appraisal.ranking[1])} close behind" * (CLOSE_LEAD in appraisal.verdict)
        choice = f"The best option is {name}{behind}."
        reason = f"It costs {cost} and is worth {worth}."
    else:
        choice = f"Get a quote for {name} before deciding."
        reason = f"It has no price in this study, and is worth paying up to {worth} for."
    if also := [one for one in _answered(appraisal, "yes") if one in others]:
        reason += f" Also worth the price: {joined(map(shown_name, also), 3)}."
    if close := _answered(appraisal, TOO_CLOSE):
        reason += f" Too close to call against doing nothing: {joined(map(shown_name, close), 3)}."

    cautions = [_on_shortfalls(appraisal, case), _on_cash(appraisal)]
    tests = [_on_price(appraisal, leader), _on_appetite(appraisal), _on_models(appraisal), _on_history(appraisal, case)]
    if (level := level_test(appraisal)) and level.doubt:
        cautions.insert(0, level.text)
    elif level:
        tests.insert(1, level.text)
    return Verdict(choice, reason, _firmness(appraisal, case), list(filter(None, tests)), tuple(filter(None, cautions)))


def _answered(appraisal: Appraisal, given: str) -> list[str]:
    return [name for name in appraisal.ranking if answer(appraisal, name) == given]


def _named(option: str) -> str:
    return "doing nothing" if option == DOING_NOTHING else shown_name(option)


def meaning_of_worth(appraisal: Appraisal) -> str:
    settings = appraisal.settings
    if settings.holder == "scheme":
        most = "half" if settings.price_of_var == 0.5 else f"{100 * settings.price_of_var:g}%"
        return f"Worth: the trustees would pay up to {most} of any {one_in(settings.level)} loss that is removed."
    capital = "standard formula's" if settings.capital == "standard_formula" else "one-year"
    return f"Worth is the cost, at {settings.cost_of_capital.rate:.2%}, of the {capital} capital that is released."


def _firmness(appraisal: Appraisal, case: Case) -> str:
    if doubts := list(_doubts(appraisal, case)):
        return f"The verdict is not firm: {'; '.join(doubts)}."
    if len(appraisal.scenarios) > 1:
        return "The verdict is firm on every model that it was tested on."
    return "The best option is clear, on the one model that was used."


def _doubts(appraisal: Appraisal, case: Case) -> Iterator[str]:
    rows = rows_of(appraisal)
    first, second = appraisal.ranking[:2]
    lead = rows[first]["net_value"] - rows[second]["net_value"]
    next_best = _named(second)
    if not all(one.converged for one in appraisal.ancestry() if isinstance(one, FittedModel)):
        yield "it rests on a fit that did not converge"
    if not is_priced(appraisal, first):
        yield "the leading option has no price"
    elif CLOSE_LEAD in appraisal.verdict:
        yield f"its lead of {amount(lead)} over {next_best} is within the simulation's error"
    elif lead < _NARROW * max(rows[name]["break_even_cost"] for name in (first, second)):
        yield f"its lead over {next_best} is only {amount(lead)}"
    elif (close := _answered(appraisal, TOO_CLOSE)) and first in (DOING_NOTHING, *close):
        yield f"{shown_name(close[0])} is within the simulation's error of doing nothing"
    if (level := level_test(appraisal)) and level.doubt:
        yield level.doubt
    if first in _shortfalls(appraisal, case):
        yield "the best option fell short in the past"
    if _overturned(appraisal):
        yield "another model reverses it"
    hedges = [option for option in appraisal.options.values() if isinstance(option, Hedge)]
    if omitted := [words for risk, words in _OWN_RISKS.items() if any(risk in one.assumed_away for one in hedges)]:
        yield f"it leaves out {joined(omitted)}"
    kinds = filter(None, map(known_kind, [*correction_notice(case.run), *appraisal.warnings]))
    if any(kind.effect.undermines for kind in kinds) or rows[first]["cost"] < 0:
        yield "a warning puts it in doubt"


def _on_price(appraisal: Appraisal, leader: str) -> str:
    if not is_priced(appraisal, leader):
        return ""
    if rows_of(appraisal)[leader]["break_even_cost"] <= 0:
        return f"Price: {shown_name(leader)} is worth nothing, so no lower price would justify it."
    text = (
        f"Price: at {quoted(appraisal, leader)} now, {shown_name(leader)} breaks even with doing nothing at "
        f"{_figure_in(break_even(appraisal, leader), quoted(appraisal, leader))}"
    )
    rival = next(name for name in appraisal.ranking if name != leader and is_priced(appraisal, name))
    if rival == DOING_NOTHING:
        return f"{text}."
    overtaken = _figure_in(break_even(appraisal, leader, against=rival), quoted(appraisal, leader))
    return f"{text}, but loses first place to {shown_name(rival)} at {overtaken}."


def _figure_in(price: str, quote: str) -> str:
    """Without the words that it shares with the quote, such as "a fee of"."""
    return price.removeprefix(quote.partition(" of ")[0] + " of ")


def _on_cash(appraisal: Appraisal) -> str:
    """The largest come first."""
    priced = [name for name in appraisal.options if is_priced(appraisal, name)]
    premiums = [(premium, name) for name in priced if (premium := premium_today(appraisal, name) or 0) > 0]
    assets, found = appraisal.settings.assets, []
    for premium, name in sorted(premiums, reverse=True):
        of_assets = f" ({per_cent(premium / assets)} of the assets)" if assets else ""
        found.append(f"{amount(premium)} for {shown_name(name)}{of_assets}")
    return f"Cash: the whole premium is paid today, and is {joined(found, 3)}." if found else ""


def _on_appetite(appraisal: Appraisal) -> str:
    """Each net value is a line in the price of the loss removed, so the best option changes where two lines cross."""
    if appraisal.settings.holder != "scheme":
        return ""
    rows = rows_of(appraisal)
    best = rows.pop(appraisal.best)
    below: list[tuple[float, str]] = []
    above: list[tuple[float, str]] = []
    for name, row in rows.items():
        more_removed = row["var_removed"] - best["var_removed"]
        crossing = (row["cost"] - best["cost"]) / more_removed if more_removed else math.nan
        if 0 < crossing <= _HIGHEST_APPETITE:
            (above if more_removed > 0 else below).append((crossing, name))
    turns = [f"Below {max(below)[0]:.0%}, {_winner(max(below)[1])}."] if below else []
    turns += [f"Above {min(above)[0]:.0%}, {_winner(min(above)[1])}."] if above else []
    return (
        f"Appetite: the trustees pay up to {100 * appraisal.settings.price_of_var:g}% of a loss to remove it. "
        f"{' '.join(turns) or 'No other figure would change the choice.'}"
    )


def _winner(name: str) -> str:
    return "do nothing" if name == DOING_NOTHING else f"choose {shown_name(name)}"


def _overturned(appraisal: Appraisal) -> dict[str, str]:
    """The best option on each scenario set on which it is another."""
    best = {name: str(appraisal.to_frame(name).index[0]) for name in appraisal.scenarios}
    return {name: option for name, option in best.items() if option != appraisal.best}


def _on_models(appraisal: Appraisal) -> str:
    others = list(appraisal.scenarios)[1:]
    if overturned := _overturned(appraisal):
        return f"Models: {joined((f'on {shown_name(name)}, {_winner(one)}' for name, one in overturned.items()), 3)}."
    return f"Models: the choice is the same on {joined(map(shown_name, others), 4)}." if others else ONE_MODEL


def _records(appraisal: Appraisal, case: Case) -> dict[str, TrackRecord]:
    """By option, from the best. Of several for one hedge, the worst counts."""
    records = {one.hedge: one for one in sorted(case.all(TrackRecord), key=lambda one: one.promised - one.delivered)}
    hedges = {name: appraisal.options.get(name) for name in appraisal.ranking}
    return {name: records[hedge] for name, hedge in hedges.items() if isinstance(hedge, Hedge) and hedge in records}


def _shortfalls(appraisal: Appraisal, case: Case) -> dict[str, TrackRecord]:
    """Of the options that the table does not reject."""
    return {
        name: record
        for name, record in _records(appraisal, case).items()
        if record.promised - record.delivered > _SHORTFALL and answer(appraisal, name) != "no"
    }


def _replayed(record: TrackRecord) -> str:
    return f"promised to remove {record.promised:.1%} of the variance, and delivered {record.delivered:.1%}"


def _on_shortfalls(appraisal: Appraisal, case: Case) -> str:
    found = [f"{shown_name(name)} {_replayed(record)}" for name, record in _shortfalls(appraisal, case).items()]
    return f"History fell well short: replayed on the past, {joined(found, 2)}." if found else ""


def _on_history(appraisal: Appraisal, case: Case) -> str:
    record = _records(appraisal, case).get(appraisal.best)
    if record is None or appraisal.best in _shortfalls(appraisal, case):
        return ""
    return f"History: replayed on the past, it {_replayed(record)}."
