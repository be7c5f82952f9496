"""The ways in which a hedge's figures may be better than its prospects."""

import math
from collections.abc import Iterable, Iterator, Sequence

from longevity.analytics.hedging.sampling import sampling_variance
from longevity.domain.errors import listing
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.measure import RealWorld
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation

_FEWEST_EFFECTIVE_POLICIES, NOTABLE_SHARE = 30, 0.25
_FRAGILE_SHARE = 0.5


def populations_of(contracts: Iterable[Instrument]) -> list[str]:
    return sorted({need.population for contract in contracts for need in contract.needs()})


def indices_of(populations: Sequence[str], scenarios: ScenarioSet) -> set[str]:
    return {index for name in populations for index in scenarios.laws[name].index_names}


def flattery(hedge: Hedge) -> Iterator[str]:
    liability, *positions = hedge.portfolio.holdings()
    held = [position.instrument for position in positions if position.quantity]
    own, judges = populations_of([liability.instrument]), list(hedge.effectiveness.scenarios.values())
    indexed = populations_of(held)
    if any(not contract.books() for contract in held):
        if all(len(indices_of([name], judge)) == 1 for name in own for judge in judges):
            yield (
                "The hedge was judged only on models in which one factor drives all ages, where any hedge looks "
                "better than it is. Judge it on a model with more factors too, such as APC, M7 or Plat."
            )
        if tied := [
            name
            for name in own
            if name not in indexed and all(indices_of([name], one) <= indices_of(indexed, one) for one in judges)
        ]:
            yield (
                f"In the models that the hedge was judged on, {listing(tied)} cannot move apart from {listing(indexed)}"
                ", so its figures hold no population basis risk. Judge it on a model in which they can."
            )
    yield from _fragility(hedge)
    if hedge.hedged.scenarios.measure != RealWorld():
        yield (
            f"The hedge was calibrated on {hedge.hedged.scenarios.measure.label} paths, so its risk and its cost are "
            "not those of the real world. Give real-world scenarios, and these as its pricing."
        )
    if hedge.settings.sampling:
        yield from few_lives(hedge.hedged, hedge.hedged.scenarios, hedge.to_frame()["hedged"].iloc[0])


def _fragility(hedge: Hedge) -> Iterator[str]:
    shares = hedge.effectiveness.table().iloc[0]
    own, lowest = hedge.variance_reduction, hedge.lowest_variance_reduction
    notable = own.value - lowest.value > 3 * math.hypot(own.standard_error, lowest.standard_error)
    if notable and lowest.value < _FRAGILE_SHARE * own.value:
        elsewhere = f"{'removes only' if lowest.value >= 0 else 'adds'} {abs(lowest.value):.1%}"
        yield (
            f"The hedge removes {own.value:.1%} of the variance on its own model, but {elsewhere} on "
            f"{shares.idxmin()}. Rely on the lower figure, unless you can rule that model out."
        )


def few_lives(valuation: Valuation, scenarios: ScenarioSet, variance: float) -> Iterator[str]:
    """`variance` is that of the valued instrument, with its sampling risk."""
    for book, units in valuation.instrument.books().items():
        if not book.individual_deaths and abs(units) > 1e-6:
            found = sampling_variance(book, scenarios, valuation.curve.discount(book.payment_times())[None])
            notable = units**2 * found.variances[0] > NOTABLE_SHARE * variance
            if notable and found.effective_policies < _FEWEST_EFFECTIVE_POLICIES:
                yield (
                    f"The chance in the {book.label}'s own deaths enters the VaR and the CTE as normal noise, but "
                    "rests on a few large policies, and is far from normal. Set individual_deaths on the book."
                )
