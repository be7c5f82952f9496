"""What each review of a hedge says: its remaining risk, its capital, its alternatives, and how it did in the past."""

import math
from collections.abc import Iterator

from longevity.domain.hedging.assumed_away import assuming
from longevity.domain.hedging.capital import Capital
from longevity.domain.hedging.frontier import Frontier
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_margin import RiskMargin
from longevity.domain.hedging.risk_split import RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.plots.reviews import actual_size, capital_name
from longevity.reporting.charts import Drawing
from longevity.reporting.paper.findings import findings_of
from longevity.reporting.paper.hedges import REGIME_NAMES
from longevity.reporting.paper.liability import SOURCES
from longevity.reporting.paper.options import removes
from longevity.reporting.paper.parts import Block, Writers, from_frame, written
from longevity.reporting.tables import share
from longevity.reporting.words import amount, counted, gain_or_loss, one_in, plain


@findings_of.register
def _risk_split(split: RiskSplit) -> Iterator[Block]:
    rows = split.to_frame()
    spread, shares = math.sqrt(max(rows["variance"]["total"], 0)), rows["share"][split.sources].dropna()
    text = (
        f"At {counted(actual_size(split), 'policy', 'policies')}, the hedge leaves a standard deviation of "
        f"{amount(spread)}{assuming(split.assumed_away)}."
    )
    if len(shares):
        largest = SOURCES[str(shares.idxmax())][0].lower()
        text += f" The largest part of that variance, {share(shares.max())}, is {largest} risk."
    yield text
    yield Drawing(split, "sources")
    if split.by_drift:
        writers: Writers = {
            "drift": ("Drift a year", "{:.2%}".format),
            "is_assumed": ("", lambda is_assumed: "as assumed" * is_assumed),
            "variance_reduction": ("Variance removed", share),
        }
        yield from_frame("The same hedge, with another yearly drift from the nation", split.by_drift.rows, writers)


@findings_of.register
def _capital(capital: Capital) -> Iterator[Block]:
    has_hedge, rows = isinstance(capital.subject, Hedge), capital.rows_as_shown.to_dict("records")
    names = [plain(capital_name(row["measure"], row["level"])) for row in rows]
    text = f"{names[0]}: {gain_or_loss(-rows[0]['unhedged'])}"
    text += f" without the hedge, and {gain_or_loss(-rows[0]['hedged'])} with it." if has_hedge else "."
    if capital.assumed_away:
        text += f" Each value at risk (VaR) is as it would be{assuming(capital.assumed_away)}."
    yield text + (f" {capital.note_on_tail}." if capital.note_on_tail else "")
    losses = {row["measure"]: row["unhedged"] for row in rows}
    own_risk = capital.scenarios.scheme_risk
    is_above = losses.get("one_year_var", math.nan) > losses.get("solvency_ii_stress", math.nan) > 0
    if is_above and own_risk and own_risk.has_any_of(["level"]):
        yield (
            "The one-year VaR is above the Solvency II stress. It counts the doubt about the scheme's level of "
            "mortality: a year's deaths revise that level, and so the value of every later payment. The stress is the "
            "same however well the level is known."
        )
    cells = []
    for name, row in zip(names, rows, strict=True):
        hedged = {"With the hedge": amount(row["hedged"]), "Capital saved": amount(row["saved"])} if has_hedge else {}
        cells.append({"Measure": name, "Loss": amount(row["unhedged"]), **hedged})
    note = "A negative loss is a gain."
    note += " A stress moves the book and the index alike, so it flatters an index hedge." * has_hedge
    yield written("", cells, note=note)


@findings_of.register
def _risk_margin(margin: RiskMargin) -> Iterator[Block]:
    hedged = f" without the hedge and {amount(margin.hedged)} with it" * isinstance(margin.subject, Hedge)
    regime = REGIME_NAMES.get(margin.regime, "the study's own cost of capital")
    capital = "the standard formula, which has no basis risk"
    if margin.capital == "one_year_var":
        capital = "the one-year value at risk"
    yield f"The risk margin is {amount(margin.unhedged)}{hedged}, under {regime}. Capital is on {capital}."
    yield Drawing(margin, "capital")


@findings_of.register
def _layers(layers: Layers) -> Iterator[Block]:
    best = layers.to_frame().loc["best"].to_dict()
    within = "The" if layers.budget is None else f"Within a budget of {amount(layers.budget)}, the"
    yield (
        f"{within} best layer runs from the index's {best['attachment_percentile']:.1%} point to its "
        f"{best['exhaustion_percentile']:.1%}. It costs {amount(best['cost'])}, and takes {amount(best['relief'])} off "
        f"the {one_in(layers.level)} loss{assuming(layers.hedge.assumed_away)}."
    )
    yield Drawing(layers, "relief")


@findings_of.register
def _frontier(frontier: Frontier) -> Iterator[Block]:
    rows = frontier.rows
    sentences = [
        f"At a cost of {amount(row['cost'])}, the best hedge {removes(row['variance_reduction'], 'variance')}."
        for row in rows.loc[sorted({0, len(rows) - 1})].to_dict("records")
    ]
    if frontier.hedge.assumed_away:
        sentences.append(f"That is so{assuming(frontier.hedge.assumed_away)}.")
    yield " ".join(sentences)
    yield Drawing(frontier, "frontier")


@findings_of.register
def _replay(replay: Replay) -> Iterator[Block]:
    totals = replay.surprise["total"]
    yield (
        f"Had the hedge been made in {replay.start}, mortality up to {replay.end} would have brought "
        f"{gain_or_loss(totals['unhedged'])} without it, and {gain_or_loss(totals['hedged'])} with it, against what "
        "was expected. That counts what was paid, and the change in the value of what was still to pay. One history "
        "is one draw, and proves no hedge."
    )
    yield Drawing(replay, "surprise")


@findings_of.register
def _track_record(record: TrackRecord) -> Iterator[Block]:
    rows = record.rows
    together = " Populations also move together." * (rows["populations"].nunique() > 1)
    yield (
        f"The same design was made again in past years, from the data then known, and set against what followed. In "
        f"{counted(len(rows), 'replay')} it promised to remove {record.promised:.1%} of the variance, and delivered "
        f"{record.delivered:.1%}. The hedged outcome fell inside its 95% band in {rows['inside'].sum()} of them. With "
        f"no hedge, the surprises were {1 / record.foreseen_over_real_risk:.1f} times the size that was foreseen."
    )
    yield (
        f"The replays span only {record.independent_periods:.1f} times the contracts' term, so they can expose a bad "
        f"hedge but cannot prove a good one.{together} They leave out a scheme's own level, drift and deaths, so the "
        "share is higher than a scheme can expect."
    )
    writers: Writers = {
        **({"populations": ("Populations", plain)} if together else {}),
        "start_year": ("From", str),
        "end_year": ("To", str),
        "share_observed": ("Paid by then", share),
        "unhedged_risk": ("Risk, no hedge", share),
        "unhedged_surprise": ("Outcome, no hedge", "{:+.1%}".format),
        "hedged_risk": ("Risk, hedged", share),
        "hedged_surprise": ("Outcome, hedged", "{:+.1%}".format),
        "inside": ("Inside its band", lambda inside: "yes" if inside else "no"),
    }
    note = (
        "As shares of the liability. A risk is the standard deviation that was foreseen. A negative outcome is a loss."
    )
    yield from_frame("", rows, writers, keys=3 if together else 2, note=note)
    yield Drawing(record, "surprises")
