"""Steps on yearly series: the series themselves, their dependence, and tests."""

import inspect
import typing
from collections.abc import Callable
from typing import Any, ClassVar

from longevity.analytics.timeseries.cointegration import engle_granger_test, johansen_test
from longevity.analytics.timeseries.components import principal_components
from longevity.analytics.timeseries.dependence import fit_dependence
from longevity.analytics.timeseries.diagnostics import residual_tests
from longevity.analytics.timeseries.hansen_seo import threshold_test
from longevity.analytics.timeseries.likelihood_ratio import likelihood_ratio_test
from longevity.analytics.timeseries.outliers import find_outliers
from longevity.analytics.timeseries.recommending import recommend_structure
from longevity.analytics.timeseries.sources import as_series
from longevity.analytics.timeseries.standardisation import standardised_rates
from longevity.analytics.timeseries.unit_roots import unit_root_tests
from longevity.analytics.timeseries.var import select_lags
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.records import Entity
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.series import YearlySeries
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.readers.series import read_series
from longevity.scenarios.studies.steps.projection import chosen_surfaces
from longevity.scenarios.studies.steps.step import STRUCTURES, Key, Plan, Step, TypedStep, Work, options_of, under

# A test's table takes its function's arguments as keys. Those before the `*` name other steps.
TESTS: dict[str, Callable[..., Entity]] = {
    "unit_root": unit_root_tests,
    "principal_components": principal_components,
    "outliers": find_outliers,
    "lag_selection": select_lags,
    "engle_granger": engle_granger_test,
    "johansen": johansen_test,
    "threshold": threshold_test,
    "likelihood_ratio": likelihood_ratio_test,
    "residuals": residual_tests,
}

_OF_A_FILE = ("sheet", "decimal", "encoding", "header", "cells", "rows")


class SeriesStep(Step):
    """From a file, from a model's period indices, or as the standardised rates of populations."""

    section: ClassVar[str] = "series"

    file: str | None = None
    model: str | None = None
    populations: list[str] | None = None
    weights: dict[str, float] | None = None
    names: list[str] | None = None
    years: Any = None
    log: bool = False
    sheet: str | None = None
    header: Any = None
    cells: str | None = None
    rows: Any = None
    decimal: DecimalMark | None = None
    encoding: str | None = None

    def prepare(self, name: str, plan: Plan) -> YearlySeries | Work:
        if len(self.model_fields_set & {"file", "model", "populations"}) != 1:
            raise InputError("Give exactly one of the keys file, model and populations.")
        if self.weights is not None and (self.populations is None or not all(map(str.isdecimal, self.weights))):
            raise InputError("weights go with populations, and map first ages to weights: { 60 = 2.0 }.", ("weights",))
        if self.file is None and (misplaced := self.given(*_OF_A_FILE)):
            raise InputError("This key goes with file. Remove it.", (*misplaced,)[:1])
        if self.model is not None:
            model = plan.refer("model", self.model, "models")
            return lambda: self._shaped(as_series(plan.get(model, FittedModel)))
        if self.file is not None:
            with under("file"):
                series = read_series(plan.path(self.file), **self.given(*_OF_A_FILE))
            return self._shaped(series)
        weights = None if self.weights is None else {int(age): share for age, share in self.weights.items()}
        return self._shaped(standardised_rates(*chosen_surfaces(plan, self.populations), weights=weights))

    def _shaped(self, series: YearlySeries) -> YearlySeries:
        chosen = series.select(self.names, self.years)
        return chosen.log() if self.log else chosen


class _OnIndices(TypedStep):
    model: str | None = None
    series: str | None = None

    def _source(self, name: str, plan: Plan) -> Key:
        if self.model is not None and self.series is not None:
            raise InputError("Give either model or series.")
        if self.series is not None or not plan.names("models"):
            return plan.refer("series", self.series, "series" if self.series or plan.names("series") else "models")
        model = plan.refer("model", self.model, "models")
        plan.recipes[self.section, name] = plan.recipes[model]
        return model


class DependenceStep(_OnIndices):
    section: ClassVar[str] = "dependence"

    remove_outliers: Any = False

    def prepare(self, name: str, plan: Plan) -> Work:
        spec = StructureSpec.from_settings({"type": "random_walk"} | self.arguments, beside=type(self).model_fields)
        options = options_of(fit_dependence, {"remove_outliers": self.remove_outliers}, ())
        source = self._source(name, plan)
        return lambda: fit_dependence(spec, typing.cast(YearlySeries, plan.made[source]), **options)


class RecommendationStep(_OnIndices):
    section: ClassVar[str] = "recommendations"

    def prepare(self, name: str, plan: Plan) -> Work:
        options, source = options_of(recommend_structure, self.arguments, ("model", "series")), self._source(name, plan)
        return lambda: recommend_structure(typing.cast(YearlySeries, plan.made[source]), **options)


class HypothesisStep(TypedStep):
    section: ClassVar[str] = "tests"

    type: str

    def prepare(self, name: str, plan: Plan) -> Work:
        if self.type not in TESTS:
            raise InputError(unknown("type", self.type, TESTS), ("type",))
        function = TESTS[self.type]
        inputs = tuple(p.name for p in inspect.signature(function).parameters.values() if p.kind is not p.KEYWORD_ONLY)
        options = options_of(function, self.arguments, ("type", *inputs))
        named = {key: checked(self.arguments.get(key), str | None, key) for key in inputs}
        if inputs == ("data",):
            data = plan.refer("data", named["data"], "series", "models", "populations")
            return lambda: function(plan.made[data], **options)
        structures = [plan.refer(key, named[key], *STRUCTURES) for key in inputs]
        return lambda: function(*map(plan.structure, structures), **options)
