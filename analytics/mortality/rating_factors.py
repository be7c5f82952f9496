"""Fit rating factors to a scheme's deaths."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.analytics.mortality.expected_deaths import ComparedCells
from longevity.analytics.mortality.experience_glm import Regression, indicators, poisson_regression
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing
from longevity.domain.mortality.actual_to_expected import ActualToExpected, Bands, check_bands, factor_name
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.mortality.scheme_level import normal_reach

_FEWEST_DEATHS = 30
_SIGNIFICANCE = 0.05


@recorded
def rating_factors(
    experience: ActualToExpected,
    by: str | Iterable[str] = "annual_amount",
    *,
    bands: Mapping[str, Iterable[float]] | None = None,
) -> RatingFactors:
    """A Poisson GLM by lives: `log(deaths) = log(expected) + population + the band of each factor in by`.

    It takes the records, the standard and the years of `experience`, and its bands unless others are given.
    """
    members = checked(experience, ActualToExpected, "experience").members
    given = checked((by,) if isinstance(by, str) else by, tuple[str, ...], "by")
    factors = list(dict.fromkeys(factor_name(name, members) for name in given))
    if not factors or {"population", "age", "year"} & set(factors):
        raise InputError(
            "Rate by the pension or by a column of the records. Population is in the level, and age and year are in "
            "the basis.",
            ("by",),
        )
    own_bands: Bands = checked(bands or {}, Mapping[str, tuple[float, ...]], "bands")
    check_bands(own_bands)
    inherited = {
        name: edges for name, edges in experience.settings.bands.items() if factor_name(name, members) in factors
    }
    chosen = ComparedCells(members, experience.settings, factors, {**inherited, **own_bands})

    keys = [chosen.groups[name] for name in ("population", *factors)] + [chosen.figures["age"]]
    by_lives = chosen.against(experience.standard, "lives").drop(columns="age")
    cells = by_lives.groupby(keys, observed=True).sum()
    groups = cells.index.to_frame(index=False)
    deaths = {name: cells.groupby(name, observed=True)["deaths"].sum() for name in ("population", *factors)}
    _require_deaths(deaths)

    # Each factor's band with the most deaths is the one that the others are measured against.
    terms = {name: indicators(groups[name]).drop(columns=deaths[name].idxmax()) for name in factors}
    design = pd.concat({"population": indicators(groups["population"]), **terms}, axis="columns")
    if np.linalg.matrix_rank(design.to_numpy()) < design.shape[1]:
        raise InputError(f"Among population, {listing(factors)}, one follows from the others. Leave it out.", ("by",))
    with one_blas_thread():
        fit = poisson_regression(design.to_numpy(), cells)

    reach = normal_reach(experience.settings.confidence)
    rows = [row for name in factors for row in _rows_of(name, deaths[name], design.columns, fit, reach)]
    result = RatingFactors(RatingFactors.tabulate(rows), experience=experience, bands=chosen.bands, base={})
    return result.replace(base=_base(result, chosen), cautions=tuple(_doubts(result))).announced(ModelWarning)


def _require_deaths(deaths: Mapping[str, pd.Series]) -> None:
    for name, by_band in deaths.items():
        if none := list(map(repr, by_band.index[by_band == 0])):
            raise InputError(
                f"No one died in {name} {listing(none)}, so it has no rating. Join it to another band, or leave it out "
                "of actual_to_expected with where."
            )


def _rows_of(
    factor: str, deaths: pd.Series, terms: pd.Index, fit: Regression, reach: float
) -> Iterator[Sequence[object]]:
    """The factor as a whole has Wald's test."""
    from scipy.stats import chi2

    places = {band: at for at, (name, band) in enumerate(terms) if name == factor}
    own = list(places.values())
    statistic = fit.coefficients[own] @ np.linalg.solve(fit.covariance[np.ix_(own, own)], fit.coefficients[own])
    p_value = chi2.sf(statistic, len(own)) if own else np.nan
    for band, count in deaths.items():
        at = places.get(band)
        log, error = (0.0, 0.0) if at is None else (fit.coefficients[at], np.sqrt(fit.covariance[at, at]))
        yield factor, band, count, *np.exp([log, log - reach * error, log + reach * error]), p_value


def _base(ratings: RatingFactors, chosen: ComparedCells) -> dict[str, float]:
    """`sum(expected) / sum(expected x relativities)`, with the weights that the level was measured by."""
    experience = ratings.experience
    expected = chosen.against(experience.standard, experience.settings.weights)["expected"]
    rated = expected.copy()
    for factor, relativities in ratings.relativities().items():
        rated *= relativities[chosen.groups[factor].astype(str)].to_numpy()
    populations = chosen.groups["population"].astype(str)
    bases = expected.groupby(populations).sum() / rated.groupby(populations).sum()
    return {str(population): float(base) for population, base in bases.items()}


def _doubts(ratings: RatingFactors) -> Iterator[str]:
    for factor, rows in ratings.rows.groupby("factor", sort=False):
        if thin := list(map(repr, rows["band"][rows["deaths"] < _FEWEST_DEATHS])):
            yield (
                f"The rating of {factor} {listing(thin)} rests on fewer than {_FEWEST_DEATHS} deaths, and is mostly "
                "chance. Use wider bands."
            )
        if rows["p_value"].iloc[0] > _SIGNIFICANCE:
            yield (
                f"The differences by {factor} are no more than chance could give (p = {rows['p_value'].iloc[0]:.2f}). "
                "Ratings get no credibility weight, so a book is better left without these."
            )
