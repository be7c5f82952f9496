"""What each picture draws, against numbers that are worked out here."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import longevity as lg
from support import COHERENT_MODELS, CURVE, SINGLE_MODELS, danish_fit, project, rates_only, surface_of


def labelled(artists, label):
    return [artist for artist in artists if artist.get_label() == label]


def line(ax, label):
    [found] = labelled(ax.lines, label)
    return pd.Series(np.asarray(found.get_ydata(), float), np.asarray(found.get_xdata()))


def band_at(band, x):
    points = np.concatenate([path.vertices for path in band.get_paths()])
    return [extreme(points[points[:, 0] == x, 1]) for extreme in (np.min, np.max)]


def cell(ax, age, year):
    """The value under a point of a heat map."""
    [image] = ax.images
    (left, right, bottom, top), cells = image.get_extent(), image.get_array().filled(np.nan)
    assert image.origin == "lower"
    row, column = (age - bottom) / (top - bottom), (year - left) / (right - left)
    return cells[int(row * cells.shape[0]), int(column * cells.shape[1])]


def bar_sizes(ax):
    """Row x series, by where each bar lies."""
    rows = {tick: label.get_text() for tick, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True)}
    return pd.DataFrame(
        {
            bars.get_label(): {rows[round(bar.get_center()[1])]: bar.get_width() for bar in bars}
            for bars in ax.containers
        }
    )


def legend_texts(ax):
    return [text.get_text().replace("\n", " ") for text in (ax.get_legend() or ax.figure.legends[0]).get_texts()]


def test_improvement_is_the_fall_from_the_year_before():
    rates = 0.02 * 0.97 ** np.arange(12) * np.ones((9, 1))
    rates[4, 6:] *= 0.5
    rates[0, 0] = np.nan
    raw, smooth = (surface_of(rates).plot(smoothing=years) for years in (1, 3))
    assert [cell(raw, 64, year) for year in (1985, 1986, 1987)] == pytest.approx([0.03, 1 - 0.97 / 2, 0.03])
    assert [cell(smooth, age, 1987) for age in (65, 66)] == pytest.approx([1 - 0.97 * 0.5 ** (1 / 9), 0.03])
    assert np.isnan(cell(smooth, 60, 1981))
    assert cell(smooth, 61, 1981) == pytest.approx(0.03)
    assert "3 ages and 3 years" in smooth.get_title("left")
    assert sum(raw.images[0].get_clim()) == 0


def test_rates_lie_at_their_ages_even_in_groups(men):
    grouped, expected = men.group_ages(10), men.deaths.loc[65:74, 2000].sum() / men.exposures.loc[65:74, 2000].sum()
    ax = grouped.plot("rates")
    assert [cell(ax, age, 2000) == pytest.approx(expected) for age in (64, 65, 74, 75)] == [False, True, True, False]
    assert line(grouped.plot("by_age", in_years=2000), "2000")[69.5] == pytest.approx(expected)
    assert line(grouped.plot("by_year", at_ages=[66]), "Age 65-74")[2000] == pytest.approx(expected)


@pytest.mark.parametrize("spec", [*SINGLE_MODELS, *COHERENT_MODELS], ids=repr)
def test_every_term_of_every_model_is_drawn_once_under_its_name(spec):
    model, drawn = danish_fit(spec), {}
    for ax in model.plot():
        for curve in ax.lines:
            owner, term = curve.get_label().partition(",")[0], ax.get_ylabel().partition("(")[0]
            drawn[term if owner == "shared" else f"{owner}.{term}"] = line(ax, curve.get_label()).dropna().to_dict()
    tables = (model.age_terms, model.indices, model.cohort_indices)
    assert drawn == {name: column.dropna().to_dict() for table in tables for name, column in table.items()}


def test_a_relative_models_terms_are_called_so():
    assert legend_texts(danish_fit(lg.M7M5()).plot()[0]) == ["men", "women, relative to men"]


def test_heligman_pollard_shows_its_parameters_and_not_their_logs():
    model = danish_fit(lg.HeligmanPollard())
    panels = model.plot(population="women")
    assert [ax.get_ylabel()[0] for ax in panels] == list("ABCDEFGH")
    assert line(panels[7], "women").tolist() == pytest.approx(np.exp(model.indices["women.log_H"]).tolist())


def test_a_bootstrap_gives_each_term_its_interval(full_run):
    model = full_run["lc"]
    band = model.plot(population="men")[2].collections[0]
    assert band_at(band, 2000) == pytest.approx(np.percentile(model.bootstrapped("men.k")[2000], [2.5, 97.5]))


def test_residuals_and_fits_set_the_data_against_the_model(model, women):
    fitted, deaths = model.fitted_rates("women").loc[70, 1990], women.deaths.loc[70, 1990]
    expected = fitted * women.exposures.loc[70, 1990]
    residual = np.sign(deaths - expected) * np.sqrt(2 * (deaths * np.log(deaths / expected) - deaths + expected))
    panels = model.plot("residuals")
    assert cell(panels[1], 70, 1990) == pytest.approx(residual)
    assert panels[0].images[0].get_clim() == panels[1].images[0].get_clim()
    points, curve = model.plot("fit", population="women", in_years=1990).lines
    assert (points.get_xydata()[15].tolist(), curve.get_ydata()[15]) == ([70, women.rates.loc[70, 1990]], fitted)


def test_without_counts_the_residuals_are_log_ratios(men):
    model = lg.fit(lg.LeeCarter(method="svd"), rates_only(men))
    ax = model.plot("residuals")
    assert cell(ax, 70, 1990) == pytest.approx(np.log((men.rates / model.fitted_rates()).loc[70, 1990]))
    assert ax.images[0].colorbar.ax.get_ylabel() == "Log of observed over fitted rate"


def test_a_fan_of_rates_has_their_percentiles_and_their_history(scenarios, model, women):
    ax, terms = scenarios.plot(population="women", at_ages=80), model.age_terms.loc[80]
    rates = np.exp(terms["women.a"] + terms["women.b"] * scenarios.index_paths("women.k")[2040])
    assert line(ax, "median")[2040] == pytest.approx(rates.median())
    for label, ends in {"95%": [2.5, 97.5], "80%": [10, 90], "50%": [25, 75]}.items():
        assert band_at(*labelled(ax.collections, label), 2040) == pytest.approx(np.percentile(rates, ends))
    assert line(ax, "observed").to_dict() == women.rates.loc[80].to_dict()
    assert not labelled(scenarios.plot(population="women", at_ages=100).lines, "observed")


def test_a_fan_of_indices_covers_cohorts_too():
    model = danish_fit(lg.APC())
    scenarios = project(model, paths=200)
    period, cohort = scenarios.plot("indices", names=["men.k", "women.g"])
    assert line(period, "history").to_dict() == model.indices["men.k"].to_dict()
    assert line(cohort, "median")[1970] == pytest.approx(scenarios.index_paths("women.g")[1970].median())
    assert (period.get_xlabel(), cohort.get_xlabel()) == ("Year", "Year of birth")


def test_a_fan_takes_the_memory_of_a_few_ages_and_not_of_all(model):
    scenarios = project(model, paths=20_000, horizon=30)
    project(model).plot()
    tracemalloc.start()
    scenarios.plot(population="men", at_ages=range(55, 90, 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 20_000 * 30 * 8


def test_the_matrix_has_populations_in_rows_and_standards_in_columns(men, women):
    found, expected = lg.homogeneity(men, women), lg.heterogeneity(men, women)
    ax = found.plot()
    assert [[label.get_text() for label in axis.get_ticklabels()] for axis in (ax.xaxis, ax.yaxis)] == [
        ["men", "women"]
    ] * 2
    assert (ax.get_xlabel(), ax.images[0].get_array()[0, 1]) == ("Standard population", pytest.approx(expected.mean()))
    assert {text.xy: text.get_text() for text in ax.texts}[1, 0] == f"{expected.mean():.3g}"
    assert line(found.plot("by_year", standard="women"), "men").to_dict() == pytest.approx(expected.to_dict())


def test_principal_components_are_those_of_the_covariance(men):
    found, logs = lg.principal_components(men, log=True), np.log(men.rates)
    sizes, vectors = np.linalg.eigh(np.cov(logs))
    assert [bar.get_height() for bar in found.plot(components=4).patches] == pytest.approx(sizes[:-5:-1] / sizes.sum())
    loadings, first = found.plot("loadings"), vectors[:, -1] * np.sign(vectors[:, -1].sum())
    assert loadings.lines[0].get_ydata() == pytest.approx(first)
    assert [label.get_text() for label in loadings.get_xticklabels()] == [str(55 + at) for at in loadings.get_xticks()]
    assert loadings.get_xlabel() == "Age"
    assert found.plot("scores").lines[0].get_ydata() == pytest.approx((logs.T - logs.T.mean()).to_numpy() @ first)


def test_regimes_lie_on_their_sides_of_the_threshold(full_run):
    dependence, indices = full_run["switching"], full_run["apc"].indices
    ax, before = dependence.plot(), (indices["men.k"] - dependence.beta * indices["women.k"]).shift(1).dropna()
    lower, upper, threshold = line(ax, "lower"), line(ax, "upper"), line(ax, "threshold").iloc[0]
    assert pd.concat([lower, upper]).to_dict() == pytest.approx(before.to_dict())
    assert lower.max() - 1e-9 <= threshold < upper.min()


def test_a_random_walks_residuals_are_its_steps_less_their_mean(scenarios, model):
    steps = model.indices["women.k"].diff().dropna()
    stems = scenarios.dependence.plot()[1].collections[0].get_segments()
    assert dict(stem[1] for stem in stems) == pytest.approx((steps - steps.mean()).to_dict())


def test_outliers_are_marked_on_the_series_as_given():
    values = pd.Series(np.random.default_rng(1).normal(0, 0.1, 40).cumsum(), range(1970, 2010), name="k")
    values[1990] += 3
    ax = lg.find_outliers(values, order=(0, 1, 0)).plot()
    assert line(ax, "additive").to_dict() == {1990: values[1990]}
    assert line(ax, "adjusted")[1990] == pytest.approx(values[[1989, 1991]].mean(), abs=0.05)


def test_distributions_mark_each_sides_own_tail(full_run):
    hedge = full_run["hedges", "priced"]
    ax = hedge.plot(level=0.95)
    marks = zip(ax.patches, labelled(ax.lines, "VaR"), labelled(ax.lines, "CTE"), strict=True)
    for valuation, name, (shape, var, cte) in zip(
        (hedge.unhedged, hedge.hedged), ("Unhedged", "Hedged"), marks, strict=True
    ):
        values, (shares, edges, _) = np.sort(valuation.present_values), shape.get_data()
        assert shape.get_label() == name
        assert shares.cumsum()[:-1] == pytest.approx([(values < edge).mean() for edge in edges[1:-1]])
        assert (var.get_xdata()[0], cte.get_xdata()[0]) == pytest.approx(
            (np.percentile(values, 5), values[:100].mean())
        )
        assert var.get_color() == cte.get_color() == to_hex(shape.get_edgecolor())
    assert f"{-np.percentile(hedge.unhedged.present_values, 5):.3g}," in legend_texts(ax)[1]
    assert "in sample" in ax.get_title("left")
    assert "without sampling risk" in ax.get_title("left").replace("\n", " ")
    with pytest.raises(lg.InputError, match="The tail was measured at"):
        hedge.plot(level=0.9)


def test_a_certain_value_is_one_bar_without_tails(scenarios):
    valuation = lg.value(lg.QForward("men", 70, 5, 0.01), lg.central_projection(scenarios.dependence, 5), CURVE)
    ax = valuation.plot()
    shares, edges, _ = ax.patches[0].get_data()
    assert edges[shares.argmax()] < valuation.present_values[0] < edges[shares.argmax() + 1]
    assert not ax.lines
    [bar] = valuation.plot("cash_flows").patches
    assert (bar.get_center()[0], bar.get_height()) == pytest.approx((2017, valuation.present_values[0] * 1.03**5))


def test_bars_stand_beside_their_names(full_run):
    judged = full_run["hedges", "priced"].to_frame().set_index(["measure", "level"])
    removed = bar_sizes(full_run["hedges", "priced"].plot("effectiveness", level=0.95))["base"]
    assert removed["CTE 95%"] == pytest.approx(1 - (judged["hedged"] / judged["unhedged"])["cte", 0.95])
    variances = full_run["risk_splits", "main"].to_frame()["variance"]
    shares = bar_sizes(full_run["risk_splits", "main"].plot())["share"]
    assert shares["Population basis"] == pytest.approx(variances["population_basis"] / variances["total"])
    assert shares.sum() == pytest.approx(1)
    capital = full_run["capital", "main"]
    assert bar_sizes(capital.plot()).loc["cure"].equals(capital.to_frame().loc["cure", ["unhedged", "hedged"]])
    spread = full_run["natural"].mixes["base.even"].valuation.present_values.std(ddof=1)
    assert bar_sizes(full_run["natural"].plot()).loc["even", "base"] == pytest.approx(spread)


def test_the_frontier_and_the_sizes_show_their_tables(full_run):
    frontier, split = full_run["frontiers", "priced"], full_run["risk_splits", "main"]
    ax = frontier.plot(measure="cte")
    costs = frontier.notionals.to_numpy() @ frontier.hedge.unit_costs
    assert ax.lines[0].get_xydata() == pytest.approx(np.column_stack([costs, frontier.rows["cte"]]))
    assert ax.get_ylabel().startswith("CTE 99.5%")
    rows = split.rows.set_index(["policies", "source"]).loc[1000]
    removed, left = split.plot("by_size")
    assert dict(removed.lines[0].get_xydata())[1000] == pytest.approx(1 - rows["share_of_unhedged"]["total"])
    assert line(left, "Sampling")[1000] == pytest.approx(rows["variance"]["sampling"] / rows["variance"]["total"])


def test_a_replay_runs_from_nothing_through_what_was_paid_to_the_whole_surprise(full_run):
    replay = full_run["recent"]
    for side, row in replay.surprise.iterrows():
        drawn = line(replay.plot(), side)
        assert [drawn[2005], drawn[2012], drawn.iloc[-1]] == pytest.approx([0, row["paid"], row["total"]])


def test_backtests_prices_and_sweeps_show_their_figures(full_run):
    rows = full_run["backtests", "short"].rows.query("model == 'apc' and horizon == 3")
    errors, coverage = full_run["backtests", "short"].plot()
    assert line(errors, "apc")[3] == pytest.approx(np.sqrt(np.mean(rows["root_mean_square_error"] ** 2)))
    assert line(coverage, "apc")[3] == pytest.approx(rows["coverage"].mean())
    spreads = full_run["prices", "bond"].plot()[-2]
    assert (spreads.get_xlabel(), spreads.get_yticklabels()[1].get_text()) == ("Par spread", "market")
    assert spreads.lines[0].get_xydata()[1] == pytest.approx([0.005, 1], abs=1e-6)
    means = dict(full_run["rates"].plot(names="mean").lines[0].get_xydata())
    assert means[0.03] == pytest.approx(full_run["valuations", "book"].present_values.mean())


@pytest.mark.parametrize("vary", [{"term": [5, 3], "who": ["men", "women"]}, {"who": ["men", "women"]}])
def test_a_sweep_keeps_each_value_with_its_settings(scenarios, vary):
    def work(who, term=5):
        return lg.value(lg.QForward(who, 70, term, 0.01), scenarios, CURVE)

    ax, expected = lg.sweep(work, vary).plot(names="mean"), work("women").present_values.mean()
    if "term" in vary:
        assert (legend_texts(ax)[1], dict(ax.lines[1].get_xydata())[5]) == ("who = women", pytest.approx(expected))
    else:
        assert (ax.get_yticklabels()[1].get_text(), ax.lines[0].get_xdata()[1]) == (
            "who = women",
            pytest.approx(expected),
        )


@pytest.mark.parametrize("compounding", ["annual", "semiannual", "continuous"])
def test_a_curve_passes_through_its_rates(compounding):
    curve = lg.YieldCurve(np.array([1.0, 10]), np.array([0.01, 0.04]), compounding, "linear_spot", "flat_spot")
    assert line(curve.plot(), "used")[[1, 4, 10, 60]].tolist() == pytest.approx([0.01, 0.02, 0.04, 0.04])


def test_history_marks_each_band_and_sets_apart_those_out_of_line():
    rates = np.exp(np.linspace(-4.5, -1.5, 30)[:, None] - 0.02 * np.arange(20))
    rates[10:15, -1] *= 1.25
    with pytest.warns(lg.ModelWarning):
        scenarios = project(lg.fit(lg.CBD("log"), surface_of(rates, exposure=1e7)), paths=1, horizon=1)
    start, improvement, _ = scenarios.plot("history")
    first_year = scenarios.rates("made", (70, 74)).sum()
    assert line(start, "projected, out of line").to_dict() == pytest.approx(
        {72: first_year / rates[10:15, -1].sum() - 1}, abs=0.005
    )
    assert list(line(start, "projected").index) == [62, 67, 77, 82, 87]
    assert line(improvement, "observed")[87] == pytest.approx(0.02)


def test_experience_is_drawn_with_its_ratios_and_their_intervals(full_run):
    experience = full_run["experience", "ours"]
    ax, rows = experience.plot(by="age"), experience.by("age")
    assert ax.lines[0].get_xdata() == pytest.approx(rows["ratio"].to_numpy())
    ends = np.array([segment[:, 0] for segment in ax.collections[0].get_segments()])
    assert ends == pytest.approx(rows[["lower", "upper"]].to_numpy())
    assert line(experience.members.plot()[1], "male").sum() == experience.members.deaths


def test_a_waterfalls_bars_run_from_one_value_to_the_next_and_an_appraisals_are_its_figures(full_run):
    bridge, appraisal = full_run["bridges", "change"], full_run["appraisals", "own"]
    [[bar]] = bridge.plot().containers
    assert [bar.get_x(), bar.get_x() + bar.get_width()] == pytest.approx([bridge.opening, bridge.closing])
    figures = appraisal.to_frame().loc["own", ["cost", "break_even_cost"]].tolist()
    assert bar_sizes(appraisal.plot()).loc["own"].tolist() == pytest.approx(figures)
