import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from made_bases import book_from
from support import CURVE, any_model_warnings, project, quiet_hedge

BOOK = book_from(*({"population": "men", "age": age, "annual_amount": 1000, "count": 1000} for age in (80, 85)))
WANG = lg.Wang(-0.05)


@pytest.fixture(scope="module")
def paths(men):
    with any_model_warnings():
        return [project(lg.fit(spec, men), 2000, 40) for spec in (lg.CBD(), lg.LeeCarter())]


@pytest.fixture(scope="module")
def hedges(paths):
    offered = {
        "forward": lg.QForward("men", (85, 89), 6),
        "tail": lg.TailHedge(BOOK, 10, percentiles=(0.6, 0.995)),
        "swap": lg.LongevitySwap(BOOK, premium=0.03),
    }
    return {name: quiet_hedge(BOOK, one, paths[0], CURVE, pricing=WANG) for name, one in offered.items()}


@pytest.fixture(scope="module")
def appraisal(hedges):
    return lg.appraise(hedges, regime="solvency_uk")


def test_each_figure_is_the_one_that_its_own_function_gives(hedges, appraisal):
    rows = appraisal.to_frame()
    for name, hedge in hedges.items():
        margin = lg.risk_margin(hedge, "solvency_uk")
        assert rows.loc[name, "cost"] == hedge.cost.value
        assert rows.loc[name, ["risk_margin_released", "break_even_cost"]].tolist() == pytest.approx(
            [margin.released] * 2
        )
        capital = margin.to_frame()
        released = (capital["unhedged_capital"] - capital["hedged_capital"]) @ 1.03 ** -(capital.index + 1.0)
        assert rows.loc[name, "return_on_capital"] == pytest.approx(hedge.cost.value / released)
        left = lg.split_risk(hedge).to_frame()["variance"]
        assert np.square(appraisal.risk_left.to_frame().loc[name]).sum() == pytest.approx(
            left["total"], rel=0.02, abs=1
        )
    assert rows["net_value"].is_monotonic_decreasing
    assert (rows["is_worth_its_price"] == (rows["break_even_cost"] > rows["cost"])).all()


@settings(max_examples=6)
@given(st.sampled_from(["forward", "tail", "swap"]), st.sampled_from(["insurer", "scheme"]), st.floats(0.01, 0.12))
def test_a_hedge_bought_at_its_break_even_price_is_worth_nothing(hedges, name, holder, rate):
    options = {"holder": holder, "cost_of_capital": rate, "price_of_var": 5 * rate}
    row = lg.appraise({name: hedges[name]}, **options).to_frame().loc[name]
    quotes = {
        "premium": lg.UpfrontPremium(row["break_even_premium"]),
        "ratio": lg.SharpeRatio(row["break_even_sharpe_ratio"]),
    }
    if name != "tail":
        quotes["fee"] = lg.Fee(row["break_even_fee"])
    again = lg.appraise(dict.fromkeys(quotes, hedges[name]), prices=quotes, **options)
    assert (again.to_frame()["net_value"] == 0).all()
    assert again.best == "do nothing"


def test_a_swap_struck_at_its_break_even_fee_is_worth_nothing_too(paths, appraisal):
    swap = lg.LongevitySwap(BOOK, premium=appraisal.to_frame().loc["swap", "break_even_fee"])
    again = lg.appraise({"swap": quiet_hedge(BOOK, swap, paths[0], CURVE)}, regime="solvency_uk")
    assert again.to_frame().loc["swap", "net_value"] == 0


