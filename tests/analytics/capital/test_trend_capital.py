"""Capital under a stochastic trend."""

import numpy as np
import pytest

import longevity as lg
from made_trends import LEVEL_ONLY, surface_from, true_levels, true_rates
from support import CURVE, any_model_warnings, book_of, project

BOND = lg.Portfolio.of((lg.SurvivorBond("made", 65, 20), -1))


def trend_on(surface):
    return lg.fit_dependence(lg.StochasticTrend(), lg.fit(LEVEL_ONLY, surface))


def test_the_one_year_var_is_that_of_refitting_after_each_year():
    rates = true_rates(true_levels(1, 60)[1])
    with any_model_warnings():
        scenarios = lg.simulate(trend_on(surface_from(rates, 1e8)), 20_000, 20, 1)
        found = lg.capital(lg.value(BOND, scenarios, CURVE), level=0.95, refits=20_000).to_frame()

        # The liability rises as next year's rates fall, so its percentile is that of one path.
        values = []
        for first_year in np.quantile(scenarios.rates("made", (60, 89), 2016)[:, :, 0], [0.5, 0.05], axis=0):
            longer = surface_from(np.column_stack([rates, first_year]), 1e8, last_year=2016)
            later = lg.central_projection(trend_on(longer), 19).rates("made", (66, 84))[0].diagonal()
            values.append(np.exp(-np.cumsum([first_year[5], *later])) @ 1.03 ** -np.arange(1, 21))
    assert found["unhedged"]["one_year_var"] == pytest.approx(values[1] - values[0], rel=0.08)


def test_a_random_walks_var_stands_beside_the_trends(men):
    book = book_of(("men", 70, 1)).resized(100_000)
    with any_model_warnings():
        capital = lg.capital(lg.value(book, lg.project(men, paths=8000, horizon=50), CURVE), level=0.95, refits=0)
        apc = lg.fit(lg.APC(), men.select(years=(1983, 2012)), clip_cohorts=3)
        walk = lg.capital(lg.value(book, project(apc, 8000, 50, drift_uncertainty=True), CURVE), level=0.95, refits=0)
    assert capital.to_frame()["unhedged"]["random_walk_var"] == pytest.approx(
        walk.to_frame()["unhedged"]["run_off_var"], rel=0.05
    )
    assert "too short to validate" in str(capital)
    assert "random_walk_var" not in walk.to_frame().index


def test_the_one_year_var_says_why_it_is_high_after_shock_years():
    rates = true_rates(true_levels(1, 30)[1])
    for last_year in (2019, 2022):
        with any_model_warnings():
            scenarios = lg.project(surface_from(rates, last_year=last_year), paths=200, horizon=45)
            found = lg.capital(lg.value(book_of(("made", 75, 1)), scenarios, CURVE), level=0.9, refits=100)
        assert any("is a shock year" in text for text in found.cautions) == (last_year == 2022)
