import numpy as np
import pytest
import statsmodels.api as sm

import longevity as lg
from support import CURVE, crowd, danish_fit, project, quiet_hedge

BOOK = crowd(20_000, ("men", 70, 100), ("women", 75, 80))
FORWARDS = {"m": lg.QForward("men", 80, 10), "w": lg.QForward("women", 85, 10)}


class LogRate(lg.QForward):
    """Linear in a Lee-Carter index, so that its value is exactly normal."""

    def _floating_rate(self, block):
        return -np.log(block.rates(self.population, self.age, self.age, block.valuation_year + self.term)[0]) / 100


@pytest.fixture(scope="module")
def cohorts():
    return project(danish_fit(lg.APC()), 1100, 50)


@pytest.mark.parametrize(("objective", "tolerance"), [(lg.MinimumVariance(), 0.015), (lg.MinimumCTE(0.9), 0.03)])
def test_notionals_match_the_closed_form_of_a_gaussian_case(model, objective, tolerance):
    contracts = [LogRate("men", 80, 8), LogRate("men", 70, 4), LogRate("men", 75, 12), LogRate("women", 85, 8)]
    scenarios = project(model, 60_000, 12)
    steps = scenarios.dependence.covariance
    scale = [model.age_terms[f"{c.population}.b"][c.age] / 100 / 1.03**c.term for c in contracts]
    covariance = np.outer(scale, scale) * [
        [min(a.term, b.term) * steps[f"{a.population}.k"][f"{b.population}.k"] for a in contracts] for b in contracts
    ]
    exact = -np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    hedge = quiet_hedge(contracts[0], contracts[1:], scenarios, CURVE, objective=objective)
    sizes = np.sqrt(np.diag(covariance)[1:] / covariance[0, 0])
    np.testing.assert_allclose(hedge.notionals * sizes, exact * sizes, atol=tolerance)
    removed = -exact @ covariance[0, 1:] / covariance[0, 0]
    for measure, expected in (
        ("variance", removed),
        *((tail, 1 - (1 - removed) ** 0.5) for tail in ("value_at_risk", "cte")),
    ):
        found = hedge.effectiveness.figure(measure)
        assert abs(found.value - expected) < 3.5 * found.standard_error < 0.04


def test_notionals_and_the_in_sample_reduction_are_those_of_a_regression(cohorts):
    hedge = lg.hedge(BOOK, FORWARDS, cohorts, CURVE)
    book, *payoffs = (lg.value(one, cohorts, CURVE).present_values for one in (BOOK, *FORWARDS.values()))
    regression = sm.OLS(-book, sm.add_constant(np.column_stack(payoffs))).fit()
    np.testing.assert_allclose(hedge.notionals[["m", "w"]], regression.params[1:], rtol=1e-9)
    assert hedge.in_sample_variance_reduction.value == pytest.approx(regression.rsquared)
    np.testing.assert_allclose(hedge.hedged.present_values, book + hedge.notionals.to_numpy() @ payoffs)
    assert (hedge.notionals > 0).all()
    r = regression.rsquared
    assert hedge.in_sample_variance_reduction.standard_error == pytest.approx(
        2 * r**0.5 * (1 - r) / 1100**0.5, rel=0.15
    )


def test_each_models_hedge_is_judged_on_fresh_paths_of_each_model(scenarios, cohorts):
    sets = {"lee_carter": scenarios, "apc": cohorts}
    found = lg.hedge(BOOK, FORWARDS, scenarios, CURVE, judged_on=cohorts, sampling=False)
    assert found.effectiveness.seed != scenarios.seed
    for made_on, calibration in sets.items():
        portfolio = quiet_hedge(BOOK, FORWARDS, calibration, CURVE).portfolio
        for judged_on, judge in sets.items():
            fresh = lg.simulate(judge.dependence, 1100, 50, found.effectiveness.seed)
            before, after = (lg.value(one, fresh, CURVE) for one in (BOOK, portfolio))
            left = after.present_values.var() / before.present_values.var()
            assert found.effectiveness.table().loc[made_on, judged_on] == pytest.approx(1 - left)
            left = after.risk.cte(0.95, from_mean=True).value / before.risk.cte(0.95, from_mean=True).value
            assert found.effectiveness.table("cte", 0.95).loc[made_on, judged_on] == pytest.approx(1 - left)
    assert found.lowest_variance_reduction.value == found.effectiveness.table().loc["lee_carter"].min()


