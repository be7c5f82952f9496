"""What the verdict says against itself, checked by appraising again."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.domain.hedging.track_record import TrackRecord
from longevity.reporting.paper.assumptions import name_of
from longevity.reporting.paper.benefits import terms_as_valued
from longevity.reporting.paper.case import Case
from longevity.reporting.paper.consequences import consequences, warnings_in
from longevity.reporting.paper.reviews import findings_of
from longevity.reporting.paper.stated_level import net_values_by_level
from longevity.reporting.paper.verdict import verdict_on
from support import CURVE, any_model_warnings, crowd, data_folder, project


def appraised(hedges, **settings):
    with any_model_warnings():
        return lg.appraise(hedges, holder="scheme", **settings)


def verdict_of(appraisal):
    return verdict_on(appraisal, Case(lg.record_run({"choice": appraisal})))


@pytest.fixture(scope="module")
def swap_at(model):
    """A swap of a whole scheme, by the stated uncertainty of its level."""
    ages = np.arange(60, 120)
    table = lg.PricingTable.from_q({"members": pd.Series(np.minimum(0.01 * 1.1 ** (ages - 60), 0.6), ages)})
    book, national = crowd(10_000, ("members", 80, 1000)), project(model, 400, 40)

    def made(uncertainty):
        with any_model_warnings():
            level = lg.SchemeLevel(uncertainty=uncertainty)
            paths = lg.add_scheme(national, {"members": "men"}, lg.MortalityBasis(table), level=level)
            return {"swap": lg.hedge(book, lg.LongevitySwap(book), paths, CURVE, bounds=(1, 1))}

    return {uncertainty: made(uncertainty) for uncertainty in (0.15, 0.08)}


def test_a_choice_that_turns_on_a_stated_level_is_never_clear(swap_at):
    # At this fee, a real run with the smaller uncertainty breaks even.
    smaller = appraised(swap_at[0.08], prices={"swap": lg.Fee(0.01)}).to_frame().loc["swap"]
    appraisal = appraised(swap_at[0.15], prices={"swap": lg.Fee(smaller["break_even_fee"])})
    verdict = verdict_of(appraisal)
    assert verdict.choice == "The best option is swap."
    assert verdict.firmness == "The verdict is not firm: it turns on the level's stated uncertainty."
    turn = re.search(r"uncertain by 15%.* swap is not worth its price below about (\S+)%", verdict.cautions[0])
    assert float(turn[1]) == pytest.approx(8, abs=1)
    assert net_values_by_level(appraisal)(1) == pytest.approx(appraisal.to_frame()["net_value"].to_dict())


def test_a_choice_that_holds_over_the_range_says_so_and_doing_nothing_can_turn_too(swap_at):
    cheap = appraised(swap_at[0.15], prices={"swap": lg.Fee(0.001)})
    assert "the choice holds from 5% to 22%" in " ".join(verdict_of(cheap).tests)
    assert "is clear" in verdict_of(cheap).firmness
    fee = 1.2 * cheap.to_frame().loc["swap", "break_even_fee"]
    dear = verdict_of(appraised(swap_at[0.15], prices={"swap": lg.Fee(fee)}))
    assert re.search(r"a hedge is worth its price above about 1[89]%", dear.cautions[0])


def test_a_one_year_var_above_the_stress_is_explained_by_the_level(swap_at, hedges):
    def explained(hedge, one_year):
        rows = [
            dict.fromkeys(lg.Capital.schema, 1.0) | {"measure": measure, "level": 0.995, "unhedged": loss}
            for measure, loss in (("solvency_ii_stress", 5.0), ("one_year_var", one_year))
        ]
        paths = hedge.hedged.scenarios
        capital = lg.Capital(lg.Capital.tabulate(rows), subject=hedge, scenarios=paths, shocks={}, refits=0)
        return any("a year's deaths revise that level" in str(block) for block in findings_of(capital))

    own = swap_at[0.15]["swap"]
    assert [explained(own, 6.0), explained(own, 4.0), explained(hedges["swap"], 6.0)] == [True, False, False]


def test_an_option_that_is_too_close_to_call_is_not_also_worth_its_price(hedges):
    prices = {"swap": lg.Fee(0.001), "forward": lg.SharpeRatio(0.01)}
    ratio = appraised(hedges, prices=prices).to_frame().loc["forward", "break_even_sharpe_ratio"]
    appraisal = appraised(hedges, prices=prices | {"forward": lg.SharpeRatio(0.99 * ratio)})
    assert appraisal.ranking == ["swap", "forward", "do nothing"]
    assert verdict_of(appraisal).reason.endswith("Too close to call against doing nothing: forward.")
    assert "Also worth" not in verdict_of(appraisal).reason + appraisal.verdict


def test_the_next_best_overtakes_at_the_price_that_is_given(hedges):
    def at(fee):
        return appraised(hedges, prices={"swap": lg.Fee(fee), "forward": lg.SharpeRatio(0.01)})

    found = re.search(
        r"doing nothing at (\S+)%, but loses first place to forward at (\S+)%", verdict_of(at(0)).tests[0]
    )
    nothing, rival = (float(fee) / 100 for fee in found.groups())
    assert rival + 0.0001 < nothing
    assert [at(rival - 0.0001).best, at(rival + 0.0001).best] == ["swap", "forward"]


def test_a_premium_is_given_whichever_option_leads(hedges):
    premium = -1.1 * hedges["swap"].unhedged.risk.mean.value
    options = {"swap": hedges["swap"], "insurer": lg.BuyIn(premium)}
    verdict = verdict_of(appraised(options, prices={"swap": lg.Fee(0.001)}, assets=1.25 * premium))
    assert f"is {premium / 1e6:#.3g}".removesuffix(".") + "m for insurer (80.0% of the assets)" in verdict.cautions[0]


@pytest.mark.parametrize(("name", "delivered"), [("swap", 0.499), ("forward", 0.499), ("forward", 0.9)])
def test_a_track_record_that_fell_well_short_is_a_caution(hedges, name, delivered):
    appraisal = appraised(hedges, prices={"swap": lg.Fee(0.001), "forward": lg.SharpeRatio(0.01)})
    record = SimpleNamespace(hedge=hedges[name], promised=0.918, delivered=delivered)
    case = SimpleNamespace(run=lg.record_run({"choice": appraisal}), all={TrackRecord: [record]}.get)
    verdict = verdict_on(appraisal, case)
    said = f"{name} promised to remove 91.8% of the variance, and delivered {delivered:.1%}"
    assert any(said in text for text in verdict.cautions) == (delivered < 0.5)
    assert ("fell short in the past" in verdict.firmness) == (name == "swap")


def test_a_warning_keeps_its_count_and_names_no_member():
    rows = pd.DataFrame({"population": "men", "age": [9, 11, 12, 15], "annual_amount": 1.0, "status": "dependant"})
    with pytest.warns(lg.DataWarning):
        book = lg.AnnuityBook.from_frame(rows.assign(policy_id=[f"ID{at}" for at in range(4)]))
    run = lg.record_run({"book": book})
    [found] = consequences(Case(run), warnings_in(Case(run), run))
    assert found.finding == "4 dependant(s) under 23 are paid for life."


def test_a_published_table_goes_by_its_own_title():
    folder = data_folder() / "bases"
    assert name_of(lg.read_pricing_table(folder / "t3534.xml")) == "“Pri-2012 Male Retiree”"
    assert name_of(lg.read_improvement_scale(folder / "mp2021.csv")) == "in the file “mp2021”"


def test_benefits_are_stated_as_they_were_valued():
    rows = pd.DataFrame({"population": ["male", "female"] * 5, "age": np.arange(50, 60) + 0.37, "annual_amount": 1.0})
    rows = rows.assign(retirement_age=65, reversion=0.5, proportion_married=[0.8, 0.7] * 5)
    assumed = {
        "frequency": 12,
        "revaluation": 0.025,
        "proportion_married": 0.6,
        "spouse_population": {"male": "female", "female": "male"},
        "spouse_age_gap": {"male": -3, "female": 2},
    }
    text = terms_as_valued(lg.AnnuityBook.from_frame(rows, assumptions=assumed))
    for fact in (
        "paid monthly; each payment is in arrears",
        "deferred pension is 2.5%",
        "70% for female members and 80% for male members",
        "2 years older for female members and 3 years younger for male members",
    ):
        assert fact in text
    assert "years older" not in terms_as_valued(lg.AnnuityBook.from_frame(rows[:4], assumptions=assumed))
