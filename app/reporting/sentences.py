"""What each result says, in plain sentences."""

import math
from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from longevity.domain.base.errors import listing
from longevity.domain.base.finding import Finding
from longevity.domain.base.ranges import label
from longevity.domain.base.records import Entity
from longevity.domain.hedging.appraisal import Appraisal
from longevity.domain.hedging.assumed_away import assuming
from longevity.domain.hedging.capital import Capital
from longevity.domain.hedging.frontier import Frontier
from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_margin import RiskMargin
from longevity.domain.hedging.risk_split import RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.instruments.q_forward import QForward
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import Blend, models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import SchemeRisk
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.bridge import STEPS, Bridge
from longevity.domain.results.homogeneity import Homogeneity
from longevity.domain.results.model_checks import Backtest, ModelComparison
from longevity.domain.results.pooling import Contributions, Pool
from longevity.domain.results.prices import Prices
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.domain.runs.sweep import Sweep
from longevity.plots.fans import paths_label
from longevity.plots.reviews import actual_size, capital_name
from longevity.plots.values import basis_of
from longevity.reporting.tables import heading, number, price_writer, share


@singledispatch
def sentences_of(entity: Entity) -> Iterator[str]:
    yield f"{summary_of(entity)}."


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
def _experience(experience: ActualToExpected) -> Iterator[str]:
    yield f"The scheme's {summary_of(experience)}."
    if experience.settings.exclude_years:
        yield f"Years left out: {listing(experience.settings.exclude_years)}."


@sentences_of.register
def _ratings(ratings: RatingFactors) -> Iterator[str]:
    yield f"All else being equal, the members have {summary_of(ratings).replace('annual_amount', 'pension')}."


@sentences_of.register
def _curve(curve: YieldCurve) -> Iterator[str]:
    yield f"The curve, with its compounding: {summary_of(curve)}."


@sentences_of.register
def _comparison(comparison: ModelComparison) -> Iterator[str]:
    bases = comparison.rows.groupby("basis")["model"].agg(list)
    for names in bases:
        yield (
            f"Of {', '.join(names)}, the lowest BIC is that of {names[0]}."
            if names[1:]
            else f"{names[0]} compares with no other."
        )


@sentences_of.register
def _backtest(backtest: Backtest) -> Iterator[str]:
    origins = listing(backtest.settings.origins)
    yield f"Each model was fitted to the years up to {origins}, and its forecast set against the years that followed."


@sentences_of.register
def _homogeneity(found: Homogeneity) -> Iterator[str]:
    pairs = found.groups()
    for word, at in {"most": 0, "least": -1}.items() if len(pairs) > 1 else ():
        yield f"The {word} alike are {' and '.join(pairs.index[at])}."
    yield "The lower h² is, the nearer two populations are to proportional mortality."


@sentences_of.register
def _finding(finding: Finding) -> Iterator[str]:
    yield finding.verdict


def _removes(reduction: float, what: str) -> str:
    if math.isnan(reduction):
        return f"has no measurable effect on the {what}"
    return f"removes {share(reduction)} of the {what}" if reduction >= 0 else f"adds {share(-reduction)} to the {what}"


def _at(scenarios: ScenarioSet) -> str:
    return f"at {scenarios.valuation_date}" if scenarios.valuation_date else f"at the end of {scenarios.valuation_year}"


def _gain(value: float) -> str:
    return f"a {'loss' if value < 0 else 'gain'} of {number(abs(value))}"


