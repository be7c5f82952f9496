import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from made_series import cointegrated, paths_of, walks
from support import any_model_warnings

seeds = st.integers(0, 10**6)


def fitted(spec, data):
    with any_model_warnings():
        return lg.fit_dependence(spec, data)


def one_sided(z):
    return -1.5 - 0.6 * z if z > 0.5 else 0.5 - 0.1 * z


@given(seeds, st.integers(0, 2), st.sampled_from([2, 3]), st.floats(0.8, 1.2))
def test_at_the_same_beta_its_sum_of_squares_never_exceeds_the_vecms(seed, lags, regimes, beta):
    data = cointegrated(seed)
    linear, switching = (fitted(s, data) for s in (lg.VECM(lags, beta=beta), lg.ThresholdVECM(lags, regimes, beta)))
    assert switching.sum_of_squares <= linear.sum_of_squares


@given(seeds, st.integers(0, 2), st.sampled_from([2, 3]))
def test_with_equal_regimes_it_is_the_vecm(seed, lags, regimes):
    data = cointegrated(seed)
    linear, switching = (fitted(s, data) for s in (lg.VECM(lags, beta=1), lg.ThresholdVECM(lags, regimes, beta=1)))
    [plain], [process] = linear.period.processes, switching.period.processes
    equal = process.replace(
        **{name: np.repeat(getattr(plain, name)[:, None], regimes, 1) for name in ("intercept", "lags")}
    )
    same = switching.replace(period=linear.period.replace(processes=[equal]))
    np.testing.assert_allclose(*(paths_of(lg.simulate(one, 9, 20, seed)) for one in (same, linear)), atol=1e-9)


@settings(max_examples=4)
@given(seeds, st.sampled_from([2, 3]))
def test_the_search_matches_trying_every_split(seed, regimes):
    data = cointegrated(seed, 40).to_numpy()
    z, changes = (data @ [1, -1])[:-1], np.diff(data, axis=0)

    def squares(thresholds):
        groups = [np.searchsorted(thresholds, z) == regime for regime in range(regimes)]
        if min(map(sum, groups)) <= 0.2 * 39:
            return np.inf
        return sum(np.linalg.lstsq(np.vander(z[rows], 2), changes[rows])[1].sum() for rows in groups)

    best = min(itertools.combinations(np.sort(z), regimes - 1), key=squares)
    ours = fitted(lg.ThresholdVECM(0, regimes, beta=1, trim=0.2), cointegrated(seed, 40))
    np.testing.assert_allclose([*ours.thresholds, ours.sum_of_squares], [*best, squares(best)])


def test_a_known_threshold_is_recovered_and_detected():
    dependence = fitted(lg.ThresholdVECM(1, beta_range=(0.99, 1.01)), cointegrated(1, 500, one_sided))
    assert dependence.beta == pytest.approx(1, abs=0.002)
    assert dependence.thresholds[0] == pytest.approx(0.5, abs=0.2)
    np.testing.assert_allclose(dependence.coefficients.xs("x", level="equation")["z1"], [-0.1, -0.6], atol=0.2)
    for method in ("fixed_regressor", "residual"):
        assert lg.threshold_test(dependence, bootstraps=39, method=method, beta=1).outcome().rejected


def test_each_simulated_step_uses_the_regime_of_the_year_before():
    data = cointegrated(3, 150, one_sided)
    dependence = fitted(lg.ThresholdVECM(1, beta=1), data)
    linear = fitted(lg.VAR(0, True, "none"), data)
    walk = linear.replace(period=linear.period.replace(covariance=dependence.period.covariance))
    shocks = np.diff(paths_of(lg.simulate(walk, 1, 30, 5))[0], axis=0, prepend=data.to_numpy()[-1:])
    levels, used = list(data.to_numpy()), set()
    for shock in shocks:
        z = levels[-1] @ [1, -1]
        used.add(regime := "lower" if z <= dependence.thresholds[0] else "upper")
        levels.append(
            levels[-1] + dependence.coefficients.loc[regime].to_numpy() @ [z, 1, *(levels[-1] - levels[-2])] + shock
        )
    assert used == {"lower", "upper"}
    np.testing.assert_allclose(paths_of(lg.simulate(dependence, 1, 30, 5))[0], levels[150:], atol=1e-9)


def test_explosive_dynamics_are_detected_by_simulation_and_stable_ones_are_not():
    assert not lg.fit_dependence(lg.ThresholdVECM(1, beta=1, trim=0.2), cointegrated(1, 300, one_sided)).warnings
    escaping = cointegrated(1, 60, lambda z: 0.08 * z if z > 0 else 1 - 0.5 * z)
    assert any("explosive" in text for text in fitted(lg.ThresholdVECM(1, beta=1, trim=0.2), escaping).warnings)


def test_a_singular_regime_and_too_few_years_are_refused():
    with pytest.raises(lg.InputError, match="upper regime is singular or too small: it has 0 years"):
        lg.fit_dependence(lg.ThresholdVECM(1, thresholds=50), cointegrated(1))
    with pytest.raises(lg.InputError, match="too few observations for 3 regimes"):
        lg.fit_dependence(lg.ThresholdVECM(3, regimes=3), cointegrated(1, 30))
    with pytest.raises(lg.InputError, match="only x"):
        lg.fit_dependence(lg.ThresholdVECM(1), walks(1, count=1))


def test_a_beta_at_the_edge_of_its_range_is_flagged():
    assert any("edge" in text for text in fitted(lg.ThresholdVECM(1, beta_range=(1.5, 1.6)), cointegrated(1)).warnings)


def test_the_test_is_seeded_and_takes_the_linear_beta_unless_given_one():
    data = cointegrated(4)
    linear, switching = fitted(lg.VECM(1), data), fitted(lg.ThresholdVECM(1), data)
    first, second, other = (
        lg.threshold_test(d, bootstraps=99, seed=s) for d, s in ((linear, 1), (switching, 1), (linear, 2))
    )
    assert first.outcome().critical_value == second.outcome().critical_value != other.outcome().critical_value
    assert second.settings["beta"] == (linear.beta,)