def test_an_overfitted_hedge_looks_worse_out_of_sample(model):
    noise = [lg.QForward("women", 60, term) for term in range(1, 21)]
    hedge = quiet_hedge(crowd(10**5, ("men", 85, 1)), noise, project(model, 200, 35), CURVE, max_offset=np.inf)
    assert hedge.variance_reduction.value < hedge.in_sample_variance_reduction.value - 0.05


def test_standard_errors_are_the_spread_over_seeds(model):
    liability, index = LogRate("men", 80, 5), LogRate("men", 70, 3)
    rows = [quiet_hedge(liability, index, project(model, 1000, 5, seed), CURVE).to_frame() for seed in range(60)]
    spread = np.std([row["effectiveness"] for row in rows], axis=0)
    np.testing.assert_allclose(np.mean([row["standard_error"] for row in rows], axis=0), spread, rtol=0.3)


def test_a_hedge_of_cash_flows_is_the_regression_over_years_and_paths(cohorts):
    strip = [lg.SForward("men", 70, term) for term in (5, 15)] + [lg.LongevitySwap.on_index("women", 75, 20)]
    hedge = lg.hedge(BOOK, strip, cohorts, CURVE, target="cash_flows", sampling=False)
    flows = [one.cash_flows(cohorts).reindex(columns=np.arange(1.0, 51), fill_value=0) for one in (BOOK, *strip)]
    book, *payoffs = (((one - one.mean()) / 1.03 ** one.columns.to_numpy()).to_numpy().ravel() for one in flows)
    regression = sm.OLS(-book, np.column_stack(payoffs)).fit()
    np.testing.assert_allclose(hedge.notionals, regression.params, rtol=1e-8)
    found = hedge.effectiveness.figure("cash_flow_variance")
    assert abs(found.value - regression.rsquared) < 5 * found.standard_error < 0.1


@pytest.mark.parametrize("individual_deaths", [False, True])
@pytest.mark.parametrize("options", [{}, {"objective": lg.MinimumCTE()}, {"target": "cash_flows"}])
def test_a_swap_on_the_books_own_lives_removes_all_risk(cohorts, individual_deaths, options):
    book = crowd(30, ("men", 85, 100), ("women", 88, 50)).replace(individual_deaths=individual_deaths)
    hedge = lg.hedge(book, {"swap": lg.LongevitySwap(book), "index": FORWARDS["m"]}, cohorts, CURVE, **options)
    assert hedge.notionals.tolist() == pytest.approx([1, 0])
    np.testing.assert_allclose(hedge.to_frame()["effectiveness"], 1)


def test_the_cost_is_the_price_less_the_real_world_payoff(cohorts):
    market = lg.under_measure(cohorts, lg.Wang(-0.2))
    bond, swap = lg.SurvivorBond("women", 75, 20), lg.LongevitySwap(BOOK, premium=0.04).struck(cohorts)
    hedge = lg.hedge(BOOK, [FORWARDS["m"], bond, swap], cohorts, CURVE, pricing=market, bounds=(0, None), budget=1e5)
    real_q, priced_q = (1 - np.exp(-one.rates("men", 80, 2022)).mean() for one in (cohorts, market))
    real, priced = (lg.value(bond, one, CURVE).risk.mean.value for one in (cohorts, market))
    premium = -0.04 * lg.value(BOOK, cohorts, CURVE).risk.mean.value
    np.testing.assert_allclose(hedge.unit_costs, [(real_q - priced_q) / 1.03**10, priced - real, premium])
    assert hedge.cost.value == pytest.approx(1e5)
    assert 0 < hedge.cost.standard_error < 5e3
    by_measure = lg.hedge(BOOK, FORWARDS["m"], cohorts, CURVE, pricing=lg.Wang(-0.2))
    assert by_measure.unit_costs[0] == hedge.unit_costs[0]


