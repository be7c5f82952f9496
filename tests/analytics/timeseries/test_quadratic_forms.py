import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from longevity.analytics.timeseries.quadratic_forms import quadratic_forms


@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 3), st.booleans())
def test_they_are_the_sums_of_squares_that_regressions_explain(seed, width, targets, repeats_a_column):
    data = np.random.default_rng(seed).normal(size=(5, 20, width + targets))
    if repeats_a_column:
        data[:, :, width - 1] = 2 * data[:, :, 0]
    systems = np.einsum("cyi,cyj->ijc", data[:, :, :width], data)
    fitted = [one[:, :width] @ np.linalg.lstsq(one[:, :width], one[:, width:])[0] for one in data]
    np.testing.assert_allclose(quadratic_forms(systems), np.square(fitted).sum(axis=(1, 2)), rtol=1e-9)
