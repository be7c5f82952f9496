"""Null distributions of Johansen's statistics, by the number of common trends `n`."""

import numpy as np

from longevity.domain.base.errors import InputError

NAMES = {"doornik": "Doornik (1998), gamma approximation", "osterwald_lenum": "Osterwald-Lenum (1992), as in urca"}

# Doornik's response surfaces for the mean and the variance, on n², n, √n, 1, n = 1 and n = 2.
_MOMENTS = {
    ("trace", "none"): ((2, -1.0, 0, 0.07, 0.07, 0), (3, -0.33, 0, -0.55, 0, 0)),
    ("trace", "restricted_constant"): ((2, 2.01, 0, 0, 0.06, 0.05), (3, 3.6, 0, 0.75, -0.4, -0.3)),
    ("trace", "constant"): ((2, 1.05, 0, -1.55, -0.5, -0.23), (3, 1.8, 0, 0, -2.8, -1.1)),
    ("trace", "restricted_trend"): ((2, 4.05, 0, 0.5, -0.23, -0.07), (3, 5.7, 0, 3.2, -1.3, -0.5)),
    ("trace", "trend"): ((2, 2.85, 1.35, -5.1, -0.1, -0.06), (3, 4.0, 0, 0.8, -5.8, -2.66)),
    ("max_eigenvalue", "none"): (
        (0, 6.0019, -2.7764, -2.7558, 0.67185, 0.1149),
        (0, 1.8806, 14.714, -15.499, 1.1136, 0.070508),
    ),
    ("max_eigenvalue", "restricted_constant"): (
        (0, 5.9498, -2.3669, 0.43402, 0.04836, 0.018198),
        (0, 2.2231, 12.058, -7.9064, 0.58592, -0.034324),
    ),
    ("max_eigenvalue", "constant"): (
        (0, 5.8271, -1.5666, -1.6487, -1.6118, -0.25949),
        (0, 2.0785, 13.074, -9.7846, -3.368, -0.24528),
    ),
    ("max_eigenvalue", "restricted_trend"): (
        (0, 5.8658, -1.7552, 2.5595, -0.34443, -0.077991),
        (0, 1.9955, 12.841, -5.5428, 1.2425, 0.41949),
    ),
    ("max_eigenvalue", "trend"): (
        (0, 5.6364, -0.21447, -0.90531, -3.5166, -0.47966),
        (0, 2.0899, 12.393, -5.3303, -7.1523, -0.2526),
    ),
}

# At 5%, for n from 1. urca's trace table with a constant has 85.18 for n = 6, below its own 10% value of 90.39.
# The two are transposed there, and 90.39 stands here.
_OSTERWALD_LENUM = {
    ("trace", "constant"): (8.18, 17.95, 31.52, 48.28, 70.6, 90.39, 124.25, 157.11, 192.84, 232.49, 277.39),
    ("trace", "restricted_constant"): (9.24, 19.96, 34.91, 53.12, 76.07, 102.14, 131.7, 165.58, 202.92, 244.15, 291.4),
    ("trace", "restricted_trend"): (12.25, 25.32, 42.44, 62.99, 87.31, 114.9, 146.76, 182.82, 222.21, 263.42, 310.81),
    ("max_eigenvalue", "constant"): (8.18, 14.9, 21.07, 27.14, 33.32, 39.43, 44.91, 51.07, 57.0, 62.42, 68.27),
    ("max_eigenvalue", "restricted_constant"): (9.24, 15.67, 22.0, 28.14, 34.4, 40.3, 46.45, 52.0, 57.42, 63.57, 69.74),
    ("max_eigenvalue", "restricted_trend"): (
        12.25,
        18.96,
        25.54,
        31.46,
        37.52,
        43.97,
        49.42,
        55.5,
        61.29,
        66.23,
        72.72,
    ),
}


def judge(table: str, test: str, case: str, n: int, statistic: float, level: float) -> tuple[float, float]:
    """The critical value, and the p-value if the table gives one."""
    from scipy.special import gammaincc, gammainccinv

    if table == "osterwald_lenum":
        values = _OSTERWALD_LENUM.get((test, case), ())
        if level != 0.05 or n > len(values):
            raise InputError(
                "The Osterwald-Lenum table is for the 5% level, up to 11 series, and a constant, a restricted constant "
                'or a restricted trend. Use table="doornik".',
                ("table",),
            )
        return values[n - 1], np.nan
    mean, variance = np.array(_MOMENTS[test, case]) @ [n * n, n, np.sqrt(n), 1, n == 1, n == 2]
    shape, scale = mean**2 / variance, variance / mean
    return float(gammainccinv(shape, level) * scale), float(gammaincc(shape, statistic / scale))
