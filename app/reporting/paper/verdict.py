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
from longevity.reporting.paper.options import break_even, is_priced, premium_today, quoted, removes, rows_of
from longevity.reporting.paper.warning_kinds import known_kind
from longevity.reporting.words import amount, joined, one_in
from longevity.scenarios.runs.corrections import correction_notice

# A lead of less than this share of an option's worth would not outlast a small change in a quote.
_NARROW = 0.1
ONE_MODEL = "Models: it was tested on no other, so the risk that the model is wrong is not measured."
_OWN_RISKS = {"level": "an error in the scheme's level", "population_basis": "its drift from the nation"}


class Verdict(NamedTuple):
    """`choice` and `firmness` are a sentence each. `reason` follows the first, and `tests` back the second."""

    choice: str
    reason: str
    firmness: str
    tests: list[str]


def verdict_on(appraisal: Appraisal, case: Case) -> Verdict:
    rows = rows_of(appraisal)
    leader = next(name for name in rows if name != DOING_NOTHING)
    name, cost, worth = shown_name(leader), amount(rows[leader]["cost"]), amount(rows[leader]["break_even_cost"])
    if appraisal.best == DOING_NOTHING:
        choice = "Do nothing: no option is worth its price."
        price = f"costs {cost}" if is_priced(appraisal, leader) else "has no price"
        reason = f"The nearest, {name}, {price} and is worth {worth}."
    elif is_priced(appraisal, leader):
        behind = f", with {_named(appraisal.ranking[1])} close behind" * (CLOSE_LEAD in appraisal.verdict)
        choice = f"The best option is {name}{behind}."
        is_clear = rows[leader]["net_value"] > 2 * rows[leader]["net_value_standard_error"]
        reason = f"It costs {cost} and is worth {worth}{', which clearly beats doing nothing' * is_clear}."
        if premium := premium_today(appraisal, leader):
            reason += f" Its whole premium, paid today, is {premium}."
    else:
        choice = f"Get a quote for {name} before deciding."
        reason = f"It has no price in this study, and is worth paying up to {worth} for."
    others = [one for one in rows if one != leader and rows[one]["is_worth_its_price"] and is_priced(appraisal, one)]
    if others:
        reason += f" Also worth the price: {joined(map(shown_name, others), 3)}."
    tests = [_on_price(appraisal, leader), _on_appetite(appraisal), _on_models(appraisal), _on_history(appraisal, case)]
    return Verdict(choice, reason, _firmness(appraisal, case), list(filter(None, tests)))


def _named(option: str) -> str:
    return "doing nothing" if option == DOING_NOTHING else shown_name(option)


def meaning_of_worth(appraisal: Appraisal) -> str:
    settings = appraisal.settings
    if settings.holder == "scheme":
        return (
            f"Worth is {settings.price_of_var:g} for each 1 that an option takes off the {one_in(settings.level)} loss."
        )
    capital = "standard formula's" if settings.capital == "standard_formula" else "one-year"
    return f"Worth is the cost, at {settings.cost_of_capital.rate:.2%}, of the {capital} capital that is released."


def _firmness(appraisal: Appraisal, case: Case) -> str:
    if doubts := list(_doubts(appraisal, case)):
        return f"The verdict is not firm: {'; '.join(doubts)}."
    if len(appraisal.scenarios) > 1:
        return "The verdict is firm on every model that it was tested on."
    return "The verdict is clear, on the one model that was used."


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
    return (
        f"Price: {shown_name(leader)} breaks even at {break_even(appraisal, leader)}, against "
        f"{quoted(appraisal, leader).removeprefix('a Sharpe ratio of ')} in this study."
    )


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
        if crossing > 0:
            (above if more_removed > 0 else below).append((crossing, name))
    turns = [f"Below {max(below)[0]:.2f}, {_winner(max(below)[1])}."] if below else []
    turns += [f"Above {min(above)[0]:.2f}, {_winner(min(above)[1])}."] if above else []
    return (
        f"Appetite: it assumes that removing 1 of loss is worth {appraisal.settings.price_of_var:g}. "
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


def _on_history(appraisal: Appraisal, case: Case) -> str:
    for record in case.all(TrackRecord):
        if record.hedge == appraisal.options.get(appraisal.best):
            return (
                f"History: replayed on the past it {removes(record.delivered, 'variance')}, where it promised to "
                f"remove {record.promised:.1%}."
            )
    return ""
