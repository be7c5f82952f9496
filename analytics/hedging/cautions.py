"""The ways in which a hedge's figures may be better than its prospects."""

import math
from collections.abc import Iterator

from longevity.analytics.valuation.risk import thin_tails
from longevity.analytics.valuation.sampling import sampling_variances
from longevity.domain.base.errors import listing
from longevity.domain.hedging.assumed_away import counted_for
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.objectives import KeyQDuration, MinimumCTE
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.instruments.shared_lives import doubtful_lives
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation

# Normal noise is a poor stand-in for the deaths of fewer policies, if it is more than this share of the variance.
_FEWEST_EFFECTIVE_POLICIES = 30
NOTABLE_SHARE = 0.25
_FRAGILE_SHARE = 0.5
_ROUNDING = 1e-9


def thin_judging_tails(hedge: Hedge) -> list[str]:
    levels = set(hedge.hedged.risk.levels)
    if isinstance(hedge.settings.objective, MinimumCTE):
        levels.add(hedge.settings.objective.level)
    fewest_paths = min(model.paths for model in hedge.effectiveness.scenarios.values())
    return [text for text in thin_tails(sorted(levels), fewest_paths) if text not in hedge.hedged.cautions]


def idle_budget(hedge: Hedge) -> Iterator[str]:
    if hedge.settings.budget is not None and not hedge.unit_costs.any():
        yield "Without pricing, these instruments cost nothing, so the budget limits nothing. Give a pricing measure."


def added_risk(hedge: Hedge) -> Iterator[str]:
    own = hedge.variance_reduction
    if own.value >= -own.standard_error - _ROUNDING:
        return
    remedy = "Check its bounds and its objective."
    if isinstance(hedge.settings.objective, KeyQDuration):
        remedy = (
            "Key q-duration needs forwards on several single ages of each cohort. With others, such as those of "
            "forward_menu, use the default objective."
        )
    yield f"The hedge adds {-own.value:.1%} to the variance on its own model. {remedy}"


def overstated_effectiveness(hedge: Hedge) -> Iterator[str]:
    if any(not contract.has_policies for contract in hedge.instruments_held):
        yield from _single_factor_models(hedge)
        yield from _no_population_basis(hedge)
        yield from _no_level_given(hedge)
        yield from _indices_of_the_scheme(hedge)
    yield from _fails_on_another_model(hedge)
    measure = hedge.hedged.scenarios.measure
    if measure != RealWorld():
        yield (
            f"The hedge was calibrated on {measure.label} paths, so its risk and its cost are "
            "not those of the real world. Give real-world scenarios, and these as its pricing."
        )
    if hedge.settings.sampling:
        yield from (text for text in doubtful_lives(hedge.wanted) if text not in hedge.hedged.cautions)
        hedged_variance = hedge.to_frame()["hedged"].iloc[0]
        yield from few_lives(hedge.hedged, hedge.hedged.scenarios, hedged_variance)


def _single_factor_models(hedge: Hedge) -> Iterator[str]:
    models = hedge.effectiveness.scenarios.values()
    populations = populations_of([hedge.unhedged.instrument])
    if all(len(model.indices_of([population])) == 1 for population in populations for model in models):
        yield (
            "The hedge was judged only on models in which one factor drives all ages, where any hedge looks "
            "better than it is. Judge it on a model with more factors too, such as APC, M7 or Plat."
        )


def _no_population_basis(hedge: Hedge) -> Iterator[str]:
    models = hedge.effectiveness.scenarios.values()
    indexed = populations_of(hedge.instruments_held)
    tied = [
        population
        for population in populations_of([hedge.unhedged.instrument])
        if population not in indexed
        and all(model.indices_of([population]) <= model.indices_of(indexed) for model in models)
        and not any("population_basis" in counted_for(population, model) for model in models)
    ]
    if tied and any(model.basis_of(tied[0]) and not model.scheme_risk for model in models):
        yield "A replay leaves out the scheme's own level and drift, so it shows only how well the trend was hedged."
    elif tied:
        yield (
            f"In the models that the hedge was judged on, {listing(tied)} cannot move apart from {listing(indexed)}"
            ", so its figures hold no population basis risk. Judge it on a model in which they can."
        )


def _no_level_given(hedge: Hedge) -> Iterator[str]:
    risk = hedge.hedged.scenarios.scheme_risk
    if risk and risk.level_source == "default" and set(risk.populations) & set(populations_of([hedge.wanted])):
        yield (
            "The scheme is taken to die exactly as its basis says today, so the hedge looks better than it is: no "
            "index removes an error in that level. Give the scheme its experience, or a level with its uncertainty."
        )


def _indices_of_the_scheme(hedge: Hedge) -> Iterator[str]:
    on_an_index = [contract for contract in hedge.instruments_held if not contract.has_policies]
    own = [name for name in populations_of(on_an_index) if hedge.hedged.scenarios.basis_of(name)]
    if own:
        yield (
            f"The hedge holds index contracts on the scheme's own {listing(own)}, for which no index is published, so "
            "it looks better than any that can be bought. Put them on the nation, and give forward_menu follows."
        )


def _fails_on_another_model(hedge: Hedge) -> Iterator[str]:
    own = hedge.variance_reduction
    lowest = hedge.lowest_variance_reduction
    is_beyond_chance = own.value - lowest.value > 3 * math.hypot(own.standard_error, lowest.standard_error)
    if is_beyond_chance and lowest.value < _FRAGILE_SHARE * own.value:
        verb = "removes only" if lowest.value >= 0 else "adds"
        yield (
            f"The hedge removes {own.value:.1%} of the variance on its own model, but {verb} {abs(lowest.value):.1%} "
            f"on {hedge.least_favourable_model}. Rely on the lower figure, unless you can rule that model out."
        )


def few_lives(valuation: Valuation, scenarios: ScenarioSet, variance: float) -> Iterator[str]:
    """`variance` is that of the valued instrument, with its sampling risk."""
    held = {book: units for book, units in book_units(valuation.instrument).items() if abs(units) > 1e-6}
    if all(book.individual_deaths for book in held):
        return
    for sampling in sampling_variances(held, scenarios, valuation.curve):
        with_noise = [book for book in sampling.books if not book.individual_deaths]
        is_notable = sampling.variance > NOTABLE_SHARE * variance
        if with_noise and is_notable and sampling.effective_policies < _FEWEST_EFFECTIVE_POLICIES:
            yield (
                f"The chance in the {with_noise[0].label}'s own deaths enters the VaR and the CTE as normal noise, but "
                "rests on a few large policies, and is far from normal. Set individual_deaths on "
                f"{'the book' if len(sampling.books) == 1 else 'each book with those lives'}."
            )
