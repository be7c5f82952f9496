import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import longevity as lg
from longevity.analytics.timeseries.trend_filter import Prior, kalman_filter
from made_trends import AGES, LASTING, LEVEL_ONLY, PASSING, surface_from, true_levels, true_rates
from support import COHERENT_MODELS, SINGLE_MODELS, any_model_warnings, danish_fit, rates_only


def trend_of(surface, **options):
    with any_model_warnings():
        return lg.fit_dependence(lg.StochasticTrend(**options), lg.fit(LEVEL_ONLY, surface))


def simulated(dependence, paths=1000, horizon=20, **options):
    with any_model_warnings():
        return lg.simulate(dependence, paths, horizon, 1, **options)


def central(dependence, horizon=40):
    with any_model_warnings():
        return lg.central_projection(dependence, horizon).rates("made", (60, 89))[0]


@given(st.integers(0, 1000), st.floats(0.5, 1), st.sets(st.integers(1, 29), max_size=6))
def test_the_filter_is_statsmodels(seed, persistence, missing):
    random = np.random.default_rng(seed)
    values, noise, usual = true_levels(seed, 30)[1], random.uniform(1e-5, 1e-3, 30), -0.015
    values[list(missing)] = np.nan
    lasting, change, passing = deviations = random.uniform(0.001, 0.03, 3)
    step = random.uniform(0, 0.1)
    ours = kalman_filter(values, noise, deviations[:, None], Prior(0, 0, 0, 0.01, persistence), usual, step)

    transition, loading = np.array([[1, persistence], [0, persistence]]), np.array([[1.0, 1], [0, 1]])
    intercept, shocks = np.full(2, usual * (1 - persistence)), np.diag([lasting**2, change**2])
    theirs = KalmanFilter(k_endog=1, k_states=2, k_posdef=2, tolerance=0)
    theirs.bind(values[1:].copy())
    theirs["design"], theirs["transition"], theirs["selection"] = [[1, 0]], transition, loading
    # Each year's shocks lead to the next year's state.
    by_year = np.repeat(shocks[:, :, None], 29, axis=2)
    by_year[0, 0, :-1] += step**2 * (np.isnan(values[1:-1]) & np.isfinite(values[2:]))
    theirs["state_intercept"], theirs["state_cov"] = intercept, by_year
    theirs["obs_cov"] = (passing**2 + noise[1:])[None, None]
    start = transition @ np.diag([passing**2 + noise[0], 0.01**2]) @ transition.T + loading @ shocks @ loading.T
    theirs.initialize_known(transition @ [values[0], usual] + intercept, start)
    result = theirs.filter()

    constant = np.isfinite(values[1:]).sum() * np.log(2 * np.pi) / 2
    assert ours.log_likelihood[0] - constant == pytest.approx(result.llf_obs.sum(), rel=1e-9)
    np.testing.assert_allclose([ours.level[0], ours.drift[0]], result.filtered_state[:, -1], rtol=1e-8)
    variances = [ours.level_variance[0], ours.covariance[0], ours.drift_variance[0]]
    np.testing.assert_allclose(variances, result.filtered_state_cov[[0, 0, 1], [0, 1, 1], -1], rtol=1e-8)


# Under Poisson noise of 3%, a passing shock of 2% is hard to see, and its estimate stays near its prior.
@pytest.mark.parametrize(
    ("exposure", "passing", "margin"), [(1e6, PASSING, 0.15), (1e6, 0.005, 0.2), (400, PASSING, 0.3)]
)
def test_a_known_trend_and_known_noise_are_recovered_and_the_intervals_cover(exposure, passing, margin):
    found, level_errors, last_year_errors, inside = [], [], [], []
    for seed in range(60):
        level, shocked = true_levels(seed, 70, passing)
        surface = surface_from(true_rates(shocked[:50]), exposure, seed)
        dependence = trend_of(surface, shock_years=())
        found.append(dependence.coefficients.iloc[0].to_dict() | {"true_noise": _noise_of(surface)})
        centred = level[49] - shocked[:50].mean()
        level_errors.append(found[-1]["level"] - centred)
        last_year_errors.append(dependence.model.indices.iloc[-1, 0] - centred)
        paths = np.log(simulated(dependence, 400).rates("made", (60, 89))[:, :, [0, 9, 19]]).mean(axis=1)
        bands = np.quantile(paths, [0.05, 0.95], axis=0)
        truth = np.log(true_rates(shocked[[50, 59, 69]])).mean(axis=0)
        inside.append((bands[0] <= truth) & (truth <= bands[1]))
    means = pd.DataFrame(found).mean()
    assert means["passing"] == pytest.approx(passing, rel=margin)
    assert means["lasting"] == pytest.approx(LASTING, rel=0.15)
    assert means["noise"] == pytest.approx(means["true_noise"], rel=0.03)
    assert np.std(level_errors) < np.std(last_year_errors)
    # Of 90% intervals, at 1, 10 and 20 years. Sixty cases give a standard error of four points.
    assert np.mean(inside, axis=0) == pytest.approx([0.9] * 3, abs=0.09)


