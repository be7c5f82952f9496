"""Pictures of the risk that a hedge leaves, of its frontier, its capital and its past."""

from typing import Literal

import numpy as np
import pandas as pd

from longevity.domain.hedging.capital import STANDARD_MEASURES, Capital
from longevity.domain.hedging.frontier import Frontier
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_split import SOURCES, RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.hedges import (
    SOURCE_WORDS,
    of_capital,
    of_frontier,
    of_replay,
    of_sizes,
    of_sources,
    of_track_record,
)
from longevity.plots.hedges import MEASURES
from longevity.plots.labels import Entry, amount_ticks, describe, legend, log_ticks, percent_ticks, yearly_axes
from longevity.plots.marks import bars, lines, rows_height, zero_line
from longevity.plots.words import cash, in_money, level_of, percent

SOURCE_NAMES = {source: source.replace("_", " ").capitalize() for source in SOURCES}


def actual_size(split: RiskSplit) -> int:
    return int(split.columns["policies"][split.columns["is_actual_size"]][0])


def capital_name(measure: str, level: float) -> str:
    return STANDARD_MEASURES.get(measure, measure) + ("" if np.isnan(level) else f" {level_of(level)}")


@picture(RiskSplit, "sources")
def sources(split: RiskSplit, canvas: Canvas) -> str:
    """The variance that the hedge leaves, by source, with one standard error."""
    table, ax = split.to_frame(), canvas.panel(rows_height(len(split.sources)))
    total, parts = table["variance"]["total"], table.loc[split.sources].rename(index=SOURCE_WORDS)
    bars(ax, parts[["share"]], parts[["standard_error"]] / (total or np.nan), percent)
    percent_ticks(ax.xaxis)
    spread = cash(np.sqrt(max(total, 0)))
    title = f"Risk left at {actual_size(split):,} policies: a standard deviation of {spread}"
    describe(ax, title, "Share of the remaining variance", "Source")
    return of_sources(table)


@picture(RiskSplit, "by_size", when=lambda split: len(set(split.columns["policies"].tolist())) > 1)
def by_size(split: RiskSplit, canvas: Canvas) -> str:
    """How much variance the hedge removes in a like scheme of another size, and where the rest comes from."""
    table, (removed, left) = split.by_size(), canvas.panels(2, 3.0)
    removed.plot(table["variance_reduction"], color=style.INK, marker="o")
    entries = lines(left, table[split.sources].rename(columns=SOURCE_WORDS), marked=True)
    for ax, title, whole in ((removed, "Variance removed", "unhedged"), (left, "What is left, by source", "remaining")):
        ax.set_xscale("log")
        ax.update_datalim([(actual_size(split), 0), (actual_size(split), 1)])
        actual = ax.axvline(actual_size(split), color=style.PALE, linewidth=4, zorder=0.6)
        ax.margins(0.06, 0.04)
        log_ticks(ax.xaxis)
        percent_ticks(ax.yaxis)
        describe(ax, title, "Policies (log scale)", f"Share of the {whole} variance")
    canvas.legend([*entries, (actual, "Actual size")])
    return of_sizes(table["variance_reduction"])


@picture(Frontier, "frontier")
def frontier(
    found: Frontier,
    canvas: Canvas,
    *,
    measure: Literal["variance_reduction", "standard_deviation", "value_at_risk", "cte"] = "variance_reduction",
) -> str:
    """The risk on fresh paths against the cost of the best hedge within each budget, with one standard error."""
    rows, ax = found.rows, canvas.panel(3.0)
    ax.errorbar(rows["cost"], rows[measure], rows.get(f"{measure}_standard_error"), elinewidth=1, **style.point(0))
    amount_ticks(ax.xaxis)
    (percent_ticks if measure == "variance_reduction" else amount_ticks)(ax.yaxis)
    ax.update_datalim([(rows["cost"].min(), 0)])
    ax.autoscale_view()
    if measure in ("value_at_risk", "cte"):
        name = f"{MEASURES[measure]} {level_of(rows['level'][0])}"
        label = in_money(f"{name}, below the mean")
    else:
        name = "standard deviation"
        label = "Variance removed" if measure == "variance_reduction" else in_money("Standard deviation left")
    describe(ax, "The best hedge within each budget", in_money("Expected cost of the hedge"), label)
    return of_frontier(rows, measure, name)