def test_the_frontier_runs_from_no_hedge_to_the_best_through_each_budgets_hedge(cohorts):
    hedge = lg.hedge(BOOK, FORWARDS, cohorts, CURVE, pricing=lg.Wang(-0.2), bounds=(0, None))
    found = lg.frontier(hedge, points=5, level=0.95)
    rows = found.to_frame()
    np.testing.assert_allclose(rows["cost"], np.linspace(0, hedge.cost.value, 5), rtol=1e-7, atol=1e-3)
    assert rows["variance_reduction"].iloc[[0, -1]].tolist() == pytest.approx([0, hedge.variance_reduction.value])
    assert (np.diff(rows["variance_reduction"], 2) < 0).all()
    half = lg.hedge(BOOK, FORWARDS, cohorts, CURVE, pricing=lg.Wang(-0.2), bounds=(0, None), budget=rows["budget"][3])
    np.testing.assert_allclose(found.notionals.loc[3], half.notionals)
    assert rows["cte"][3] == pytest.approx(half.to_frame().set_index("measure")["hedged"]["cte"])
    with pytest.raises(lg.InputError, match="do not trade off"):
        lg.frontier(lg.hedge(BOOK, FORWARDS, cohorts, CURVE))


def test_key_q_durations_are_those_of_a_plain_loop(cohorts):
    keys = [72, 80, 88]
    forwards = [lg.QForward("men", age, age - 69) for age in keys]
    book = crowd(10**5, ("men", 70, 1))
    hedge = lg.hedge(book, forwards, cohorts, CURVE, objective=lg.KeyQDuration())
    alive = lg.central_projection(cohorts.dependence, 50).survival("men", 70)[0]
    q, worth = 1 - alive[1:] / alive[:-1], alive[1:] / 1.03 ** np.arange(1, 51)
    for at, key in enumerate(keys):
        tent = np.interp(np.arange(70, 120), keys, np.eye(3)[at])
        duration = sum(tent[year] * worth[year:].sum() / (1 - q[year]) for year in range(50))
        assert hedge.notionals.iloc[at] == pytest.approx(1e5 * duration * 1.03 ** (key - 69), rel=1e-6)
    assert hedge.variance_reduction.value > 0.85


def test_key_q_duration_follows_the_index_in_another_population_and_across_cohorts(scenarios):
    book, options = crowd(1000, ("women", 70, 1), ("women", 73, 1)), {"objective": lg.KeyQDuration()}
    own, other = (
        quiet_hedge(book, [lg.QForward(name, 79, 10), lg.QForward(name, 85, 10)], scenarios, CURVE, **options).notionals
        for name in ("women", "men")
    )
    q = {name: 1 - np.exp(-scenarios.rates(name, 79, 2022).ravel()) for name in ("women", "men")}
    assert other.iloc[0] / own.iloc[0] == pytest.approx(np.polyfit(q["men"], q["women"], 1)[0], rel=1e-6)
    # The life aged 73 lies halfway between the key cohorts, aged 70 and 76.
    alone = [
        quiet_hedge(
            crowd(500, ("women", age, 1)), lg.QForward("women", 79, 10), scenarios, CURVE, max_offset=np.inf, **options
        )
        for age in (70, 73)
    ]
    young, between = (hedge.notionals.iloc[0] for hedge in alone)
    assert own.tolist() == pytest.approx([young + between / 2, between / 2], rel=1e-6)


def test_the_hedged_portfolio_keeps_its_fixed_rates_on_other_scenarios(model, cohorts):
    hedge = lg.hedge(BOOK, FORWARDS, cohorts, CURVE)
    assert lg.value(hedge.portfolio, project(model, 100, 50, seed=9), CURVE).instrument == hedge.portfolio


