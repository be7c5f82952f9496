"""What each further result says: first in a paragraph, and then in a table and a chart."""

import json
from collections.abc import Callable, Iterator
from functools import singledispatch

from longevity.domain.base.finding import Finding
from longevity.domain.base.money import money
from longevity.domain.base.records import Entity
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.projection.basis_projection import BasisProjection
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.bridge import STEPS, Bridge
from longevity.domain.results.exploration import PrincipalComponents
from longevity.domain.results.homogeneity import Homogeneity
from longevity.domain.results.hypotheses import HypothesisTests, UnitRootTests
from longevity.domain.results.model_checks import Backtest, ModelComparison
from longevity.domain.results.pooling import Contributions, Pool
from longevity.domain.results.prices import Prices
from longevity.domain.results.valuation import Valuation
from longevity.domain.runs.sweep import Sweep
from longevity.plots.findings.values import is_liability
from longevity.plots.values import PRICED_SHARES
from longevity.reporting.charts import Drawing
from longevity.reporting.paper.case import shown_name
from longevity.reporting.paper.options import removes
from longevity.reporting.paper.parts import Block, Writers, from_frame, whole, written
from longevity.reporting.tables import heading, share
from longevity.reporting.words import (
    amount,
    capitalised,
    counted,
    day,
    gain_or_loss,
    has_notation,
    joined,
    one_in,
    per_cent,
    plain,
    signed,
)

_MOST_SWEPT_FIGURES = 4
_SWEPT_AMOUNTS = ("mean", "standard_deviation", "cost", "value", "hedged", "released", "saved", "relief")


@singledispatch
def findings_of(entity: Entity) -> Iterator[Block]:
    """A result that has nothing to say in plain words is in the appendices alone."""
    yield from ()


def paths_in_words(scenarios: ScenarioSet) -> str:
    if isinstance(scenarios, BasisProjection):
        return "the basis"
    sort = "real-world" if isinstance(scenarios.measure, RealWorld) else "risk-adjusted"
    return f"the {sort} central projection" if scenarios.seed is None else counted(scenarios.paths, f"{sort} path")


@findings_of.register
def _valuation(valuation: Valuation) -> Iterator[Block]:
    risk, is_owed = valuation.risk, is_liability(valuation)
    side = -1 if is_owed else 1
    value = amount(side * risk.mean.value)
    text = (
        f"The {plain(valuation.instrument.label)} {f'owes {value}' if is_owed else f'is worth {value} to its holder'} "
        f"at {day(valuation.scenarios.date)}, on {paths_in_words(valuation.scenarios)}."
    )
    if valuation.scenarios.paths > 1:
        text += f" The standard deviation is {amount(risk.standard_deviation.value)}."
    for level in risk.levels[-1:]:
        outcome = amount(side * risk.value_at_risk(level).value)
        text += f" There is a {one_in(level)} chance of {outcome} or {'more' if is_owed else 'less'}."
    yield text
    if valuation.scenarios.paths > 1:
        yield Drawing(valuation, "distribution", {"as_liability": True})


@findings_of.register
def _prices(prices: Prices) -> Iterator[Block]:
    def writer(figure: str) -> Callable[[float], str]:
        return per_cent if figure in PRICED_SHARES else amount if figure == "value" else money

    known, sentences = prices.rows.dropna(subset="value"), [f"The contract: {plain(prices.instrument.label)}."]
    for figure, rows in known.groupby("figure", sort=False):
        low, high = (rows.sort_values("value").iloc[at] for at in (0, -1))
        ends = [f"{writer(str(figure))(end['value'])} on {shown_name(end['scenario_set'])}" for end in (low, high)]
        is_one = ends[0] == ends[1] or low["value"] == high["value"]
        sentences.append(f"{heading(str(figure))}: {ends[0] if is_one else 'from ' + ' to '.join(ends)}.")
    yield " ".join(sentences)
    cells: dict[str, dict[str, str]] = {}
    for name, _, figure, value, _ in known.itertuples(index=False):
        row = cells.setdefault(name, {"Scenarios": shown_name(name)})
        row[heading(figure)] = writer(figure)(value)
    yield written("", list(cells.values()))
    if len(cells) > 1:
        yield Drawing(prices, "figures")


