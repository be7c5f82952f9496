import json
import re

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from made_trends import surface_from, true_levels, true_rates
from support import CURVE, DENMARK, any_model_warnings, book_of, both_sexes, hmd, rates_only


@pytest.fixture(scope="module")
def all_ages():
    return [lg.read_surface(DENMARK, name=name, sex=sex) for name, sex in (("men", "male"), ("women", "female"))]


@pytest.fixture(scope="module")
def projected(all_ages):
    return lg.project(*all_ages, paths=2000, horizon=60)


def risk_of(surface):
    with any_model_warnings():
        scenarios = lg.project(surface, paths=3000, horizon=55)
    risk = lg.value(book_of(*((surface.name, age, 1) for age in (65, 72, 80))), scenarios, CURVE).risk
    return -risk.mean.value, risk.standard_deviation.value / -risk.mean.value


def test_it_says_what_it_chose(projected):
    assert (projected.choices["years"], projected.choices["shock years"]) == ("1983-2012", "none")
    assert projected.choices["ages"] == "50-98"
    assert projected.history.passed


def test_it_starts_from_the_data_and_is_smooth_in_age(projected, all_ages):
    men = all_ages[0]
    first_year, later = (np.log(projected.rates("men", (55, 95), year)[:, :, 0]) for year in (2013, 2040))
    observed = np.log(men.rates.loc[55:95, 2012])
    assert (first_year.mean(axis=0) - observed).mean() == pytest.approx(-0.025, abs=0.03)
    assert np.diff(later, 2, axis=1).std() < np.diff(observed, 2).std() / 3


def test_near_ages_move_together_far_ones_drift_apart_and_the_sexes_stay_close(projected):
    men, women = (np.log(projected.rates(name, (60, 90), 2042)[:, :, 0]) for name in ("men", "women"))
    correlation = np.corrcoef(men.T)
    assert correlation[15, 16] > 0.99
    assert 0.4 < correlation[0, 30] < 0.92
    assert (men - women)[:, 15].std() < 0.7 * men[:, 15].std()


def test_younger_ages_follow_their_own_data_or_else_a_line(projected, all_ages):
    recent = all_ages[0].select(years=(2003, 2012))
    observed = recent.deaths.sum(axis=1) / recent.exposures.sum(axis=1)
    start = projected.period_table().to_frame()["men"]
    assert start[35] / start[50] == pytest.approx(observed[35] / observed[50], rel=0.02)
    rates = lg.project(all_ages[0].select(ages=(60, 95)), paths=5, horizon=2).rates("men", (40, 60), 2013)
    assert np.log(rates[0, 20] / rates[0, 0]).item() == pytest.approx(20 * 0.085, abs=0.25)


def test_a_path_does_not_depend_on_the_number_of_paths(projected, all_ages):
    few = lg.project(*all_ages, paths=7, horizon=60)
    np.testing.assert_array_equal(few.rates("women", (20, 110)), projected.rates("women", (20, 110))[:7])


def test_a_long_term_rate_holds_up_to_85_and_tapers_above(all_ages):
    with any_model_warnings():
        dependence = lg.project(all_ages[0], paths=1, horizon=1, long_term_rate=0.015).dependence
        rates = lg.central_projection(dependence, 300).rates("men", (60, 95))[0]
    improvement = 1 - rates[:, -1] / rates[:, -2]
    np.testing.assert_allclose(improvement[[0, 25, 35]], [0.015, 0.015, 0.009], atol=1e-4)


def test_a_smooth_fit_recovers_known_rates_better_than_the_data_shows_them():
    rates = true_rates(true_levels(1, 30)[1])
    surface = surface_from(rates, exposure=2000)
    fitted = lg.fit(lg.SmoothAPC(), surface).fitted_rates().to_numpy()
    assert np.log(fitted / rates).std() < np.log(surface.rates.to_numpy() / rates).std() / 2.5


def test_a_small_population_has_hardly_more_risk_than_a_large_one():
    rates = true_rates(true_levels(1, 30)[1])
    small, large = (risk_of(surface_from(rates, lives / 30))[1] for lives in (100_000, 8_000_000))
    assert small / large < 1.3


