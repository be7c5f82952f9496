"""The appendices' tables of each type of object, with the figures as they are stored."""

import json
from collections.abc import Iterator
from functools import singledispatch

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.ranges import label
from longevity.domain.base.records import Entity
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.capital import Capital
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.frontier import Frontier
from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_margin import RiskMargin
from longevity.domain.hedging.risk_split import SOURCES, RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.bridge import Bridge
from longevity.domain.results.homogeneity import Homogeneity
from longevity.domain.results.hypotheses import HypothesisTests
from longevity.domain.results.model_checks import Backtest
from longevity.domain.results.pooling import Contributions, Pool
from longevity.domain.results.prices import Prices
from longevity.domain.results.valuation import Valuation
from longevity.domain.runs.sweep import Sweep
from longevity.plots.experience import factor_title
from longevity.plots.hedges import MEASURES
from longevity.plots.reviews import SOURCE_NAMES, actual_size, capital_name
from longevity.reporting.tables import Table, heading, number, price_writer, share, table, with_error

# A swap that is quoted in an appraisal has no premium of its own, and is not free for that.
_NO_PREMIUM = ", at a premium of 0.00%"
_FROM_MEAN = "The VaR and the CTE are distances below the mean."


@singledispatch
def tables_of(entity: Entity) -> Iterator[Table]:
    """An object whose summary and pictures say it all has none."""
    yield from ()


@tables_of.register
def _analysis(analysis: Analysis) -> Iterator[Table]:
    yield table("", analysis.rows, view=analysis.view)


@tables_of.register
def _shown_in_the_paper(record: TrackRecord) -> Iterator[Table]:
    yield from ()


@tables_of.register
def _tests(tests: HypothesisTests) -> Iterator[Table]:
    rows = tests.rows
    note = f"Null distribution: {'; '.join(rows.pop('distribution').unique())}."
    yield table("Tests", rows.assign(test=rows["test"].map(heading)), keys=2, view=tests.view, note=note)


def _positions(caption: str, hedge: Hedge) -> Table:
    terms = [held.instrument.terms.replace(_NO_PREMIUM, "") for held in hedge.portfolio.holdings()[1:]]
    positions, note = hedge.notionals.reset_index(), ""
    if hedge.unit_costs.any():
        note = "Costs are on the hedge's own terms. A quote in an appraisal takes their place."
        positions["expected_cost"] = hedge.notionals.to_numpy() * hedge.unit_costs
        positions["Sharpe ratio"] = [f"{ratio:z.2f}" for ratio in hedge.sharpe_ratios]
    return table(caption, positions.assign(terms=terms), note=note)


@tables_of.register
def _hedge(hedge: Hedge) -> Iterator[Table]:
    yield _positions("Positions", hedge)
    yield from _effectiveness(hedge.effectiveness)


@tables_of.register
def _effectiveness(found: HedgeEffectiveness) -> Iterator[Table]:
    rows = found.rows
    for side in ("unhedged", "hedged"):
        pairs = zip(rows["measure"], rows[side], strict=True)
        rows[side] = [number(max(size, 0) ** 0.5 if measure.endswith("variance") else size) for measure, size in pairs]
    rows = rows[rows.pop("calibrated_on") == found.own].assign(measure=lambda own: own["measure"].map(MEASURES))
    note = f"{_FROM_MEAN} A variance is shown by its square root. Effectiveness is the share removed."
    yield table("Risk on fresh paths", rows, keys=3, view=found.view, note=note)
    if len(found.scenarios) > 1:
        shares = found.table().map(share).add_prefix("Judged on ")
        caption = "Variance removed, had the hedge been calibrated on each scenario set"
        yield table(caption, shares.reset_index(allow_duplicates=True), own_names=True)


@tables_of.register
def _risk_split(split: RiskSplit) -> Iterator[Table]:
    total = "All of these" if "model" in split.sources else "The choice of model is no part of this"
    meanings = [*(SOURCES[source] for source in split.sources), total]
    rows = split.to_frame().loc[[*split.sources, "total"]].assign(what_it_is=meanings)
    if "population_basis" in split.assumed_away and not rows.loc["population_basis", "variance"]:
        rows.loc["population_basis", "what_it_is"] = "Assumed away: the book cannot drift from the index"
    rows = rows.rename(index=SOURCE_NAMES | {"total": "Total"}).reset_index()
    yield table(f"Remaining variance at {actual_size(split):,} policies", rows)
    sizes = split.by_size().map(share).reset_index()
    note = "Each source is a share of the variance that is left. The reduction is a share of the unhedged variance."
    yield table("A like scheme of another size", sizes, note=note)


@tables_of.register
def _records(members: Experience) -> Iterator[Table]:
    yield table("", members.totals().reset_index(), note=_rest(members, "age's and year's figures").strip())


