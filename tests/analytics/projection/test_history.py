import numpy as np
import pytest

import longevity as lg
from made_series import walks
from made_trends import LEVEL_ONLY
from support import any_model_warnings, both_sexes, danish, danish_fit, hmd, project, rates_only, surface_of


def quietly(model, structure=None, paths=10, horizon=5, **options):
    with any_model_warnings():
        return lg.simulate(lg.fit_dependence(structure or lg.RandomWalk(), model), paths, horizon, 1, **options)


def row(scenarios, measure, population="men", **labels):
    rows = scenarios.history.rows
    for column, value in {"measure": measure, "population": population, **labels}.items():
        rows = rows[rows[column] == value]
    return rows.iloc[0]


def made(trend, seed=1, name="men"):
    """Ages 60-94, with a random walk of 2% a year around this trend by age."""
    walk = np.random.default_rng(seed).normal(0, 0.02, 40).cumsum()
    walk -= np.linspace(walk[0], walk[-1], 40)
    rates = np.exp(np.linspace(-4.5, -1.5, 35)[:, None] + np.outer(trend * np.ones(35), np.arange(40)) + walk)
    return surface_of(rates, exposure=1e7, seed=seed, name=name)


def test_the_figures_are_those_of_the_data_and_of_the_central_path():
    men, scenarios = danish("male"), project(danish_fit(lg.Plat()))
    central = lg.central_projection(scenarios.dependence, 55)
    start, exposures = row(scenarios, "start", first_age=70), men.exposures.loc[70:74, 2012]
    assert start.observed == pytest.approx(men.deaths.loc[70:74, 2012].sum() / exposures.sum())
    assert start.projected == pytest.approx(np.average(central.rates("men", (70, 74), 2013).ravel(), weights=exposures))
    improvement, rates = row(scenarios, "improvement", first_age=70), np.log(central.rates("men", (70, 74))[0])
    slope = np.polyfit(men.years, np.log(men.rates.loc[70:74]).mean(), 1)[0]
    assert improvement.observed == pytest.approx(-slope, rel=0.03)
    assert improvement.projected == pytest.approx((rates[:, 0] - rates[:, 19]).mean() / 19, rel=0.03)
    assert row(scenarios, "life_expectancy").projected == pytest.approx(central.cohort_life_expectancy("men", 65)[0])


@pytest.mark.parametrize(
    ("spec", "structure"),
    [(lg.CBD(), lg.RandomWalk()), (lg.M7M5(), lg.ARIMA((1, 1, 0))), (lg.LeeCarter(), lg.ThresholdVECM(1, trim=0.2))],
)
def test_volatility_and_correlation_are_those_of_the_paths(spec, structure):
    scenarios = quietly(danish_fit(spec), structure.replace(drift_uncertainty=False), paths=20_000, horizon=1)
    observed, simulated = [], []
    for surface in scenarios.model.surfaces:
        standard = surface.exposures.mean(axis=1).to_numpy()
        observed.append(np.diff(np.log(standard @ surface.rate_values)))
        simulated.append(np.log(scenarios.rates(surface.name, (55, 89))[:, :, 0] @ standard))
    volatility, correlation = row(scenarios, "volatility"), row(scenarios, "correlation")
    assert (volatility.observed, volatility.projected) == pytest.approx(
        (observed[0].std(), simulated[0].std()), rel=0.05
    )
    expected = np.corrcoef(observed)[0, 1], np.corrcoef(simulated)[0, 1]
    assert (correlation.observed, correlation.projected) == pytest.approx(expected, abs=0.03)


def test_the_check_does_not_depend_on_paths_horizon_or_measure(model):
    first = project(model, paths=1, horizon=1)
    other = project(model, paths=1500, horizon=40, seed=2, measure=lg.Wang(-0.5))
    assert first.history == other.history == lg.central_projection(first.dependence, 3).history
    assert first.history.passed


def test_rising_mortality_warns_whatever_the_horizon():
    model = lg.fit(lg.Plat(), made(np.linspace(-0.03, 0.01, 35)))
    with pytest.warns(lg.ModelWarning, match="projected to rise: at age 90") as caught:
        project(model, horizon=1)
    stated = float(str(caught[0].message).partition("it is ")[2].partition("%")[0])
    assert stated == pytest.approx(100 * np.expm1(20 * (0.01 - 0.04 * 4 / 34)), abs=1)


def test_a_jump_in_the_dynamics_warns_also_from_the_observed_rates():
    model = lg.fit(lg.LeeCarter(), made(-0.02))
    cautions = " ".join(quietly(model, lg.ARIMA((0, 0, 0)), jump_off="observed").cautions)
    assert "jumps at the start" in cautions
    assert "jump_off" not in cautions
    assert "risk is overstated" in cautions


@pytest.mark.parametrize(("size", "warns"), [(0.95, False), (1.05, False), (0.91, True), (1.09, True)])
def test_a_jump_of_eight_per_cent_at_one_age_warns(size, warns):
    surface = made(-0.001)
    first_year = quietly(lg.fit(lg.CBD("log"), surface)).history
    assert first_year.passed
    deaths = surface.death_values.copy()
    deaths[15, -1] /= size
    scenarios = quietly(lg.fit(lg.CBD("log"), surface.replace(death_values=deaths)))
    assert any("jumps at the start: at age 75" in text for text in scenarios.cautions) == warns


