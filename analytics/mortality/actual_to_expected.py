"""Compare a scheme's deaths with those that a basis or a population expects."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from longevity.analytics.mortality.credibility import credible_level, far_from_the_prior, too_few_for_the_us_rule
from longevity.analytics.mortality.expected_deaths import ComparedCells
from longevity.analytics.mortality.experience_glm import trends_in
from longevity.domain.base.analysis import column_of
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing
from longevity.domain.base.ranges import Span
from longevity.domain.mortality.actual_to_expected import (
    WHOLE_SCHEME,
    ActualToExpected,
    ExperienceSettings,
    ExperienceTrends,
    Standard,
    factor_name,
)
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.experience import Experience, Weights
from longevity.domain.mortality.scheme_level import SchemeLevel
from longevity.domain.mortality.status import STATUSES, status_tables_in
from longevity.domain.mortality.surface import PANDEMIC_YEARS, MortalitySurface

_SUMMED = ["exposure", "deaths", "expected_deaths", "actual", "expected", "variance"]
# A warning needs a difference that is beyond chance, and large enough to matter.
_BEYOND_CHANCE = 0.001
_NOTABLE_SLOPES = {"age": 0.003, "year": 0.005}
_NOTABLE_GAP = 0.03
_LOWEST_RATIO, _HIGHEST_RATIO = 0.1, 10


@recorded
def actual_to_expected(
    members: Experience,
    basis: MortalityBasis | MortalitySurface | Iterable[MortalitySurface] | Mapping[str, MortalitySurface],
    *,
    weights: Literal["lives", "amounts"] = "lives",
    by: str | Iterable[str | Iterable[str]] = (),
    bands: Mapping[str, Iterable[float]] | None = None,
    where: Mapping[str, Any] | None = None,
    ages: Span | None = None,
    years: Span | None = None,
    exclude_years: Iterable[int] = (),
    prior: SchemeLevel | None = None,
    credibility: Literal["bayesian", "us"] = "bayesian",
    confidence: float = 0.95,
) -> ActualToExpected:
    """`A/E = sum(w deaths) / sum(w exposure m)`, where the weight `w` is 1 or the member's pension.

    `basis` is a basis, or national data for each population. The ratio is given by population, age, year and pension,
    and by each column of `by`: a list inside it is crossed. `bands` gives a factor's lower edges. `where`, `ages`,
    `years` and `exclude_years` choose what counts. Credibility then weighs the ratio against `prior`.
    """
    checked(members, Experience, "members")
    settings = ExperienceSettings(
        weights=weights,
        by=checked((by,) if isinstance(by, str) else by, tuple[str | tuple[str, ...], ...], "by"),
        bands=checked(bands or {}, Mapping[str, tuple[float, ...]], "bands"),
        where=where or {},
        ages=ages,
        years=years,
        exclude_years=tuple(sorted(checked(exclude_years, tuple[int, ...], "exclude_years"))),
        prior=prior or SchemeLevel(),
        credibility=credibility,
        confidence=confidence,
    )
    standard = checked(basis, Standard | MortalitySurface | tuple[MortalitySurface, ...], "basis")
    if not isinstance(standard, MortalityBasis | Mapping):
        standard = _matched(members, [standard] if isinstance(standard, MortalitySurface) else standard)
    with one_blas_thread():
        return compared(members, standard, settings).announced(ModelWarning)


def compared(members: Experience, standard: Standard, settings: ExperienceSettings) -> ActualToExpected:
    if settings.weights == "amounts":
        members.require_amounts("weights")
    factors = _factors(members, settings)
    chosen = ComparedCells(members, settings, [name for crossed in factors for name in crossed], settings.bands)
    populations = standard.populations if isinstance(standard, MortalityBasis) else tuple(standard)
    _require_populations(list(chosen.groups["population"].unique()), populations)
    cells = chosen.against(standard, settings.weights)
    _require_comparable(cells[_SUMMED].sum())

    tables = [_ratios(WHOLE_SCHEME, cells[_SUMMED].sum().to_frame(WHOLE_SCHEME).T, settings.confidence)]
    for crossed in factors:
        totals = cells.groupby([chosen.groups[name] for name in crossed], observed=True)[_SUMMED].sum()
        tables.append(_ratios(", ".join(crossed), totals, settings.confidence))
    rows = pd.concat(tables)

    by_population = cells.groupby(chosen.groups["population"].astype(str))[_SUMMED].sum()
    by_population = by_population.reindex(populations, fill_value=0.0)
    level, credibility = credible_level(by_population, settings)
    trends = trends_in(cells, chosen.groups["population"])
    cautions = (
        *far_from_the_prior(by_population, settings.prior),
        *too_few_for_the_us_rule(by_population, settings),
        *_pandemic_in(cells, standard),
        *_wrong_shape(trends),
        *_unknown_statuses(chosen, standard),
    )
    return ActualToExpected(
        columns={name: column_of(rows[name].tolist(), kind) for name, kind in ActualToExpected.schema.items()},
        members=members,
        standard=standard,
        settings=settings,
        trends=trends,
        credibility=credibility,
        level=level,
        amounts_over_lives=_amounts_over_lives(chosen, standard)
        if members.has_amounts and settings.weights == "lives"
        else None,
        cautions=cautions,
    )


def _matched(members: Experience, surfaces: Sequence[MortalitySurface]) -> dict[str, MortalitySurface]:
    """By name, or else by sex. One surface is for the records' only population, unless their sexes differ."""
    matched = {}
    for population in members.populations:
        sex = members.sexes.get(population)
        found = [surface for surface in surfaces if surface.name == population]
        found = found or [surface for surface in surfaces if sex is not None and surface.population.sex == sex]
        if not found and len(members.populations) == 1:
            found = [surface for surface in surfaces if sex is None or surface.population.sex is None]
        if len(found) == 1:
            matched[population] = found[0]
    return matched


