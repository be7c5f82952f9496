"""How often the Hansen-Seo test rejects when there is no threshold.

The series are 90 years of a linear VECM with one lag. Exits with 1 if either bootstrap's rate at the 5% level is
more than three standard errors from 5%, as the fixed-regressor one's is at this length.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import longevity as lg

SAMPLES, BOOTSTRAPS, YEARS, BURN_IN = 1000, 199, 90, 50
METHODS = ("fixed_regressor", "residual")


def linear_series(seed):
    shocks = np.random.default_rng(seed).multivariate_normal([0, 0], [[1.3, 0.3], [0.3, 0.5]], YEARS + BURN_IN)
    levels = np.zeros_like(shocks)
    for year in range(2, len(levels)):
        last, before = levels[year - 1], levels[year - 2]
        levels[year] = last - 0.6 + np.array([-0.2, 0.1]) * (last[0] - last[1]) - 0.3 * (last - before) + shocks[year]
    return lg.YearlySeries(("first", "second"), 1922, levels[BURN_IN:] - levels[BURN_IN:].mean(axis=0))


def p_values(seed):
    warnings.simplefilter("ignore", lg.ModelWarning)
    series, options = linear_series(seed), {"bootstraps": BOOTSTRAPS, "seed": SAMPLES + seed}
    linear, searched = (lg.fit_dependence(spec, series) for spec in (lg.VECM(1), lg.ThresholdVECM(1)))
    return [
        *(lg.threshold_test(linear, method=method, **options).p_value for method in METHODS),
        lg.threshold_test(linear, beta=searched.beta, **options).p_value,
        lg.likelihood_ratio_test(linear, searched).p_value,
    ]


def main():
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(p_values, range(SAMPLES), chunksize=10)))
    names = [
        *(f"Hansen-Seo, {method.replace('_', '-')} bootstrap" for method in METHODS),
        "Hansen-Seo at the threshold VECM's searched beta",
        "Likelihood ratio, chi-squared",
    ]
    print("| test | at 10% | at 5% | at 1% |\n|---|--:|--:|--:|")
    for name, column in zip(names, found.T, strict=True):
        print(f"| {name} |", " | ".join(f"{(column <= level).mean():.1%}" for level in (0.1, 0.05, 0.01)), "|")
    error = np.sqrt(0.05 * 0.95 / SAMPLES)
    print(f"\n{SAMPLES:,} samples, {BOOTSTRAPS} bootstraps each. The standard error at 5% is {error:.1%}.")
    return int((np.abs((found[:, : len(METHODS)] <= 0.05).mean(axis=0) - 0.05) > 3 * error).any())


if __name__ == "__main__":
    sys.exit(main())
