"""An appraisal's answer, in words."""

from collections.abc import Iterator

import pandas as pd

from longevity.domain.base.errors import listing
from longevity.domain.base.figures import rounded
from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.assumed_away import assuming
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.projection.scheme_risk import OWN_RISKS


def ranking_holds(appraisal: Appraisal) -> bool | None:
    rankings = [list(appraisal.to_frame(name).index) for name in appraisal.scenarios]
    return all(ranking == rankings[0] for ranking in rankings) if rankings[1:] else None


def verdict_on(appraisal: Appraisal, lead_error: float) -> str:
    """`lead_error` is the standard error of the best option's lead over the next."""
    rows = appraisal.to_frame()
    sentences = [_choice(appraisal, rows)]
    if rows["net_value"].iloc[0] - rows["net_value"].iloc[1] < 2 * lead_error:
        sentences.append(f"The lead of {rows.index[0]!r} over {rows.index[1]!r} is within the simulation's error.")
    return " ".join([*sentences, *_on_other_sets(appraisal)])


def _choice(appraisal: Appraisal, rows: pd.DataFrame) -> str:
    settings = appraisal.settings
    if settings.holder == "insurer":
        terms = f"At a cost of capital of {settings.cost_of_capital.rate:.2%}"
        terms += " on the standard formula" if settings.capital == "standard_formula" else " on the one-year VaR"
    else:
        terms = f"At {settings.price_of_var:g} for each 1 of the {100 * settings.level:g}% VaR that is removed"
    hedges = [option for option in appraisal.options.values() if isinstance(option, Hedge)]
    terms += assuming([risk for risk in OWN_RISKS if any(risk in hedge.assumed_away for hedge in hedges)])

    name, row = next(rows.drop(DOING_NOTHING).iterrows())
    figures = f"costs {rounded(row['cost'])} and is worth {rounded(row['break_even_cost'])}"
    if appraisal.best == DOING_NOTHING:
        return f"{terms}, no option is worth its price. The nearest is {name!r}, which {figures}."
    is_close = rows["net_value"] < 2 * rows["net_value_standard_error"]
    worth_it = [option for option in rows.index[rows["is_worth_its_price"] & ~is_close] if option != name]
    others = f" Also worth the price: {listing(map(repr, worth_it))}." if worth_it else ""
    return f"{terms}, the best option is {name!r}: it {figures}.{others}"


def _on_other_sets(appraisal: Appraisal) -> Iterator[str]:
    others = list(appraisal.scenarios)[1:]
    rankings = {name: list(appraisal.to_frame(name).index) for name in others}
    changed = [name for name in others if rankings[name] != appraisal.ranking]
    overturned = [f"{rankings[name][0]!r} on {name}" for name in others if rankings[name][0] != appraisal.best]
    if not others:
        yield "It was given no other model or assumption to test that on."
    elif not changed:
        yield f"The ranking holds on {listing(others)}."
    elif overturned:
        yield f"The ranking does not hold: the best is {listing(overturned)}."
    else:
        yield (
            f"The best option stays the best on {listing(others)}, but the others change places on {listing(changed)}."
        )
