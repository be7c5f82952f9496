"""Specifications of dependence structures: what to fit to a model's period indices, or to any yearly series."""

from collections.abc import Mapping
from dataclasses import field
from typing import Literal

from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import at_least
from longevity.domain.base.records import Record

Criterion = Literal["aic", "bic"]
Deterministic = Literal["none", "restricted_constant", "constant", "restricted_trend", "trend"]
Order = tuple[int, int, int]


class StructureSpec(Record):
    """Anything that `fit_dependence` takes.

    With `drift_uncertainty`, each path draws its own constant terms from their sampling distribution.
    """

    drift_uncertainty: bool = field(default=False, kw_only=True)

    @property
    def label(self) -> str:
        """The call that makes it, without the arguments that are at their defaults."""
        usual = type(self)().field_values()
        given = {k: dict(v) if isinstance(v, Mapping) else v for k, v in self.field_values().items() if v != usual[k]}
        last = sorted(given, key=lambda name: name == "drift_uncertainty")
        return f"{type(self).__name__}({', '.join(f'{name}={given[name]!r}' for name in last)})"


class RandomWalk(StructureSpec, kind="random_walk"):
    """`k(t) = k(t - 1) + drift + e(t)`, with Gaussian `e` correlated across indices (Lee and Carter, 1992).

    An index that its model marks as mean-reverting follows an AR(1) instead.
    """

    drift_uncertainty: bool = True


class ARIMA(StructureSpec, kind="arima"):
    """Each index follows its own ARIMA(p, d, q) with drift, and the innovations are correlated across indices.

    `order` is one (p, d, q) for all, or one for each name. Where none is given, d is 1 and `criterion` chooses p and
    q, as in Yang, Yeh, Yue and Huang. An index that its model marks as mean-reverting then has d = 0.
    """

    order: Order | Mapping[str, Order] | None = None
    criterion: Criterion = "bic"
    max_p: int = 2
    max_q: int = 2
    drift_uncertainty: bool = field(default=True, kw_only=True)

    def _check(self) -> None:
        at_least(self.max_p, 0, "max_p")
        at_least(self.max_q, 0, "max_q")
        for order in self.order.values() if isinstance(self.order, Mapping) else filter(None, [self.order]):
            check_order(order)


def check_order(order: Order) -> None:
    if min(order) < 0 or order[1] > 2:
        raise InputError(f"The order {order} must be (p, d, q), with none below 0 and d at most 2.", ("order",))


class _Lagged(StructureSpec):
    """If `lags` is None, `criterion` chooses among the VARs in levels of order 1 to `max_lags`."""

    lags: int | None = None
    criterion: Criterion = field(default="bic", kw_only=True)
    max_lags: int = field(default=5, kw_only=True)

    def _check(self) -> None:
        at_least(self.lags or 0, 0, "lags")
        at_least(self.max_lags, 1, "max_lags")


class VAR(_Lagged, kind="var"):
    """`y(t) = c + d t + A1 y(t - 1) + ... + Ap y(t - p) + e(t)`, by least squares, as in Njenga and Sherris (2009).

    `y` is the indices, or their `differences`. `deterministic` is "none", "constant", or "trend" for both c and d.
    """

    differences: bool = False
    deterministic: Literal["none", "constant", "trend"] = "constant"


class VECM(_Lagged, kind="vecm"):
    """`Δy(t) = c + alpha z(t - 1) + Γ1 Δy(t - 1) + ... + Γp Δy(t - p) + e(t)`, where `z` are the relations `B'y`.

    `lags` counts lagged differences. Engle and Granger's (1987) two steps give the one relation `z = y1 - beta y2`,
    by regression without a constant as in Zhou, Xing and Ji (2019), or with one if `relation_constant`. Johansen's
    (1991) method gives `rank` relations: by default as many as the trace test finds at 5%. A restricted constant or
    trend is in the relations only. `beta` fixes the relation: one number for each series after the first.
    """

    method: Literal["engle_granger", "johansen"] = "engle_granger"
    rank: int | None = None
    deterministic: Deterministic = "constant"
    beta: float | tuple[float, ...] | None = None
    relation_constant: bool = False

    def _check(self) -> None:
        super()._check()
        at_least(self.rank or 0, 0, "rank")
        if self.method == "engle_granger" and self.rank not in (None, 1):
            raise InputError('Engle and Granger give one relation. Use method="johansen" for another rank.', ("rank",))
        if self.method == "johansen" and (self.beta is not None or self.relation_constant):
            raise InputError("beta and relation_constant belong to the Engle-Granger method. Leave them out.")


class ThresholdVECM(_Lagged, kind="threshold_vecm"):
    """A VECM whose coefficients all switch with `z(t - 1) = y1 - beta y2` (Hansen and Seo, 2002).

    The lowest regime is `z <= thresholds[0]`, and all regimes share one covariance, as in Zhou, Xing and Ji (2019).
    What is not given is searched for the least sum of squares: the thresholds exactly, leaving each regime the share
    `trim` of the years; and for two series beta, over `beta_range`, by default two standard errors either side of
    the Engle-Granger estimate. More series keep that estimate.
    """

    regimes: int = 2
    beta: float | tuple[float, ...] | None = None
    thresholds: float | tuple[float, ...] | None = None
    trim: float = 0.05
    beta_range: tuple[float, float] | None = None
    relation_constant: bool = False

    def _check(self) -> None:
        super()._check()
        if self.regimes not in (2, 3):
            raise InputError(f"regimes must be 2 or 3, not {self.regimes}.", ("regimes",))
        check_trim(self.trim, self.regimes)
        if self.beta_range and (self.beta is not None or not self.beta_range[0] < self.beta_range[1]):
            raise InputError("Give either beta, or a beta_range from low to high.", ("beta_range",))
        given = self.given_thresholds
        if given is not None and (len(given) != self.regimes - 1 or sorted(set(given)) != list(given)):
            raise InputError(f"{self.regimes} regimes take {self.regimes - 1} rising threshold(s).", ("thresholds",))

    @property
    def given_thresholds(self) -> tuple[float, ...] | None:
        return (self.thresholds,) if isinstance(self.thresholds, float) else self.thresholds


def check_trim(trim: float, regimes: int) -> None:
    if not 0 <= trim < 1 / regimes:
        raise InputError(f"trim is each regime's least share of the years, so {trim} is not possible.", ("trim",))
