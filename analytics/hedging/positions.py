"""What the reviews need to know of a hedge or a valuation."""

from typing import NamedTuple

from longevity.domain.base.coercion import checked
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation


class Reviewed(NamedTuple):
    """A position before and after its hedge. `scenarios` are those that it was calibrated or valued on."""

    unhedged: Instrument
    hedged: Instrument
    instruments: list[Instrument]
    scenarios: ScenarioSet
    curve: YieldCurve
    sampling: bool

    @classmethod
    def of(cls, subject: Hedge | Valuation) -> "Reviewed":
        if isinstance(subject, Valuation):
            return cls(subject.instrument, subject.instrument, [], subject.scenarios, subject.curve, sampling=True)
        return cls(
            unhedged=subject.unhedged.instrument,
            hedged=subject.portfolio,
            instruments=subject.instruments_held,
            scenarios=subject.hedged.scenarios,
            curve=subject.hedged.curve,
            sampling=subject.settings.sampling,
        )


def valuation_of(subject: Hedge | Valuation, argument: str) -> Valuation:
    """A hedge stands for its hedged portfolio."""
    checked(subject, Hedge | Valuation, argument)
    return subject.hedged if isinstance(subject, Hedge) else subject