def test_a_repeated_instrument_is_flagged_and_shares_the_notional(cohorts):
    once = lg.hedge(BOOK, FORWARDS["m"], cohorts, CURVE)
    with pytest.warns(lg.ModelWarning, match="repeats a mix"):
        twice = lg.hedge(BOOK, [FORWARDS["m"]] * 2, cohorts, CURVE)
    np.testing.assert_allclose(twice.notionals, once.notionals.iloc[0] / 2)


@pytest.mark.parametrize("objective", [lg.MinimumVariance(), lg.MinimumCTE()])
def test_nearly_collinear_instruments_give_no_huge_offsetting_positions(scenarios, objective):
    forwards = [lg.QForward("men", age, 10) for age in (70, 71, 72, 73)]
    one, limited, free = (
        quiet_hedge(BOOK, given, scenarios, CURVE, objective=objective, **options)
        for given, options in ((forwards[0], {}), (forwards, {}), (forwards, {"max_offset": np.inf}))
    )
    assert limited.notionals.abs().sum() < 3 * one.notionals.iloc[0] < free.notionals.abs().sum() / 10
    assert any("held to max_offset" in text for text in limited.cautions)
    assert any("only offset others" in text for text in free.cautions)
    assert limited.variance_reduction.value > free.variance_reduction.value - 0.01


def test_a_model_that_flatters_the_hedge_is_named(scenarios, cohorts):
    with pytest.warns(lg.ModelWarning, match="one factor drives all ages"):
        lg.hedge(BOOK, FORWARDS, scenarios, CURVE)
    with pytest.warns(lg.ModelWarning, match="jumps at the start"):
        common = project(danish_fit(lg.CoherentRenshawHaberman(hunt_villegas=True)), 200, 50)
    with pytest.warns(lg.ModelWarning, match="women cannot move apart from men"):
        lg.hedge(BOOK, FORWARDS["m"], common, CURVE)
    with pytest.warns(lg.ModelWarning, match="not those of the real world"):
        lg.hedge(BOOK, FORWARDS, lg.under_measure(cohorts, lg.Wang(-0.1)), CURVE)
    with pytest.warns(lg.ModelWarning, match="far from normal"):
        lg.hedge(BOOK.resized(10), FORWARDS, cohorts, CURVE)
    with pytest.warns(lg.ModelWarning, match="budget limits nothing"):
        lg.hedge(BOOK, FORWARDS, cohorts, CURVE, budget=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (1e9, None), "budget": 1, "pricing": lg.Wang(-0.2)}, "bounds and the budget together"),
        ({"bounds": (1, 2), "max_instruments": 1}, "The bounds insist on m, w"),
        ({"bounds": {"x": (0, 1)}}, "Unknown instrument 'x'"),
        ({"objective": lg.KeyQDuration(), "target": "cash_flows"}, "hedges the present value"),
        ({"target": "cashflows"}, "Did you mean 'cash_flows'"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(cohorts, options, message):
    with pytest.raises(lg.InputError, match=message):
        lg.hedge(BOOK, FORWARDS, cohorts, CURVE, **options)


def test_unsuitable_scenarios_and_riskless_instruments_are_refused(model, men, women, scenarios):
    with pytest.raises(lg.InputError, match="cannot calibrate"):
        lg.hedge(BOOK, FORWARDS, project(model, 3, 50), CURVE)
    with pytest.raises(lg.InputError, match="same on every path"):
        lg.hedge(BOOK, lg.QForward("men", 80, 10, notional=0), scenarios, CURVE)
    earlier = project(lg.fit(lg.CBD(), *(one.select(years=(1974, 2000)) for one in (men, women))), 100, 50)
    with pytest.raises(lg.InputError, match="'cbd' start from 2000"):
        lg.hedge(BOOK, FORWARDS, scenarios, CURVE, judged_on=earlier)
    with pytest.raises(lg.InputError, match=r"On the scenarios 'short': .* horizon of 50"):
        lg.hedge(BOOK, FORWARDS, scenarios, CURVE, judged_on={"short": project(model, 100, 10)})
