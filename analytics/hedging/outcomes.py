"""What contracts pay on each path, as the arrays that hedges are calibrated and judged on."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from longevity.analytics.hedging.sampling import sampling_variance
from longevity.analytics.innovations import other_seed
from longevity.analytics.simulation import redrawn
from longevity.analytics.valuation import Valuer, discounted
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.scenario_set import ScenarioSet

_MOST_VALUES = 2**27


class Outcomes(NamedTuple):
    """`values` is contract x period x path, discounted. `clusters` are the paths' bootstrap refits."""

    values: FloatArray
    clusters: IntArray | None

    def hedged(self, notionals: FloatArray) -> FloatArray:
        """Period x path, for the first contract with these units of the others."""
        return np.asarray(np.tensordot(np.append(1.0, notionals), self.values, 1))


def fresh_seed(scenarios: ScenarioSet) -> int:
    return other_seed(scenarios.seed, "fresh paths")


def fresh(scenarios: ScenarioSet, calibration: ScenarioSet) -> ScenarioSet:
    """The model of `scenarios`, on paths that are independent of `calibration` and the same for every model."""
    return redrawn(scenarios, fresh_seed(calibration))


def payment_years(contract: Instrument) -> IntArray:
    """The year of each payment, from 1."""
    return np.maximum(np.ceil(contract.payment_times()), 1).astype(np.int64)


def _discounts(contract: Instrument, curve: YieldCurve, years: int | None) -> FloatArray:
    """Period x payment time. Without `years`, all time is one period."""
    discount = curve.discount(contract.payment_times())[None]
    return discount if years is None else discount * (payment_years(contract) == np.arange(1, years + 1)[:, None])


def outcomes_of(contracts: Sequence[Instrument], valuer: Valuer, *, by_year: bool, sampling: bool) -> Outcomes:
    scenarios, curve = valuer.scenarios, valuer.curve
    years = max(int(payment_years(contract)[-1]) for contract in contracts) if by_year else None
    if len(contracts) * (years or 1) * scenarios.paths > _MOST_VALUES:
        most = _MOST_VALUES // (len(contracts) * (years or 1))
        raise InputError(f"These instruments can be hedged on {most:,} paths at most. Use fewer of either.")
    values = np.empty((len(contracts), years or 1, scenarios.paths))
    for row, contract in zip(values, contracts, strict=True):
        if years is None:
            row[0] = valuer.value(contract).present_values
        else:
            row[:] = discounted(contract, scenarios, _discounts(contract, curve, years))[0]
    if sampling:
        books = [book for book in books_in(contracts) if not book.individual_deaths]
        variances = [sampling_variance(book, scenarios, _discounts(book, curve, years)).variances for book in books]
        add_sampling(values, contracts, dict(zip(books, variances, strict=True)), scenarios.seed)
    return Outcomes(values, scenarios.refit_of_paths)


def books_in(contracts: Sequence[Instrument]) -> list[Book]:
    return list(dict.fromkeys(book for contract in contracts for book in contract.books()))


def add_sampling(
    values: FloatArray, contracts: Sequence[Instrument], variances: dict[Book, FloatArray], seed: int | None
) -> None:
    """Add normal noise for each book. In the sample it has exactly its variance, and no correlation with the rest."""
    random, paths = np.random.default_rng(other_seed(seed, "sampling")), values.shape[2]
    for book, by_period in variances.items():
        units = np.array([contract.books().get(book, 0.0) for contract in contracts])
        for period, variance in enumerate(by_period):
            noise, centred = random.standard_normal((paths,)), values[:, period].T - values[:, period].mean(axis=1)
            others = centred / np.where((spread := centred.std(axis=0)) > 0, spread, 1)
            noise -= noise.mean() + others @ np.linalg.lstsq(others, noise, rcond=1e-10)[0]
            values[:, period] += np.outer(units, noise * np.sqrt(variance) / noise.std())


def with_books(contract: Instrument, change: Callable[[Book], Book]) -> Instrument:
    """The contract with every book in it changed."""

    def rebuilt(item: Any) -> Any:
        if isinstance(item, Book):
            return change(item)
        if isinstance(item, Instrument | Position):
            return item.replace(**{name: rebuilt(value) for name, value in item.field_values().items()})
        return tuple(map(rebuilt, item)) if isinstance(item, tuple) else item

    changed: Instrument = rebuilt(contract)
    return changed


def with_expected_deaths(contract: Instrument) -> Instrument:
    return with_books(contract, lambda book: book.replace(individual_deaths=False) if book.individual_deaths else book)
