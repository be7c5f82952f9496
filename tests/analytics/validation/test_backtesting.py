import numpy as np
import pandas as pd
import pytest

import longevity as lg
from support import any_model_warnings, lee_carter_surface, project


def test_errors_are_those_of_a_forecast_made_by_hand(men):
    rows = lg.backtest(lg.LeeCarter(), men, origins=[2000], window=20, structure=lg.RandomWalk(False)).rows
    scenarios = project(lg.fit(lg.LeeCarter(), men.select(years=(1981, 2000))), 1000, 12)
    errors = np.log(men.rates[2005] / np.median(scenarios.rates("men", (55, 89), 2005)[:, :, 0], axis=0))
    assert rows["horizon"].tolist() == list(range(1, 13))
    found = rows.loc[4, ["bias", "mean_absolute_error", "root_mean_square_error"]].astype(float)
    np.testing.assert_allclose(found, [errors.mean(), errors.abs().mean(), np.sqrt((errors**2).mean())])


def test_a_forecast_never_sees_the_years_after_its_origin(men):
    deaths = men.deaths
    deaths.loc[:, 2001:] *= 2
    true, doubled = (lg.backtest(lg.CBD(), s, origins=[2000]).rows for s in (men, men.replace(death_values=deaths)))
    np.testing.assert_allclose(doubled["bias"] - true["bias"], np.log(2))
    assert doubled["coverage"].mean() < 0.2


def test_intervals_cover_as_stated_when_the_model_is_true_and_drift_uncertainty_is_allowed_for():
    surfaces = [lee_carter_surface(seed, ages=5, years=50, exposure=1e7) for seed in range(150)]
    coverage = {}
    for drift in (True, False):
        options = {"origins": [2004], "horizon": 25, "level": 0.8, "paths": 200, "structure": lg.RandomWalk(drift)}
        with any_model_warnings():
            rows = pd.concat(lg.backtest(lg.LeeCarter(), surface, **options).rows for surface in surfaces)
        coverage[drift] = rows.loc[rows["horizon"] > 20, "coverage"].mean()
    assert coverage[True] == pytest.approx(0.8, abs=0.08)
    assert coverage[False] < coverage[True] - 0.08


def test_the_summary_is_by_model_and_horizon(men, women):
    result = lg.backtest([lg.LeeCarter(), lg.CBD()], men.group_ages(5), women.group_ages(5), horizon=10, paths=100)
    assert result.settings.origins == (1997, 2002, 2007)
    assert result.to_frame().loc["cbd", "forecasts"].tolist() == [6] * 5 + [4] * 5


def test_excluded_years_are_not_scored(men):
    rows = lg.backtest(lg.LeeCarter(), men, origins=[2008], exclude_years=[1990, 2010]).rows
    assert rows["horizon"].tolist() == [1, 3, 4]


def test_a_fit_that_fails_is_named(men):
    deaths = men.deaths
    deaths.loc[55, 2000] = 0
    with pytest.warns(lg.ModelWarning, match=r"1 of the backtest's 2 fits gave no forecast.*apc at 2000"):
        result = lg.backtest(lg.APC(), men.replace(death_values=deaths), origins=[2000, 2005])
    assert set(result.rows["origin"]) == {2005}


def test_an_origin_needs_years_on_both_sides(men):
    with pytest.raises(lg.InputError, match="covers 1974-2012"):
        lg.backtest(lg.LeeCarter(), men, origins=[2012])
