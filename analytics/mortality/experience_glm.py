"""Poisson regressions of a scheme's deaths, with those that its standard expects as the offset."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import ConvergenceError
from longevity.domain.mortality.actual_to_expected import ExperienceTrends

# A death on a birthday can fall in a cell that has no exposure. It still counts.
_LEAST_EXPECTED = 1e-9
_FEWEST_DEATHS, _FEWEST_VALUES = 20, 3


class Regression(NamedTuple):
    """`log(mean actual) = log(expected) + design @ coefficients`."""

    coefficients: FloatArray
    covariance: FloatArray
    fitted: FloatArray


def poisson_regression(design: FloatArray, cells: pd.DataFrame) -> Regression:
    """`cells` has `actual`, `expected` and `variance`.

    The covariance is the sandwich `A⁻¹ B A⁻¹`, in which `A = X' diag(fitted) X`, and `B` has each cell's variance in
    place of its mean. By lives the two are the same. By amounts, large pensions make `B` the larger.
    """
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    # In deaths of the mean weight, so that the fit does not depend on the currency.
    unit = cells["actual"].sum() / cells["deaths"].sum()
    actual = cells["actual"].to_numpy() / unit
    expected = np.maximum(cells["expected"].to_numpy() / unit, _LEAST_EXPECTED)
    overall = np.full(len(cells), math.log(actual.sum() / expected.sum()))
    model = GLM(actual, design, Poisson(), offset=np.log(expected))
    result = model.fit(start_params=np.linalg.lstsq(design, overall, rcond=None)[0], tol=1e-10)
    if not result.converged:
        raise ConvergenceError("The Poisson regression of the scheme's deaths did not converge. Use fewer bands.")

    fitted = np.asarray(result.mu)
    variances = cells["variance"].to_numpy() / unit**2 * fitted / expected
    inverse = np.linalg.inv(design.T @ (fitted[:, None] * design))
    covariance = inverse @ design.T @ (variances[:, None] * design) @ inverse
    return Regression(np.asarray(result.params), covariance, fitted * unit)


def indicators(groups: pd.Series) -> pd.DataFrame:
    """A column for each group that occurs."""
    return pd.get_dummies(groups.cat.remove_unused_categories(), dtype=float)


def trends_in(cells: pd.DataFrame, populations: pd.Series) -> ExperienceTrends:
    """`log(A/E) = level of the population + slope x age + trend x year`, with a Wald test of each.

    A hard winter moves all of a year's deaths together. So where the years scatter more than chance allows, the trend's
    standard error is widened by that scatter, and its test has as many degrees of freedom as the years leave.
    """
    from scipy import stats

    has_deaths = cells.groupby(populations, observed=True)["actual"].transform("sum") > 0
    keys = [populations.rename("population"), cells["age"], cells["year"]]
    pooled = cells[has_deaths].groupby(keys, observed=True)[["deaths", "actual", "expected", "variance"]].sum()
    pooled = pooled.reset_index()
    with_deaths = pooled[pooled["actual"] > 0]
    terms = [term for term in ("age", "year") if with_deaths[term].nunique() >= _FEWEST_VALUES]
    rows = {term: (term, math.nan, math.nan, math.nan) for term in ("age", "year")}
    design = np.column_stack([pooled[terms] - pooled[terms].mean(), indicators(pooled["population"])])
    # In a single cohort, age and year rise together, and their slopes cannot be told apart.
    if terms and pooled["deaths"].sum() >= _FEWEST_DEATHS and np.linalg.matrix_rank(design) == design.shape[1]:
        fit = poisson_regression(design, pooled)
        for at, term in enumerate(terms):
            slope, error = fit.coefficients[at], math.sqrt(fit.covariance[at, at])
            p_value = 2 * stats.norm.sf(abs(slope) / error)
            if term == "year":
                scatter, freedom = _scatter_of_years(pooled, fit.fitted)
                if scatter > 1:
                    error *= math.sqrt(scatter)
                    p_value = 2 * stats.t.sf(abs(slope) / error, freedom)
            rows[term] = (term, slope, error, p_value)
    return ExperienceTrends(ExperienceTrends.tabulate(rows.values()))


def _scatter_of_years(cells: pd.DataFrame, fitted: FloatArray) -> tuple[float, int]:
    """Pearson's statistic of the years' totals over its degrees of freedom, and those."""
    years = cells.assign(fitted=fitted).groupby("year")[["actual", "fitted", "expected", "variance"]].sum()
    years = years[years["expected"] > 0]
    variances = years["variance"] * years["fitted"] / years["expected"]
    freedom = max(len(years) - 2, 1)
    return float((np.square(years["actual"] - years["fitted"]) / variances).sum() / freedom), freedom
