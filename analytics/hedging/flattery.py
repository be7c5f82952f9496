"""The ways in which a hedge's figures may be better than its prospects."""

from collections.abc import Iterable, Iterator, Sequence

from longevity.analytics.hedging.sampling import sampling_variance
from longevity.domain.errors import listing
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.measure import RealWorld
from longevity.domain.scenario_set import ScenarioSet

_FEWEST_EFFECTIVE_POLICIES, _NOTABLE_SHARE = 30, 0.25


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
    if hedge.hedged.scenarios.measure != RealWorld():
        yield (
            f"The hedge was calibrated on {hedge.hedged.scenarios.measure.label} paths, so its risk and its cost are "
            "not those of the real world. Give real-world scenarios, and these as its pricing."
        )
    yield from _few_lives(hedge)


def _few_lives(hedge: Hedge) -> Iterator[str]:
    left = hedge.to_frame()["hedged"].iloc[0]
    for book, units in hedge.portfolio.books().items():
        if hedge.settings.sampling and not book.individual_deaths:
            discount = hedge.hedged.curve.discount(book.payment_times())
            found = sampling_variance(book, hedge.hedged.scenarios, discount[None])
            notable = units**2 * found.variances[0] > _NOTABLE_SHARE * left and abs(units) > 1e-6
            if notable and found.effective_policies < _FEWEST_EFFECTIVE_POLICIES:
                yield (
                    f"The chance in the {book.label}'s own deaths enters the VaR and the CTE as normal noise, but "
                    "rests on a few large policies, and is far from normal. Set individual_deaths on the book."
                )
