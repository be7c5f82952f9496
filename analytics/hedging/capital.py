"""Capital before and after a hedge."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from longevity.analytics.hedging.effectiveness import Figure, tails_of
from longevity.analytics.hedging.flattery import NOTABLE_SHARE, few_lives
from longevity.analytics.hedging.one_year import one_year_values
from longevity.analytics.hedging.outcomes import (
    Outcomes,
    add_sampling,
    books_in,
    fresh,
    outcomes_of,
    with_expected_deaths,
)
from longevity.analytics.hedging.risk_split import judged_scenarios
from longevity.analytics.hedging.sampling import sampling_variance
from longevity.analytics.hedging.sources import Adjusted, present_values
from longevity.analytics.naming import by_name
from longevity.analytics.risk import standard_error, tail_levels, thin_tails
from longevity.analytics.valuation import Valuer
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.cores import one_blas_thread
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, ModelWarning, unknown
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.reviews import Capital
from longevity.domain.hedging.shock import Shock
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.measure import RealWorld
from longevity.domain.ranges import at_least
from longevity.domain.scenario_block import ScenarioBlock
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation

SOLVENCY_II = Shock(level=-0.2)
_STANDARD = ("solvency_ii_stress", "run_off_var", "one_year_var")
# A stress is a difference on the same paths, which few paths settle.
_STRESSED_BLOCKS = 2
_FEWEST_DEATHS = 10


@recorded
def capital(
    subject: Hedge | Valuation,
    scenarios: ScenarioSet | None = None,
    *,
    shocks: Shock | Iterable[Shock] | Mapping[str, Shock] = (),
    level: float = 0.995,
    refits: int = 2000,
) -> Capital:
    """The Solvency II stress, each of `shocks`, and the run-off and one-year VaR at `level`.

    All are on fresh paths of the subject's own model, or of `scenarios`. The stress lowers q by 20% for good, and
    leaves out any book that gains by it. The one-year VaR simulates a year's data `refits` times, refits the model to
    each and revalues (Richards, Currie and Ritchie, 2014). `refits=0` leaves it out.
    """
    subject = checked(subject, Hedge | Valuation, "subject")
    model, valuation = judged_scenarios(subject, scenarios), subject.hedged if isinstance(subject, Hedge) else subject
    before = subject.unhedged if isinstance(subject, Hedge) else subject
    contracts, curve = [before.instrument, valuation.instrument], valuation.curve
    sampling = subject.settings.sampling if isinstance(subject, Hedge) else True
    [level] = tail_levels([checked(level, float, "level")], model.paths)
    named = _checked_shocks(shocks, model)
    if at_least(refits, 0, "refits"):
        at_least(refits, 20, "refits")
    with one_blas_thread():
        paths = fresh(model, valuation.scenarios)
        stress = _Stress(contracts, paths, curve)
        rows = [stress.row(_STANDARD[0], SOLVENCY_II, losing_books_only=True)]
        rows += [stress.row(name, shock) for name, shock in named.items()]
        run_off = outcomes_of(contracts, Valuer(paths, curve, ()), by_year=False, sampling=sampling)
        rows.append(_value_at_risk(_STANDARD[1], run_off, level))
        cautions = list(thin_tails([level], model.paths))
        for one, values in zip((before, valuation), run_off.values, strict=True) if sampling else ():
            cautions += [text for text in few_lives(one, paths, values.var()) if text not in cautions]
        if model.measure != RealWorld():
            cautions.append(
                f"These are {model.measure.label} paths. Capital is measured on real-world ones: give those."
            )
        if refits:
            outcomes, notes = _one_year(contracts, paths, curve, refits, sampling)
            rows.append(_value_at_risk(_STANDARD[2], outcomes, level))
            cautions += [f"For the one-year VaR: {text}" for text in (*notes, *thin_tails([level], refits))]
    return Capital(Capital.tabulate(rows), subject, model, named, refits, cautions=tuple(cautions)).announced(
        ModelWarning
    )


def _checked_shocks(shocks: Any, scenarios: ScenarioSet) -> Mapping[str, Shock]:
    named: Mapping[str, Shock] = by_name(shocks, Shock, "shocks", lambda shock: shock.label) if shocks else {}
    for name, shock in named.items():
        if name in _STANDARD:
            raise InputError(f"{name!r} is the name of a standard measure. Call the shock something else.", ("shocks",))
        for population in set(shock.populations or ()) - set(scenarios.populations):
            raise InputError(unknown("population", population, scenarios.populations), ("shocks", name))
    return named


def _row(name: str, level: float, before: Figure, after: Figure, clusters: IntArray | None) -> tuple[Any, ...]:
    kept = [Figure(one.value * (one.value > 0), one.influence * (one.value > 0)) for one in (before, after)]
    saved = Figure(kept[0].value - kept[1].value, kept[0].influence - kept[1].influence)
    return (
        name,
        level,
        *(n for one in (before, after, saved) for n in (one.value, standard_error(one.influence, clusters))),
    )


def _value_at_risk(name: str, outcomes: Outcomes, level: float) -> tuple[Any, ...]:
    before, after = (tails_of(values[0], level)["value_at_risk"] for values in outcomes.values)
    return _row(name, level, before, after, outcomes.clusters)


class _Stress:
    """The fall in the mean value of contracts when a shock is laid over every path."""

    def __init__(self, contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve) -> None:
        self._contracts, self._curve = [with_expected_deaths(contract) for contract in contracts], curve
        every = any(contract.has_option for contract in contracts)
        spans = scenarios.spans()[: None if every else _STRESSED_BLOCKS]
        self._scenarios, self._spans = scenarios, spans
        refits = scenarios.refit_of_paths
        self._clusters = None if refits is None else refits[: spans[-1][1]]
        self._base = functools.cache(lambda contract: present_values(contract, self._blocks(), curve))

    def _blocks(self) -> Iterator[ScenarioBlock]:
        return (ScenarioBlock(self._scenarios, *span) for span in self._spans)

    def row(self, name: str, shock: Shock, *, losing_books_only: bool = False) -> tuple[Any, ...]:
        def shocked(population: str, ages: IntArray, years_ahead: int, q: FloatArray) -> FloatArray:
            return q * shock.factors(population, ages, years_ahead)[:, None]

        @functools.cache
        def loss(contract: Instrument) -> FloatArray:
            sources = (Adjusted(block, shocked) for block in self._blocks())
            return np.asarray(self._base(contract) - present_values(contract, sources, self._curve))

        owed = self._contracts[0].books() if losing_books_only else {}
        spared = [book for book, units in owed.items() if units * loss(book).mean() < 0]
        figures = []
        for contract in self._contracts:
            losses = np.sum([units * loss(part) for part, units in contract.single_contracts()], axis=0)
            for book in spared:
                losses -= contract.books().get(book, 0.0) * loss(book)
            figures.append(Figure(float(losses.mean()), losses))
        return _row(name, math.nan, figures[0], figures[1], self._clusters)


def _one_year(
    contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, refits: int, sampling: bool
) -> tuple[Outcomes, list[str]]:
    year = one_year_values([with_expected_deaths(contract) for contract in contracts], scenarios, curve, refits)
    chance = {
        book: sampling_variance(book, scenarios, curve.discount(book.payment_times())[None], first_year_only=True)
        for book in books_in(contracts)
        if sampling or book.individual_deaths
    }
    values = year.values[:, None].copy()
    add_sampling(values, contracts, {book: found.variances for book, found in chance.items()}, scenarios.seed)
    skewed = [
        f"The {book.label} expects too few deaths in a year for their chance to be normal, as it is taken to be here. "
        "The figure may be far off."
        for book, found in chance.items()
        if _effective_deaths(book, found.effective_policies, scenarios) < _FEWEST_DEATHS
        and any(
            contract.books().get(book, 0.0) ** 2 * found.variances[0] > NOTABLE_SHARE * row.var()
            for contract, row in zip(contracts, values, strict=True)
            if np.ptp(row) > 1e-9 * np.ptp(values[0])
        )
    ]
    return Outcomes(values, year.clusters), [*year.cautions, *skewed]


def _effective_deaths(book: Book, policies: float, scenarios: ScenarioSet) -> float:
    """Those expected in the first year, among that many policies like the book's."""
    flows = book.flows_by_policy
    [alive] = flows.cohorts.survival(next(scenarios.blocks()), np.array([12]), flows.assumption)
    return policies * float(1 - alive.mean(axis=1)[flows.cohorts.below].mean())
