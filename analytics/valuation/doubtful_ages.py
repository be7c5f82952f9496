"""Warn where a contract rests on ages of which its model knows little."""

from collections.abc import Iterator

import numpy as np

from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.mortality.status import status_tables_in
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation

_LEAST_TOP_AGE = 89
# Wider groups than this, at older ages than that, cannot be spread over single ages to within half a per cent.
_WIDEST_GROUP = 5
_OLD_AGE = 80
_FEWEST_LIVES = 20
_OLDEST_THAT_COUNTS = 100


def doubtful_ages(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    yield from _below_their_table(contract, scenarios)
    yield from _beyond_their_table(contract, scenarios)
    for model, _ in models_of(scenarios):
        yield from _long_closures(contract, model)
        yield from _wide_age_groups(contract, model)
        for part, _ in contract.single_contracts():
            yield from _below_the_fitted_ages(part, model)
            yield from _settles_on_few_lives(part, model)


def _modelled_needs(contract: Instrument, model: Simulation) -> list[Need]:
    """A scheme has its level at every age from its basis."""
    return [need for need in contract.needs() if need.population in model.laws]


def _long_closures(contract: Instrument, model: Simulation) -> Iterator[str]:
    top_ages = {population: int(law.ages[-1]) for population, law in model.laws.items()}
    closed = [
        need.population for need in _modelled_needs(contract, model) if need.oldest_age > top_ages[need.population]
    ]
    for population in dict.fromkeys(closed):
        if top_ages[population] < _LEAST_TOP_AGE:
            yield (
                f"The model of {population!r} ends at age {top_ages[population]}, so most later deaths come from "
                "the closure and not from data. That tends to overvalue annuities: closed from 84, by 3-5% at age 80. "
                f"Fit it to age {_LEAST_TOP_AGE} at least, and to 94 or more if the data allows."
            )


def _wide_age_groups(contract: Instrument, model: Simulation) -> Iterator[str]:
    for need in _modelled_needs(contract, model):
        surface = model.model.fit_of(need.population).surface
        widest = surface.widths[surface.ages + surface.widths > _OLD_AGE].max(initial=1)
        if need.oldest_age >= _OLD_AGE and widest > _WIDEST_GROUP:
            yield (
                f"{need.population!r} is in groups of {widest:g} years at old ages, so its single ages are "
                f"estimates. An annuity's value can be off by 2% at {_OLD_AGE}, and by 6% at 90. Use groups of "
                f"{_WIDEST_GROUP} years, or single ages, if the data has them."
            )


def _below_the_fitted_ages(contract: Instrument, model: Simulation) -> Iterator[str]:
    """An annuity hardly depends on mortality at young ages. Life cover and forwards are little else."""
    books = book_units(contract.underlying if isinstance(contract, TailHedge) else contract)
    if books and all(isinstance(book, AnnuityBook) for book in books):
        return
    first_with_data = {surface.name: int(surface.ages[0]) for surface in model.surfaces}
    for population, age, *_ in _modelled_needs(contract, model):
        first_fitted = int(model.model.fit_of(population).surface.ages[0])
        needs = f"The {contract.label} needs {population!r} from age {age}"
        if age < first_with_data[population]:
            yield (
                f"{needs}, and the data starts at {first_with_data[population]}. The rates below that are a guess. "
                "Read the data from that age."
            )
        elif age < first_fitted:
            yield (
                f"{needs}, and the ages below {first_fitted} have no trend or risk of their own: they move with that "
                f"age. Give project ages that start at {age}."
            )


def _settles_on_few_lives(contract: Instrument, model: Simulation) -> Iterator[str]:
    if not isinstance(contract, Forward) or model.exposures is None:
        return
    for population, _, oldest_age, years in _modelled_needs(contract, model):
        column = model.valuation_year - model.data_year + years - 1
        lives = model.exposures[population][oldest_age - model.youngest_ages[population], column]
        if lives < _FEWEST_LIVES:
            yield (
                f"The {contract.label} settles on an age at which {population!r} has fewer than {_FEWEST_LIVES} "
                "lives. A rate published for so few is mostly chance, and its simulation is rough. Use younger ages."
            )


def _below_their_table(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    """Deferred members have a table of their own. Anyone else who is too young for theirs is put on it too."""
    for book in book_units(contract):
        persons = book.flows_on(status_tables_in(scenarios.youngest_ages)).persons
        in_own_table_from = np.floor(np.maximum(persons.ages, persons.retirement_ages))
        for table in np.unique(persons.populations).tolist():
            basis = scenarios.basis_of(table)
            youngest = int(in_own_table_from[persons.populations == table].min())
            if basis and basis.before_retirement and youngest < basis.own_first_ages[table]:
                yield (
                    f"The table of {table!r} starts at age {basis.own_first_ages[table]}, and the {book.label} has "
                    f"such lives from {youngest}. Until that age they take the rates before retirement."
                )


def _beyond_their_table(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    for population, youngest, _, years in contract.needs():
        basis = scenarios.basis_of(population)
        last_year_needed = scenarios.valuation_year + min(years, max(_OLDEST_THAT_COUNTS - youngest, 1))
        if basis and basis.last_year is not None and last_year_needed > basis.last_year:
            yield (
                f"The generational table ends in {basis.last_year}, and the {contract.label} runs on. Later years "
                "repeat the improvement of that one year, with any rounding in it. Give a longer table."
            )