@sentences_of.register
def _hedge(hedge: Hedge) -> Iterator[str]:
    mean, cost, judged = hedge.unhedged.risk.mean.value, hedge.cost.value, hedge.effectiveness
    what = "The liability" if mean < 0 else "The position to be hedged is an asset, and"
    yield f"{what} has an expected present value of {number(abs(mean))} {_at(hedge.hedged.scenarios)}."
    held, offered = int(np.count_nonzero(hedge.notionals)), len(hedge.notionals)
    positions = f"{held} {f'of {offered} ' * (held < offered)}instrument{'s' * (offered > 1)}"
    yield f"The hedge holds {positions}, at an expected {'cost' if cost >= 0 else 'gain'} of {number(abs(cost))}."
    if hedge.pricing is None:
        yield "No price of risk was set, so a counterparty may charge more."
    effects = [_removes(hedge.variance_reduction.value, "variance")]
    if "value_at_risk" in judged.columns["measure"]:
        tail = judged.figure("value_at_risk")
        second = _removes(tail.value, f"{100 * (tail.level or 0):g}% VaR")
        effects.append(second.removeprefix("removes ") if effects[0].startswith("removes") else second)
    yield (
        f"On fresh paths of its own scenario set, {judged.own}, it "
        f"{' and '.join(effects)}{assuming(hedge.assumed_away)}."
    )
    risk = hedge.hedged.scenarios.scheme_risk
    if risk and risk.drift_source == "default":
        yield "The scheme's drift from the nation is a default. A risk split shows how much this depends on it."
    others = judged.rows.query("calibrated_on == @judged.own != judged_on and measure == 'variance'")
    if others.empty:
        yield "It was judged on no other set, so this says nothing of the risk that the model is wrong."
    else:
        worst = others.sort_values("effectiveness").iloc[0]
        among = f", the least favourable of {len(others)} other sets," if len(others) > 1 else ""
        yield f"On {worst['judged_on']}{among} it {_removes(worst['effectiveness'], 'variance')}."
    has_trend = any(model.dependence.trend for one in judged.scenarios.values() for model, _ in models_of(one))
    if not has_trend and any(isinstance(contract, QForward) for contract in hedge.instruments_held):
        yield (
            "No set that judged it tells a trend from the noise around it. On history, such sets have promised more of "
            "q-forwards than they delivered. Judge it on the recommended projection too."
        )
    if not hedge.settings.sampling:
        yield "Sampling risk was not added to these figures."


@sentences_of.register
def _risk_split(split: RiskSplit) -> Iterator[str]:
    rows = split.to_frame()
    spread, shares = math.sqrt(max(rows["variance"]["total"], 0)), rows["share"][split.sources].dropna()
    left = f"the hedge leaves a standard deviation of {number(spread)}{assuming(split.assumed_away)}"
    yield f"At {actual_size(split):,} policies, {left}."
    if len(shares):
        source = str(shares.idxmax()).replace("_", " ")
        yield f"The largest part of that variance, {share(shares.max())}, is {source} risk."


@sentences_of.register
def _capital(capital: Capital) -> Iterator[str]:
    for row in capital.rows_as_shown.to_dict("records"):
        hedged = f" without the hedge, and {_gain(-row['hedged'])} with it" * isinstance(capital.subject, Hedge)
        yield f"{capital_name(row['measure'], row['level'])}: {_gain(-row['unhedged'])}{hedged}."
    if capital.assumed_away:
        yield f"Each VaR is as it would be{assuming(capital.assumed_away)}."
    if capital.note_on_tail:
        yield f"{capital.note_on_tail}."


@sentences_of.register
def _appraisal(appraisal: Appraisal) -> Iterator[str]:
    yield appraisal.verdict


@sentences_of.register
def _risk_margin(margin: RiskMargin) -> Iterator[str]:
    yield f"The risk margin is {summary_of(margin)}."


@sentences_of.register
def _layers(layers: Layers) -> Iterator[str]:
    within = "" if layers.budget is None else f"Within a budget of {number(layers.budget)}, "
    yield f"{within}{summary_of(layers)}.".replace("the", "The", not within)


@sentences_of.register
def _future_values(found: FutureValues) -> Iterator[str]:
    yield f"These are the values of {summary_of(found)}."


@sentences_of.register
def _bridge(bridge: Bridge) -> Iterator[str]:
    yield f"The value moves {summary_of(bridge)}."
    unexpected = bridge.changes.drop(["payments", "interest"])
    if unexpected.any():
        step = str(unexpected.abs().idxmax())
        yield f"Beyond payments and interest, the largest step is {STEPS[step].lower()}: {_gain(unexpected[step])}."


@sentences_of.register
def _frontier(frontier: Frontier) -> Iterator[str]:
    rows = frontier.rows
    for row in rows.loc[sorted({0, len(rows) - 1})].to_dict("records"):
        yield f"At a cost of {number(row['cost'])}, the best hedge {_removes(row['variance_reduction'], 'variance')}."
    if frontier.hedge.assumed_away:
        yield f"That is so{assuming(frontier.hedge.assumed_away)}."


