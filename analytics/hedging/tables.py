"""The tables of outcomes that a hedge is calibrated and judged on. The steps after this one never meet a scenario."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.hedging.effectiveness import JudgingTable
from longevity.analytics.hedging.key_rates import key_q_notionals
from longevity.analytics.hedging.notionals import CalibrationTable
from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.objectives import KeyQDuration
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation


class Contracts(NamedTuple):
    """A liability and one unit of each candidate, with every term struck."""

    liability: Instrument
    candidates: tuple[Instrument, ...]
    names: tuple[str, ...]

    @classmethod
    def of(cls, positions: Sequence[Position]) -> "Contracts":
        """From positions with the liability first."""
        liability, *candidates = positions
        return cls(
            liability=liability.instrument,
            candidates=tuple(position.instrument for position in candidates),
            names=tuple(position.label for position in candidates),
        )

    @property
    def rows(self) -> tuple[Instrument, ...]:
        """In the order of a table's rows."""
        return (self.liability, *self.candidates)


def calibration_table(
    contracts: Contracts, unit_costs: FloatArray, settings: HedgeSettings, valuer: Valuer
) -> CalibrationTable:
    """On the valuer's own paths."""
    for name, contract in zip(("The liability", *contracts.names), contracts.rows, strict=True):
        if not np.ptp(valuer.present_values(contract)):
            raise InputError(f"{name} is worth the same on every path, so it has no part in a hedge. Check its terms.")
    by_year = settings.target == "cash_flows"
    outcomes = outcomes_on_scenarios(contracts.rows, valuer, by_year=by_year, sampling=settings.sampling)
    if not isinstance(settings.objective, KeyQDuration):
        return CalibrationTable(outcomes, contracts.names, unit_costs)
    if by_year:
        raise InputError("Key q-duration hedges the present value. Choose another objective or target.", ("target",))
    matched = key_q_notionals(contracts.liability, contracts.candidates, valuer.scenarios, valuer.curve)
    return CalibrationTable(outcomes, contracts.names, unit_costs, aim=matched)


def judging_table(contracts: Contracts, settings: HedgeSettings, valuer: Valuer) -> JudgingTable:
    """On the valuer's paths."""
    present_values = outcomes_on_scenarios(contracts.rows, valuer, sampling=settings.sampling)
    if settings.target != "cash_flows":
        return JudgingTable(present_values, cash_flows=None)
    cash_flows = outcomes_on_scenarios(contracts.rows, valuer, by_year=True, sampling=settings.sampling)
    return JudgingTable(present_values, cash_flows)


def judged_scenarios(subject: Hedge | Valuation, scenarios: ScenarioSet | None) -> ScenarioSet:
    """The scenarios given, once it is sure that they suit, or else the subject's own."""
    valuation = subject.hedged if isinstance(subject, Hedge) else subject
    chosen: ScenarioSet = checked(scenarios, ScenarioSet | None, "scenarios") or valuation.scenarios
    if not models_of(chosen):
        raise InputError("A basis alone has no risk to measure. Value on scenarios from add_scheme.", ("scenarios",))
    own = valuation.scenarios
    has_other_fixings = chosen.data_year != own.data_year and any(
        isinstance(part, DatedContract) and part.months_in_force for part, _ in valuation.instrument.single_contracts()
    )
    if chosen.date != own.date or chosen.paths < 10 or has_other_fixings:
        raise InputError(
            f"Give simulated scenarios that start from {own.date}, with data up to {own.data_year}, not {chosen!r}.",
            ("scenarios",),
        )
    valuation.instrument.check_covered(chosen.youngest_ages, chosen.horizon)
    return chosen
