"""A bond whose principal is at risk from mortality improvement."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import Span, at_least
from longevity.domain.instruments.index_contract import IndexContract
from longevity.domain.instruments.instrument import Need
from longevity.domain.instruments.terms import check_notional, table_ages
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet

_PLAUSIBLE = 0.5


class LongevityBond(IndexContract, kind="longevity_bond"):
    """Zhou, Xing and Ji's (2019) bond, held by the investor. Negative weights give a Kortis-style divergence bond.

    The index is the weighted sum, over populations, of the mean over `ages` of `1 - (m(x, T + term) / m(x, T))^(1 /
    term)`, where `m(x, T)` is the rate that the scenarios start from, or under a stochastic trend the observed one. The
    principal is cut by the share
    `clip((index - attachment) / (exhaustion - attachment), 0, 1)`. Coupons, `frequency` a year, are the reference rate
    plus `spread`, on the whole notional.

    On valuation, a missing layer is set at the index's `percentiles`, a missing `reference_rate` to the curve's
    forward rates, and a missing `spread` to par. A bond that is in force is measured from the observed rates of the
    last year to end by its `start_date`.
    """

    weights: Mapping[str, float]
    ages: int | Span | Mapping[str, int | Span]
    term: int
    attachment: float | None = None
    exhaustion: float | None = None
    percentiles: tuple[float, float] | None = None
    spread: float | None = None
    reference_rate: float | tuple[float, ...] | None = None
    frequency: int = 4
    notional: float = 1.0

    def _check(self) -> None:
        coupons = at_least(self.term, 1, "term") * at_least(self.frequency, 1, "frequency")
        check_notional(self.notional)
        if not any(self.weights.values()) or not all(map(math.isfinite, self.weights.values())):
            raise InputError("Give each population a finite weight, and one at least that is not zero.", ("weights",))
        if isinstance(self.ages, Mapping) and self.ages.keys() != self.weights.keys():
            raise InputError(f"Give ages for each of {listing(self.weights)}, and for no other.", ("ages",))
        self.needs()
        for name in ("attachment", "exhaustion", "spread", "reference_rate"):
            if (rate := getattr(self, name)) is not None and not (np.abs(rate) < _PLAUSIBLE).all():
                raise InputError(f"The {name} is a yearly rate as a fraction. Give 0.02 for 2%.", (name,))
        if isinstance(self.reference_rate, tuple) and len(self.reference_rate) != coupons:
            raise InputError(f"Give one reference rate, or one for each of the {coupons} coupons.", ("reference_rate",))
        self._check_layer()

    def _check_layer(self) -> None:
        if (self.attachment is None) != (self.exhaustion is None) or (self.percentiles and self.attachment is not None):
            raise InputError("Give both attachment and exhaustion, or else percentiles.")
        if self.attachment is not None and self.exhaustion is not None and self.exhaustion <= self.attachment:
            raise InputError(
                f"The exhaustion {self.exhaustion:.4%} is not above the attachment {self.attachment:.4%}. Raise it.",
                ("exhaustion",),
            )
        if self.percentiles and not 0 < self.percentiles[0] < self.percentiles[1] < 1:
            raise InputError("Give percentiles as two rising fractions, such as (0.94, 0.98).", ("percentiles",))

    @property
    def label(self) -> str:
        return f"longevity bond on {listing(self.weights)}, {self.term} years"

    @property
    def has_option(self) -> bool:
        return True

    @property
    def terms(self) -> str:
        layer = "" if self.attachment is None else f", from {self.attachment:.3%} to {self.exhaustion:.3%}"
        return self.label + layer + ("" if self.spread is None else f", spread {self.spread:.3%}") + self._dates

    def _needs_from_start(self) -> tuple[Need, ...]:
        ages = self.ages if isinstance(self.ages, Mapping) else dict.fromkeys(self.weights, self.ages)
        return tuple(Need(name, *table_ages(ages[name], "ages"), self.term) for name in self.weights)

    def _times_from_start(self) -> FloatArray:
        return np.arange(1, self.term * self.frequency + 1) / self.frequency

    def _index(self, block: RateSource) -> FloatArray:
        total = np.zeros(block.size)
        for population, first_age, last_age, _ in self.needs():
            at_maturity = block.published_rates(population, first_age, last_age, block.valuation_year + self.term)
            at_start = block.published_rates(population, first_age, last_age, block.valuation_year)
            improvement = 1 - (at_maturity / at_start) ** (1 / self.term)
            total += self.weights[population] * improvement.mean(axis=0)
        return total

    def index(self, scenarios: ScenarioSet) -> FloatArray:
        """The weighted yearly improvement, by path."""
        bond = self.as_at(scenarios)
        bond.check_covered(scenarios.youngest_ages, scenarios.horizon)
        return scenarios.by_path(lambda block: bond._index(bond._since_start(block)))

    @recorded
    def with_percentiles(self, scenarios: ScenarioSet, attachment: float, exhaustion: float) -> Self:
        """The bond with its layer at these percentiles of the index, such as 0.94 and 0.98."""
        layer = self.replace(attachment=None, exhaustion=None, percentiles=(attachment, exhaustion))
        low, high = np.quantile(layer.index(scenarios), [attachment, exhaustion])
        return self.replace(attachment=low, exhaustion=high, percentiles=None)

    def reduction_at(self, index: ArrayLike) -> FloatArray:
        """The share of the principal that is lost at each value of the index."""
        if self.attachment is None or self.exhaustion is None:
            raise InputError(f"The {self.label} has no attachment and exhaustion. Give them, or use with_percentiles.")
        return np.asarray(np.clip((np.asarray(index) - self.attachment) / (self.exhaustion - self.attachment), 0, 1))

    def principal_reduction(self, scenarios: ScenarioSet) -> FloatArray:
        """The share of the principal that is lost, by path."""
        return self._layered(scenarios).reduction_at(self.index(scenarios))

    def _layered(self, scenarios: ScenarioSet) -> Self:
        if not self.percentiles:
            return self
        self.as_at(scenarios)._require_new("layer")
        return self.with_percentiles(scenarios, *self.percentiles)

    def _reference_rates(self, curve: YieldCurve) -> FloatArray:
        """For every coupon from the start. Left to the curve, those that have been paid are zero."""
        rates = np.zeros(self.term * self.frequency)
        if self.reference_rate is not None:
            return np.asarray(rates + self.reference_rate)
        times = self.payment_times()
        discount = curve.discount(np.append(0, times))
        growth = discount[:-1] / discount[1:]
        if self.months_in_force:
            # Part of the running period has passed, so the rate for the rest of it stands for the whole.
            growth[0] **= 1 / (self.frequency * times[0])
        rates[-times.size :] = (growth - 1) * self.frequency
        return rates

    def par_spread(self, expected_loss: ArrayLike, curve: YieldCurve) -> FloatArray:
        """The spread at which the bond is worth its notional, given the expected share of the principal lost.

        It solves `1 = sum(v(t) (reference rate + spread) / frequency) + v(term) (1 - expected loss)`.
        """
        discount = curve.discount(self.payment_times())
        reference_coupons = discount @ self._reference_rates(curve)[-discount.size :] / self.frequency
        principal = discount[-1] * (1 - np.asarray(expected_loss))
        return np.asarray((1 - (reference_coupons + principal)) * self.frequency / discount.sum())

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        bond = self.as_at(scenarios)._layered(scenarios)
        if bond.spread is not None and bond.reference_rate is not None:
            return bond.started(scenarios.date) if self.percentiles else bond
        if curve is None:
            raise InputError(f"The coupons of the {self.label} depend on a curve. Give one.")
        if bond.spread is None:
            bond._require_new("spread")
            expected_loss = bond.principal_reduction(scenarios).mean()
            bond = bond.replace(spread=float(bond.par_spread(expected_loss, curve)))
        if bond.reference_rate is None:
            bond = bond.replace(reference_rate=bond._reference_rates(curve))
        return bond.started(scenarios.date)

    def _flows_from_start(self, block: RateSource) -> FloatArray:
        if self.spread is None or self.reference_rate is None:
            raise self.not_struck("coupon")
        coupons = np.broadcast_to(np.add(self.reference_rate, self.spread) / self.frequency, self.term * self.frequency)
        flows = np.repeat(coupons[:, None], block.size, axis=1)
        flows[-1] += 1 - self.reduction_at(self._index(block))
        return np.asarray(self.notional * flows)

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve) -> dict[str, FloatArray]:
        lost = self.principal_reduction(scenarios)
        return {
            "attachment_probability": (lost > 0).astype(float),
            "exhaustion_probability": (lost == 1).astype(float),
            "expected_loss": lost,
            "par_spread": self.par_spread(lost, curve),
        }

    def _summary(self) -> str:
        return self.terms
