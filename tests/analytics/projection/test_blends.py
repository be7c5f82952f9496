import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import CURVE, DENMARK, any_model_warnings, book_of, danish_fit, project, quiet_hedge

BOOK = book_of(("men", 70, 1), ("women", 75, 1))
FORWARDS = [lg.QForward("men", (80, 85), 12), lg.QForward("women", (82, 87), 10)]


@pytest.fixture(scope="module")
def models(men, women):
    with any_model_warnings():
        return {
            "project": lg.project(men, women, paths=3000, horizon=55),
            "cbd": project(danish_fit(lg.CBD()), paths=4000, horizon=50),
        }


@pytest.fixture(scope="module")
def blended(models):
    return lg.blend(models, [0.7, 0.3])


def test_each_path_is_that_of_its_model(models, blended):
    assert (blended.paths, blended.horizon, blended.youngest_ages) == (3000, 50, {"men": 55, "women": 55})
    values = [lg.value(BOOK, one, CURVE).present_values[:3000] for one in models.values()]
    np.testing.assert_allclose(lg.value(BOOK, blended, CURVE).present_values, np.choose(blended.model_of_path, values))


@given(st.floats(0.01, 0.99), st.integers(1, 3000))
def test_any_first_paths_keep_to_the_weights(models, weight, paths):
    of_the_second = lg.blend(models, {"cbd": weight, "project": 1 - weight}).model_of_path[:paths].sum()
    assert abs(of_the_second - weight * paths) <= 1


def test_a_hedge_on_it_is_robust_and_its_split_has_the_gap_between_the_models(models, blended):
    hedge = quiet_hedge(BOOK, FORWARDS, blended, CURVE, sampling=False, judged_on=models)
    table = hedge.effectiveness.table()
    assert table["blend"].idxmax() == "blend"
    rows = lg.split_risk(hedge).to_frame()
    split, error = rows["variance"], rows["standard_error"]["model"]
    means = [lg.value(hedge.portfolio, one, CURVE).risk.mean.value for one in models.values()]
    assert split["model"] == pytest.approx(0.7 * 0.3 * np.ptp(means) ** 2, abs=3 * np.sqrt(2) * error)
    assert split["model"] > 3 * error
    assert split.drop("total").sum() == pytest.approx(split["total"])
    assert split["total"] == pytest.approx(hedge.hedged.present_values.var(), rel=0.1)


def test_it_takes_a_measure_capital_a_replay_and_a_backtest(men, store):
    with any_model_warnings():
        small = lg.blend([lg.project(men, paths=300, horizon=50), project(lg.fit(lg.CBD(), men), 300, 50)])
        hedge = lg.hedge(book_of(("men", 70, 1)), FORWARDS[0], small, CURVE, pricing=lg.Wang(-0.1), sampling=False)
        results = {
            "capital": lg.capital(hedge, level=0.9, refits=40),
            "replay": lg.replay(hedge, 1995),
            "backtest": lg.backtest(small, men, origins=[2005], paths=100),
        }
    assert hedge.cost.value > 0
    assert (results["capital"].to_frame()["saved"][["run_off_var", "one_year_var"]] > 0).all()
    assert results["replay"].hedge.hedged.scenarios.to_frame()["paths"].tolist() == [150, 150]
    lg.record_run(results, store)
    assert lg.verify(store).verdict == "identical"


def test_its_rates_are_in_sql_at_the_ages_and_populations_that_all_its_models_have(men, women, store):
    with any_model_warnings():
        both = lg.blend([lg.project(men, women, paths=25, horizon=3), project(lg.fit(lg.CBD(), men), 30, 4)])
    lg.record_run({"both": both}, store)
    found = store.sql("select m from scenario_rates where scenario_set = 'both' order by path, age, year")
    np.testing.assert_allclose(found["m"], both.rates("men").ravel(), rtol=1e-11)


def test_a_backtest_on_ages_that_it_lacks_says_which_to_select(blended):
    all_ages = [lg.read_surface(DENMARK, name=name, sex=sex) for name, sex in (("men", "male"), ("women", "female"))]
    with pytest.raises(lg.InputError, match=r"select\(ages=\(55, 89\)\)"):
        lg.backtest(blended, *(one.select(ages=(30, 89)) for one in all_ages), origins=[2005])


def test_sets_that_do_not_go_together_are_refused(models, blended, men):
    with any_model_warnings():
        earlier = project(lg.fit(lg.CBD(), men.select(years=(1974, 2010))))
        priced = lg.under_measure(models["cbd"], lg.Wang(-0.1))
    refusals = {
        "different years": ([models["cbd"], earlier], None),
        "different measures": ([models["project"], priced], None),
        "none of them a blend": ([models["cbd"], blended], None),
        "sum to one": (models, [0.5, 0.6]),
    }
    for message, arguments in refusals.items():
        with pytest.raises(lg.InputError, match=message):
            lg.blend(*arguments)


def test_a_bond_warns_if_the_models_measure_it_from_different_bases(men):
    deaths = men.counts()[0].copy()
    deaths[:, -1] *= 1.1
    last_year = men.year_span[1]
    model = lg.fit(lg.LeeCarter(), men.replace(death_values=deaths), exclude_years=[last_year])
    bond = lg.LongevityBond({"men": 1}, (75, 85), 8, attachment=0.025, exhaustion=0.03)
    with any_model_warnings():
        walk, trend, slower = (
            lg.simulate(lg.fit_dependence(structure, model), 1000, 10, seed=1)
            for structure in (lg.RandomWalk(), lg.StochasticTrend(), lg.StochasticTrend(long_term_rate=0.01))
        )
    with pytest.warns(lg.ModelWarning, match=r"own base rates, which moves the index by [01]\.\d\d% a year"):
        lg.value(bond, lg.blend([walk, trend]), CURVE)
    assert not lg.value(bond, lg.blend({"usual": trend, "slower": slower}), CURVE).cautions
