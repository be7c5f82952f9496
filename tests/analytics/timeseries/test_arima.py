import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import longevity as lg
from made_series import framed, paths_of
from support import any_model_warnings, both_sexes, danish_fit


def arima(seed, ar=(), ma=(), years=150, count=1):
    shocks = np.random.default_rng(seed).multivariate_normal(np.zeros(count), 0.4 * np.eye(count) + 0.6, years)
    return framed((lfilter([1, *ma], [1, *-np.array(ar)], shocks, axis=0) - 0.5).cumsum(axis=0))


def by_statsmodels(data, order):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ARIMA(data["x"].to_numpy(), order=order, trend=["c", "t", "n"][order[1]]).fit(cov_type="approx")


@pytest.mark.parametrize("gap", [[], [1950, 1951]])
@pytest.mark.parametrize("order", [(0, 1, 0), (2, 1, 0), (1, 1, 1), (0, 1, 2), (0, 2, 0), (0, 2, 1), (1, 0, 1)])
def test_estimates_and_forecasts_match_statsmodels(order, gap):
    data = arima(1, [0.6], [0.3]).diff().dropna() if order[1] == 0 else arima(1, [0.6], [0.3])
    data.loc[gap] = np.nan
    ours, theirs = lg.fit_dependence(lg.ARIMA(order), data), by_statsmodels(data, order)
    np.testing.assert_allclose(ours.coefficients.loc["x"], theirs.params[:-1], atol=2e-3)
    np.testing.assert_allclose(ours.standard_errors.loc["x"], theirs.bse[:-1], rtol=0.02)
    np.testing.assert_allclose(paths_of(lg.central_projection(ours, 6)).ravel(), theirs.forecast(6), atol=0.02)


def test_simulated_variances_are_the_analytic_ones():
    data = arima(2, [0.5], [-0.2])
    ours, theirs = (
        lg.fit_dependence(lg.ARIMA((1, 1, 1), drift_uncertainty=False), data),
        by_statsmodels(data, (1, 1, 1)),
    )
    found = paths_of(lg.simulate(ours, 40_000, 10, 1))[:, :, 0].var(axis=0)
    np.testing.assert_allclose(found, theirs.get_forecast(10).var_pred_mean * 149 / 146, rtol=0.03)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_order_is_the_one_with_the_lowest_criterion(criterion):
    data = arima(3, [0.3, 0.35], years=90)
    orders = [(p, 1, q) for p in range(3) for q in range(2)]
    best = min(orders, key=lambda order: getattr(by_statsmodels(data, order), criterion))
    assert lg.fit_dependence(lg.ARIMA(criterion=criterion, max_q=1), data).chosen.order == {"x": best}


def test_innovations_are_correlated_across_indices():
    dependence = lg.fit_dependence(lg.ARIMA({"y": (0, 1, 1)}), arima(4, ma=[0.5], years=400, count=2))
    first_year = paths_of(lg.simulate(dependence, 10_000, 1, 1))[:, 0]
    assert np.corrcoef(first_year.T)[0, 1] == pytest.approx(0.6, abs=0.06)


def test_a_mean_reverting_index_is_not_differenced():
    orders = lg.fit_dependence(lg.ARIMA(), danish_fit(lg.LiLee(augmented=True))).chosen.order
    assert {name: order[1] for name, order in orders.items()} == {"K": 1, "men.k": 0, "women.k": 0}


def test_an_order_for_an_unknown_index_is_refused(model):
    with pytest.raises(lg.InputError, match=r"Did you mean 'men\.k'"):
        lg.fit_dependence(lg.ARIMA({"men": (0, 1, 0)}), model)


def japanese(spec):
    with any_model_warnings():
        return lg.fit(spec, *both_sexes("JPN", (1970, 2019)))


def log_rates(scenarios, surface):
    """The mean over ages of log m: observed by year, and simulated by path for the first year."""
    simulated = scenarios.rates(surface.name, (55, 95), 2020)[:, :, 0]
    return np.log(surface.rate_values).mean(axis=0), np.log(simulated).mean(axis=1)


def test_a_persistent_gap_keeps_its_volatility_and_its_correlation():
    model = japanese(lg.LiLee(augmented=True))
    with pytest.warns(lg.ModelWarning, match="barely reverts"):
        dependence = lg.fit_dependence(lg.ARIMA(), model)
    with any_model_warnings():
        scenarios = lg.simulate(dependence, 4000, 1, 1)
    observed, simulated = zip(*(log_rates(scenarios, surface) for surface in model.surfaces), strict=True)
    np.testing.assert_allclose(np.std(simulated, axis=1), np.diff(observed).std(axis=1), rtol=0.25)
    assert np.corrcoef(simulated)[0, 1] == pytest.approx(np.corrcoef(np.diff(observed))[0, 1], abs=0.15)


@pytest.mark.parametrize("recommended", [False, True])
def test_a_persistent_gap_does_not_jump_to_its_mean(recommended):
    model = japanese(lg.M7M5())
    with any_model_warnings():
        dependence = lg.recommend_structure(model).dependence if recommended else lg.fit_dependence(lg.ARIMA(), model)
        central = lg.central_projection(dependence, 1)
    for surface in model.surfaces:
        start = model.fitted_rates(surface.name).loc[75, 2019]
        assert central.rates(surface.name, 75).item() == pytest.approx(start, rel=0.03)


def test_a_persistent_slope_is_not_taken_for_white_noise():
    slopes = np.linspace(0, -3, 80) + np.random.default_rng(1).normal(0, 0.01, 80).cumsum()
    data = framed(slopes.cumsum()[:, None])
    with any_model_warnings():
        dependence = lg.fit_dependence(lg.ARIMA(), data)
    first = paths_of(lg.central_projection(dependence, 1)).item()
    assert first - data["x"].iloc[-1] == pytest.approx(slopes[-1], rel=0.05)
