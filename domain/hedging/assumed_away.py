"""Which of a scheme's own risks a figure leaves out."""

from collections.abc import Sequence

from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import OWN_RISKS, OwnRisk

_IN_WORDS = {"level": "no risk in the scheme's level", "population_basis": "no population basis risk"}


def assumed_away(liability: Instrument, hedges: Sequence[Instrument], scenarios: ScenarioSet) -> tuple[OwnRisk, ...]:
    """Those that the scenarios lack for any of the liability's books."""
    on_an_index = populations_of([contract for contract in hedges if not contract.has_policies])
    missing: set[OwnRisk] = set()
    for population in populations_of(books_in([liability])):
        counted = counted_for(population, scenarios)
        if on_an_index and not scenarios.indices_of([population]) <= scenarios.indices_of(on_an_index):
            counted |= set() if scenarios.basis_of(population) else {"population_basis"}
        missing |= set(OWN_RISKS) - counted
    return tuple(risk for risk in OWN_RISKS if risk in missing)


def counted_for(population: str, scenarios: ScenarioSet) -> set[OwnRisk]:
    risk = scenarios.scheme_risk
    return risk.counted(population) if risk and population in risk.populations else set()


def assuming(risks: Sequence[OwnRisk]) -> str:
    """To follow a figure. It is empty if nothing is assumed."""
    return f", assuming {' and '.join(_IN_WORDS[risk] for risk in risks)}" if risks else ""