def test_quotes_are_what_their_names_say(hedges):
    liability, forward = -hedges["swap"].unhedged.risk.mean.value, hedges["forward"]
    prices = {"swap": lg.CostOfCapital(0.06), "forward": lg.Fee(0.02), "tail": lg.SharpeRatio(0.3)}
    rows = lg.appraise(
        {**hedges, "buy-in": lg.BuyIn(1.05 * liability)}, prices=prices, assets=0.9 * liability
    ).to_frame()
    fixed_leg = (
        forward.notionals.item() * forward.instruments_held[0].floating_rates(forward.hedged.scenarios).mean() / 1.03**6
    )
    payouts = hedges["tail"].notionals.item() * hedges["tail"].hedged.parts[1].present_values
    by_hand = [lg.risk_margin(hedges["swap"]).unhedged, 0.02 * fixed_leg, 0.3 * payouts.std(ddof=1), 0.05 * liability]
    assert rows["cost"][["swap", "forward", "tail", "buy-in"]].tolist() == pytest.approx(by_hand, rel=0.002)

    assert rows["value_at_risk"]["buy-in"] == 0
    assert rows["break_even_cost"]["buy-in"] == 0.5 * rows["value_at_risk"]["do nothing"]
    at_risk = 0.9 * liability / (liability + rows["value_at_risk"]["do nothing"])
    assert rows["funding_level_at_risk"][["do nothing", "buy-in"]].tolist() == pytest.approx([at_risk, 0.85], rel=0.002)


def test_it_says_when_nothing_is_worth_its_price_and_when_another_model_disagrees(hedges, paths):
    dear = lg.appraise({"swap": hedges["swap"]}, prices={"swap": lg.Fee(0.2)})
    assert "no option is worth its price" in dear.verdict
    assert dear.ranking_holds is None

    options = {"holder": "scheme", "scenarios": {"other": paths[1]}}
    both = lg.appraise({"swap": hedges["swap"]}, prices={"swap": lg.Fee(0.001)}, **options)
    assert (both.ranking_holds, both.best) == (True, "swap")
    between = np.mean([both.to_frame(name).loc["swap", "break_even_fee"] for name in both.scenarios])
    split = lg.appraise({"swap": hedges["swap"]}, prices={"swap": lg.Fee(between)}, **options)
    assert split.ranking_holds is False
    assert "The ranking does not hold" in split.verdict


def test_what_cannot_be_compared_is_refused_and_a_free_hedge_warns(hedges, paths):
    free = quiet_hedge(BOOK, lg.LongevitySwap(BOOK), paths[0], CURVE)
    with pytest.warns(lg.ModelWarning, match="has no price"):
        lg.appraise({"free": free})
    with pytest.warns(lg.ModelWarning, match="'cheap' is expected to pay .* more than its price"):
        lg.appraise({"swap": hedges["swap"], "cheap": lg.BuyIn(-0.8 * free.unhedged.risk.mean.value)})
    other = quiet_hedge(BOOK, lg.LongevitySwap(BOOK), paths[0], lg.YieldCurve.flat(0.02))
    for options, more, message in (
        ({"a": free, "b": other}, {}, "another curve"),
        (hedges, {"prices": {"tail": lg.Fee(0.02)}}, "'tail': A fee needs a fixed leg"),
        (hedges, {"prices": {"swop": lg.Fee(0.02)}}, "Did you mean 'swap'"),
        ({**hedges, "buy-in": lg.BuyIn(1000)}, {}, "Give the whole premium"),
    ):
        with pytest.raises(lg.InputError, match=message):
            lg.appraise(options, **more)


def test_the_best_layer_is_within_its_budget_and_gives_what_it_promised(paths):
    def hedged(tail):
        return quiet_hedge(BOOK, tail, paths[0], CURVE, pricing=WANG, bounds=(1, 1), levels=[0.95])

    hedge = hedged(lg.TailHedge(BOOK, 10, percentiles=(0.9, 0.99)))
    rows = lg.best_layer(hedge, level=0.95).to_frame()
    assert rows["cost"]["own"] == pytest.approx(hedge.cost.value)
    assert 0 < rows["relief"]["own"] < rows["gross_relief"]["own"]

    found = lg.best_layer(hedge, 2 * hedge.cost.value, level=0.95)
    best, again = found.to_frame().loc["best"], hedged(found.best)
    assert again.cost.value == pytest.approx(best["cost"])
    assert best["cost"] <= 2 * hedge.cost.value < rows["cost"]["best"]
    removed = again.to_frame().set_index("measure").loc["value_at_risk"]
    assert removed["unhedged"] - removed["hedged"] == pytest.approx(
        best["relief"], abs=3 * best["relief_standard_error"]
    )
    assert best["relief"] > rows["relief"]["own"]
    with pytest.raises(lg.InputError, match="Raise the budget"):
        lg.best_layer(hedge, 0, level=0.95)
