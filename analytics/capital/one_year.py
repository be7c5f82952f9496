"""Values a year from now, discounted to today, once that year's data is known (Richards, Currie and Ritchie, 2014)."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from longevity.analytics.capital.next_year import refitted_after
from longevity.analytics.capital.scheme_revision import YearOfDeaths, effective_deaths, revised_factors
from longevity.analytics.capital.trend_revision import index_revisions
from longevity.analytics.hedging.cautions import NOTABLE_SHARE
from longevity.analytics.projection.innovations import Innovations, Stream, other_seed
from longevity.analytics.projection.rate_sources import Spliced
from longevity.analytics.projection.simulation import redrawn
from longevity.analytics.valuation.discounting import discount_factors
from longevity.analytics.valuation.outcomes import outcomes_on_rates
from longevity.analytics.valuation.sampling import sampling_covariances, sampling_variances
from longevity.analytics.valuation.sampling_noise import SharedChance, add_sampling_noise
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units, books_in, with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.instruments.shared_lives import groups_sharing_lives
from longevity.domain.instruments.sums_of_parts import risky_parts
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.outcomes import Outcomes

# Options are revalued on this many later futures, the same for every refit. All else takes the central projection.
_INNER_PATHS = 200
_FEWEST_DEATHS = 10


def one_year_outcomes(
    contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, *, refits: int, sampling: bool
) -> tuple[Outcomes, list[str]]:
    """A path for each refit, less any certain flows, and the warnings that today's scenarios do not have already."""
    counted = [book for book in books_in(contracts) if sampling or book.individual_deaths]
    factors_of = functools.partial(discount_factors, curve=curve)
    chance = [
        SharedChance(books, sampling_covariances(books, scenarios, factors_of, first_year_only=True))
        for books in groups_sharing_lives(counted)
    ]
    counts = [max(round(weight * refits), 2) for _, weight in models_of(scenarios)]
    noise, deaths = _year_of_deaths(contracts, scenarios, chance, sum(counts))

    by_model = []
    for (model, _), stop, count in zip(models_of(scenarios), np.cumsum(counts), counts, strict=True):
        own_deaths = None if deaths is None else deaths._replace(excess=deaths.excess[stop - count : stop])
        by_model.append(_under_one_model(contracts, model, curve, count, own_deaths))
    outcomes = by_model[0][0] if len(by_model) == 1 else _side_by_side([own for own, _ in by_model])
    values = outcomes.values
    if noise is None:
        add_sampling_noise(values, contracts, chance, scenarios.seed)
    else:
        values += noise

    cautions = [text for _, warnings in by_model for text in warnings if text not in scenarios.warnings]
    for contract, row in zip(contracts, values, strict=True):
        is_fully_hedged = np.ptp(row) <= 1e-9 * np.ptp(values[0])
        units = {book: units for book, units in book_units(contract).items() if book in counted}
        if not is_fully_hedged:
            cautions += _too_few_deaths(units, row.var(), scenarios, curve)
    return outcomes, cautions


def _year_of_deaths(
    contracts: Sequence[Instrument], scenarios: ScenarioSet, chance: Sequence[SharedChance], paths: int
) -> tuple[FloatArray | None, YearOfDeaths | None]:
    """For a scheme with risks of its own: the chance in each contract's value, and the deaths that revise the level.

    They are the same deaths. Too few of them leave more pensions to pay, and also lower the estimate of the level.
    """
    own = set(scenarios.scheme_risk.populations) if scenarios.scheme_risk else set()
    books = [book for book in books_in(contracts) if own & set(populations_of([book]))]
    if not books or models_of(scenarios)[0][0].scheme_factors is None:
        return None, None
    largest = max(books, key=lambda book: effective_deaths(book, scenarios))
    noise = np.zeros((len(contracts) + 1, 1, paths))
    add_sampling_noise(noise, [*contracts, largest], chance, scenarios.seed)
    # A death is a gain to one who owes an annuity, and a loss to one who owes a sum assured.
    excess = noise[-1, 0] if isinstance(largest, AnnuityBook) else -noise[-1, 0]
    if not excess.any():
        excess = np.random.default_rng(other_seed(scenarios.seed, "deaths")).standard_normal(paths)
    return noise[:-1], YearOfDeaths(effective_deaths(largest, scenarios), excess / excess.std())