def _factors(members: Experience, settings: ExperienceSettings) -> list[tuple[str, ...]]:
    usual = ["population", "age", "year", *(["annual_amount"] if members.has_amounts else [])]
    listed = [(one,) if isinstance(one, str) else one for one in (*usual, *settings.by, *settings.bands)]
    named = [tuple(dict.fromkeys(factor_name(name, members) for name in crossed)) for crossed in listed if crossed]
    return list(dict.fromkeys(named))


def _require_populations(in_records: Sequence[str], in_standard: Sequence[str]) -> None:
    missing = [population for population in in_records if population not in in_standard]
    if missing:
        raise InputError(
            f"The records have {listing(missing)}, and the standard has nothing for that: it covers "
            f"{listing(in_standard) or 'none of them'}. Name the populations alike when you read the records, or leave "
            'some out, as in where={"population": "male"}. National data can be named, as in {"male": men}.',
            ("basis",),
        )


def _require_comparable(totals: pd.Series) -> None:
    if not totals["expected"] > 0:
        raise InputError("The standard expects no deaths of these members, or none that has a pension. Check both.")
    ratio = (totals["deaths"] + 3) / (totals["expected_deaths"] + 3)
    if not _LOWEST_RATIO < ratio < _HIGHEST_RATIO:
        raise InputError(
            f"The records have {totals['deaths']:,.0f} deaths, and the standard expects "
            f"{totals['expected_deaths']:,.1f}. Check that they have every death, and that their ages are right."
        )