def _in_per_cent(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return rows.assign(**{name: rows[name].map(share) for name in columns})


@tables_of.register
def _experience(experience: ActualToExpected) -> Iterator[Table]:
    shares = ("ratio", "credibility", "estimate", "lower", "upper")
    levels = _in_per_cent(experience.credibility.rows[["population", "deaths", "effective_deaths", *shares]], *shares)
    note = f"The limits have {100 * experience.settings.confidence:g}% probability." + _rest(
        experience, "band's ratios"
    )
    yield table("The level against the standard, after credibility", levels, note=note)
    note = "A slope is the rise in the logarithm of the ratio with each year."
    yield table("Does the ratio change with age, or over time?", experience.trends.rows, note=note)


@tables_of.register
def _ratings(ratings: RatingFactors) -> Iterator[Table]:
    rows = _in_per_cent(ratings.rows, "relativity", "lower", "upper")
    yield table("", rows.assign(factor=rows["factor"].map(factor_title)), keys=2, view=ratings.view)


@tables_of.register
def _appraisal(appraisal: Appraisal) -> Iterator[Table]:
    shares = ["return_on_capital", "break_even_fee", "funding_level", "funding_level_at_risk"]
    rows = appraisal.to_frame().dropna(axis="columns", how="all").reset_index()
    rows = _in_per_cent(rows, *(name for name in shares if name in rows))
    note = "An option is worth its break-even cost. The net value is that, less what it does cost."
    yield table(
        "The options, from the best", rows[[name for name in appraisal.headline()[""] if name in rows]], note=note
    )
    prices = ["option", *(name for name in rows if str(name).startswith("break_even") and name != "break_even_cost")]
    yield table("The same break-even price, in other terms", rows.loc[rows["option"] != DOING_NOTHING, prices])
    sources = appraisal.risk_left.to_frame().rename(columns=SOURCE_NAMES).reset_index()
    yield table("Standard deviation left, by source", sources, own_names=True, note="Their squares add up.")
    if len(appraisal.scenarios) > 1:
        net_values = appraisal.net_values().reset_index(allow_duplicates=True)
        yield table("Net value on each scenario set", net_values, own_names=True)


@tables_of.register(Bridge)
@tables_of.register(FutureValues)
@tables_of.register(Layers)
@tables_of.register(RiskMargin)
def _in_brief(analysis: Analysis) -> Iterator[Table]:
    yield table("", analysis.headline()[""], note=f"The SQL view {analysis.view} has every row.")


@tables_of.register
def _frontier(frontier: Frontier) -> Iterator[Table]:
    yield table(
        "Risk that is left, on fresh paths", frontier.to_frame().reset_index(), view=frontier.view, note=_FROM_MEAN
    )
    yield table("Notionals", frontier.notionals.reset_index(allow_duplicates=True), view=frontier.view, own_names=True)


@tables_of.register
def _capital(capital: Capital) -> Iterator[Table]:
    rows = capital.rows_as_shown
    rows["measure"] = list(map(capital_name, rows["measure"], rows.pop("level")))
    if isinstance(capital.subject, Hedge):
        note = (
            "A negative loss is a gain, and counts as no capital. A stress moves the book and the index alike, so it "
            "shows no basis risk and flatters an index hedge. Solvency II stresses only the policies that lose, so a "
            "loss on an index contract in its mortality stress is not offset by the annuities' gain."
        )
        yield table("Loss that capital must cover", rows, note=note)
    else:
        alone = rows[["measure", "unhedged", "unhedged_standard_error"]].set_axis(
            ["measure", "loss", "standard_error"], axis=1
        )
        yield table("Loss that capital must cover", alone, note="A negative loss is a gain.")


@tables_of.register
def _replay(replay: Replay) -> Iterator[Table]:
    yield _positions(f"The hedge of {replay.start}", replay.hedge)
    note = f"The percentile is the share of the paths of {replay.start} that did worse. A negative surprise is a loss."
    yield table(
        f"Surprise, discounted to {replay.start}",
        replay.surprise.reset_index(),
        note=note + _rest(replay, "year's cash flows"),
    )


def _rest(analysis: Analysis, rows: str) -> str:
    return f" Each {rows} are in the SQL view {analysis.view}."


@tables_of.register
def _valuation(valuation: Valuation) -> Iterator[Table]:
    rows = valuation.to_frame()
    note = "Values are the holder's. The VaR is a low percentile, and the CTE the mean below it."
    yield table("Present value", rows.assign(measure=rows["measure"].map(heading)), note=note)


@tables_of.register
def _prices(prices: Prices) -> Iterator[Table]:
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for name, measure, figure, value, error in prices.rows.itertuples(index=False):
        cells.setdefault((name, measure), {})[figure] = with_error(value, error, price_writer(figure))
    rows = [{"scenario_set": name, "measure": measure, **figures} for (name, measure), figures in cells.items()]
    yield table("Value and fair terms", pd.DataFrame(rows))


@tables_of.register
def _pool(pool: Pool) -> Iterator[Table]:
    rows = pool.rows
    rows["weights"] = [
        ", ".join(f"{name} {share(w)}" for name, w in json.loads(text).items()) for text in rows["weights"]
    ]
    note = "The VaR is a low percentile of the profit, and the CTE the mean below it."
    yield table("Profit of each mix", rows, keys=2, view=pool.view, note=note)


@tables_of.register
def _contributions(found: Contributions) -> Iterator[Table]:
    rows = found.rows
    yield table("", rows.assign(measure=rows["measure"].map(heading)), keys=3, view=found.view)


@tables_of.register
def _sweep(sweep: Sweep) -> Iterator[Table]:
    # As they were given: two settings that differ in the fifth digit must not look the same.
    settings = pd.DataFrame([json.loads(one.settings) for one in sweep.variants], sweep.settings.index, dtype=object)
    yield table("Variants", settings.map(str).reset_index(allow_duplicates=True), view=sweep.view, own_names=True)
    for result, rows in sweep.rows.groupby("result", sort=False):
        cells: dict[int, dict[str, object]] = {}
        for variant, figure, value, error in rows[["variant", "figure", "value", "standard_error"]].to_numpy():
            cells.setdefault(variant, {"variant": variant})[figure] = with_error(value, error)
        figures = pd.DataFrame(list(cells.values()), dtype=object)
        yield table(f"Figures of {result}", figures, view=sweep.view, own_names=True, note="Shares are fractions.")


@tables_of.register
def _homogeneity(found: Homogeneity) -> Iterator[Table]:
    matrix, note = found.matrix.reset_index(allow_duplicates=True), _rest(found, "year's h² and SMR")
    yield table("Mean h², with the standard in the columns", matrix, own_names=True, note=note)


@tables_of.register
def _backtest(backtest: Backtest) -> Iterator[Table]:
    caption = f"Errors in log m, and coverage of {100 * backtest.settings.level:g}% intervals"
    note = "These are means over origins and populations." + _rest(backtest, "forecast's own figures")
    yield table(caption, backtest.to_frame().reset_index(), keys=2, view=backtest.view, note=note)


@tables_of.register
def _model(model: FittedModel) -> Iterator[Table]:
    yield table("Fit", model.to_frame().reset_index())


@tables_of.register
def _dependence(dependence: DependenceStructure) -> Iterator[Table]:
    both = ((dependence.period, dependence.estimates), (dependence.cohort, dependence.cohort_estimates))
    for caption, (dynamics, estimates) in zip(("Equations", "Cohort equations"), both, strict=True):
        if dynamics and estimates:
            values, errors = estimates.table(estimates.coefficients), estimates.table(estimates.standard_errors)
            cells = [list(map(with_error, *pair)) for pair in zip(values.to_numpy(), errors.to_numpy(), strict=True)]
            frame = pd.DataFrame(cells, values.index, values.columns, dtype=object)
            spreads = dict(zip(dynamics.names, dynamics.covariance[0].diagonal() ** 0.5, strict=True))
            frame["volatility"] = [spreads[name] for name in values.index.get_level_values("equation")]
            yield table(caption, frame.reset_index(allow_duplicates=True), keys=values.index.nlevels, own_names=True)
    if dependence.outliers:
        yield table("Outliers that were removed first", dependence.outliers.rows)
    if dependence.estimates.relations is not None:
        yield table("Long-run relations", dependence.relations.reset_index(allow_duplicates=True), own_names=True)


@tables_of.register
def _scenarios(scenarios: Simulation) -> Iterator[Table]:
    if scenarios.history:
        yield from _history(scenarios.history)


@tables_of.register
def _history(check: HistoryCheck) -> Iterator[Table]:
    """The picture has the bands of ages, so the table has only those that fail."""
    rows = check.rows
    rows = rows[~rows["measure"].isin(["start", "improvement"]) | ~rows["passed"]]
    shown = pd.DataFrame(
        {
            "population": rows["population"],
            "measure": rows["measure"].map(heading) + rows["other"].map(lambda name: name and f", with {name}"),
            "ages": [label(ages) for ages in zip(rows["first_age"], rows["last_age"], strict=True)],
            "observed": rows["observed"].map(number),
            "projected": rows["projected"].map(number),
            "in_line": rows["passed"],
        }
    )
    note = "A band of ages is listed only if it is out of line."
    yield table("The central projection against its history", shown, keys=2, view=check.view, note=note)


@tables_of.register
def _curve(curve: YieldCurve) -> Iterator[Table]:
    if curve.maturities.size > 1:
        rows = curve.to_frame().reset_index()
        rows["spot_rate"] = [f"{rate:.3%}" for rate in rows["spot_rate"]]
        yield table("", rows, view="curves")
