"""Value a contract on a scenario set, and measure its risk."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from longevity.analytics.valuation.discounting import discount_factors, discounted
from longevity.analytics.valuation.risk import measure_risk, tail_levels, thin_tails
from longevity.domain.base.arrays import FloatArray, seal
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.shared_lives import doubtful_lives, partly_simulated_lives
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.valuation import Valuation

_LEAST_TOP_AGE = 84
# Wider groups than this, at older ages than that, cannot be spread over single ages to within half a per cent.
_WIDEST_GROUP = 5
_OLD_AGE = 80


@recorded
def value(
    instrument: Instrument, scenarios: ScenarioSet, curve: YieldCurve, *, levels: Iterable[float] | None = None
) -> Valuation:
    """The present value to the holder on each path, and its risk measures.

    `levels` are those of the VaR and the CTE. They default to those of 0.95 and 0.995 that leave ten paths
    or more in the tail.
    """
    valuer = Valuer(scenarios, curve, levels)
    contract = checked(instrument, Instrument, "instrument").ready_for(scenarios, curve)
    return valuer.value(contract).announced(ModelWarning)


class Valuer:
    """Values contracts that are ready for its scenarios, each only once."""

    def __init__(self, scenarios: ScenarioSet, curve: YieldCurve, levels: Iterable[float] | None = ()) -> None:
        self.scenarios: ScenarioSet = checked(scenarios, ScenarioSet, "scenarios")
        self.curve: YieldCurve = checked(curve, YieldCurve, "curve")
        self.levels = tail_levels(levels, scenarios.paths)
        self._done: list[Valuation] = []

    def value(self, contract: Instrument) -> Valuation:
        # Not a dict: a hash would read every policy of a book that is valued only once.
        for done in self._done:
            if done.instrument is contract or (type(done.instrument) is type(contract) and done.instrument == contract):
                return done
        self._done.append(self._valuation_of(contract))
        return self._done[-1]

    def _valuation_of(self, contract: Instrument) -> Valuation:
        parts = tuple(self.value(position.instrument) for position in contract.holdings())
        present_values, expected_cash_flows = self._summed(contract, parts) if parts else self._discounted(contract)
        if not np.isfinite(present_values).all():
            raise InputError(f"The value of the {contract.label} overflows. Check its amounts.")
        return Valuation(
            instrument=contract,
            scenarios=self.scenarios,
            curve=self.curve,
            present_values=seal(present_values),
            payment_times=contract.payment_times(),
            discount_factors=self.curve.discount(contract.payment_times()),
            expected_cash_flows=expected_cash_flows,
            risk=measure_risk(present_values, self.levels, self.scenarios.refit_of_paths),
            parts=parts,
            cautions=tuple(dict.fromkeys(self._cautions(contract))),
        )

    def _discounted(self, contract: Instrument) -> tuple[FloatArray, FloatArray]:
        """A single contract's present values, and its expected cash flows."""
        found = discounted(contract, self.scenarios, discount_factors(contract, self.curve))
        return found.values[0].copy(), found.total_cash_flows / self.scenarios.paths

    def _summed(self, portfolio: Instrument, parts: Sequence[Valuation]) -> tuple[FloatArray, FloatArray]:
        """The same for a portfolio: the sum over its positions of the quantity times one unit's."""
        times = portfolio.payment_times()
        present_values = np.zeros(self.scenarios.paths)
        expected_cash_flows = np.zeros(times.size)
        for position, part in zip(portfolio.holdings(), parts, strict=True):
            present_values += position.quantity * part.present_values
            rows = np.searchsorted(times, part.payment_times)
            expected_cash_flows[rows] += position.quantity * part.expected_cash_flows
        return present_values, expected_cash_flows

    def _cautions(self, contract: Instrument) -> Iterator[str]:
        yield from thin_tails(self.levels, self.scenarios.paths)
        for model, _ in models_of(self.scenarios):
            yield from _long_closures(contract, model)
            yield from _wide_age_groups(contract, model)
            yield from _ages_without_data(contract, model)
        if any(book.individual_deaths for book in book_units(contract)):
            yield from doubtful_lives(contract)
            yield from partly_simulated_lives(contract)


def _long_closures(contract: Instrument, model: Simulation) -> Iterator[str]:
    top_ages = {population: int(law.ages[-1]) for population, law in model.laws.items()}
    closed = [need.population for need in contract.needs() if need.oldest_age > top_ages[need.population]]
    for population in dict.fromkeys(closed):
        if top_ages[population] < _LEAST_TOP_AGE:
            yield (
                f"The model of {population!r} ends at age {top_ages[population]}, so most later deaths come from "
                f"the closure and not from data. Fit it to age {_LEAST_TOP_AGE} at least, and to 89 or more if the "
                "data allows."
            )


def _wide_age_groups(contract: Instrument, model: Simulation) -> Iterator[str]:
    for need in contract.needs():
        surface = model.model.fit_of(need.population).surface
        widest = surface.widths[surface.ages + surface.widths > _OLD_AGE].max(initial=1)
        if need.oldest_age >= _OLD_AGE and widest > _WIDEST_GROUP:
            yield (
                f"{need.population!r} is in groups of {widest:g} years at old ages, so its single ages are "
                f"estimates. An annuity's value can be off by 2% at {_OLD_AGE}, and by 6% at 90. Use groups of "
                f"{_WIDEST_GROUP} years, or single ages, if the data has them."
            )


def _ages_without_data(contract: Instrument, model: Simulation) -> Iterator[str]:
    """An annuity hardly depends on mortality at young ages. Life cover and index contracts are little else."""
    first_ages = {surface.name: int(surface.ages[0]) for surface in model.surfaces}
    books = book_units(contract)
    if contract.holdings():
        for position in contract.holdings():
            yield from _ages_without_data(position.instrument, model)
    elif not books or not all(isinstance(book, AnnuityBook) for book in books):
        for need in contract.needs():
            if need.youngest_age < first_ages[need.population]:
                yield (
                    f"The {contract.label} needs {need.population!r} from age {need.youngest_age}, and the data starts "
                    f"at {first_ages[need.population]}. The rates below that are a guess. Read the data from that age."
                )