@picture(Capital, "losses")
def losses(capital: Capital, canvas: Canvas) -> str:
    """The loss that capital must cover under each measure, with one standard error. A negative one is a gain."""
    rows, sides = capital.rows_as_shown, ["unhedged", "hedged"] if isinstance(capital.subject, Hedge) else ["unhedged"]
    rows.index = pd.Index(list(map(capital_name, rows["measure"], rows["level"])))
    ax = canvas.panel(rows_height(len(rows), len(sides)))
    entries = bars(ax, rows[sides], rows[[f"{side}_standard_error" for side in sides]], cash, grey_first=len(sides) > 1)
    amount_ticks(ax.xaxis)
    describe(ax, "The loss that capital must cover", in_money("Loss"), "Measure")
    if len(sides) > 1:
        legend(ax, [(handle, name.capitalize()) for handle, name in entries])
    return of_capital(rows, is_hedged=len(sides) > 1)


@picture(Replay, "surprise")
def surprise(replay: Replay, canvas: Canvas) -> str:
    """How far the cash flows strayed from those that were expected, discounted and added up. Below zero is a loss."""
    rows, ax = replay.to_frame(), canvas.panel(3.2)
    sums = rows[["unhedged_surprise", "hedged_surprise"]].reindex([replay.start, *rows.index], fill_value=0.0).cumsum()
    entries: list[Entry] = [
        (ax.plot(sums[f"{side}_surprise"], label=side, **look)[0], side.capitalize())
        for side, look in (("unhedged", style.line(1) | {"color": style.MUTED}), ("hedged", style.line(0)))
    ]
    zero_line(ax)
    yearly_axes(ax, f"The hedge of {replay.start}, replayed", in_money("Cumulative surprise", f" of {replay.start}"))
    if rows.index[-1] > replay.end:
        later = ax.axvspan(replay.end, rows.index[-1], color=style.GRID, alpha=0.6, linewidth=0)
        entries.append((later, f"Not observed: as expected in {replay.end}"))
    legend(ax, entries)
    return of_replay(replay)


@picture(TrackRecord, "surprises")
def surprises(record: TrackRecord, canvas: Canvas) -> str:
    """Each replay's surprise, inside or outside 1.96 of the standard deviations that were foreseen at its start."""
    rows, panels = record.rows, canvas.panels(2, 3.0)
    # Replays from one start stand side by side.
    population = pd.factorize(rows["populations"])[0]
    spacing = np.diff(np.unique(rows["start_year"])).min(initial=5)
    places = rows["start_year"] + 0.6 * spacing * ((population + 0.5) / (population.max() + 1) - 0.5)
    reach = np.maximum(1.96 * rows["unhedged_risk"], rows["unhedged_surprise"].abs()).max()
    titles = {"unhedged": "Unhedged", "hedged": "Hedged"}
    if rows["unhedged_surprise"].any():
        titles["unhedged"] += f": foreseen risk was {record.foreseen_over_real_risk:.2f} times the real one"
    for ax, (side, title) in zip(panels, titles.items(), strict=True):
        band = 1.96 * rows[f"{side}_risk"]
        foreseen = ax.vlines(places, -band, band, color=style.PALE, linewidth=min(8, 160 / len(rows)))
        [happened] = ax.plot(places, rows[f"{side}_surprise"], linestyle="none", **style.point(0))
        zero_line(ax)
        # One scale, so that what the hedge removed can be seen.
        ax.update_datalim([(places.min() - spacing / 2, -reach), (places.max() + spacing / 2, reach)])
        ax.autoscale_view()
        yearly_axes(ax, title, "Share of the liability", "Start")
        percent_ticks(ax.yaxis)
    canvas.legend([(foreseen, "Foreseen, with 95%"), (happened, "Surprise")])
    return of_track_record(record)
