"""Tests of a structure's residuals: autocorrelation, changing variance and normality."""

from collections.abc import Iterator

import numpy as np

from longevity.analytics.timeseries.outcomes import chi_squared, significance
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning, listing
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.results.hypotheses import HypothesisTests

_FAULTS = {
    "portmanteau": "autocorrelation",
    "adjusted_portmanteau": "autocorrelation",
    "ljung_box": "autocorrelation",
    "arch": "changing variance",
    "jarque_bera": "departure from normality",
    "doornik_hansen": "departure from normality",
}
# Test, lags, statistic and degrees of freedom.
_Statistic = tuple[str, int, float, int]


@recorded
def residual_tests(
    dependence: DependenceStructure, *, lags: int = 10, arch_lags: int = 1, level: float = 0.05
) -> HypothesisTests:
    """Portmanteau, ARCH, Jarque-Bera and Doornik-Hansen on all series jointly; Ljung-Box and the last three on each."""
    residuals = checked(dependence, DependenceStructure, "dependence").residuals.dropna()
    (years, size), level, estimates = residuals.shape, significance(level), dependence.estimates
    if years < max(8, at_least(lags, 1, "lags") + 2, at_least(arch_lags, 1, "arch_lags") + 2):
        raise InputError(f"{years} years of residuals are too few for these tests. Lower the lags, or add years.")
    centred = residuals - residuals.mean()
    if np.linalg.matrix_rank(centred.to_numpy() / np.maximum(centred.std().to_numpy(), 1e-300), rtol=1e-8) < size:
        raise InputError("The residuals' covariance is singular, so they cannot be tested. Fit fewer series.")
    # Years without residuals stay in place, so that a lag is always a number of years.
    spaced = centred.reindex(range(residuals.index[0], residuals.index[-1] + 1)).to_numpy()
    own = np.isfinite(estimates.coefficients[0][:, [term.startswith(("ar ", "ma ")) for term in estimates.terms]])
    found = {"all": [*_portmanteau(spaced, lags, int(estimates.dynamic_terms.sum())), *_shape(spaced, arch_lags)]}
    for at, name in enumerate(residuals.columns):
        one = spaced[:, [at]]
        box = _autocorrelations(one, lags) @ (years * (years + 2) / (years - np.arange(1, lags + 1)))
        found[name if name != "all" else "series all"] = [
            ("ljung_box", lags, box, lags - int(own[at].sum())),
            *(_shape(one, arch_lags) if size > 1 else ()),
        ]
    rows, skipped = [], []
    for name, statistics in found.items():
        for test, used, statistic, freedom in statistics:
            if freedom > 0:
                rows.append(chi_squared(test, name, f"no {_FAULTS[test]}", used, statistic, freedom, level))
            else:
                skipped.append(f"{test} ({name})")
    failed = dict.fromkeys(f"{_FAULTS[row.test]} ({row.series})" for row in rows if row.rejected)
    verdict = f"The residuals show {listing(failed)}." if failed else "The residuals pass every test."
    caution = f"There are too few years or lags for {listing(skipped)}, which are left out."
    settings = {"lags": lags, "arch_lags": arch_lags, "level": level}
    cautions = (caution,) if skipped else ()
    result = HypothesisTests(HypothesisTests.tabulate(rows), verdict, (dependence,), settings, cautions=cautions)
    return result.announced(ModelWarning)


def _complete(spaced: FloatArray) -> FloatArray:
    return np.asarray(spaced[np.isfinite(spaced).all(axis=1)])


def _standardised(values: FloatArray) -> FloatArray:
    complete = _complete(values)
    return np.asarray(values @ np.linalg.inv(np.linalg.cholesky(complete.T @ complete / len(complete))).T)


def _autocorrelations(spaced: FloatArray, lags: int) -> FloatArray:
    """For each lag, the sum of the squared auto- and cross-correlations of the standardised residuals."""
    white, years = np.nan_to_num(_standardised(spaced)), len(_complete(spaced))
    return np.array([np.square(white[lag:].T @ white[:-lag] / years).sum() for lag in range(1, lags + 1)])


def _portmanteau(spaced: FloatArray, lags: int, fitted: int) -> Iterator[_Statistic]:
    squares, years, freedom = (
        _autocorrelations(spaced, lags),
        len(_complete(spaced)),
        spaced.shape[1] ** 2 * lags - fitted,
    )
    yield "portmanteau", lags, years * squares.sum(), freedom
    yield "adjusted_portmanteau", lags, years**2 * (squares / (years - np.arange(1, lags + 1))).sum(), freedom


def _shape(spaced: FloatArray, arch_lags: int) -> Iterator[_Statistic]:
    values, size = _complete(spaced), spaced.shape[1]
    yield "arch", arch_lags, *_arch(_standardised(spaced), arch_lags)
    white = _standardised(values)
    skewness, kurtosis = (white**3).mean(axis=0), (white**4).mean(axis=0)
    yield "jarque_bera", 0, len(white) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24).sum(), 2 * size
    yield "doornik_hansen", 0, doornik_hansen(values), 2 * size


def _arch(spaced: FloatArray, lags: int) -> tuple[float, int]:
    """Engle's LM test, in Lütkepohl's (2005) form for several series. It has no freedom if the years are too few."""
    left, right = np.triu_indices(spaced.shape[1])
    products = spaced[:, left] * spaced[:, right]
    table = _complete(np.hstack([products[lags - lag : len(products) - lag] for lag in range(lags + 1)]))
    if len(table) <= table.shape[1] + 1:
        return np.nan, 0
    now, before = (np.linalg.qr(part)[0] for part in np.hsplit(table - table.mean(axis=0), [left.size]))
    return len(table) * float(np.square(now.T @ before).sum()), lags * left.size**2


def doornik_hansen(values: FloatArray) -> float:
    """Doornik and Hansen's (2008) omnibus statistic for year x series, chi-squared with twice the series' number."""
    n = float(len(values))
    scaled = (values - values.mean(axis=0)) / values.std(axis=0)
    sizes, axes = np.linalg.eigh(scaled.T @ scaled / n)
    white = scaled @ (axes / np.sqrt(sizes)) @ axes.T
    skewness, kurtosis = (white**3).mean(axis=0), (white**4).mean(axis=0)

    tails = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega = np.sqrt(2 * (tails - 1)) - 1
    stretched = skewness * np.sqrt((omega - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    of_skewness = np.arcsinh(stretched) / np.sqrt(np.log(omega) / 2)

    common = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n * n + 15 * n - 4))
    shape = common * ((n - 2) * (n * n + 27 * n - 70) + skewness**2 * (n - 7) * (n * n + 2 * n - 5))
    chi = common * (n**3 + 37 * n * n + 11 * n - 313) * (kurtosis - 1 - skewness**2)
    of_kurtosis = (np.cbrt(chi / (2 * shape)) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
    return float(np.sum(of_skewness**2 + of_kurtosis**2))