def _noise_of(surface):
    return np.sqrt(np.mean(1 / surface.deaths.sum()))


def test_paths_have_the_variance_of_the_state_equation():
    dependence = trend_of(surface_from(true_rates(true_levels(1, 40)[1])), drift_uncertainty=False)
    found = dependence.coefficients.iloc[0]
    paths = simulated(dependence, 20_000).index_paths("made.k").to_numpy()
    effects = np.cumsum(0.98 ** np.arange(20))
    expected = np.arange(1, 21) * found["lasting"] ** 2 + np.cumsum(effects**2) * found["trend_change"] ** 2
    np.testing.assert_allclose(paths.var(axis=0), expected + found["passing"] ** 2, rtol=0.04)


def test_uncertainty_in_the_variances_fattens_the_tails():
    surface = surface_from(true_rates(true_levels(1, 15)[1]))
    known, uncertain = (
        lg.risk_profile(simulated(trend_of(surface, drift_uncertainty=flag), 20_000).index_paths("made.k")[2035])
        for flag in (False, True)
    )
    assert known.kurtosis.value == pytest.approx(3, abs=0.15)
    assert uncertain.kurtosis.value > 3.3


def with_shock(years, last_year=2015, share_left=0.0, seed=3):
    """A calm history, and the same with an excess of 30% at age 60 that falls to 10% at 89."""
    rates = true_rates(true_levels(seed, 40, passing=0.003)[1])
    shares = np.isin(np.arange(last_year - 39, last_year + 1), years).astype(float)
    shares[-1] += share_left
    excess = np.outer(np.linspace(0.3, 0.1, AGES.size), shares)
    return (surface_from(one, 1e7, last_year=last_year) for one in (rates, rates * np.exp(excess)))


def test_a_shock_is_found_and_stays_out_of_the_trend_and_its_volatility():
    calm, shocked = map(trend_of, with_shock([1995, 1996]))
    assert (calm.shock_years, shocked.shock_years) == ((), (1995, 1996))
    columns = ["drift", "lasting", "trend_change", "passing"]
    np.testing.assert_allclose(shocked.coefficients[columns], calm.coefficients[columns], rtol=0.06)


@pytest.mark.parametrize("half_life", [1, 4])
def test_an_excess_keeps_its_age_pattern_and_halves_as_stated(half_life):
    calm, shocked = with_shock([2015])
    with any_model_warnings():
        models = [lg.fit(LEVEL_ONLY, one, exclude_years=[2015]) for one in (calm, shocked)]
    with pytest.warns(lg.ModelWarning, match=r"taken for a shock \(2015\)"):
        without, fading = (central(lg.fit_dependence(lg.StochasticTrend(half_life=half_life), one)) for one in models)
    expected = np.outer(np.linspace(0.3, 0.1, AGES.size), 0.5 ** (np.arange(1, 41) / half_life))
    np.testing.assert_allclose(np.log(fading / without), expected, atol=0.012)


def test_the_pandemic_is_left_out_however_mild_unless_the_years_are_given():
    calm, _ = with_shock([], last_year=2023)
    assert trend_of(calm).shock_years == (2020, 2021, 2022)
    assert trend_of(calm, shock_years=()).shock_years == ()


@functools.cache
def shock_years_and_rates(surface, excluded):
    """The calm histories are the same whatever is left of the shock."""
    with any_model_warnings():
        model = lg.fit(LEVEL_ONLY, surface, exclude_years=excluded)
    dependence = lg.fit_dependence(lg.StochasticTrend(), model)
    return dependence.shock_years, central(dependence)


@pytest.mark.parametrize("share_left", [0, 0.3, 0.6])
@pytest.mark.parametrize("excluded", [[], [2020, 2021, 2022]])
def test_what_is_left_of_a_shock_in_the_next_year_hardly_biases_the_trend(share_left, excluded):
    """The shock is 20%. It hides where the trend went meanwhile, so one history is not enough to judge by."""
    errors = []
    for seed in range(20):
        surfaces = with_shock(range(2020, 2023), 2023, share_left, seed)
        (_, calm), (shock_years, shocked) = (shock_years_and_rates(one, tuple(excluded)) for one in surfaces)
        assert shock_years[-3:] == (2020, 2021, 2022)
        errors.append(np.log(shocked / calm)[:, 15].mean())
    # Where nothing is left, a trend that happens to have slowed is taken for an excess. That is the worst case.
    assert abs(np.mean(errors)) < (0.02 if share_left else 0.03)


