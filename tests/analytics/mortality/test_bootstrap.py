import numpy as np
import pytest

import longevity as lg
from longevity.analytics.mortality.resampling import deaths_with_residuals
from longevity.domain.models.links import LINKS
from support import CURVE, any_model_warnings, book_of, danish_fit, lee_carter_surface, project, rates_only


@pytest.mark.parametrize("method", ["semiparametric", "residual"])
@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_spread_of_refits_is_the_textbook_standard_error(method, link):
    """With one level a year, the estimate is the log of a crude rate, whose variance is one over the deaths."""
    random = np.random.default_rng(4)
    exposures = np.full((60, 6), 1e4)
    surface = lg.MortalitySurface.from_arrays(
        "x", ages=range(60), years=range(2000, 2006), deaths=random.poisson(0.005 * exposures), exposures=exposures
    )
    model = lg.bootstrap(lg.fit(lg.CustomModel([lg.PeriodTerm("k")], link=link), surface), 300, 1, method=method)
    spread = model.bootstrapped("x.k").std()
    assert (spread * np.sqrt(surface.deaths.sum())).mean() == pytest.approx(1, abs=0.08)


def test_only_the_residual_method_sees_overdispersion():
    surface = lee_carter_surface(2)
    inflated = surface.replace(death_values=surface.deaths * 9, exposure_values=surface.exposures * 9)
    model = lg.fit(lg.LeeCarter(), inflated)
    poisson, residual = (
        lg.bootstrap(model, 60, 1, method=method).bootstrapped("made.a").std().mean()
        for method in ("semiparametric", "residual")
    )
    assert 2.3 < residual / poisson < 3.3


@pytest.mark.parametrize("link", LINKS.values())
def test_residuals_are_turned_back_into_deaths(link):
    residuals, expected, lives = np.array([-2, -0.1, 0, 3, -9]), np.array([50, 3, 7, 0.5, 2]), np.full(5, 100.0)
    deaths = deaths_with_residuals(link, residuals, expected, lives)
    back = np.sign(deaths - expected) * np.sqrt(np.abs(link.deviance(deaths, expected, lives)))
    np.testing.assert_allclose(back[:4], residuals[:4], atol=1e-7)
    assert deaths[4] == 0


def test_refits_leave_the_estimate_alone_and_do_not_depend_on_their_number(model):
    few, more = lg.bootstrap(model, 3, seed=1), lg.bootstrap(model, 5, seed=1)
    assert few.indices.equals(model.indices)
    assert few.bootstrapped("men.b").equals(more.bootstrapped("men.b").loc[:3])
    assert not few.bootstrapped("men.b").equals(lg.bootstrap(model, 3, seed=2).bootstrapped("men.b"))


def test_paths_use_the_refits_in_turn(model):
    refitted = lg.bootstrap(model, 4, seed=1)
    scenarios = project(refitted, paths=1030)
    for path in (0, 5, 1029):
        a, b = (refitted.bootstrapped(f"men.{name}").loc[1 + path % 4, 70] for name in "ab")
        k = scenarios.index_paths("men.k").loc[path, 2020]
        assert scenarios.rates("men", 70, 2020)[path].item() == pytest.approx(np.exp(a + b * k), rel=1e-13)
    central = [lg.central_projection(lg.fit_dependence(lg.RandomWalk(), one), 5) for one in (model, refitted)]
    np.testing.assert_array_equal(central[0].rates("men"), central[1].rates("men"))


def test_refits_widen_the_value_and_its_standard_error_knows_their_number():
    model = lg.fit(lg.LeeCarter(), lee_carter_surface(1, ages=30, exposure=3e3))
    book = book_of(("made", 85, 1))
    with any_model_warnings():
        plain, wide = (lg.value(book, project(m, 8000, 35), CURVE).risk for m in (model, lg.bootstrap(model, 20, 1)))
    assert wide.standard_deviation.value > 1.05 * plain.standard_deviation.value
    assert wide.mean.standard_error > 3 * wide.standard_deviation.value / np.sqrt(8000)


@pytest.mark.parametrize(
    "spec", [lg.RenshawHaberman(), lg.M7(), lg.LiLee(True), lg.CommonAgeEffect(), lg.HeligmanPollard()], ids=repr
)
def test_every_sort_of_model_can_be_bootstrapped(spec):
    with any_model_warnings():
        model = lg.bootstrap(danish_fit(spec, 5 if spec.kind == "heligman_pollard" else 1), 3, seed=1)
    refits = model.bootstrapped(model.indices.columns[-1])
    assert refits.shape == (3, 39)
    assert refits.std().mean() > 0


def test_rates_alone_take_the_residual_method(men):
    model = lg.fit(lg.LeeCarter(method="svd"), rates_only(men))
    with pytest.raises(lg.InputError, match='method="residual"'):
        lg.bootstrap(model, 5, 1)
    spread = lg.bootstrap(model, 100, 1, method="residual").bootstrapped("men.a").std().mean()
    assert spread == pytest.approx(np.log(men.rates / model.fitted_rates()).to_numpy().std() / np.sqrt(39), rel=0.1)


def test_many_failed_refits_are_an_error():
    model = lg.fit(lg.APC(), lee_carter_surface(3, exposure=300), allow_unconverged=True)
    deaths = model.surfaces[0].deaths
    deaths.iloc[0, -1] = 0.5
    thin = lg.fit(lg.APC(), model.surfaces[0].replace(death_values=deaths))
    with pytest.raises(lg.ConvergenceError, match=r"refits failed.*clip_cohorts"):
        lg.bootstrap(thin, 30, 1)
