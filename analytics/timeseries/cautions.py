"""Warn of what is in a series' history, and is no guide to its future: shock years and Poisson noise."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from longevity.analytics.mortality.index_noise import death_variances, noise_covariance, period_loadings
from longevity.analytics.mortality.levels import Experience, volatility
from longevity.analytics.mortality.shock_years import shock_years_to_leave_out
from longevity.domain.base.errors import listing
from longevity.domain.dependence.outliers import Outliers
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.series import YearlySeries

# The last three steps are judged against up to thirty before them, with one false alarm in 2,000.
_LAST_STEPS, _EARLIER_STEPS, _FEWEST_EARLIER, _RARE = 3, 30, 10, 0.0005
# Shocks that add less than this to the volatility are within its standard error on fifty years.
_NOTABLE_RISE = 0.1
# At this share of the variance, noise has raised the volatility by 29%.
_LARGE_NOISE_SHARE = 0.4


def series_cautions(model: FittedModel | None, series: YearlySeries, outliers: Outliers | None) -> list[str]:
    """`series` is what the dynamics are fitted to, which is less any `outliers`."""
    late_steps = _outlying_last_steps(series)
    shocks = list(_shocks(model, outliers, late_steps)) if model else []
    return [
        *(shocks or _outlying_end(model, series, late_steps)),
        *_removed_from_the_end(series, outliers),
        *(_noise(model, series) if model else ()),
    ]


def _shocks(model: FittedModel, outliers: Outliers | None, late_steps: list[tuple[str, int]]) -> Iterator[str]:
    shocks = shock_years_to_leave_out(model)
    rises, at_the_start = [], False
    for fit in model.fits if shocks else ():
        history = Experience.of(fit)
        levels = np.where(np.isin(history.years, removed_years(model, fit.name, outliers)), np.nan, history.levels())
        in_shock = np.isin(history.years, shocks)
        fitted, calm = volatility(history.years, levels), volatility(history.years[~in_shock], levels[~in_shock])
        starts_in_shock = bool(in_shock[-1] and np.isfinite(levels[-1]))
        if fitted > (1 + _NOTABLE_RISE) * calm or starts_in_shock:
            rises.append(f"{fit.name!r} from {calm:.1%} to {fitted:.1%}")
        at_the_start |= starts_in_shock
    if rises:
        start = " Every projection also starts from the last of them." if at_the_start else ""
        # A step after the shock is the recovery, and is not to blame.
        if outlying := [f"{name} in {year}" for name, year in late_steps if year in shocks]:
            start += f" The last years are outlying in the indices too ({listing(outlying)})."
        instead = ", in place of remove_outliers, which misses a shock of several years" if outliers else ""
        yield (
            f"The data has shock years, as of a pandemic or a war: {listing(shocks, most=30)}. They are projected as "
            f"lasting changes, and take the yearly volatility of {listing(rises)}.{start} To leave them out, fit the "
            f"model with {_excluding(model, shocks)}{instead}. project and StochasticTrend do so themselves, and let "
            "the excess fade."
        )


def removed_years(model: FittedModel, population: str, outliers: Outliers | None) -> list[int]:
    """The years in which an outlier was taken out of one of the population's indices."""
    if outliers is None:
        return []
    own = np.isin(outliers.columns["series"], model.parameters.laws[population].index_names)
    return [int(year) for year in outliers.columns["year"][own]]


def _excluding(model: FittedModel, years: tuple[int, ...]) -> str:
    return f"exclude_years={sorted({*model.options.exclude_years, *years})}"


def _outlying_last_steps(series: YearlySeries) -> list[tuple[str, int]]:
    """The series and the year of each."""
    found = []
    for name, steps in zip(series.names, np.diff(series.values, axis=0).T, strict=True):
        years, steps = series.years[1:][np.isfinite(steps)], steps[np.isfinite(steps)]
        earlier = steps[:-_LAST_STEPS][-_EARLIER_STEPS:]
        if earlier.size >= _FEWEST_EARLIER:
            spread = earlier.std(ddof=1) * np.sqrt(1 + 1 / earlier.size) + 1e-9 * np.abs(steps).max()
            far = np.abs(steps[-_LAST_STEPS:] - earlier.mean()) > -stdtrit(earlier.size - 1, _RARE / 2) * spread
            # The projection does not start from a step that later years have followed, with or without a gap.
            is_late = years[-_LAST_STEPS:] > series.years[np.isfinite(series.values).any(axis=1)][-1] - _LAST_STEPS
            found += [(name, int(year)) for year in years[-_LAST_STEPS:][far & is_late]]
    return found


def _outlying_end(model: FittedModel | None, series: YearlySeries, found: list[tuple[str, int]]) -> Iterator[str]:
    if found:
        since = tuple(range(min(year for _, year in found), int(series.years[-1]) + 1))
        remedy = f"fit the model with {_excluding(model, since)}" if model else f"end the series in {since[0] - 1}"
        yield (
            f"The last years are outlying ({listing(f'{name} in {year}' for name, year in found)}), and every "
            f"projection starts from them. If the change is temporary, {remedy}."
        )


def _removed_from_the_end(series: YearlySeries, outliers: Outliers | None) -> Iterator[str]:
    rows = outliers.rows.itertuples() if outliers else ()
    recent = series.years[-_LAST_STEPS:]
    passing = ("additive", "temporary_change")
    if late := [f"{row.series} in {row.year}" for row in rows if row.year in recent and row.type in passing]:
        yield (
            f"Outliers were removed from the last years ({listing(late)}). The projection starts from the adjusted "
            "level, and so takes them to be temporary, which the data cannot yet show."
        )


def _noise(model: FittedModel, series: YearlySeries) -> Iterator[str]:
    """Indices are judged together, as they move a population's total deaths: alone, a minor one is often all noise."""
    covariance = noise_covariance(model)
    if covariance is None:
        return
    indices = model.parameters.on_axis("period")
    for fit in model.fits:
        deaths = death_variances(model, fit).sum(axis=1)
        effect = deaths @ period_loadings(model, fit) / deaths.sum()
        own = effect != 0
        levels = series.values[:, own] @ effect[own]
        known = np.isfinite(levels)
        noise = (effect @ covariance @ effect)[known]
        by_chance = np.sqrt(np.mean((noise[1:] + noise[:-1]) / np.diff(series.years[known])))
        total = volatility(series.years, levels)
        if known.sum() > _FEWEST_EARLIER and by_chance**2 > _LARGE_NOISE_SHARE * total**2:
            drivers = [index for index, drives in zip(indices, own, strict=True) if drives]
            yield _noise_text(
                population=fit.name,
                indices=listing(index.name for index in drivers),
                by_chance=by_chance,
                total=total,
                has_gap=any(index.mean_reverting for index in drivers),
            )


def _noise_text(*, population: str, indices: str, by_chance: float, total: float, has_gap: bool) -> str:
    share = f"{(by_chance / total) ** 2:.0%}" if by_chance < total else "all"
    finding = (
        f"Poisson noise is {share} of the variance of the yearly change in {indices}: chance alone moves the mortality "
        f"of {population!r} by {by_chance:.1%} a year, and the indices move it by {total:.1%}."
    )
    if has_gap:
        return (
            f"{finding} Noise in a mean-reverting gap does not build up, but it overstates a single year's basis risk, "
            "and can hide a lasting drift between the populations. Try the result on other years."
        )
    return (
        f"{finding} The noise is projected as trend, so the risk is overstated, and a bootstrap adds it a second time. "
        "Use project or StochasticTrend, which tell the two apart."
    )
