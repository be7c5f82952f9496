"""Weigh a scheme's own deaths against what is known of schemes in general."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import ConvergenceError, listing
from longevity.domain.mortality.actual_to_expected import Credibility, ExperienceSettings
from longevity.domain.mortality.scheme_level import SchemeLevel

# 26 CFR 1.430(h)(3)-2: (1.645 / 0.05)², the deaths that put a rate within 5% of the truth nine times in ten.
_FULL_CREDIBILITY = 1082
_FEWEST_US_DEATHS = 100
_MOST_STEPS, _LONGEST_STEP = 100, 0.5
_SURPRISING = 3.0


class _Evidence(NamedTuple):
    """By population, in deaths of equal weight: `actual` is then about Poisson, with the mean `level x expected`.

    `dispersion` is how many real deaths it takes to tell as much as one of those: `sum(q) sum(q b²) / sum(q b)²`.
    """

    actual: FloatArray
    expected: FloatArray
    deaths: FloatArray
    dispersion: FloatArray

    @classmethod
    def of(cls, totals: pd.DataFrame) -> "_Evidence":
        per_weight = (totals["expected"] / totals["variance"]).fillna(0)
        expected = totals["expected"] * per_weight
        return cls(
            actual=(totals["actual"] * per_weight).to_numpy(),
            expected=expected.to_numpy(),
            deaths=totals["deaths"].to_numpy(),
            dispersion=(totals["expected_deaths"] / expected).to_numpy(),
        )


class _Estimate(NamedTuple):
    """The logarithms of the levels, their covariance, and the weight that each population's own deaths had."""

    logs: FloatArray
    covariance: FloatArray
    credibility: FloatArray


def credible_level(totals: pd.DataFrame, settings: ExperienceSettings) -> tuple[SchemeLevel, Credibility]:
    """`totals` has a row for each population, with zeros for one that has no records."""
    populations, evidence = list(totals.index), _Evidence.of(totals)
    prior_logs, prior_covariance = np.log(settings.prior.estimates(populations)), settings.prior.covariance(populations)
    rule = _us_rule if settings.credibility == "us" else _bayesian
    estimate = rule(evidence, prior_logs, prior_covariance)

    sigmas = np.sqrt(estimate.covariance.diagonal().clip(min=0))
    scale = np.outer(sigmas, sigmas)
    correlation = np.divide(estimate.covariance, scale, out=np.eye(sigmas.size), where=scale > 0)
    level = SchemeLevel(
        estimate=dict(zip(populations, np.exp(estimate.logs).tolist(), strict=True)),
        uncertainty=dict(zip(populations, sigmas.tolist(), strict=True)),
        correlation=(correlation + correlation.T) / 2,
    )
    lower, upper = np.transpose([level.interval(population, settings.confidence) for population in populations])
    columns = {
        "population": np.array(populations),
        "deaths": evidence.deaths,
        "effective_deaths": np.nan_to_num(evidence.deaths / evidence.dispersion),
        "full_credibility": _FULL_CREDIBILITY * evidence.dispersion,
        "ratio": (totals["actual"] / totals["expected"]).to_numpy(),
        "credibility": estimate.credibility,
        "estimate": np.exp(estimate.logs),
        "uncertainty": sigmas,
        "lower": lower,
        "upper": upper,
    }
    return level, Credibility(columns)


def _bayesian(evidence: _Evidence, prior_logs: FloatArray, prior_covariance: FloatArray) -> _Estimate:
    """The mode of the posterior by Newton's method, and the normal distribution that has its curvature there.

    With the information `W = diag(level x expected)`, the covariance is `(I + prior W)⁻¹ prior`.
    """
    logs, identity = prior_logs.copy(), np.eye(prior_logs.size)
    for _ in range(_MOST_STEPS):
        information = evidence.expected * np.exp(logs)
        shrinkage = np.linalg.inv(identity + prior_covariance * information)
        step = shrinkage @ (prior_covariance @ (evidence.actual - information) - (logs - prior_logs))
        logs += step * min(1, _LONGEST_STEP / (np.abs(step).max() or 1))
        if np.abs(step).max() < 1e-12:
            covariance = shrinkage @ prior_covariance
            return _Estimate(logs, covariance, covariance.diagonal() * information)
    raise ConvergenceError("The scheme's level could not be estimated. Check that the basis is for these members.")


def _us_rule(evidence: _Evidence, prior_logs: FloatArray, prior_covariance: FloatArray) -> _Estimate:
    """`level = Z A/E + 1 - Z`, with `Z = min(1, sqrt(deaths / deaths for full credibility))`, for each population.

    The rule gives no distribution. Its error is `Z` times the chance in the deaths, and `1 - Z` times the prior's.
    """
    credibility = np.sqrt(np.nan_to_num(evidence.deaths / (_FULL_CREDIBILITY * evidence.dispersion))).clip(max=1)
    expected = np.where(evidence.expected > 0, evidence.expected, np.inf)
    levels = credibility * evidence.actual / expected + (1 - credibility) * np.exp(prior_logs)
    chance = np.diag(credibility**2 / (levels * expected))
    return _Estimate(
        np.log(levels), chance + np.outer(1 - credibility, 1 - credibility) * prior_covariance, credibility
    )


def far_from_the_prior(totals: pd.DataFrame, prior: SchemeLevel) -> Iterator[str]:
    populations, evidence = list(totals.index), _Evidence.of(totals)
    by_population = (populations, prior.estimates(populations), prior.uncertainties(populations))
    for population, estimate, sigma, actual, expected in zip(
        *by_population, evidence.actual, evidence.expected, strict=True
    ):
        if expected > 0:
            gap = np.log((actual + 0.5) / (estimate * expected + 0.5))
            if abs(gap) > _SURPRISING * np.sqrt(sigma**2 + 1 / (max(actual, estimate * expected) + 0.5)):
                yield (
                    f"The deaths of {population} are {actual / expected:.0%} of those expected, which the prior makes "
                    "very unlikely, and credibility pulls the level too far towards it. Check the records and the "
                    "standard, or give another prior."
                )


def too_few_for_the_us_rule(totals: pd.DataFrame, settings: ExperienceSettings) -> Iterator[str]:
    few = totals.index[(totals["exposure"] > 0) & (totals["deaths"] < _FEWEST_US_DEATHS)]
    if settings.credibility == "us" and len(few):
        yield (
            f"The US rule was applied to under {_FEWEST_US_DEATHS} deaths of {listing(few)}. The regulation may allow "
            "so few no credibility at all: check its text."
        )
