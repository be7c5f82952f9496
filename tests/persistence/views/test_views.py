"""Through a bare DuckDB connection."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.domain.models.laws import RateLaw
from longevity.persistence.views.rates import RATES
from made_bases import FOLLOWS, made_basis
from support import (
    COHERENT_MODELS,
    SINGLE_MODELS,
    any_model_warnings,
    danish,
    danish_fit,
    project,
    rates_only,
    surface_of,
)

# A first group of ages 0-4 says nothing of the shape of childhood mortality.
STEADY_CHILDHOOD = lg.HeligmanPollard({"B": (0.02, 0.02), "C": (0.1, 0.1)})


def query(store, text, *parameters):
    with duckdb.connect(store.path, read_only=True) as bare:
        return bare.execute(text, parameters).df()


@pytest.fixture(scope="module")
def stored(tmp_path_factory, full_run):
    """The same results in two runs."""
    store = lg.Store(tmp_path_factory.mktemp("views") / "store.duckdb")
    store.save(full_run.replace(study="earlier"))
    store.save(full_run)
    return store


def assert_sql_rates_match(store, scenarios):
    text = "select population, m, q from scenario_rates where scenario_set_id = ? order by path, age, year"
    rows = query(store, text, store.save(scenarios))
    for name in scenarios.youngest_ages:
        found = rows[rows["population"] == name]
        expected = scenarios.rates(name).ravel()
        np.testing.assert_allclose(found["m"], expected, rtol=1e-12)
        np.testing.assert_allclose(found["q"], -np.expm1(-expected), rtol=0, atol=1e-12)


# Plain Renshaw-Haberman runs away on this data, and has the same law as its Hunt-Villegas form.
@pytest.mark.parametrize(
    "spec", [s for s in (*SINGLE_MODELS, *COHERENT_MODELS, STEADY_CHILDHOOD) if s != lg.RenshawHaberman()], ids=repr
)
def test_every_models_rates_match_python_at_every_age(store, spec):
    with any_model_warnings():
        for width in (1, 5):
            assert_sql_rates_match(store, project(danish_fit(spec, width), paths=3, horizon=4))


def test_rates_match_python_with_refits_an_observed_jump_off_and_odd_names(store):
    odd = danish("female", (60, 80)).replace(population=lg.Population('it\'s "$.ø[0]"; --'))
    with any_model_warnings():
        model = lg.bootstrap(lg.fit(lg.M7M5(), danish("male"), odd, clip_cohorts=2), 3, seed=1)
        assert_sql_rates_match(store, project(model, 8, 60, jump_off="observed", closure=lg.Kannisto(15)))
        assert_sql_rates_match(store, lg.central_projection(lg.fit_dependence(lg.RandomWalk(), model), 3))


def test_rates_beyond_the_closures_reach_warn_and_are_capped_alike(store):
    model = lg.fit(lg.LeeCarter(), surface_of(np.exp(np.linspace(-1.5, 0.2, 12)[:, None] - np.arange(9) / 100), seed=1))
    with pytest.warns(lg.ModelWarning, match="passes 0.99"):
        scenarios = project(model, 3, 2)
    assert scenarios.rates("made", 71).min() > 1 > scenarios.rates("made", (72, 120)).max()
    assert_sql_rates_match(store, scenarios)


@pytest.mark.parametrize("date", [None, "2015-12-31", "2016-05-31"])
def test_rates_match_python_at_a_date_on_a_basis_and_for_a_scheme(store, date):
    with any_model_warnings():
        models = [project(danish_fit(spec), 20, 3, valuation_date=date) for spec in (lg.LeeCarter(), lg.APC())]
    alone = lg.basis_projection(made_basis(), date or "2012-12-31", horizon=3)
    for scenarios in (alone, *(lg.add_scheme(one, FOLLOWS, made_basis()) for one in (models[1], lg.blend(models)))):
        assert_sql_rates_match(store, scenarios)
        [row] = query(store, "from scenario_sets where scenario_set_id = ?", scenarios.id).itertuples()
        assert (row.valuation_date.date(), (row.first_year, row.last_year)) == (scenarios.date, scenarios.year_span)


def test_a_basis_its_parts_and_a_summary_have_views(stored, full_run):
    def latest(view):
        return query(stored, f"from {view} where is_latest")

    bases = latest("bases").set_index("basis")
    assert bases.loc["funding", ["base_year", "long_term_rate"]].tolist() == [2010, 0.015]
    assert bases.loc["funding", "before_retirement_id"] == bases.loc["scaled", "basis_id"]
    assert latest("improvement_scales").sort_values("age")[["age", "improvement"]].to_numpy().tolist() == [
        [x, 0.01] for x in range(100, 120)
    ]
    assert latest("generational_tables").groupby("year")["q"].mean().to_dict() == pytest.approx(
        {2012: 0.45, 2013: 0.44}
    )
    assert latest("policies").query("book == 'members'")[["status", "retirement_age"]].to_numpy().tolist() == [
        ["deferred", 103]
    ]
    [valuation] = latest("valuations").query("valuation == 'members'").itertuples()
    assert str(valuation.valuation_date.date()) == "2014-06-30"
    assert latest("value_breakdowns")["value"].sum() == pytest.approx(valuation.mean)
    assert latest("sensitivities")["change"].tolist() == full_run["first_checks"].to_frame()["change"].tolist()


def test_every_rate_law_has_its_sql():
    assert set(RATES) == set(RateLaw.kinds())


def test_runs_are_listed_with_the_latest_marked(stored, full_run):
    runs = query(stored, "from runs")
    assert runs[["study", "is_latest"]].to_numpy().tolist() == [["earlier", False], [full_run.study, True]]
    latest = runs.iloc[1]
    assert (latest["run_id"], latest["study_text"]) == (full_run.id, full_run.study_text)
    assert latest["started_at"] == pd.Timestamp(full_run.started_at).tz_localize(None)
    assert latest["warnings"] == len(full_run.warnings) > 0


def test_valuations_carry_the_users_names_and_pythons_figures(stored, full_run):
    risk = full_run["valuations", "book"].risk
    [row] = query(stored, "from valuations where is_latest and valuation = 'book'").itertuples()
    assert (row.instrument, row.scenario_set, row.curve, row.paths) == ("book", "base", "flat", 2000)
    assert (row.mean, row.kurtosis, row.cte_995) == (risk.mean.value, risk.kurtosis.value, risk.cte(0.995).value)
    measures = query(stored, "select value from risk_measures where is_latest and valuation = 'book'")
    assert sorted(measures["value"]) == sorted(risk.to_frame()["value"])


def test_path_values_are_the_present_values(stored, full_run):
    found = query(stored, "from path_values where is_latest and valuation = 'main.hedged' order by path")
    assert found["path"].tolist() == list(range(2000))
    np.testing.assert_array_equal(found["present_value"], full_run["hedges", "main"].hedged.present_values)


def test_hedges_show_their_notionals(stored, full_run):
    hedge = full_run["hedges", "main"]
    positions = query(stored, "from hedge_positions where is_latest and hedge = 'main'").set_index("instrument")
    assert positions["notional"].to_dict() == hedge.notionals.to_dict()
    row = query(stored, "from hedges where is_latest and hedge = 'priced'").iloc[0]
    priced = full_run["hedges", "priced"]
    for name in ("cost", "variance_reduction", "lowest_variance_reduction", "in_sample_variance_reduction"):
        assert row[name] == getattr(priced, name).value
    assert row["unhedged_mean"] == priced.unhedged.risk.mean.value


def test_fits_and_parameters_are_the_models(stored, full_run):
    model = full_run["models", "apc"]
    assert query(stored, "from fits where is_latest and model = 'apc'")["deviance"].sum() == model.deviance
    found = query(stored, "from parameters where is_latest and model = 'apc' and refit = 0")
    for axis, frame in (("age", model.age_terms), ("year", model.indices), ("cohort", model.cohort_indices.dropna())):
        table = found.dropna(subset=axis).pivot(index=axis, columns="parameter", values="value")
        assert (list(table.index), table.to_numpy().tolist()) == (list(frame.index), frame.to_numpy().tolist())


def test_each_analysis_has_its_rows_in_a_view(stored, full_run):
    analyses = [result for result in full_run.results if hasattr(result.object, "view")]
    assert len(analyses) >= 3
    for result in analyses:
        found = query(stored, f"from {result.object.view} where is_latest and analysis = ?", result.name)
        pd.testing.assert_frame_equal(found[list(result.object.schema)], result.object.rows, check_dtype=False)


def test_an_object_saved_from_python_has_its_name_and_no_run(store, scenarios):
    store.save(scenarios, name="mine")
    found = query(store, "select run_id, scenario_set from scenario_rates limit 1")
    assert (found["run_id"].isna().item(), found["scenario_set"].item()) == (True, "mine")


def test_every_view_is_described(store):
    assert query(store, "select count(*) from duckdb_views() where not internal and comment is null").iloc[0, 0] == 0


def test_a_structures_figures_are_in_sql(stored, full_run):
    structure = full_run["dependence", "switching"]

    def rows(view, columns):
        return query(stored, f"select {columns} from {view} where is_latest and dependence = 'switching' order by all")

    found = rows("coefficients", "regime, equation, term, value, standard_error").set_index(
        ["regime", "equation", "term"]
    )
    expected = [table.loc[("upper", "women.k"), "z1"] for table in (structure.coefficients, structure.standard_errors)]
    assert (len(found), found.loc[1, "women.k", "z1"].tolist()) == (8, expected)
    assert rows("relations", "term, weight")["weight"].tolist() == [1, -structure.beta]
    assert rows("structures", "lags, first_threshold").iloc[0].tolist() == [0, *structure.thresholds]
    residuals = rows("residuals", "year, equation, residual").pivot(index="year", columns="equation", values="residual")
    assert residuals.equals(structure.residuals)
    values = query(stored, "from series_values where is_latest and series_set = 'switching.series'")
    assert values.pivot(index="year", columns="series", values="value").equals(structure.series.to_frame())


def test_surfaces_are_the_data_as_selected_and_as_read(stored, full_run, store):
    men = full_run["populations", "men"]
    for name, surface in (("men", men), ("men.origin", men.origin)):
        found = query(stored, "from surfaces where is_latest and surface = ? order by year, age", name)
        np.testing.assert_array_equal(found[["year", "age", "deaths", "exposure", "m"]], surface.to_frame())
    assert (found["last_age"].isna() == (found["age"] == 99)).all()
    store.save(grouped := rates_only(men.group_ages(5)), "rates")
    found = query(store, "from surfaces where surface = 'rates' order by year, age")
    assert found["m"].tolist() == grouped.to_frame()["rate"].tolist()
    assert (found["deaths"].isna() & (found["last_age"] == found["age"] + 4)).all()


def test_policies_curves_and_tables_are_the_inputs(stored, full_run):
    cover = query(stored, "from policies where is_latest and book = 'cover' order by policy")
    expected = full_run["instruments", "cover"].to_frame()
    pd.testing.assert_frame_equal(cover[list(expected)], expected, check_dtype=False)
    assert cover["annual_amount"].isna().all()
    rates = query(stored, "from curves where is_latest and curve = 'short' order by maturity")["spot_rate"]
    assert rates.tolist() == full_run["curves", "short"].spot_rates.tolist()
    table = query(stored, "from pricing_tables where is_latest and pricing_table = 'fitted'")
    np.testing.assert_allclose(
        table.pivot(index="age", columns="population", values="q"), full_run["fitted"].to_frame()
    )


def test_index_paths_are_the_scenarios(store):
    scenarios = project(danish_fit(lg.APC()), 4, 6)
    store.save(scenarios, "mine")
    for name, axis in (("women.k", "year"), ("men.g", "cohort")):
        found = query(store, "from index_paths where parameter = ?", name).pivot(
            index="path", columns=axis, values="value"
        )
        expected = scenarios.index_paths(name)
        assert (list(found.columns), found.to_numpy().tolist()) == (
            list(expected.columns),
            expected.to_numpy().tolist(),
        )


def test_cash_flows_add_up_to_the_mean(stored, full_run):
    valuation = full_run["valuations", "both"]
    found = query(stored, "from cash_flows where is_latest and valuation = 'both' order by time")
    assert found["expected_cash_flow"].tolist() == valuation.cash_flows.tolist()
    np.testing.assert_allclose(found["discount_factor"], 1.03 ** -found["time"])
    assert found["present_value"].sum() == pytest.approx(valuation.risk.mean.value)


def test_lineage_leads_from_a_hedge_to_its_files_and_every_object_has_a_name(stored):
    files = query(
        stored,
        """
        with recursive behind(object_id) as (
            select object_id from steps where is_latest and section = 'hedges' and name = 'main'
            union select parent_id from lineage join behind using (object_id) where is_latest
        ) select distinct file from input_files join behind on object_id = file_id order by file""",
    )
    assert files["file"].tolist() == ["book.csv", "denmark.csv"]
    assert query(stored, "from objects where name is null")["type"].tolist() == ["run", "run"]