def test_a_long_term_rate_is_reached():
    rates = central(trend_of(surface_from(true_rates(true_levels(1, 40)[1])), long_term_rate=0.005), 60)
    np.testing.assert_allclose(1 - rates[:, -1] / rates[:, -2], 0.005, atol=1e-5)


def test_jumps_come_as_often_and_as_large_as_stated_and_fade():
    surface = surface_from(true_rates(true_levels(1, 40)[1]))
    jumps = lg.Jumps(probability=0.1, size=0.2, by_age=[(60, 2), (80, 1)])
    plain, jumping = (
        np.log(simulated(trend_of(surface, jumps=one, half_life=1), 20_000, 3).rates("made", (60, 80)))
        for one in (None, jumps)
    )
    added = jumping - plain
    first_year = added[:, 20, 0]
    assert (first_year > 1e-9).mean() == pytest.approx(0.1, abs=0.007)
    assert first_year[first_year > 1e-9].mean() == pytest.approx(0.2, rel=0.07)
    np.testing.assert_allclose(added[:, 0], 2 * added[:, 20], atol=1e-9)
    assert np.isclose(added[:, 20, 1], first_year / 2, atol=1e-9).mean() == pytest.approx(0.9, abs=0.007)


def test_coherent_populations_lose_their_own_drifts():
    level = true_levels(1, 40)[1]
    slow = surface_from(true_rates(level + 0.01 * np.arange(40)), name="slow")
    model = lg.fit(LEVEL_ONLY, surface_from(true_rates(level)), slow)
    drifts_apart = {}
    for coherent in (True, False):
        with any_model_warnings():
            path = lg.central_projection(lg.fit_dependence(lg.StochasticTrend(coherent=coherent), model), 60)
        drifts_apart[coherent] = np.diff(np.log(path.rates("slow", 70) / path.rates("made", 70)).ravel())[-1]
    assert drifts_apart == pytest.approx({True: 0, False: 0.01}, abs=0.0005)


# Plain Renshaw-Haberman runs away on this data under any structure.
@pytest.mark.parametrize("spec", [s for s in (*SINGLE_MODELS, *COHERENT_MODELS) if s != lg.RenshawHaberman()], ids=repr)
def test_every_model_starts_near_its_fitted_rates(spec):
    model = danish_fit(spec)
    with any_model_warnings():
        first_year = lg.central_projection(lg.fit_dependence(lg.StochasticTrend(), model), 1).rates("men", (65, 85))
    fitted = model.fitted_rates("men").loc[65:85, 2012]
    assert np.log(first_year[0, :, 0] / fitted).mean() == pytest.approx(-0.025, abs=0.03)


@given(st.floats(1e-3, 1e3), st.floats(-100, 100))
def test_a_plain_series_may_have_any_units(scale, shift):
    values = pd.DataFrame({"y": true_levels(2, 40)[1]}, range(1970, 2010))
    one, other = (
        lg.fit_dependence(lg.StochasticTrend(), data).coefficients for data in (values, shift + scale * values)
    )
    np.testing.assert_allclose(other[["drift", "passing"]], scale * one[["drift", "passing"]], rtol=1e-6)


def test_rates_alone_warn_that_their_noise_is_unknown(men):
    with pytest.warns(lg.ModelWarning, match="Poisson noise in this model's indices is not known"):
        lg.fit_dependence(lg.StochasticTrend(), lg.fit(lg.LeeCarter(method="svd"), rates_only(men)))


def test_what_it_cannot_use_is_refused(men, model):
    search = lg.OutlierSearch(order=(0, 1, 0))
    refusals = {
        "count it twice": lambda: lg.fit_dependence(lg.StochasticTrend(), lg.bootstrap(model, 3, 1)),
        "in place of remove_outliers": lambda: lg.fit_dependence(lg.StochasticTrend(), model, remove_outliers=search),
        "data ends before": lambda: lg.fit_dependence(lg.StochasticTrend(shock_years=[2020]), model),
        "takes 10": lambda: trend_of(men.select(years=(2005, 2012))),
        "Give 0.015": lambda: lg.StochasticTrend(long_term_rate=1.5),
        "yearly fraction": lambda: lg.Jumps(probability=3),
    }
    for message, call in refusals.items():
        with pytest.raises(lg.InputError, match=message):
            call()
