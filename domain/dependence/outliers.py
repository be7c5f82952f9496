"""Outliers in yearly series."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from longevity.domain.base.errors import InputError
from longevity.domain.base.finding import Finding
from longevity.domain.base.records import Entity, Record
from longevity.domain.dependence.specs import Order, check_order
from longevity.domain.mortality.series import YearlySeries

OutlierType = Literal["additive", "temporary_change", "level_shift", "innovational"]


class OutlierSearch(Record, kind="outlier_search"):
    """The settings of Chen and Liu's (1993) procedure. The defaults are those of Zhou, Xing and Ji (2019).

    A temporary change falls by the factor `decay` each year. `order` fixes the ARIMA order, which BIC otherwise picks.
    """

    types: tuple[OutlierType, ...] = ("additive",)
    critical_value: float = 3.5
    decay: float = 0.7
    order: Order | None = None

    def _check(self) -> None:
        if not (self.types and self.critical_value >= 2 and 0 < self.decay < 1):
            raise InputError("Give one type or more, a critical_value of 2 or more, and a decay between 0 and 1.")
        check_order(self.order or (0, 0, 0))


class Outliers(Finding, kind="outliers"):
    """Each outlier found, with its size and t-value under the series' ARIMA model.

    Made by `find_outliers`. `adjusted` is the series without them. A lasting effect is taken out of the years before
    it, so that the series still ends at its present level.
    """

    view: ClassVar[str] = "outliers"
    schema: ClassVar[Mapping[str, type]] = {
        "series": str,
        "year": int,
        "type": str,
        "size": float,
        "t_value": float,
        "arima": str,
    }
    adjusted: YearlySeries

    def named_parts(self) -> dict[str, Entity]:
        return {"adjusted": self.adjusted}
