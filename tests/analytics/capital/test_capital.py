import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import longevity as lg
from longevity.analytics.capital import next_year, one_year
from support import CURVE, any_model_warnings, crowd, project, quiet_hedge, rates_only, surface_of

BOOK = crowd(10_000, ("men", 80, 1))
FORWARD = lg.QForward("men", 85, 6)
COVER = lg.LifeInsuranceBook.from_frame(pd.DataFrame({"population": ["women"], "age": 80, "sum_assured": 1e4}))


@pytest.fixture(scope="module")
def hedge(model):
    return quiet_hedge(BOOK, FORWARD, project(model, 2000, 41), CURVE)


def test_stresses_are_those_of_a_plain_loop(hedge):
    shocks = {
        "faster": lg.Shock(trend=-0.01),
        "old": lg.Shock(0.1, ages=(86, 119)),
        "hers": lg.Shock(-0.3, populations=["women"]),
    }
    rows = lg.capital(hedge, shocks=shocks, refits=0).to_frame()
    fresh = lg.simulate(hedge.hedged.scenarios.dependence, 2000, 41, hedge.effectiveness.seed)
    q, years = 1 - np.exp(-np.diagonal(fresh.rates("men", (80, 119), (2013, 2052)), 0, 1, 2)), np.arange(1, 41)

    def values(factors):
        book = -1e4 * (np.cumprod(1 - q * factors, axis=1) / 1.03**years).sum(axis=1).mean()
        return np.array([book, book - hedge.notionals.iloc[0] * (q * factors)[:, 5].mean() / 1.03**6])

    for name, factors in {
        "solvency_ii_stress": 0.8,
        "faster": 0.99**years,
        "old": 1 + 0.1 * (years > 6),
        "hers": 1,
    }.items():
        losses = values(1) - values(factors)
        np.testing.assert_allclose(rows.loc[name, ["unhedged", "hedged"]], losses, atol=1e-6)
        assert rows["saved"][name] == pytest.approx(max(losses[0], 0) - max(losses[1], 0), abs=1e-6)


def test_the_solvency_stress_spares_a_book_that_gains_by_it(hedge):
    def losses(contract):
        valuation = lg.value(contract, hedge.hedged.scenarios, CURVE)
        return lg.capital(valuation, shocks={"all": lg.Shock(-0.2)}, refits=0).to_frame()["unhedged"]

    alone = losses(BOOK)
    with pytest.warns(lg.ModelWarning, match="life insurance book's own deaths"):
        mixed = losses(lg.Portfolio.of(BOOK, COVER))
    assert mixed["solvency_ii_stress"] == pytest.approx(alone["solvency_ii_stress"])
    assert mixed["all"] < alone["all"] - 100


def test_the_run_off_var_is_the_hedges_own(hedge):
    row = lg.capital(hedge, refits=0).to_frame().loc["run_off_var"]
    judged = hedge.to_frame().set_index(["measure", "level"]).loc["value_at_risk", 0.995]
    assert row[["unhedged", "hedged"]].tolist() == pytest.approx(judged[["unhedged", "hedged"]].tolist(), rel=0.03)


class LogRate(lg.QForward):
    def _floating_rate(self, block):
        return -np.log(block.rates(self.population, 65, 65, block.valuation_year + self.term)[0]) / 100


