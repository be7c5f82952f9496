"""The fitted joint dynamics of a model's indices, or of any yearly series."""

import math
from typing import Literal, Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.records import Entity, Figures
from longevity.domain.dependence.estimates import REGIME_NAMES, Estimates
from longevity.domain.dependence.outliers import Outliers
from longevity.domain.dependence.processes import Autoregression, Dynamics
from longevity.domain.dependence.specs import RandomWalk, StructureSpec
from longevity.domain.dependence.stochastic_trend import EXCESS, StochasticTrend, TrendProcess
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.parameters import Parameters
from longevity.domain.mortality.series import YearlySeries


class DependenceStructure(Entity, kind="dependence_structure"):
    """Made by `fit_dependence`. Cohort innovations are independent of period innovations.

    `series` is what the period dynamics were fitted to: that of `source`, less any `outliers`. `restated` holds
    the model's parameters as they are projected, if they differ: without a trend in a cohort index, or ending at a
    stochastic trend's filtered level, with its terms for shocks.
    """

    spec: StructureSpec
    source: FittedModel | YearlySeries
    series: YearlySeries
    outliers: Outliers | None
    period: Dynamics
    estimates: Estimates
    cohort: Dynamics | None
    cohort_estimates: Estimates | None
    residual_years: IntArray
    residual_values: FloatArray
    restated: Parameters | None = None

    def _check(self) -> None:
        if self.period.names != self.series.names:
            raise InputError("A dependence structure must drive each of its series exactly once.")

    @property
    def has_model(self) -> bool:
        return isinstance(self.source, FittedModel)

    @property
    def model(self) -> FittedModel:
        if not isinstance(self.source, FittedModel):
            raise InputError("This structure was fitted to yearly series, so it has no rates. Fit it to a model.")
        return self.source

    @property
    def trend(self) -> TrendProcess | None:
        """The fitted process, if this is a stochastic trend."""
        process = self.period.processes[0]
        return process if isinstance(process, TrendProcess) else None

    @property
    def shock_years(self) -> tuple[int, ...]:
        """The years that a stochastic trend left out, whether given, excluded by the model, or found."""
        return (self.chosen.shock_years or ()) if isinstance(self.chosen, StochasticTrend) else ()

    @property
    def has_excess(self) -> bool:
        """Whether the projection starts with what is left of a shock."""
        return self.restated is not None and any(index.name == EXCESS for index in self.restated.indices)

    @property
    def disturbed_years(self) -> tuple[int, ...]:
        """The shock years, and the last years of the data if an excess is left in them."""
        aftermath = range(max(self.shock_years) + 1, self.last_year + 1) if self.has_excess else ()
        return (*self.shock_years, *aftermath)

    def in_projected_terms(self) -> Self:
        """This structure on a model whose parameters are those that its dynamics run forward."""
        if self.restated is None:
            return self
        return self.replace(source=self.model.replace(parameters=self.restated), restated=None)

    @property
    def converged(self) -> bool:
        return all(one.converged for one in self.ancestry() if isinstance(one, FittedModel))

    @property
    def last_year(self) -> int:
        return int(self.series.years[-1])

    @property
    def draws(self) -> int:
        return len(self.period.covariance)

    @property
    def chosen(self) -> StructureSpec:
        """The specification with the orders and the rank that were chosen."""
        return self.estimates.chosen

    @property
    def coefficients(self) -> pd.DataFrame:
        return self.estimates.table(self.estimates.coefficients)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Of the coefficients, taking any relations and thresholds as known."""
        return self.estimates.table(self.estimates.standard_errors)

    @property
    def relations(self) -> pd.DataFrame:
        """The weights of each cointegrating relation: relation x series."""
        weights = self.estimates.relations
        if weights is None:
            raise InputError(f"A {self.spec.kind} has no cointegrating relation. Fit a VECM.")
        names = pd.Index([f"z{at + 1}" for at in range(len(weights))], name="relation")
        return pd.DataFrame(weights, names, list(self.estimates.relation_terms), copy=True)

    @property
    def beta(self) -> float:
        """For two series, the cointegrating value in `z = y1 - beta y2`."""
        if (len(self.relations), len(self.series.names)) != (1, 2):
            raise InputError("beta is the one relation of two series. See relations.")
        return -float(self.relations.to_numpy()[0, 1])

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.estimates.thresholds

    @property
    def regimes(self) -> pd.Series:
        """The regime of each year with a residual."""
        numbers = self.estimates.regimes
        names = np.array(REGIME_NAMES[len(self.thresholds) + 1])[0 if numbers is None else numbers]
        return pd.Series(names, self.residuals.index, name="regime")

    @property
    def residuals(self) -> pd.DataFrame:
        """The estimated innovations, year x period index."""
        years = pd.Index(self.residual_years, name="year")
        return pd.DataFrame(self.residual_values, years, list(self.period.names), copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of one year's innovations in the period indices."""
        names = list(self.period.names)
        return pd.DataFrame(self.period.covariance[0], names, names, copy=True)

    @property
    def sum_of_squares(self) -> float:
        return float(np.nansum(np.square(self.residual_values)))

    @property
    def log_likelihood(self) -> float:
        """Gaussian, given the first years, over the years in which every index has a residual."""
        residuals = self.residuals.dropna().to_numpy()
        years, size = residuals.shape
        spread = float(np.linalg.slogdet(residuals.T @ residuals / years)[1])
        return -years / 2 * (size * (1 + math.log(2 * math.pi)) + spread)

    def error_correction(self, form: Literal["transitory", "long_run"] = "transitory") -> pd.DataFrame:
        """A VAR or VECM as equations for the changes, with the levels lagged by one year or by the VAR's order."""
        process = self.period.processes[0]
        if not isinstance(process, Autoregression) or process.names != self.series.names or process.shocks is not None:
            raise InputError(f"A {self.spec.kind} has no error-correction form. Fit a VAR or a VECM.")
        long_run = checked(form, Literal["transitory", "long_run"], "form") == "long_run"
        sums = np.cumsum(process.lags[0], axis=0) - np.eye(len(process.names))
        trend = np.zeros(len(process.names)) if process.trend is None else process.trend[0]
        elapsed = process.last_year - self.series.first_year + 1
        columns = {"constant": process.intercept[0] - elapsed * trend, "trend": trend}
        for name, column in zip(process.names, sums[-1].T, strict=True):
            columns[f"{name} lag {len(sums) if long_run else 1}"] = column
        for lag, matrix in enumerate(sums[:-1] if long_run else sums[:-1] - sums[-1], start=1):
            columns |= {f"change in {name} lag {lag}": col for name, col in zip(process.names, matrix.T, strict=True)}
        return pd.DataFrame(columns, pd.Index(process.names, name="equation"))

    def to_frame(self) -> pd.DataFrame:
        """Each index's equation, cohort indices included, with the standard deviation of its innovations."""
        tables = []
        for dynamics, estimates in ((self.period, self.estimates), (self.cohort, self.cohort_estimates)):
            if dynamics and estimates:
                table = estimates.table(estimates.coefficients)
                table["volatility"] = np.resize(np.sqrt(np.diag(dynamics.covariance[0])), len(table))
                tables.append(table.reset_index())
        joined = pd.concat(tables, ignore_index=True)
        return joined.set_index([key for key in ("regime", "equation") if key in joined])

    def headline(self) -> dict[str, pd.DataFrame]:
        if isinstance(self.spec, RandomWalk | StochasticTrend):
            return {}
        table = self.coefficients.T.rename_axis("term")
        table.columns = pd.Index([key if isinstance(key, str) else ": ".join(key) for key in table.columns.tolist()])
        relations = {} if self.estimates.relations is None else {"Relations": self.relations.reset_index()}
        return {"Coefficients, by equation": table.reset_index(allow_duplicates=True)} | relations

    def key_figures(self) -> Figures:
        found: Figures = {}
        for (equation, row), (_, spread) in zip(
            self.coefficients.iterrows(), self.standard_errors.iterrows(), strict=True
        ):
            name = " ".join(equation) if isinstance(equation, tuple) else equation
            found |= {f"{name} {term}": (row[term], spread[term]) for term in row.dropna().index}
        return found

    def __str__(self) -> str:
        return "\n\n".join([self._summary(), self.to_frame().T.to_string(), *(f"Warning: {t}" for t in self.warnings)])

    def named_parts(self) -> dict[str, Entity]:
        return {"series": self.series} | ({"outliers": self.outliers} if self.outliers else {})

    def _summary(self) -> str:
        parts = [f"{self.chosen.label} on {listing(self.period.names)}"]
        parts += [f"threshold {threshold:.4g}" for threshold in self.thresholds]
        parts += [f"{len(self.outliers.rows)} outlier(s) removed"] if self.outliers else []
        return ", ".join(parts if self.converged else [*parts, "NOT CONVERGED"])