@pytest.mark.parametrize("country", ["USA", "FRATNP", "JPN"])
def test_the_pandemic_moves_neither_the_value_nor_the_risk_much(country):
    (value_before, risk_before), (value, risk) = (
        risk_of(hmd(country, "male", years=(1960, last))) for last in (2019, 2023)
    )
    assert value == pytest.approx(value_before, rel=0.02)
    assert risk / risk_before < 1.25


@pytest.mark.parametrize("last_year", [2019, 2020, 2021, 2022, 2023])
def test_data_that_ends_in_the_pandemic_returns_to_its_trend(last_year):
    with any_model_warnings():
        before, after = (
            lg.project(*both_sexes("ESP", (1970, last), ages=(40, 105)), paths=2000, horizon=2035 - last)
            for last in (2019, last_year)
        )
    medians = [np.median(one.rates("men", (65, 90), 2035), axis=0) for one in (before, after)]
    assert np.abs(np.log(medians[1] / medians[0])).max() < 0.06
    assert ("excess" in after.choices) == (last_year > 2019)


def test_grouped_ages_give_nearly_the_same_value(all_ages):
    men = all_ages[0].select(ages=(50, 94))
    single, grouped = risk_of(men), risk_of(men.group_ages(5))
    assert grouped[0] == pytest.approx(single[0], rel=0.01)


def test_populations_that_end_apart_are_cut_with_a_warning(all_ages):
    with pytest.warns(lg.DataWarning, match="The data of men goes on after 2011"):
        scenarios = lg.project(all_ages[0], all_ages[1].select(years=(1974, 2011)), paths=10, horizon=5)
    assert scenarios.valuation_year == 2011


def test_data_that_it_cannot_use_is_refused(men):
    refusals = {
        "needs deaths and exposures": rates_only(men),
        "takes 12 years": men.select(years=(2005, 2012)),
        "fewer than 10 years of age": men.select(ages=(60, 65)),
    }
    for message, surface in refusals.items():
        with pytest.raises(lg.InputError, match=message):
            lg.project(surface)


def test_a_forward_bears_the_poisson_noise_of_the_published_rate_and_rates_do_not():
    surface = surface_from(true_rates(true_levels(1, 30)[1]), exposure=5000)
    scenarios = lg.project(surface, paths=20_000, horizon=2)
    m = scenarios.rates("made", 75, 2016)[:, 0, 0]
    published = -np.log1p(lg.QForward("made", 75, 1, fixed_rate=0.0).cash_flows(scenarios).to_numpy()[:, 0])
    # Those aged 74 in the last year, less a year's deaths.
    exposure = 5000 * np.exp(-surface.rates.loc[74, 2015])
    assert (published / m).mean() == pytest.approx(1, abs=0.002)
    assert (published - m).var() == pytest.approx(m.mean() / exposure, rel=0.04)
    assert np.log(m).std() < np.log(published / m).std() / 2


def test_a_forward_on_a_band_and_years_is_the_mean_of_single_ones(projected):
    def paid(age, term, years=None):
        return lg.QForward("men", age, term, 0.05, averaged_years=years).cash_flows(projected).to_numpy()[:, 0]

    singles = [paid(age, term) for age in (80, 81, 82) for term in (9, 10)]
    np.testing.assert_allclose(paid((80, 82), 10, 2), np.mean(singles, axis=0), atol=1e-15)
    with pytest.raises(lg.InputError, match="up to the term of 3"):
        lg.QForward("men", 80, 3, averaged_years=4)


def test_one_price_of_risk_shifts_each_level_for_good_and_lowers_mortality_at_every_fitted_age(projected):
    shifted = lg.under_measure(projected, lg.Wang(-0.05))
    yearly = -0.05 * np.sqrt(projected.dependence.covariance.loc["men.k1", "men.k1"])
    gaps = np.log(shifted.rates("men", (50, 98)) / projected.rates("men", (50, 98)))
    np.testing.assert_allclose(gaps[:, :36], np.tile(yearly * np.arange(1, 61), (2000, 36, 1)), rtol=1e-6)
    assert gaps.max() < 0


