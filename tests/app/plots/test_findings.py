"""Each chart's title against figures that are worked out here, and on the data that could make it false."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from scipy import stats

import longevity as lg
from longevity.analytics.appraisal.verdicts import verdict_on
from longevity.plots.findings import experience, hedges, mortality, series, values
from longevity.plots.lettering import for_browser
from longevity.plots.style import in_currency
from longevity.plots.words import share_of
from support import CURVE, surface_of

YEARS = np.arange(1980, 2010)


def finding(panels):
    return np.ravel(panels)[0].figure.get_suptitle().replace("\n", " ")


def numbers(text):
    found = re.findall(r"-?\d[\d,]*(?:\.\d+)?", text.replace("\N{MINUS SIGN}", "-"))
    return [float(one.replace(",", "")) for one in found]


def to_three_digits(*figures):
    return pytest.approx([float(f"{figure:.3g}") for figure in figures])


def changed(analysis, **columns):
    size = len(analysis.rows)
    return analysis.replace(
        columns={**analysis.columns, **{name: np.resize(new, size) for name, new in columns.items()}}
    )


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.734, "73%"), (0.9961, "99.6%"), (0.99996, "over 99.9%"), (1, "100%"), (0.004, "0.4%"), (2e-5, "under 0.1%")],
)
def test_a_share_is_not_rounded_to_all_or_nothing(share, text):
    assert share_of(share) == text


@pytest.mark.parametrize(
    ("share", "error", "text"),
    [
        (0.73, 0.01, "The hedge removes 73% of the variance"),
        (1.0, 0.0, "The hedge removes all of the variance"),
        (-0.12, 0.01, "The hedge adds 12% to the variance"),
        (0.05, 0.03, "The hedge has no clear effect on the variance"),
        (math.nan, math.nan, "There is no variance for the hedge to remove"),
    ],
)
def test_effectiveness(full_run, share, error, text):
    found = changed(full_run["hedges", "main"].effectiveness, effectiveness=share, standard_error=error)
    assert hedges.of_effectiveness(found) == text


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((5e6, 2e6), "The hedge cuts it from £5.00m to £2.00m"),
        ((2e6, 5e6), "The hedge raises it from £2.00m to £5.00m"),
        ((5e6, 4.9e6, 1e5), "The hedge leaves it at about £5.00m"),
        ((5e6, 1e-7), "The hedge removes all of it, £5.00m"),
        ((0, 0), "With or without the hedge, it is nil"),
        ((0, 5), "The hedge raises it from £0 to £5.00"),
    ],
)
def test_what_a_hedge_does_to_an_amount(figures, text):
    with in_currency("£"):
        assert hedges.of_change("it", *figures) == text


def test_a_hedges_distribution_gives_both_standard_deviations(full_run):
    hedge = full_run["hedges", "priced"]
    spreads = [one.present_values.std(ddof=1) for one in (hedge.unhedged, hedge.hedged)]
    assert numbers(finding(hedge.plot())) == to_three_digits(*spreads)


def test_a_liability_is_positive_and_an_asset_falls(full_run, scenarios):
    valuation = full_run["valuations", "book"]
    owed, ax = -valuation.present_values, valuation.plot(level=0.95, as_liability=True)
    assert re.fullmatch(r"The liability averages \S+ and is at least \S+ higher on 5% of paths", finding(ax))
    assert numbers(finding(ax)) == to_three_digits(owed.mean(), np.percentile(owed, 95) - owed.mean(), 5)
    assert ax.lines[0].get_xdata()[0] == pytest.approx(np.percentile(owed, 95))
    assert ax.patches[0].get_data().edges[[0, -1]] == pytest.approx([owed.min(), owed.max()])
    assert "higher is worse" in ax.get_xlabel()

    ax = lg.value(lg.SurvivorBond("men", 70, 5), scenarios, CURVE).plot(level=0.95, as_liability=True)
    assert re.fullmatch(r"The value averages \d\S+ and is at least \S+ lower on 5% of paths", finding(ax))
    assert "lower is worse" in ax.get_xlabel()


def test_a_fair_contract_is_worth_nothing_and_has_no_peak(scenarios):
    fair = lg.value(lg.QForward("men", 70, 5), scenarios, CURVE)
    assert values.of_distribution(fair, None).startswith("The value averages about nil")
    assert finding(fair.plot("cash_flows")) == "The expected cash flows cannot be told from zero"


def test_payments_peak_in_the_year_of_the_tallest_bar(full_run):
    valuation = full_run["valuations", "book"]
    ax = valuation.plot("cash_flows", as_liability=True)
    tallest = max(ax.patches, key=lambda bar: bar.get_height())
    assert tallest.get_height() == pytest.approx(-valuation.expected_cash_flows.min())
    assert finding(ax) == f"Payments peak in {tallest.get_center()[0]:.0f}, at {tallest.get_height():.3g} a year"


@pytest.mark.parametrize(
    ("flows", "text"),
    [
        ([-1e8, -3.72e8, -2e8], "Payments peak in 2029, at DKK 372m a year"),
        ([500, 500, 500], "Receipts peak from 2028 to 2030, at DKK 500 a year"),
        ([-500, -100, -500], "Payments peak in 2028 and 2030, at DKK 500 a year"),
        ([0, 0, -500], "The holder expects to pay DKK 500, all in 2030"),
        ([-500, 0, 100], "Net payments peak in 2028, at DKK 500 a year, and net receipts in 2030, at DKK 100 a year"),
    ],
)
def test_cash_flows_of_any_shape(full_run, flows, text):
    with in_currency("DKK"):
        assert values.of_cash_flows(full_run["valuations", "book"], pd.Series(flows, [2028, 2029, 2030])) == text


@pytest.mark.parametrize(
    ("nets", "lead_error", "text"),
    [
        ([500, 0], 0, "The best option is own, worth 500 more than it costs"),
        ([-500, 0], 0, "No option is worth its price: own costs 500 too much"),
        ([15, 0], 10, "No option is clearly worth its price: own about breaks even"),
        ([500, 0], 300, "The best options are too close to rank: own and do nothing"),
    ],
)
def test_an_appraisal_agrees_with_its_verdict(full_run, nets, lead_error, text):
    appraisal = full_run["appraisals", "own"]
    net = np.where(appraisal.columns["option"] == "own", *nets).astype(float)
    rank = np.where(net == net.max(), 1, 2)
    appraisal = changed(appraisal, net_value=net, rank=rank, net_value_standard_error=10.0)
    assert hedges.of_appraisal(appraisal.replace(verdict=verdict_on(appraisal, lead_error))) == text


@pytest.mark.parametrize(
    ("variances", "start"),
    [
        ([70, 30], "Population basis risk is 70% of the variance left"),
        ([51, 49], "The largest risks left are about equal: population basis risk and sampling risk"),
        ([0, 0], "The hedge leaves no risk"),
    ],
)
def test_the_largest_source_must_lead_by_more_than_its_error(variances, start):
    sizes = pd.Series([*variances, sum(variances)], ["population_basis", "sampling", "total"])
    table = pd.DataFrame(
        {"variance": sizes, "standard_error": 1, "share": sizes / 100, "share_of_unhedged": sizes / 400}
    )
    assert hedges.of_sources(table).startswith(start)


def test_a_frontier_names_the_cheapest_point_that_is_as_good_as_any():
    rows = pd.DataFrame(
        {"cost": [0, 100, 900], "variance_reduction": [0.2, 0.7, 0.71], "variance_reduction_standard_error": 0.01}
    )
    assert numbers(hedges.of_frontier(rows, "variance_reduction", "")) == [70, 100]


def test_reviews_give_their_own_figures(full_run):
    capital, record, replay = full_run["capital", "main"], full_run["track_records", "robust"], full_run["recent"]
    assert numbers(finding(capital.plot())) == to_three_digits(*capital.rows[["unhedged", "hedged"]].max())
    [row] = record.rows.to_dict("records")
    shares = [1 - (row[f"hedged_{name}"] / row[f"unhedged_{name}"]) ** 2 for name in ("surprise", "risk")]
    assert numbers(hedges.of_track_record(record)) == [1, *(round(100 * share) for share in shares)]
    totals, text = replay.rows[["unhedged_surprise", "hedged_surprise"]].sum(), hedges.of_replay(replay)
    assert numbers(text)[2:] == to_three_digits(*totals.abs())
    assert re.findall("gain|loss", text) == ["gain" if total > 0 else "loss" for total in totals]
    bridge = full_run["bridges", "change"]
    owed = [-one.present_values.mean() for one in (bridge.earlier, bridge.later)]
    assert values.of_bridge(bridge).startswith("The liability fell from {:.3g} to {:.3g}.".format(*owed))


@pytest.mark.parametrize(
    ("bounds", "p_values", "ending"),
    [
        ((0.8, 0.9), [0.5, 0.04], ", with no clear trend by age or year"),
        ((0.7, 1.1), [math.nan, math.nan], ", which is within chance"),
        ((0.8, 0.9), [0.001, 0.5], "; the ratio falls with age"),
    ],
)
def test_experience_claims_no_more_than_its_tests(full_run, bounds, p_values, ending):
    found = changed(full_run["experience", "ours"], ratio=0.85, lower=bounds[0], upper=bounds[1])
    found = found.replace(trends=changed(found.trends, slope=-0.02, standard_error=0.01, p_value=p_values))
    assert experience.of_ratios(found, ["age", "year"]) == f"Deaths were 85% of those expected{ending}"


def test_ratings_differ_only_beyond_chance(full_run):
    ratings = full_run["ratings", "section"]
    assert finding(changed(ratings, p_value=0.2).plot()) == "Mortality shows no clear difference by section"
    assert finding(changed(ratings, p_value=0.001).plot()).startswith("Mortality differs by section")


def test_charts_of_records_show_no_one_member(full_run):
    found = full_run["experience", "ours"]
    ages = found.members.columns["age"]
    # One member lives on alone to 110.
    is_last = np.arange(ages.size) == ages.argmax()
    members = changed(found.members, age=np.where(is_last, 110, ages), exposure=np.where(is_last, 0.37, 20.0))
    assert list(members.plot()[0].lines[0].get_xdata()) == sorted(set(ages[~is_last]))

    is_small = found.columns["band"] == found.by("age").index[0]
    small = changed(found, exposure=np.where(is_small, 0.37, found.columns["exposure"]))
    assert np.isnan(small.plot(by="age").lines[0].get_xdata()[0])


def test_a_surface_gives_its_trend_and_its_slope_with_age():
    rates = 0.01 * 2 ** (np.arange(20)[:, None] / 7) * 0.97 ** np.arange(11)
    rates[3, :6] = np.nan
    surface = surface_of(rates)
    assert finding(surface.plot()) == "Averaged over ages, death rates fell by 3.0% a year for made"
    assert numbers(finding(surface.plot("by_age"))) == [round(100 * (1 - 0.97**10)), 1990, 1980]
    assert numbers(finding(surface.plot("by_age", in_years=1990))) == [7]


def test_sparse_rates_give_their_range_and_no_slope():
    text = mortality.of_ageing("men", np.array([60.0, 61, 62]), np.array([[0.03], [0], [0.01]]))
    assert text == "Death rates of men are 1.00% to 3.00% a year, where deaths were seen"


def test_a_trend_is_claimed_when_a_regression_finds_one():
    noise = np.exp(np.random.default_rng(1).normal(-4, 0.1, (200, YEARS.size)))
    claimed = ["no clear" not in mortality.of_trends("Rates", {"here": pd.Series(one, YEARS)}) for one in noise]
    assert claimed == [stats.linregress(YEARS, np.log(one)).pvalue < 0.05 for one in noise]
    assert any(claimed)


def test_trends_that_differ_are_each_given():
    rates = {
        name: pd.Series(factor ** (YEARS - 1980.0), YEARS) for name, factor in (("A", 0.98), ("B", 1.01), ("C", 1))
    }
    assert mortality.of_trends("Rates", rates) == (
        "Rates fell by 2.0% a year A, and rose by 1.0% a year B, and showed no clear trend C"
    )


def test_a_fan_gives_the_fall_in_the_median(scenarios):
    first, *_, last = np.median(scenarios.rates("women", 80)[:, 0], axis=0)
    text = finding(scenarios.plot(population="women", at_ages=80))
    assert text == f"From 2013 to 2077 the median death rate at age 80 falls by {1 - last / first:.0%} for women"


def test_residuals_are_counted_against_chance(model):
    sizes = model.residuals("men").abs().stack().dropna()
    expected = [sizes.size, (sizes > 2).sum(), round(2 * stats.norm.sf(2) * sizes.size)]
    assert numbers(finding(model.plot("residuals", population="men"))) == expected


def test_a_trends_errors_of_prediction_are_set_against_their_own_spread(full_run):
    dependence = full_run["scenarios", "recommended"].dependence
    rule = dependence.plot("residuals")[0].lines[-1]
    assert rule.get_ydata()[0] == pytest.approx(2 * np.sqrt((dependence.residuals.iloc[:, 0] ** 2).mean()))


def test_series_are_compared_at_their_own_ends():
    table = pd.DataFrame({"a": [math.nan, 200, 100], "b": [1, 5, 2], "c": [3, 1, math.nan]}, [2000, 2001, 2002])
    assert series.of_series(table) == "2 of the 3 series ended lower than they began"
    assert series.of_series(table[["a"]]) == "The series a went from 200 in 2001 to 100 in 2002"


def test_a_currency_stays_text_and_ends_with_its_block(full_run):
    valuation = full_run["valuations", "book"]
    with in_currency("$"):
        ax = valuation.plot()
    ax.figure.canvas.draw()
    assert finding(ax).count("$") == 2
    assert "($;" in ax.get_xlabel()
    assert not any(text.get_parse_math() for text in (*ax.figure.texts, *ax.get_legend().get_texts()))
    assert "$" not in finding(valuation.plot())


@pytest.mark.parametrize("name", ["W" * 150, "MEN OF WOMBWELL " * 9])
def test_a_long_finding_wraps_inside_the_figure(name):
    figure = lg.YearlySeries.from_frame(pd.DataFrame({name.strip(): [1.0, 2]}, [2000, 2001])).plot().figure
    figure.canvas.draw()
    box = figure.texts[0].get_window_extent()
    assert figure.bbox.contains(*box.min)
    assert figure.bbox.contains(*box.max)
    assert box.y0 > figure.axes[0].get_tightbbox().y1


def test_in_a_page_titles_keep_to_the_part_that_a_phone_shows(full_run):
    with for_browser():
        ax = full_run["hedges", "priced"].plot()
    ax.figure.canvas.draw()
    titles = ax.figure.findobj(lambda one: isinstance(one, Text) and re.match("The hedge|Unhedged and", one.get_text()))
    assert [title.get_window_extent().x1 < 0.66 * ax.figure.bbox.width for title in titles] == [True, True]


def test_on_the_callers_axes_the_finding_heads_the_panel():
    figure, ax = pyplot.subplots()
    lg.YieldCurve.flat(0.03).plot(ax=ax)
    assert (ax.get_title("left"), figure.get_suptitle()) == ("The spot rate is 3.00%\nYield curve", "")
