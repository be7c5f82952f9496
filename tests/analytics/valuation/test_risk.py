import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import longevity as lg


def test_figures_match_their_definitions():
    values = np.random.default_rng(1).gamma(3, size=2000)
    risk = lg.risk_profile(values, [0.9])
    assert risk.standard_deviation.value == pytest.approx(values.std(ddof=1))
    assert risk.skewness.value == pytest.approx(stats.skew(values))
    assert risk.kurtosis.value == pytest.approx(stats.kurtosis(values, fisher=False))
    assert risk.value_at_risk(0.9).value == pytest.approx(np.percentile(values, 10))
    assert risk.cte(0.9).value == pytest.approx(np.sort(values)[:200].mean())
    assert risk.cte(0.9, from_mean=True).value == pytest.approx(values.mean() - np.sort(values)[:200].mean())


def test_normal_standard_errors_are_the_textbook_ones():
    size = 400_000
    risk = lg.risk_profile(np.random.default_rng(2).normal(size=size), [0.95])
    found = [risk.mean, risk.standard_deviation, risk.skewness, risk.kurtosis, risk.value_at_risk(0.95)]
    variances = [1, 0.5, 6, 24, 0.05 * 0.95 / stats.norm.pdf(stats.norm.ppf(0.05)) ** 2]
    np.testing.assert_allclose([one.standard_error for one in found], np.sqrt(np.divide(variances, size)), rtol=0.12)


def test_standard_errors_match_the_spread_over_repeated_samples():
    random = np.random.default_rng(3)
    tables = [lg.risk_profile(random.beta(5, 2, 4000)).to_frame() for _ in range(300)]
    spread = np.std([table["value"] for table in tables], axis=0)
    np.testing.assert_allclose(np.mean([table["standard_error"] for table in tables], axis=0), spread, rtol=0.15)


@given(st.lists(st.floats(-1e6, 1e6).map(lambda x: round(x, 3)), min_size=50, max_size=90), st.floats(0.5, 0.8))
def test_the_cte_is_no_better_than_the_var_or_the_mean(values, level):
    risk = lg.risk_profile(values, [level])
    assert risk.cte(level).value <= min(risk.value_at_risk(level).value, risk.mean.value) + 1e-6


def test_a_level_in_per_cent_is_refused():
    with pytest.raises(lg.InputError, match=r"Give 0\.995"):
        lg.risk_profile(np.arange(100.0), [99.5])