@findings_of.register
def _pool(pool: Pool) -> Iterator[Block]:
    sentences = []
    for name, rows in pool.rows.groupby("scenario_set", sort=False):
        low, high = (rows.sort_values("standard_deviation").iloc[at] for at in (0, -1))
        sentences.append(
            f"On {shown_name(str(name))}, the standard deviation of the profit runs from "
            f"{amount(low['standard_deviation'])} for {shown_name(low['mix'])} to "
            f"{amount(high['standard_deviation'])} for {shown_name(high['mix'])}."
        )
    yield " ".join(sentences)
    yield Drawing(pool, "risk")
    writers: Writers = {
        "mix": ("Mix", shown_name),
        "scenario_set": ("Scenarios", shown_name),
        "mean": ("Mean profit", amount),
        "standard_deviation": ("Standard deviation", amount),
        "value_at_risk": (f"{one_in(pool.columns['level'][0])} outcome", amount),
    }
    yield from_frame("", pool.rows, writers, keys=2)


@findings_of.register
def _contributions(found: Contributions) -> Iterator[Block]:
    rows = found.rows.query("measure == 'standard_deviation'").sort_values("contribution", ascending=False)
    yield (
        f"Of the portfolio's standard deviation of {amount(found.valuation.risk.standard_deviation.value)}, the "
        f"largest part is {amount(rows['contribution'].iloc[0])}, from {shown_name(rows['position'].iloc[0])}."
    )
    writers: Writers = {
        "position": ("Position", plain),
        "contribution": ("Its part", amount),
        "share": ("Share", share),
    }
    yield from_frame("", rows, writers)


@findings_of.register
def _bridge(bridge: Bridge) -> Iterator[Block]:
    is_owed = is_liability(bridge.earlier) and is_liability(bridge.later)
    side, what = (-1, "What is owed") if is_owed else (1, "The value")
    text = (
        f"{what} moves from {amount(side * bridge.opening)} at {day(bridge.earlier.scenarios.date)} to "
        f"{amount(side * bridge.closing)} at {day(bridge.later.scenarios.date)}."
    )
    unexpected = bridge.changes.drop(["payments", "interest"])
    if unexpected.any():
        step = str(unexpected.abs().idxmax())
        text += f" Beyond payments and interest, the largest step is {STEPS[step].lower()}: "
        text += f"{gain_or_loss(unexpected[step])}."
    yield text
    writers: Writers = {
        "step": ("Step", STEPS.__getitem__),
        "change": ("Change", lambda change: signed(side * change)),
        "value": (f"{what} after it", lambda value: amount(side * value)),
    }
    yield from_frame("", bridge.rows, writers)
    yield Drawing(bridge, "waterfall")


@findings_of.register
def _future_values(found: FutureValues) -> Iterator[Block]:
    rows, side = found.to_frame().reset_index(), -1 if is_liability(found.valuation) else 1
    first = rows.iloc[0]
    yield f"After {counted(first['year'], 'year')}, {share(first['share_of_variance'])} of the variance has shown."
    writers: Writers = {
        "year": ("After years", whole),
        "mean_value": ("Then owed" if side < 0 else "Value then", lambda value: amount(side * value)),
        "standard_deviation_of_total": ("Standard deviation, with what was paid", amount),
        "share_of_variance": ("Share of the variance", share),
    }
    yield from_frame("", rows, writers)


@findings_of.register
def _effectiveness(found: HedgeEffectiveness) -> Iterator[Block]:
    shares = {name: found.figure(judged_on=name).value for name in found.scenarios}
    yield " ".join(f"On {shown_name(name)} it {removes(one, 'variance')}." for name, one in shares.items())
    yield Drawing(found, "effectiveness")


def _swept(figure: str, value: float, *, is_owed: bool) -> tuple[str, str]:
    """One of a sweep's figures as a title and a cell. Its name tells whether it is a share or an amount."""
    if is_owed and figure in ("mean", "unhedged_mean"):
        return "Amount owed", amount(-value)
    if "reduction" in figure:
        return heading(figure), share(value)
    return heading(figure), amount(value) if figure.endswith(_SWEPT_AMOUNTS) else money(value)


def _without_section(address: str) -> str:
    return plain(" ".join(address.split(".")[1:]) or address)


