"""The assumptions behind a value, in words, and which of them move it most."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.markets.inflation import Inflation
from longevity.domain.mortality.basis import MortalityBasis, Table
from longevity.domain.mortality.generational_table import GenerationalTable
from longevity.domain.mortality.improvement import ImprovementScale
from longevity.domain.mortality.status import population_of
from longevity.domain.projection.blend import models_of
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.reporting.words import joined, plain

# A basis point is too small a step to set beside a year of life. This many make the step of the long-term rate.
BASIS_POINTS = 25
_PER_BASIS_POINT = {"interest_rate": "lower", "inflation": "higher"}
_USUAL_AGE = 65
_PEOPLE = {"male": "men", "female": "women"}
_STEPS = {"life_expectancy": "a year more", "long_term_rate": "long-term rate 0.25% higher"}


class Assumption(NamedTuple):
    """`change` is in the holder's value after the `step`, and `share` is that over the value. NaN if not measured."""

    subject: str
    taken: str
    step: str = ""
    change: float = math.nan
    share: float = math.nan


def assumptions(valuation: Valuation, summary: ValuationSummary | None) -> list[Assumption]:
    """With a summary, from the one that moves the value most. Lighter mortality is the same as a longer life."""
    taken = {
        "life_expectancy": Assumption("Life expectancy", _life_expectancy(summary) or _mortality(valuation)),
        "long_term_rate": Assumption("Future improvements", _improvements(valuation)),
        "interest_rate": Assumption("Discount rate", curve_in_words(valuation.curve)),
    }
    if inflation := inflation_in_words(valuation):
        taken["inflation"] = Assumption("Inflation", inflation)
    if summary is None:
        return list(taken.values())
    found = []
    for name, row in summary.sensitivities.to_frame().iterrows():
        if name in taken:
            times = BASIS_POINTS if name in _PER_BASIS_POINT else 1
            step = _STEPS.get(str(name)) or f"{BASIS_POINTS / 100:g}% {_PER_BASIS_POINT[str(name)]}"
            found.append(taken[str(name)]._replace(step=step, change=times * row["change"], share=times * row["share"]))
    return sorted(found, key=lambda one: -abs(one.change))


def _life_expectancy(summary: ValuationSummary | None) -> str:
    if summary is None:
        return ""
    today = summary.life_expectancies.rows.query("years_ahead == 0").to_dict("records")
    # The members' own table, and not that of their dependants, at the age nearest to the usual one.
    today = [row for row in today if row["population"] == population_of(row["population"])] or today
    if not today:
        return ""
    age = min((row["age"] for row in today), key=lambda age: abs(age - _USUAL_AGE))
    years = {
        _PEOPLE.get(row["population"], plain(row["population"])): row["cohort"] for row in today if row["age"] == age
    }
    return f"at {age}: {joined((f'{who} {years[who]:.1f} years' for who in sorted(years)), 3)}"


def name_of(table: Table | ImprovementScale | MortalityBasis) -> str:
    """Its own titles, or else its files. Empty if it was read from none."""
    if isinstance(table, MortalityBasis):
        return name_of(table.table)
    if table.titles:
        return joined((f"“{title}”" for title in table.titles), 4)
    files = dict.fromkeys(f"“{plain(source.name.rsplit('.', 1)[0])}”" for source in table.sources or ())
    return f"in the file{'s' * (len(files) > 1)} {joined(files, 4)}" if files else ""


def basis_of(valuation: Valuation) -> MortalityBasis | None:
    bases = map(valuation.scenarios.basis_of, populations_of(books_in([valuation.instrument])))
    return next(filter(None, bases), None)


def _mortality(valuation: Valuation) -> str:
    if basis_of(valuation):
        return "that of the mortality basis"
    return f"that of the data for {joined(map(plain, populations_of([valuation.instrument])), 3)}"


def _improvements(valuation: Valuation) -> str:
    if basis := basis_of(valuation):
        return improvements_in_words(basis)
    models = dict.fromkeys(plain(model.model.spec.kind) for model, _ in models_of(valuation.scenarios))
    return f"past trends, by the {joined(models, 3)} model"


def improvements_in_words(basis: MortalityBasis) -> str:
    if isinstance(basis.table, GenerationalTable):
        return "those in a generational table"
    if basis.improvement is None:
        return "none"
    if isinstance(basis.improvement, ImprovementScale) and (name := name_of(basis.improvement)):
        return f"the scale {name}"
    return f"{basis.improvement:.2%} a year" if isinstance(basis.improvement, float) else basis.improvement.label


def curve_in_words(curve: YieldCurve) -> str:
    rates = curve.spot_rates
    compounding = "" if curve.compounding == "annual" else f", {curve.compounding} compounding"
    if curve.maturities.size == 1:
        return f"{rates[0]:.2%} a year{compounding}"
    return f"spot rates of {rates.min():.2%} to {rates.max():.2%}{compounding}"


def inflation_in_words(valuation: Valuation) -> str:
    indices: dict[str, Inflation] = {}
    for book in books_in([valuation.instrument]):
        given: Mapping[str, Inflation] | None = book.inflation if isinstance(book, AnnuityBook) else None
        indices |= given or {}
    rates = {
        name: f"{index.rate:.2%} a year" if isinstance(index.rate, float) else curve_in_words(index.rate)
        for name, index in indices.items()
    }
    return joined((f"{plain(name)} at {rate}" for name, rate in rates.items()), 3)