@sentences_of.register
def _replay(replay: Replay) -> Iterator[str]:
    totals = replay.surprise["total"]
    yield (
        f"Had the hedge been made in {replay.start}, mortality up to {replay.end} would have brought "
        f"{_gain(totals['unhedged'])} without it, and {_gain(totals['hedged'])} with it, against what was expected. "
        "That counts what was paid, and the change in the value of what was still to pay."
    )
    yield "One history is one draw, and proves no hedge."


@sentences_of.register
def _track_record(record: TrackRecord) -> Iterator[str]:
    yield record.verdict


@sentences_of.register
def _valuation(valuation: Valuation) -> Iterator[str]:
    risk = valuation.risk
    spread = f", with a standard deviation of {number(risk.standard_deviation.value)}" * (valuation.scenarios.paths > 1)
    yield (
        f"The {valuation.instrument.label} has an expected present value of {number(risk.mean.value)} to its holder"
        f"{spread}, on {basis_of(valuation)}."
    )
    for level in risk.levels[-1:]:
        yield f"The worst {100 * (1 - level):.6g}% of paths lie below {number(risk.value_at_risk(level).value)}."


@sentences_of.register
def _valuation_summary(summary: ValuationSummary) -> Iterator[str]:
    valuation = summary.valuation
    yield f"The {valuation.instrument.label} is worth {number(valuation.risk.mean.value)} {_at(valuation.scenarios)}."
    if not math.isnan(summary.duration):
        yield f"Its duration is {summary.duration:.1f} years."


@sentences_of.register
def _prices(prices: Prices) -> Iterator[str]:
    yield f"The contract: {prices.instrument.terms}."
    for figure, rows in prices.rows.dropna(subset="value").groupby("figure", sort=False):
        low, high = (rows.sort_values("value").iloc[at] for at in (0, -1))
        ends = [f"{price_writer(str(figure))(end['value'])} on {end['scenario_set']}" for end in (low, high)]
        yield f"{heading(str(figure))}: {ends[0] if ends[0] == ends[1] else 'from ' + ' to '.join(ends)}."


@sentences_of.register
def _pool(pool: Pool) -> Iterator[str]:
    for name, rows in pool.rows.groupby("scenario_set", sort=False):
        low, high = (rows.sort_values("standard_deviation").iloc[at] for at in (0, -1))
        yield (
            f"On {name}, the standard deviation of the profit runs from {number(low['standard_deviation'])} for "
            f"{low['mix']} to {number(high['standard_deviation'])} for {high['mix']}."
        )


@sentences_of.register
def _contributions(found: Contributions) -> Iterator[str]:
    rows = found.rows.query("measure == 'standard_deviation'").sort_values("contribution", ascending=False)
    yield (
        f"Of the portfolio's standard deviation of {number(found.valuation.risk.standard_deviation.value)}, the "
        f"largest contribution is {number(rows['contribution'].iloc[0])}, from {rows['position'].iloc[0]}."
    )


@sentences_of.register
def _sweep(sweep: Sweep) -> Iterator[str]:
    rows = sweep.rows
    result, figure = rows.iloc[0][["result", "figure"]]
    values = rows.loc[(rows["result"] == result) & (rows["figure"] == figure), "value"]
    yield (
        f"Over {len(sweep.variants):,} variants of {listing(sweep.settings)}, the {figure.replace('_', ' ')} of "
        f"{result} runs from {number(values.min())} to {number(values.max())}."
    )


def key_figures(hedge: Hedge) -> dict[str, str]:
    """The few numbers that head a hedge's pages, by caption."""
    mean = hedge.unhedged.risk.mean.value
    found = {
        "Expected liability" if mean < 0 else "Expected value": number(abs(mean)),
        "Expected cost" + ", with no price of risk" * (hedge.pricing is None): number(hedge.cost.value),
        f"Variance removed, on fresh paths{assuming(hedge.assumed_away)}": share(hedge.variance_reduction.value)
        or "undefined",
    }
    if len(hedge.effectiveness.scenarios) > 1 and not math.isnan(hedge.variance_reduction.value):
        found["The same, on the worst scenario set"] = share(hedge.lowest_variance_reduction.value)
    return found
