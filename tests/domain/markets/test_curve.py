import numpy as np
import pytest

import longevity as lg


def test_a_flat_curve_is_annual_effective_unless_told_otherwise():
    times = np.array([0, 0.5, 1, 30])
    np.testing.assert_allclose(lg.YieldCurve.flat(0.03).discount(times), 1.03**-times, rtol=1e-14)
    np.testing.assert_allclose(lg.YieldCurve.flat(0.03, "continuous").discount(times), np.exp(-0.03 * times))


def test_forward_rates_are_constant_between_and_beyond_maturities():
    forward = (1.04**3 / 1.02) ** 0.5
    expected = [1 / 1.02, 1 / (1.02 * forward), 1.04**-3, 1.04**-3 / forward**2]
    np.testing.assert_allclose(lg.YieldCurve([1, 3], [0.02, 0.04]).discount([1, 2, 3, 5]), expected)


def test_interpolation_extrapolation_and_compounding_are_as_stated():
    curve = lg.YieldCurve([1, 3], [0.02, 0.04], "semiannual", "linear_spot", "flat_spot")
    np.testing.assert_allclose(curve.discount([0.5, 2, 10]), [1.01**-1, 1.015**-4, 1.02**-20])
    assert "semiannual, interpolation linear_spot, extrapolation flat_spot" in repr(curve)


def test_discount_factors_come_back_and_a_curve_can_refuse_to_extrapolate():
    curve = lg.YieldCurve.from_discount_factors([1, 5], [0.99, 0.8], extrapolation="none")
    np.testing.assert_allclose(curve.discount([1, 3, 5]), [0.99, (0.99 * 0.8) ** 0.5, 0.8])
    with pytest.raises(lg.InputError, match="ends at 5 years"):
        curve.discount([6])


def test_a_rate_in_per_cent_is_refused():
    with pytest.raises(lg.InputError, match=r"0\.03 for 3%"):
        lg.YieldCurve.flat(3)
