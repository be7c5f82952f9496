"""What each input, model and test is, for the appendices."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from longevity.domain.base.errors import listing
from longevity.domain.base.finding import Finding
from longevity.domain.base.ranges import label
from longevity.domain.base.records import Entity
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import Blend, models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import SchemeRisk
from longevity.domain.projection.simulation import Simulation
from longevity.plots.fans import paths_label
from longevity.reporting.tables import number, share
from longevity.reporting.words import capitalised


@singledispatch
def sentences_of(entity: Entity) -> Iterator[str]:
    yield f"{capitalised(summary_of(entity))}."


def summary_of(entity: Entity) -> str:
    return repr(entity).partition("(")[2].removesuffix(")")


@sentences_of.register
def _surface(surface: MortalitySurface) -> Iterator[str]:
    groups = f" in {surface.ages.size} groups" * bool((surface.widths[:-1] > 1).any())
    top = f"{surface.ages[-1]}+" if surface.last_age is None else surface.last_age
    yield f"Ages {surface.ages[0]}-{top}{groups}, in {label(surface.year_span)}."
    if surface.has_counts:
        deaths, exposures = (number(float(np.nansum(grid))) for grid in surface.counts())
        yield f"{deaths} deaths in {exposures} years of exposure."
    if missing := int(np.isnan(surface.rate_values).sum()):
        yield f"{missing:,} of the {surface.rate_values.size:,} cells have no rate."
    if surface.sources:
        yield f"Read from {', '.join(file.name for file in surface.sources)}."


@sentences_of.register
def _model(model: FittedModel) -> Iterator[str]:
    options = model.options
    yield f"{model.spec!r}, fitted to {', '.join(model.populations)} with {model.n_parameters:,} parameters."
    if options.clip_cohorts:
        yield f"Cohorts left out at each end: {options.clip_cohorts}."
    if options.exclude_years:
        yield f"Years left out: {', '.join(map(str, options.exclude_years))}."
    if model.bootstrap:
        yield f"It has {model.bootstrap.refits:,} {model.bootstrap.method} bootstrap refits."


@sentences_of.register
def _scenarios(scenarios: ScenarioSet) -> Iterator[str]:
    seed = f", with the seed {scenarios.seed}" * (scenarios.seed is not None)
    yield f"This set holds {paths_label(scenarios)} for {label(scenarios.year_span)}{seed}."
    if scenarios.valuation_date:
        yield f"It is valued {_at(scenarios)}."
    if isinstance(scenarios, Simulation | Blend) and (scheme := models_of(scenarios)[0][0].scheme):
        yield f"In the scheme, {summary_of(scheme)}."
        yield from _own_risks(scheme.risk) if scheme.risk else ()
    if isinstance(scenarios, Blend):
        shares = [
            f"{share(weight)} from {name}" for name, weight in zip(scenarios.models, scenarios.weights, strict=True)
        ]
        yield f"It is a blend: {listing(shares)}."
    if isinstance(scenarios, Simulation) and scenarios.populations:
        start = "filtered" if scenarios.dependence.trend else scenarios.jump_off
        yield f"Rates start from the {start} ones, and are closed at old ages by {scenarios.closure!r}."
        yield from (f"{subject.capitalize()}: {choice}." for subject, choice in scenarios.choices.items())


def _own_risks(risk: SchemeRisk) -> Iterator[str]:
    levels = [
        f"{share(row['estimate'])} of the basis for {name}"
        + f", give or take {share(row['uncertainty'])}" * (row["uncertainty"] > 0)
        for name, row in risk.to_frame().iterrows()
    ]
    how = {"records": "by its records", "stated": "as stated", "default": "by default"}
    known = ", and is taken as known" * (not risk.has_any_of(["level"]))
    yield f"Its level, {how[risk.level_source]}, is {'; and '.join(levels)}{known}."
    if risk.drift:
        yield f"It drifts from the nation by a standard deviation of {risk.drift:.2%} a year, {how[risk.drift_source]}."
    else:
        yield "It is taken never to drift from the nation."


@sentences_of.register
def _records(members: Experience) -> Iterator[str]:
    yield f"The records cover {summary_of(members)}."


@sentences_of.register
def _ratings(ratings: RatingFactors) -> Iterator[str]:
    yield f"All else being equal, the members have {summary_of(ratings).replace('annual_amount', 'pension')}."


@sentences_of.register
def _curve(curve: YieldCurve) -> Iterator[str]:
    yield f"The curve, with its compounding: {summary_of(curve)}."


@sentences_of.register
def _finding(finding: Finding) -> Iterator[str]:
    yield finding.verdict


def _at(scenarios: ScenarioSet) -> str:
    return f"at {scenarios.valuation_date}" if scenarios.valuation_date else f"at the end of {scenarios.valuation_year}"