def _ratios(factor: str, totals: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Garwood's exact Poisson limits. Amounts are first put into deaths of equal weight, `variance / expected` each."""
    from scipy.stats import gamma

    totals = totals.assign(expected=totals["expected"].where(totals["expected"] > 0))
    weight = totals["variance"] / totals["expected"]
    actual, expected = totals["actual"] / weight, totals["expected"] / weight
    tail = (1 - confidence) / 2
    names = [", ".join(map(_or_blank, key if isinstance(key, tuple) else (key,))) for key in totals.index]
    return totals.assign(
        factor=factor,
        band=names,
        ratio=actual / expected,
        lower=np.where(actual > 0, gamma.ppf(tail, actual), 0) / expected,
        upper=gamma.isf(tail, actual + 1) / expected,
        expected=totals["expected"].fillna(0),
    ).reset_index(drop=True)


def _or_blank(name: str) -> str:
    return name or "(blank)"


def _amounts_over_lives(chosen: ComparedCells, standard: Standard) -> float | None:
    """None unless the two ratios differ by enough to matter, and by more than chance."""
    lives, amounts = (chosen.against(standard, weights)[_SUMMED].sum() for weights in get_args(Weights))
    if not lives["actual"] > 0 or not amounts["expected"] > 0:
        return None
    by_lives, by_amounts = (totals["actual"] / totals["expected"] for totals in (lives, amounts))
    # The ratio by amounts is that by lives, plus chance that is independent of it.
    error = math.sqrt(by_lives * max(amounts["variance"] / amounts["expected"] ** 2 - 1 / lives["expected"], 0))
    is_clear = abs(by_amounts - by_lives) > max(2.58 * error, _NOTABLE_GAP * by_lives)
    return float(by_amounts / by_lives) if is_clear else None


def _pandemic_in(cells: pd.DataFrame, standard: Standard) -> Iterator[str]:
    """A population's own rates have the pandemic in them, but a basis does not."""
    from scipy.stats import binom

    is_in_pandemic = cells["year"].isin(PANDEMIC_YEARS)
    if not isinstance(standard, MortalityBasis) or not is_in_pandemic.any():
        return
    during, outside = (
        cells.loc[rows, ["deaths", "expected_deaths"]].sum() for rows in (is_in_pandemic, ~is_in_pandemic)
    )
    years = sorted(set(cells["year"][is_in_pandemic].tolist()))
    if during["expected_deaths"] > outside["expected_deaths"]:
        yield (
            f"Most of the exposure is in {listing(years)}, when a pandemic may have raised mortality. Then the level "
            f"is too high, and annuities are undervalued. Give more years, and exclude_years={years}."
        )
        return
    share = during["expected_deaths"] / (during["expected_deaths"] + outside["expected_deaths"])
    if binom.sf(during["deaths"] - 1, during["deaths"] + outside["deaths"], share) < 10 * _BEYOND_CHANCE:
        ratios = [one["deaths"] / one["expected_deaths"] for one in (during, outside)]
        yield (
            f"Deaths were {ratios[0]:.0%} of those expected in {listing(years)}, and {ratios[1]:.0%} in the other "
            f"years. If that was the pandemic, the level is too high. Give exclude_years={years}."
        )


def _wrong_shape(trends: ExperienceTrends) -> Iterator[str]:
    remedies = {
        "age": "with each year of age, so one level does not fit all ages. Try another table, or an age shift",
        "year": "a year, so the level over the whole period is not today's. Use the later years, or check the records",
    }
    for term, row in trends.to_frame().iterrows():
        if row["p_value"] < _BEYOND_CHANCE and abs(row["slope"]) > _NOTABLE_SLOPES[str(term)]:
            change = f"{'rise' if row['slope'] > 0 else 'fall'} by {abs(math.expm1(row['slope'])):.1%}"
            yield f"Against those expected, the scheme's deaths {change} {remedies[str(term)]}."


def _unknown_statuses(chosen: ComparedCells, standard: Standard) -> Iterator[str]:
    if not isinstance(standard, MortalityBasis) or not status_tables_in(standard.youngest_ages):
        return
    statuses = chosen.groups.get("status", pd.Series("", chosen.groups.index))
    exposure = chosen.figures["exposure"]
    share = exposure[~statuses.isin(STATUSES)].sum() / exposure.sum()
    if share > 0:
        yield (
            f"The basis has tables by status, and {share:.0%} of the exposure has no status, so it was compared with "
            "the pensioners' table. Give each spell the status that the member had in it, the dead included."
        )
