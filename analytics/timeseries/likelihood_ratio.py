"""The likelihood-ratio test of one structure against a larger one."""

import numpy as np

from longevity.analytics.timeseries.outcomes import chi_squared, significance
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.results.hypotheses import HypothesisTests


@recorded
def likelihood_ratio_test(
    restricted: DependenceStructure, general: DependenceStructure, *, level: float = 0.05
) -> HypothesisTests:
    """Compare two structures that were fitted to the same series and years, the first a special case of the second."""
    both = checked((restricted, general), tuple[DependenceStructure, DependenceStructure], "structures")
    if not restricted.series.to_frame().equals(general.series.to_frame()) or not np.array_equal(
        restricted.residual_years, general.residual_years
    ):
        raise InputError("The structures must be fitted to the same series, with the same lags and outliers removed.")
    freedom = general.estimates.n_parameters - restricted.estimates.n_parameters
    if freedom <= 0:
        raise InputError("The second structure must have more parameters than the first. Swap them.")
    statistic, level = 2 * (general.log_likelihood - restricted.log_likelihood), significance(level)
    row = chi_squared("likelihood_ratio", "all", f"{restricted.chosen.label} is enough", 0, statistic, freedom, level)
    fits = "fits" if row.rejected else "does not fit"
    verdict = f"{general.chosen.label} {fits} significantly better (p = {row.p_value:.2g})."
    if len(general.thresholds) > len(restricted.thresholds):
        verdict += (
            " A threshold is not identified under the null, so this p-value is too small: rely on threshold_test."
        )
    elif len({0 if one.estimates.relations is None else len(one.relations) for one in both}) > 1:
        verdict += " The ranks differ, so the chi-squared p-value does not hold: rely on johansen_test."
    return HypothesisTests(HypothesisTests.tabulate([row]), verdict, both, {"level": level})
