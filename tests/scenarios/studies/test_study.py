import pytest

import longevity as lg
from longevity.scenarios.studies.steps import projection
from support import CURVE, danish, quiet_hedge, write_study


def test_a_study_gives_what_python_gives(full_run):
    surfaces = [danish(sex, (60, 89)) for sex in ("male", "female")]
    model = lg.bootstrap(lg.fit(lg.LeeCarter(), *surfaces, clip_cohorts=2), 3, seed=1)
    scenarios = lg.simulate(lg.fit_dependence(lg.RandomWalk(), model), 2000, 40, 7)
    assert full_run["scenarios", "base"] == scenarios
    book, forwards = full_run["instruments", "book"], {"forward": lg.QForward("men", 85, 5)}
    assert full_run["hedges", "main"] == quiet_hedge(book, forwards, scenarios, CURVE, judged_on={"base": scenarios})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("paths = 2000", "pahts = 2000", r"line 40, scenarios.base.pahts: Unknown key 'pahts'. Did you mean 'paths'"),
        ("[hedges.main]", "[hedge.main]", r"line 71, hedge: .* Did you mean 'hedges'"),
        ("[curves.flat]", "[curves]", r"curves: .* as in \[curves.main\]"),
        ('"lee_carter"', '"lee-karter"', r"line 16, models.lc.type: .* Did you mean 'lee_carter'"),
        ("clip_cohorts = 2", "clip_cohort = 2", r"line 17, .* Did you mean 'clip_cohorts'"),
        ("refits = 3", "refit = 3", r"line 18, models.lc.bootstrap.refit: .* Did you mean 'refits'"),
        ('loading = "linear"', 'loading = "liner"', r"models.own.terms\[1\].loading: .* Did you mean 'linear'"),
        ('sex = "male"', 'sex = "males"', r"line 5, .* Did you mean 'male'"),
        ("ages = [60, 89]", "ages = [60, 99]", r"line 6, populations.men.ages: .*99\+"),
        ('files = ["denmark.csv"]', 'files = ["denmrk.csv"]', r"line 4, .* Did you mean 'denmark.csv'"),
        ("seed = 7", "", r"scenarios.base.seed: The key 'seed' is missing"),
        ("seed = 7", 'seed = "7"', r"line 41, .* integer"),
        ("seed = 7", "seed = 7\nhorizon = 30", r"valuations.book: .* horizon of 40 or more"),
        ('model = "lc"', "", r"dependence.walk.model: .* one of: lc, apc, own"),
        ("rate = 0.03", "rate = 3", r"line 45, curves.flat.rate: .* 0.03 for 3%"),
        ('population = "men"', 'population = "man"', r"line 54, .* Did you mean 'men'"),
        ("age = 85", "age = 55", r"valuations.both: .* from age 55"),
        ("term = 5", "term = 5\nfile = 'x'", r"Unknown key 'file'"),
        ('"annuity_book"', '"life_insurance_book"', "is of the type annuity_book"),
        ('underlying = "book"', 'underlying = "bok"', r"instruments.swap.underlying: .* Did you mean 'book'"),
        ("[0.94, 0.98]", "[94, 98]", r"instruments.bond.percentiles: .* fractions"),
        ('curve = "flat"\nscenarios = "base"', 'curve = "short"\nscenarios = "base"', "The curve ends at 10 years"),
        ("forward = 500", "forwrd = 500", r"portfolios.both.positions.forwrd: .* Did you mean 'forward'"),
        ('instruments = ["forward"]', 'instruments = ["fwd"]', r"line 73, .* Did you mean 'forward'"),
        ('models = ["lc", "apc"]', 'models = ["lc", "own"]', "differ in their populations, clip_cohorts"),
        ("origins = [2008]", "origins = [2012]", r"backtests.short.origins: The data covers"),
        ("bandwidth = 2", "bandwith = 2", r"tests.roots.bandwith: .* Did you mean 'bandwidth'"),
        ("bandwidth = 2", "criterion = 'BIC'", r"tests.roots.criterion: .* Did you mean 'bic'"),
        ('"johansen"', '"johanson"', r"tests.rank.type: .* Did you mean 'johansen'"),
        ("[series.indices]", "[series.men]", r"series 'indices'\. Valid: standardised, men"),
        ("critical_value = 4", "critical = 4", r"remove_outliers.critical: .* Did you mean 'critical_value'"),
        ('dependence = "walk"', 'dependence = "linear"', "need a horizon"),
        ("swap = [0, 0.5]", "swop = [0, 0.5]", r"hedges.priced.bounds.swop: .* Did you mean 'swap'"),
        ("swap = [0, 0.5]", "swap = [1, 0]", r"hedges.priced.bounds: .* the least and the most"),
        ('"minimum_cte"', '"min_cte"', r"hedges.priced.objective.type: .* Did you mean 'minimum_cte'"),
        ("price_of_risk = -0.2", "lambda = -0.2", r"hedges.priced.pricing.lambda: Unknown key"),
        ("level = -0.1", "level = -10", r"capital.main.shocks.cure.level: .* -0.2 for 20% lower"),
        ('populations = ["men"] }', 'populations = ["man"] }', r"shocks.cure.populations: .* Did you mean 'men'"),
        ("even = [0.5, 0.5]", "even = [50, 50]", r"pools.natural.mixes.even: .* sum to one"),
        ("start = 2005", "start = 2012", r"replays.recent.start: The data covers 1974-2012"),
        ("age = 80, annual", "age = 800, annual", r"instruments.listed.policies: .* age must .*row 1"),
        ("[0.01, 0.03]", "[0.01, 3]", r"sweeps.rates.vary: With curves.flat.rate = 3: .* 0.03 for 3%"),
        ('"curves.flat.rate"', '"curves.flot.rate"', r"sweeps.rates.vary: .* Did you mean 'curves.flat'"),
        ('"curves.flat.rate"', '"curves.flat.rat"', r"sweeps.rates.vary: .* Did you mean 'rate'"),
        ("rate = 0.03", "rate = 3%", r"not valid TOML.*line 45"),
    ],
)
def test_a_fault_is_refused_with_its_place_before_any_work(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr(projection, "fit", lambda *_, **__: pytest.fail("work began"))
    with pytest.raises(lg.InputError, match=rf"study\.toml.*{message}"):
        lg.run_study(write_study(tmp_path, (old, new)), tmp_path / "store.duckdb")
    assert not (tmp_path / "store.duckdb").exists()


def test_a_model_and_a_structure_without_a_type_are_the_defaults(tmp_path):
    path = write_study(tmp_path)
    path.write_text(path.read_text().partition("[homogeneity")[0] + "[models.m]\n[dependence.d]\n")
    dependence = lg.run_study(path)["dependence", "d"]
    assert (dependence.model.spec, dependence.model.options.clip_cohorts) == (lg.APC(), 3)
    assert dependence.spec == lg.RandomWalk(drift_uncertainty=True)


def test_a_calibrated_set_prices_the_observed_figure_and_strikes_other_contracts(full_run):
    market, prices = full_run["calibrations", "market"], full_run["prices", "bond"]
    assert prices.figure("par_spread", "market").value == pytest.approx(0.005, abs=1e-8)
    assert prices.to_frame().index.tolist() == [("base", "real_world"), ("market", market.measure.label)]
    fair = market.survival("women", 70, 9)[:, -1].mean()
    assert full_run["valuations", "bought"].instrument.fixed_rate == pytest.approx(fair)


def test_several_faults_are_reported_together(tmp_path):
    with pytest.raises(lg.InputError, match=r"(?s)'agse'.*'seeds'"):
        lg.run_study(write_study(tmp_path, ("ages", "agse"), ("seed = 7", "seeds = 7")))


def test_a_step_that_fails_is_named_and_stores_nothing(tmp_path, store):
    with pytest.raises(lg.ConvergenceError, match=r"line 20, models\.apc: .* did not converge"):
        lg.run_study(write_study(tmp_path, ('type = "apc"', 'type = "apc"\nmax_iterations = 1')), store)
    assert store.sql("from objects").empty


def test_moving_a_study_changes_no_result(tmp_path, full_run):
    with pytest.warns(lg.ModelWarning):
        again = lg.run_study(write_study(tmp_path))
    assert [result.object for result in again.results] == [result.object for result in full_run.results]
    assert again.id != full_run.id