def walk(exposure):
    k = np.cumsum(np.random.default_rng(1).normal(-0.02, 0.03, 21))
    return surface_of(np.exp(np.linspace(-4, -3, 11)[:, None] + k), exposure)


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_the_one_year_var_of_a_random_walk_is_its_closed_form(jump_off):
    # A shock moves the level, and the drift of the 9 later years by a 21st of itself.
    scenarios = project(lg.fit(lg.LeeCarter("log", "svd"), rates_only(walk(1))), 1000, 10, jump_off=jump_off)
    spread = scenarios.dependence.covariance.iloc[0, 0] ** 0.5 / 11 / 100 / 1.03**10
    found = lg.capital(lg.value(LogRate("made", 65, 10), scenarios, CURVE), level=0.9, refits=800).to_frame()
    for name, years in (("one_year_var", 1 + 9 / 21), ("run_off_var", 10**0.5)):
        exact = norm.ppf(0.9) * spread * years
        assert abs(found["unhedged"][name] - exact) < 3 * found["unhedged_standard_error"][name] < 0.15 * exact


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_each_revaluation_is_that_of_fitting_and_valuing_by_hand(men, monkeypatch, jump_off):
    def projected(surface):
        return lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.APC(), surface, clip_cohorts=3))

    scenarios, seen, refit = lg.simulate(projected(men), 10, 40, 1, jump_off=jump_off), [], next_year._refit
    monkeypatch.setattr(next_year, "_refit", lambda typical, data: seen.append(data[0]) or refit(typical, data))
    outcomes, _ = one_year.one_year_outcomes([crowd(1, ("men", 80, 1))], scenarios, CURVE, refits=3, sampling=False)
    [values] = outcomes.present_values
    first = lg.simulate(scenarios.dependence, 3, 1, one_year.other_seed(1, "one year"), jump_off=jump_off)
    for value, surface, rates in zip(values, seen, first.rates("men", (55, 89))[:, :, 0], strict=True):
        expected = rates * men.exposures[2012]
        assert 0.3 < ((surface.deaths[2013] - expected) ** 2 / expected).mean() < 2
        later = lg.central_projection(projected(surface), 39, jump_off=jump_off)
        reserve = lg.value(crowd(1, ("men", 81, 1)), later, CURVE).present_values[0]
        assert value == pytest.approx(np.exp(-rates[25]) * (reserve - 1) / 1.03, rel=1e-7)


def test_an_option_out_of_the_money_still_moves_in_a_year():
    scenarios = project(lg.fit(lg.LeeCarter(), walk(1e7)), 1000, 8)
    bond = lg.LongevityBond({"made": 1}, 65, 8, percentiles=(0.97, 0.995))
    with any_model_warnings():
        rows = lg.capital(lg.value(bond, scenarios, CURVE), level=0.9, refits=40).to_frame()
    assert 0.002 < rows["unhedged"]["one_year_var"] < 0.2


def test_a_hedge_saves_one_year_capital_which_is_less_than_the_run_offs(hedge):
    with pytest.warns(lg.ModelWarning, match="one-year VaR: Fewer than 10"):
        rows = lg.capital(hedge, level=0.9, refits=60).to_frame()
    assert 0 < rows["hedged"]["one_year_var"] < rows["unhedged"]["one_year_var"] < rows["unhedged"]["run_off_var"]


def test_mistaken_shocks_are_refused(hedge):
    with pytest.raises(lg.InputError, match="Did you mean 'men'"):
        lg.capital(hedge, shocks=lg.Shock(-0.1, populations=["man"]))
    with pytest.raises(lg.InputError, match=r"-0\.01 for 1% a year"):
        lg.Shock(trend=-1)


def test_capital_under_a_pricing_measure_warns(hedge):
    with pytest.warns(lg.ModelWarning, match="measured on real-world"):
        lg.capital(hedge, lg.under_measure(hedge.hedged.scenarios, lg.Wang(-0.1)), refits=0)


def test_capital_says_when_too_few_lives_or_deaths_make_sampling_risk_far_from_normal(hedge):
    def cautions(book, refits):
        with any_model_warnings():
            found = lg.capital(lg.value(book, hedge.hedged.scenarios, CURVE), level=0.5, refits=refits)
        return [phrase for phrase in ("a few large policies", "too few deaths") if phrase in " ".join(found.cautions)]

    assert cautions(BOOK.resized(5), 0) == ["a few large policies"]
    assert cautions(BOOK.resized(5).replace(individual_deaths=True), 20) == ["too few deaths"]
    assert cautions(BOOK.resized(60), 20) == ["too few deaths"]
    assert cautions(BOOK.resized(1000), 20) == []