def test_a_cohort_that_stands_out_is_no_jump():
    surface = made(-0.02)
    born = surface.years - surface.ages[:, None]
    surface = surface.replace(death_values=surface.death_values * np.where(born == 1947, 0.88, 1))
    scenarios = project(lg.fit(lg.APC(), surface))
    assert scenarios.rates("men", 73, 2020).mean() < 0.9 * surface.rates.loc[73, 2019]
    assert scenarios.history.passed


def test_a_common_factor_warns_if_the_populations_never_moved_together():
    with any_model_warnings():
        model = lg.fit(lg.LiLee(), made(-0.02), made(-0.02, seed=2, name="women"))
    assert any("correlation of 1.00" in text and "understated" in text for text in quietly(model).cautions)


def test_cbd_starts_far_from_japanese_women_and_the_remedy_works():
    women = hmd("JPN", "female", (55, 95), (1970, 2019))
    with pytest.warns(lg.ModelWarning, match='jumps at the start: at ages 55-59.*jump_off="observed"'):
        project(lg.fit(lg.CBD(), women))
    assert not project(lg.fit(lg.CBD(), women), jump_off="observed").cautions


def test_apc_improves_old_english_men_too_fast_and_the_remedy_works():
    men = hmd("GBRTENW", "male", (55, 95), (1970, 2019))
    scenarios = quietly(lg.fit(lg.APC(), men))
    assert any("ages 90-95 improves by" in text and "Plat and LeeCarter" in text for text in scenarios.cautions)
    assert not row(scenarios, "improvement", "GBRTENW", first_age=90).passed
    for spec in (lg.Plat(), lg.LeeCarter()):
        assert "improvement" not in quietly(lg.fit(spec, men)).history.failures["measure"].tolist()


def test_a_stored_set_without_a_check_can_be_checked():
    model = lg.fit(lg.CBD(), *both_sexes("JPN", (1970, 2019)))
    scenarios = quietly(model)
    with pytest.warns(lg.ModelWarning, match="jumps at the start"):
        check = lg.check_history(scenarios.replace(history=None, cautions=()))
    assert check.rows.equals(scenarios.history.rows)
    assert "start of women" in repr(check)


def test_rates_that_break_down_after_the_horizon_warn_and_do_not_fail():
    dependence = lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), danish("male")))
    [process] = dependence.period.processes
    explosive = dependence.period.replace(processes=[process.replace(lags=-3 * process.lags)])
    with any_model_warnings():
        scenarios = lg.central_projection(dependence.replace(period=explosive), 1)
    assert any("no valid rates within 20 years" in text for text in scenarios.cautions)
    assert "history" not in scenarios.pictures


def test_groups_rates_and_excluded_last_years_are_checked_and_quiet():
    men = danish("male")
    for model in (
        lg.fit(lg.LeeCarter(), men.group_ages(5)),
        lg.fit(lg.LeeCarter(method="svd"), rates_only(men.group_ages(5))),
        lg.fit(lg.APC(), men, exclude_years=[2009, 2010, 2011, 2012]),
    ):
        assert {"start", "improvement", "rise", "volatility"} <= set(project(model).history.rows["measure"])


def test_a_set_of_plain_series_has_no_check():
    of_series = lg.simulate(lg.fit_dependence(lg.RandomWalk(), walks(1)), 10, 5, 1)
    assert of_series.history is None
    with pytest.raises(lg.InputError, match="no rates to check"):
        lg.check_history(of_series)


def test_a_start_far_from_the_data_warns_after_a_shock_too():
    with any_model_warnings():
        model = lg.fit(lg.LiLee(), *both_sexes("FRATNP", (1970, 2023)))
        scenarios = lg.simulate(lg.fit_dependence(lg.StochasticTrend(), model), 10, 5, 1)
        first_year = lg.central_projection(scenarios.dependence, 1)
    assert any("jumps at the start" in text for text in scenarios.cautions)
    jump = row(scenarios, "jump")
    assert jump.observed == pytest.approx(model.surfaces[0].rates.loc[jump.first_age, 2023])
    assert jump.projected == pytest.approx(first_year.rates("men", int(jump.first_age)).item())


def test_two_decades_of_rising_mortality_warn_although_it_falls_later():
    with any_model_warnings():
        model = lg.fit(lg.RenshawHaberman(hunt_villegas=True), *both_sexes("USA", (1970, 2023)))
        scenarios = lg.simulate(lg.fit_dependence(lg.VAR(1), model), 10, 5, 1)
    assert set(scenarios.history.failures["measure"]) == {"next_20_years"}
    assert any("of the next 20 years" in text for text in scenarios.cautions)


def test_the_worst_age_of_those_that_tie_does_not_hang_on_rounding():
    """Every age of this model improves alike in every year."""
    model = lg.fit(LEVEL_ONLY, danish("male", (55, 95)))
    with any_model_warnings():
        scenarios = project(model)
    assert [row(scenarios, measure).first_age for measure in ("rise", "first_step")] == [65, 65]
