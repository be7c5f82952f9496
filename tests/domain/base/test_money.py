import math

import numpy as np
import pytest

from longevity.domain.base.money import money


@pytest.mark.parametrize(
    ("amount", "currency", "written"),
    [
        (6_556_000_000, "DKK", "DKK 6.56bn"),
        (54_000_000.0, "£", "£54.0m"),
        (912_345.6, "$", "$912,000"),
        (-1_200_000, "£", "-£1.20m"),
        (-1_200_000, " kr. ", "-kr. 1.20m"),
        (np.float64(2.5e12), "US$", "US$2.50tn"),
        (1.234e16, None, "12,300tn"),
        (999_600, None, "1.00m"),
        (999_400, "", "999,000"),
        (999.6e6, None, "1.00bn"),
        (13.44, None, "13.4"),
        (0.01234, "€", "€0.0123"),
        (1.234e-7, None, "0.000000123"),
        (-3e-14, "£", "£0"),
        (0, "DKK", "DKK 0"),
        (math.nan, "£", "n/a"),
        (-math.inf, "£", "n/a"),
    ],
)
def test_an_amount_has_three_digits_and_its_currency(amount, currency, written):
    assert money(amount, currency) == written