@findings_of.register
def _sweep(sweep: Sweep) -> Iterator[Block]:
    rows = sweep.rows
    result = rows["result"].iloc[0]
    swept = sweep.variants[0].results[result]
    position = swept.unhedged if isinstance(swept, Hedge) else swept
    is_owed = isinstance(position, Valuation) and is_liability(position)
    rows = rows[rows["result"] == result]
    # A valuation's further figures are its higher moments and its tails.
    figures = list(rows["figure"].unique()[: 2 if isinstance(swept, Valuation) else _MOST_SWEPT_FIGURES])
    rows = rows[rows["figure"].isin(figures)]
    values = rows.loc[rows["figure"] == figures[0], "value"].sort_values(ascending=not is_owed)
    (title, first), (_, last) = (_swept(figures[0], values.iloc[at], is_owed=is_owed) for at in (0, -1))
    varied = joined(_without_section(str(one)) for one in sweep.settings)
    yield (
        f"Over {counted(len(sweep.variants), 'variant')} of {varied}, the "
        f"{title.lower()} of {_without_section(result)} runs from {first} to {last}."
    )
    cells = []
    for number, variant in zip(sweep.settings.index, sweep.variants, strict=True):
        given = json.loads(variant.settings)
        settings = {capitalised(_without_section(name)): plain(str(value)) for name, value in given.items()}
        own = rows[rows["variant"] == number]
        found = [_swept(*pair, is_owed=is_owed) for pair in zip(own["figure"], own["value"], strict=True)]
        cells.append({"Variant": str(number), **settings, **dict(found)})
    coded = {title for row in cells for title, cell in row.items() if has_notation(cell)}
    cells = [{title: cell for title, cell in row.items() if title not in coded} for row in cells]
    yield written("", cells, note="The appendix has every setting and every figure.")


@findings_of.register
def _comparison(comparison: ModelComparison) -> Iterator[Block]:
    sentences = []
    for names in comparison.rows.groupby("basis")["model"].agg(lambda own: [shown_name(one) for one in own]):
        ranked = f"Of {joined(names)}, {names[0]} fits best for its size, with the lowest BIC."
        sentences.append(ranked if names[1:] else f"The model {names[0]} compares with no other.")
    yield " ".join(sentences)


@findings_of.register
def _backtest(backtest: Backtest) -> Iterator[Block]:
    origins = joined(map(str, backtest.settings.origins))
    yield f"Each model was fitted to the years up to {origins}, and its forecast set against the years that followed."
    yield Drawing(backtest, "by_horizon")


@findings_of.register
def _homogeneity(found: Homogeneity) -> Iterator[Block]:
    pairs = found.groups()
    ends = {"most": 0, "least": -1} if len(pairs) > 1 else {}
    sentences = [f"The {word} alike are {joined(map(plain, pairs.index[at]))}." for word, at in ends.items()]
    yield " ".join([*sentences, "The lower h² is, the nearer two populations are to proportional mortality."])
    yield Drawing(found, "matrix")


def _p_value(value: float) -> str:
    return f"{value:.3f}" if value >= 0.001 else "<0.001"


_TESTS: Writers = {
    "test": ("Test", heading),
    "statistic": ("Statistic", money),
    "p_value": ("p-value", _p_value),
    "null_hypothesis": ("Hypothesis", plain),
    "rejected": ("Rejected", lambda rejected: "yes" if rejected else "no"),
}
_UNIT_ROOTS: Writers = {
    **{f"{test}_p_value": (heading(f"{test}_p_value"), _p_value) for test in ("adf", "phillips_perron", "kpss")},
    "conclusion": ("Conclusion", plain),
}


@findings_of.register
def _finding(finding: Finding) -> Iterator[Block]:
    yield (
        "Its result is among the diagnostics, in the appendices."
        if has_notation(finding.verdict)
        else plain(finding.verdict)
    )
    if isinstance(finding, PrincipalComponents):
        yield Drawing(finding, "variance")
    if isinstance(finding, HypothesisTests | UnitRootTests):
        rows = finding.rows
        writers = {"series": ("Series", plain), **(_TESTS if isinstance(finding, HypothesisTests) else _UNIT_ROOTS)}
        # A hypothesis may name a structure as Python writes it.
        coded = [name for name in ("series", "null_hypothesis") if any(map(has_notation, rows.get(name, ())))]
        in_words = {name: writer for name, writer in writers.items() if name not in coded}
        yield from_frame("", rows, in_words, note="The appendices have every statistic.")