def test_a_price_of_risk_for_each_index_keeps_the_papers_formula(projected):
    covariance = projected.dependence.covariance
    shifted = lg.under_measure(projected, lg.Wang([-0.05] * len(covariance)))
    yearly = -0.05 * (covariance.loc["men.k1"] / np.sqrt(np.diag(covariance))).sum()
    gaps = shifted.index_paths("men.k1") - projected.index_paths("men.k1")
    np.testing.assert_allclose(gaps, np.tile(yearly * np.arange(1, 61), (2000, 1)), rtol=1e-6)


def test_protection_costs_about_the_same_whoever_else_is_projected():
    men, women = both_sexes("FIN", (1974, 2022), ages=(50, 99))
    book = book_of(*(("men", age, 1) for age in range(65, 90)))
    with any_model_warnings():
        sets = [lg.project(*surfaces, paths=1000, horizon=56) for surfaces in ([men], [men, women])]
        alone, together = (
            lg.hedge(book, lg.forward_menu(book), one, CURVE, pricing=lg.Wang(-0.03), sampling=False) for one in sets
        )
    assert (together.unit_costs > 0).all()
    assert together.cost.value == pytest.approx(alone.cost.value, rel=0.2)


def test_a_bond_measures_improvement_from_the_observed_rates_of_a_pandemic_year():
    rates = true_rates(true_levels(1, 30)[1])
    rates[:, -1] *= 1.15
    surface = surface_from(rates, exposure=1e7, last_year=2020)
    scenarios = lg.project(surface, paths=500, horizon=8)
    at_maturity, observed = scenarios.rates("made", (75, 85), 2028)[:, :, 0], surface.rates.loc[75:85, 2020].to_numpy()
    by_hand = (1 - (at_maturity / observed) ** (1 / 8)).mean(axis=1)
    np.testing.assert_allclose(lg.LongevityBond({"made": 1}, (75, 85), 8).index(scenarios), by_hand, atol=3e-4)


def test_a_level_that_stays_high_after_a_shock_is_no_new_trend():
    rates = true_rates(true_levels(1, 30, passing=0.005)[1])
    stepped = rates * np.where(np.arange(1997, 2027) >= 2020, 1.12, 1)
    with any_model_warnings():
        plain, high = (
            lg.project(surface_from(one, last_year=2026), paths=1, horizon=1, shock_years=[2020, 2021, 2022])
            for one in (rates, stepped)
        )
    gaps = high.dependence.coefficients.loc["made.k1"] - plain.dependence.coefficients.loc["made.k1"]
    assert abs(gaps["drift"]) < 0.003


def test_a_small_population_warns_of_its_size_and_not_of_its_noise():
    rates = true_rates(true_levels(1, 30)[1])
    nation = surface_from(rates, name="nation")
    for seed in range(6):
        with any_model_warnings():
            scenarios = lg.project(nation, surface_from(rates, 60, seed), paths=10, horizon=5)
        assert any("deaths a year, too few" in text for text in scenarios.cautions)
        assert not {"volatility", "correlation"} & set(scenarios.history.failures["measure"])


def test_contracts_on_ages_that_it_knows_little_of_warn(projected, all_ages):
    cover = lg.LifeInsuranceBook.from_frame(
        pd.DataFrame({"population": ["men"], "age": 30, "sum_assured": 1, "term": 9})
    )
    with pytest.warns(lg.ModelWarning, match="Give project ages that start at 30"):
        lg.value(cover, projected, CURVE)
    with any_model_warnings():
        assert not lg.value(cover, lg.project(all_ages[0], paths=200, horizon=9, ages=(30, 99)), CURVE).cautions
    with pytest.warns(lg.ModelWarning, match="fewer than 20 lives"):
        lg.value(lg.QForward("men", 106, 10), projected, CURVE)
    to_84 = lg.project(all_ages[0].select(ages=(0, 84)), paths=200, horizon=40)
    with pytest.warns(lg.ModelWarning, match="ends at age 84"):
        lg.value(book_of(("men", 80, 1)), to_84, CURVE)


