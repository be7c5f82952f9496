import warnings

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

import longevity as lg
from support import any_model_warnings, danish_fit, lee_carter_surface

TRENDING_COHORTS = lg.CustomModel(
    [lg.AgeTerm(), lg.PeriodTerm("k"), lg.CohortTerm("g")], [lg.NoTrend("k"), lg.SumToZero("g")]
)


def test_drift_and_covariance_are_those_of_the_differences(model):
    dependence, steps = lg.fit_dependence(lg.RandomWalk(), model), model.indices.diff().dropna()
    np.testing.assert_allclose(dependence.to_frame()["drift"], steps.mean())
    np.testing.assert_allclose(dependence.covariance, steps.cov())
    np.testing.assert_allclose(dependence.residuals, steps - steps.mean(), atol=1e-12)


def arima(series, order, trend):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ARIMA(100 * series.to_numpy(), order=order, trend=trend).fit(method_kwargs={"pgtol": 1e-10, "factr": 10})


def test_a_step_across_excluded_years_counts_as_several(men):
    model = lg.fit(lg.LeeCarter(), men, exclude_years=[1990, 1991, 2000])
    drift, variance = arima(model.indices["men.k"], (0, 1, 0), "t").params
    ours = lg.fit_dependence(lg.RandomWalk(), model).to_frame().loc["men.k"]
    assert ours["drift"] == pytest.approx(drift / 100, rel=1e-3)
    assert ours["volatility"] ** 2 * 34 / 35 == pytest.approx(variance / 1e4, rel=1e-2)


@pytest.mark.parametrize(
    ("spec", "name", "order", "trend"),
    [(lg.APC(), "men.g", (1, 0, 0), "c"), (TRENDING_COHORTS, "women.g", (1, 1, 0), "t")],
)
def test_cohort_dynamics_match_statsmodels(spec, name, order, trend):
    model = danish_fit(spec)
    theirs = arima(model.cohort_indices[name].dropna(), order, trend)
    dependence = lg.fit_dependence(lg.RandomWalk(), model)
    assert 100 * dependence.to_frame().loc[name, "volatility"] == pytest.approx(np.sqrt(theirs.params[-1]), rel=1e-3)
    with any_model_warnings():
        path = lg.central_projection(dependence, 10).index_paths(name).loc[0]
    # The last cohort in the data is 1957, and three are clipped.
    np.testing.assert_allclose(100 * path.loc[1955:], theirs.forecast(13), atol=0.02)
    np.testing.assert_array_equal(path.loc[:1954], model.cohort_indices.loc[1924:1954, name])


def test_too_few_years_are_refused_or_flagged():
    with pytest.raises(lg.InputError, match="Fit the model to more years"):
        lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), lee_carter_surface(1, years=2)))
    crowd = [lee_carter_surface(seed, years=4, name=f"p{seed}") for seed in range(4)]
    with pytest.warns(lg.ModelWarning, match="too few for 4 indices"):
        dependence = lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), *crowd))
    assert np.linalg.matrix_rank(dependence.covariance, tol=1e-10) == 2