def _side_by_side(by_model: Sequence[Outcomes]) -> Outcomes:
    """Each around its own mean: one year does not show which of a blend's models is right."""
    centred = [own.values - own.values.mean(axis=2, keepdims=True) for own in by_model]
    return Outcomes(np.concatenate(centred, axis=2), clusters=None)


def _under_one_model(
    contracts: Sequence[Instrument], model: Simulation, curve: YieldCurve, refits: int, deaths: YearOfDeaths | None
) -> tuple[Outcomes, tuple[str, ...]]:
    seed = other_seed(model.seed, "one year")
    first_year = redrawn(model, seed, refits)
    scheme_factors = None if deaths is None else revised_factors(first_year, deaths)
    first_year = first_year.replace(scheme_factors=scheme_factors)
    trend = model.dependence.trend
    later = model if trend else refitted_after(first_year, model)
    revisions = index_revisions(first_year, redrawn(model, seed=None, paths=1), trend) if trend else None

    def revalued_on(future: int | None, contract: Instrument) -> FloatArray:
        """By refit: the first year as it was simulated, and the rest as is then expected."""
        rest = redrawn(later, seed, refits, functools.partial(_SameOnEveryPath, future=future))
        rest = rest.replace(scheme_factors=scheme_factors)
        if revisions is not None:
            rest = rest.replace(values=rest.values + revisions)

        def rates() -> Iterator[Spliced]:
            for early, late in zip(first_year.blocks(), rest.blocks(), strict=True):
                yield Spliced(early, late, model.data_year + 1)

        return np.asarray(outcomes_on_rates([contract], rates, curve).present_values[0])

    @functools.cache
    def revalued(contract: Instrument) -> FloatArray:
        if not contract.has_option:
            return revalued_on(None, contract)
        return np.asarray(sum(revalued_on(future, contract) for future in range(_INNER_PATHS)) / _INNER_PATHS)

    values = np.empty((len(contracts), 1, refits))
    for row, contract in zip(values, contracts, strict=True):
        parts = risky_parts(with_expected_deaths(contract))
        row[0] = np.sum([units * revalued(part) for part, units in parts], axis=0)
    return Outcomes(values, first_year.refit_of_paths), (*later.dependence.warnings, *_years_unseen(model))


def _years_unseen(model: Simulation) -> Iterator[str]:
    if model.data_year in model.dependence.shock_years:
        yield (
            f"{model.data_year} is a shock year, so the next year shows at once where the trend went during the "
            "shock. That can double the figure. For an ordinary year's, project from data that ends before the shock."
        )


def _too_few_deaths(
    units: Mapping[Book, float], variance: float, scenarios: ScenarioSet, curve: YieldCurve
) -> Iterator[str]:
    for chance in sampling_variances(units, scenarios, curve, first_year_only=True):
        book = chance.books[0]
        deaths = chance.effective_policies * _first_year_death_rate(book, scenarios)
        if deaths < _FEWEST_DEATHS and chance.variance > NOTABLE_SHARE * variance:
            yield (
                f"The {book.label} expects too few deaths in a year for their chance to be normal, as it is taken to "
                "be here. The figure may be far off."
            )


def _first_year_death_rate(book: Book, scenarios: ScenarioSet) -> float:
    block = next(scenarios.blocks())
    flows = book.flows_by_policy(block.status_tables)
    [alive] = flows.cohorts.survival(block, np.array([12]), flows.assumption)
    return float(1 - alive.mean(axis=1)[flows.cohorts.below].mean())


class _SameOnEveryPath(Innovations):
    """The random numbers of one future, or with None zeros. Futures come in antithetic pairs."""

    def __init__(self, seed: int | None, start: int, size: int, draws: IntArray, future: int | None) -> None:
        super().__init__(None if future is None else seed, start, size, draws)
        self._future = future or 0

    def normal(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        random = np.random.default_rng([other_seed(self.seed, "inner"), self._future // 2, stream])
        return (-1.0) ** self._future * random.standard_normal((years, factors.shape[2], 1))
