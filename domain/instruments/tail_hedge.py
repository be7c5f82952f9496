"""A call spread on the value of model points that die at national rates."""

import dataclasses
import functools
import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError
from longevity.domain.base.figures import rounded
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.commutation import Commutation
from longevity.domain.instruments.commuted import Commuted
from longevity.domain.instruments.index_contract import IndexContract
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.reading import as_read_by
from longevity.domain.instruments.terms import check_notional
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.known_values import known
from longevity.domain.projection.scenario_set import ScenarioSet


class TailHedge(IndexContract, kind="tail_hedge"):
    """Pays `notional x clip(index - attachment, 0, exhaustion - attachment)`, with interest, after `term` years.

    The index is what the `underlying` has paid by then, plus the value of what it still has to pay, as a present value
    at the start (Cairns and El Boukfaoui, 2021). Its lives die at their populations' rates, with no chance of their
    own.

    The limits are amounts of the index, and either may be left out. `percentiles` sets both on valuation instead. That
    strikes the contract, and fixes its `commutation`: the curve, and the formula that values what is still to pay.
    """

    underlying: Instrument
    term: int
    attachment: float | None = None
    exhaustion: float | None = None
    percentiles: tuple[float, float] | None = None
    notional: float = 1.0
    commutation: Commutation | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        check_notional(self.notional)
        self._settled  # noqa: B018
        if self.percentiles and (self.attachment is not None or self.exhaustion is not None):
            raise InputError("Give attachment and exhaustion, or else percentiles.", ("percentiles",))
        if self.percentiles and not 0 < self.percentiles[0] < self.percentiles[1] < 1:
            raise InputError("Give percentiles as two rising fractions, such as (0.6, 0.995).", ("percentiles",))
        low, high = self.layer
        if not (math.isfinite(low) and low < high):
            raise InputError("The attachment must be an amount, and the exhaustion a higher one.", ("exhaustion",))

    @functools.cached_property
    def _settled(self) -> Commuted:
        return Commuted(with_expected_deaths(self.underlying), self.term, self.commutation)

    @property
    def layer(self) -> tuple[float, float]:
        return self.attachment or 0.0, math.inf if self.exhaustion is None else self.exhaustion

    @property
    def label(self) -> str:
        return f"tail hedge on the {self._settled.label}"

    @property
    def terms(self) -> str:
        limits = {"from": self.attachment, "to": self.exhaustion}
        layer = " ".join(f"{word} {rounded(limit)}" for word, limit in limits.items() if limit is not None)
        return self.label + (f", {layer}" if layer else "") + self._dates

    @property
    def has_option(self) -> bool:
        return True

    def _needs_from_start(self) -> tuple[Need, ...]:
        return tuple(need._replace(years=max(need.years, self.term)) for need in self.underlying.needs())

    def _times_from_start(self) -> FloatArray:
        return np.array([float(self.term)])

    def _agreed(self) -> Commutation:
        if self.commutation is None or self.percentiles:
            raise self.not_struck("settlement")
        return self.commutation

    def _index(self, block: RateSource) -> FloatArray:
        discount = self._agreed().curve.discount(self._settled.payment_times())
        value = self._settled.block_values(block, discount[None], with_totals=False).values[0]
        return np.asarray(-value if self.underlying.is_owed else value)

    def index(self, scenarios: ScenarioSet) -> FloatArray:
        """By path, for a contract that has been struck."""
        contract = self.as_at(scenarios)
        contract._agreed()
        contract.check_covered(scenarios.youngest_ages, scenarios.horizon)
        read = as_read_by(contract._settled, scenarios)
        # The limits make no difference to the index.
        unlimited = contract.replace(attachment=None, exhaustion=None, notional=1.0)
        index = known(lambda: ("index", unlimited.id, read.id), lambda: read.by_path(unlimited.index_on_rates))
        return index.copy()

    def index_on_rates(self, rates: RateSource) -> FloatArray:
        """The same on any rates, for a contract that stands at their valuation date."""
        return self._index(self._since_start(rates))

    def payout_at(self, index: ArrayLike) -> FloatArray:
        """As a present value at the start."""
        low, high = self.layer
        return np.asarray(self.notional * (np.clip(np.asarray(index, float), low, high) - low))

    def flows_at(self, index: FloatArray) -> FloatArray:
        """The one payment x path."""
        return np.asarray(self.payout_at(index)[None] / self._agreed().curve.discount([self.term]))

    def _flows_from_start(self, block: RateSource) -> FloatArray:
        return self.flows_at(self._index(block))

    def undated(self) -> Self:
        return super().undated().replace(commutation=None)

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        contract = self.as_at(scenarios)
        if contract.commutation is not None:
            return contract
        contract._require_new("settlement")
        underlying = self.underlying.as_at(scenarios)
        commutation = Commutation.of(underlying, self.term, scenarios, curve)
        contract = contract.replace(commutation=commutation, percentiles=None).started(scenarios.date)
        if self.percentiles:
            low, high = np.quantile(contract.index(scenarios), self.percentiles)
            if not low < high:
                raise InputError("Percentiles need simulated paths. Strike the tail hedge on those, or give amounts.")
            return contract.replace(attachment=low, exhaustion=high)
        contract._require_amounts(float(contract._index(scenarios.block(0, 1))[0]))
        return contract

    def _require_amounts(self, usual_index: float) -> None:
        """A limit that is far below the index was meant as a percentile, or as a loss beyond the best estimate."""
        for name in ("attachment", "exhaustion"):
            limit = getattr(self, name)
            if limit is not None and 0 < limit < usual_index / 2:
                raise InputError(
                    f"The {name} is {rounded(limit)}, and the index will be near {rounded(usual_index)}: the value of "
                    "all the payments. Give the limits as such values, or give percentiles=(0.6, 0.995) in their "
                    "place.",
                    (name,),
                )

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve) -> dict[str, FloatArray]:
        index, (low, high) = self.index(scenarios), self.layer
        return {
            "attachment_probability": (index > low).astype(float),
            "exhaustion_probability": (index >= high).astype(float),
        }

    def _summary(self) -> str:
        return self.terms
