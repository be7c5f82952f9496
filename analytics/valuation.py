"""Discount any instrument's cash flows on every path."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from longevity.analytics.execution.spreading import on_blocks
from longevity.analytics.risk import measure, tail_levels, thin_tails
from longevity.domain.arrays import FloatArray, seal
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, ModelWarning
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.scenario_block import BLOCK_PATHS, WIDEST_BLOCK, ScenarioBlock
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation

_LEAST_TOP_AGE = 84
# Rows x paths: of one population, which should stay in the cache, and of all together.
_CELLS_AT_ONCE, _CELLS_IN_ALL = 2**19, 2**22


@recorded
def value(
    instrument: Instrument, scenarios: ScenarioSet, curve: YieldCurve, *, levels: Iterable[float] | None = None
) -> Valuation:
    """The present value to the holder on each path, and its risk measures.

    `levels` are those of the VaR and the CTE. They default to those of 0.95 and 0.995 that leave ten paths
    or more in the tail.
    """
    valuer = Valuer(scenarios, curve, levels)
    return valuer.value(checked(instrument, Instrument, "instrument").ready_for(scenarios, curve)).announced(
        ModelWarning
    )


class Valuer:
    """Values contracts that are ready for its scenarios, each only once."""

    def __init__(self, scenarios: ScenarioSet, curve: YieldCurve, levels: Iterable[float] | None) -> None:
        self.scenarios: ScenarioSet = checked(scenarios, ScenarioSet, "scenarios")
        self.curve: YieldCurve = checked(curve, YieldCurve, "curve")
        self.levels = tail_levels(levels, scenarios.paths)
        self._done: list[Valuation] = []

    def value(self, contract: Instrument) -> Valuation:
        # Not a dict: a hash would read every policy of a book that is valued only once.
        for done in self._done:
            if done.instrument is contract or (type(done.instrument) is type(contract) and done.instrument == contract):
                return done
        parts = tuple(self.value(position.instrument) for position in contract.holdings())
        values, flows = self._summed(contract, parts) if parts else self._discounted(contract)
        if not np.isfinite(values).all():
            raise InputError(f"The value of the {contract.label} overflows. Check its amounts.")
        valuation = Valuation(
            contract,
            self.scenarios,
            self.curve,
            seal(values),
            contract.payment_times(),
            self.curve.discount(contract.payment_times()),
            flows,
            measure(values, self.levels, self.scenarios.refit_of_paths),
            parts,
            cautions=thin_tails(self.levels, values.size) + self._long_closures(contract),
        )
        self._done.append(valuation)
        return valuation

    def _long_closures(self, contract: Instrument) -> tuple[str, ...]:
        tops = {name: int(law.ages[-1]) for name, law in self.scenarios.laws.items()}
        closed = [need.population for need in contract.needs() if need.oldest_age > tops[need.population]]
        return tuple(
            f"The model of {name!r} ends at age {tops[name]}, so most later deaths come from the closure and not from "
            f"data. Fit it to age {_LEAST_TOP_AGE} at least, and to 89 or more if the data allows."
            for name in dict.fromkeys(closed)
            if tops[name] < _LEAST_TOP_AGE
        )

    def _discounted(self, contract: Instrument) -> tuple[FloatArray, FloatArray]:
        values, total = discounted(contract, self.scenarios, self.curve.discount(contract.payment_times())[None])
        return values[0].copy(), total / self.scenarios.paths

    def _summed(self, portfolio: Instrument, parts: Sequence[Valuation]) -> tuple[FloatArray, FloatArray]:
        times = portfolio.payment_times()
        values, flows = np.zeros(self.scenarios.paths), np.zeros(times.size)
        for position, part in zip(portfolio.holdings(), parts, strict=True):
            values += position.quantity * part.present_values
            flows[np.searchsorted(times, part.payment_times)] += position.quantity * part.expected_cash_flows
        return values, flows


def discounted(contract: Instrument, scenarios: ScenarioSet, discounts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The value under each row of `discounts` on each path, and the cash flows summed over paths."""
    width = _width(contract)
    values, total = np.empty((len(discounts), scenarios.paths)), np.zeros(discounts.shape[1])
    work = functools.partial(_discounted_block, contract, discounts)
    blocks = on_blocks(work, scenarios, width, f"Valuing {contract.label}", heavy=bool(contract.books()))
    for (start, stop), (worth, flows) in zip(scenarios.spans(width), blocks, strict=True):
        values[:, start:stop] = worth
        total += flows
    return values, total


def _width(contract: Instrument) -> int:
    """Wide blocks leave little to Python, and so share well between threads, until they outgrow the cache.

    The number of cores has no say, since the last bits of a sum depend on the width.
    """
    rows = sum(book.life_flows.units for book in contract.books()) + contract.payment_times().size // 8
    populations = len({need.population for need in contract.needs()})
    paths = min(_CELLS_AT_ONCE * populations, _CELLS_IN_ALL) // max(rows, 1)
    return min(max(paths // BLOCK_PATHS, 1) * BLOCK_PATHS, WIDEST_BLOCK)


def _discounted_block(
    contract: Instrument, discounts: FloatArray, block: ScenarioBlock
) -> tuple[FloatArray, FloatArray]:
    flows = contract.block_cash_flows(block)
    return discounts @ flows, flows.sum(axis=1)