def test_a_backtest_takes_it_and_scores_the_crps_of_a_plain_loop(men):
    found = lg.backtest([lg.project, lg.APC()], men, origins=[2002], horizon=10, paths=1000, clip_cohorts=3)
    scenarios = lg.project(men.select(years=(1974, 2002)), paths=1000, horizon=10)
    deaths, exposures = men.deaths[2012].to_numpy(), men.exposures[2012].to_numpy()
    drawn = np.log(np.random.default_rng(0).poisson(scenarios.rates("men", (55, 89), 2012)[:, :, 0] * exposures))
    by_age = [
        np.abs(own - np.log(seen)).mean() - np.abs(own[:, None] - own).mean() / 2
        for own, seen in zip(drawn.T, deaths, strict=True)
    ]
    assert found.to_frame()["crps"]["project", 10] == pytest.approx(np.mean(by_age), rel=0.02)


def test_a_run_verifies_and_its_rates_are_in_sql(store, all_ages):
    with any_model_warnings():
        scenarios = lg.project(*all_ages, paths=3, horizon=4, shock_years=[2012], jumps=lg.Jumps(probability=0.5))
    lg.record_run({"main": scenarios}, store)
    assert lg.verify(store).verdict == "identical"
    found = store.sql("select m from scenario_rates where population = 'men' order by path, age, year")
    np.testing.assert_allclose(found["m"], scenarios.rates("men").ravel(), rtol=1e-11)
    assert "passing" in set(store.sql("from coefficients")["term"])


def finnish_men(times_the_last_deaths=1.0):
    men = hmd("FIN", "male", (50, 89), (1990, 2024))
    deaths = men.counts()[0].copy()
    deaths[:, -1] *= times_the_last_deaths
    return men.replace(death_values=deaths)


def central_rate(scenarios):
    return np.exp(np.log(scenarios.rates("FIN", (65, 85), 2030)).mean())


def test_a_slow_recovery_from_the_pandemic_is_no_new_shock():
    """2024 is far below 2023. As a shock, it would leave the high 2023 to set the level."""
    found, given = (
        lg.project(finnish_men(), paths=500, horizon=6, shock_years=years) for years in (None, [2020, 2021, 2022])
    )
    assert found.dependence.shock_years == (2020, 2021, 2022)
    assert central_rate(found) == pytest.approx(central_rate(given))


def test_more_deaths_in_the_last_year_raise_the_projection_without_a_step():
    with any_model_warnings():
        rates = [central_rate(lg.project(finnish_men(1 + more / 100), paths=500, horizon=6)) for more in range(7)]
    rises = np.diff(np.log(rates))
    assert 0 < rises.min() < rises.max() < 0.02


def test_a_shock_found_at_the_end_is_named_and_both_settings_work():
    men = finnish_men(1.2)
    with any_model_warnings():
        found = lg.project(men, paths=500, horizon=6)
    [warning] = [text for text in found.warnings if "taken for a shock (2023, 2024)" in text]
    assert found.choices["shock years"] == "2020, 2021, 2022, 2023, 2024"
    with any_model_warnings():
        lasting, confirmed = (
            lg.project(men, paths=500, horizon=6, shock_years=json.loads(years))
            for years in re.findall(r"shock_years=(\[.*?\])", warning)
        )
    assert central_rate(confirmed) == pytest.approx(central_rate(found))
    assert central_rate(lasting) > 1.1 * central_rate(found)
    assert not any("taken for a shock" in text for text in (*lasting.warnings, *confirmed.warnings))


def test_the_closure_is_not_doubted_in_years_too_far_off_to_touch_a_value(monkeypatch, all_ages):
    years = []

    def looked_at(closure, ages, rates, owner):
        years.append(int(owner[-4:]))
        return ()

    monkeypatch.setattr("longevity.analytics.projection.plausibility._closure_problems", looked_at)
    with any_model_warnings():
        lg.project(all_ages[0], paths=20, horizon=110)
    assert years == [2013, 2072]
