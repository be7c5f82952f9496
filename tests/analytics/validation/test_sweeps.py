import pytest

import longevity as lg
from longevity.analytics.mortality import fitting
from longevity.analytics.projection import simulation
from longevity.scenarios.studies.steps import inputs
from support import CURVE, any_model_warnings, crowd, project, write_study


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **named: calls.append(given) or function(*given, **named))
    return calls


def test_variants_share_steps_and_random_numbers_and_come_back_as_one_table(men, monkeypatch):
    def work(model, size):
        return lg.value(crowd(size, ("men", 80, 1)), project(lg.fit(model, men), 200, 40), CURVE)

    fits, simulations = counted(monkeypatch, fitting, "estimate"), counted(monkeypatch, simulation, "simulation_of")
    table = lg.sweep(work, {"model": [lg.LeeCarter(), lg.CBD()], "size": iter([1, 10, 100])}).to_frame()
    assert (len(fits), len(simulations)) == (2, 2)
    assert table["size"].tolist() == [1, 10, 100] * 2
    assert (table["mean"] / table["size"])[:3].tolist() == pytest.approx([table["mean"][1]] * 3, rel=1e-12)
    assert table.loc[5, ["model", "mean"]].tolist() == [repr(lg.CBD()), work(lg.CBD(), 10).risk.mean.value]
    assert len(lg.sweep(work, {"model": [lg.LeeCarter(), lg.CBD()], "size": [1, 2]}, together=True).variants) == 2


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "one setting or more"),
        ({"rate": 0.1}, "a list"),
        ({"rate": [0.1]}, "no figures"),
        ({"rate": range(2000)}, "at most"),
    ],
)
def test_a_sweep_that_makes_no_table_is_refused(vary, message):
    with pytest.raises(lg.InputError, match=message):
        lg.sweep(lg.YieldCurve.flat, vary)


STUDY = """
populations.men = { files = ["denmark.csv"], sex = "male", ages = [60, 89] }
populations.women = { files = ["denmark.csv"], sex = "female", ages = [60, 89] }
models.m = { type = "cbd" }
dependence.d = { type = "random_walk" }
scenarios.s = { paths = 300, seed = 1 }
curves.c = { rate = 0.03 }
instruments.book = { type = "annuity_book", file = "book.csv", scheme_size = 500 }
instruments.q = { type = "q_forward", population = "men", age = 85, term = 5 }
portfolios.mix = { positions = { book = 1, q = 0 } }
hedges.h = { liability = "mix", instruments = ["q"], pricing = { type = "wang", price_of_risk = -0.1 } }
"""


@pytest.mark.parametrize(
    ("vary", "old", "new", "fits"),
    [
        ('models.m.type = ["cbd", "lee_carter"]', '"cbd"', '"lee_carter"', 2),
        ('"dependence.d" = [{}, { type = "var", lags = 1 }]', '"random_walk"', '"var", lags = 1', 1),
        ('"hedges.h.pricing.price_of_risk" = [-0.1, -0.3]', "-0.1", "-0.3", 1),
        ('"portfolios.mix.positions.q" = [0, 1e4]', "q = 0", "q = 1e4", 1),
        ('"instruments.book.scheme_size" = [500, 50]', "= 500", "= 50", 1),
    ],
)
def test_a_studys_variant_is_the_study_with_that_setting(tmp_path, monkeypatch, vary, old, new, fits):
    path = write_study(tmp_path)
    path.write_text(STUDY.replace(old, new))
    with any_model_warnings():
        changed = lg.run_study(path)["hedges", "h"]
        path.write_text(f"{STUDY}[sweeps.all.vary]\n{vary}")
        fitted, read = counted(monkeypatch, fitting, "estimate"), counted(monkeypatch, inputs, "read_surface")
        run = lg.run_study(path)
    assert [variant.results["hedges.h"] for variant in run["sweeps", "all"].variants] == [run["hedges", "h"], changed]
    assert changed != run["hedges", "h"]
    assert (len(fitted), len(read)) == (fits, 2)
