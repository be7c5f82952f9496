"""Pictures of what a hedge is worth: future values, the risk margin, layers, options, and a change in value."""

import numpy as np
import pandas as pd

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.risk_margin import RiskMargin
from longevity.domain.results.bridge import STEPS, Bridge
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.hedges import of_appraisal, of_change, of_layers
from longevity.plots.findings.values import of_bridge, of_future_values
from longevity.plots.labels import amount_ticks, describe, legend, name_ticks, note, whole_ticks
from longevity.plots.marks import bars, lines, rows_height
from longevity.plots.words import cash, in_money, level_of


@picture(FutureValues, "spread")
def spread(found: FutureValues, canvas: Canvas) -> str:
    """The standard deviation of what has been paid and what is then expected, beside that of the whole run-off."""
    sigmas = found.to_frame()["standard_deviation_of_total"].rename(lambda year: f"After {year}")
    sigmas["Run-off"] = found.valuation.risk.standard_deviation.value
    ax = canvas.panel(rows_height(len(sigmas)))
    bars(ax, sigmas.to_frame(), sigmas.to_frame() * np.nan, cash)
    amount_ticks(ax.xaxis)
    describe(ax, "How much of the risk has shown by each year", in_money("Standard deviation"), "Years")
    return of_future_values(found)


@picture(RiskMargin, "capital")
def capital(margin: RiskMargin, canvas: Canvas) -> str:
    """The capital at the start of each future year. A hedge stops counting when it ends."""
    sides = ["unhedged", "hedged"] if isinstance(margin.subject, Hedge) else ["unhedged"]
    ax = canvas.panel(3.0)
    entries = lines(
        ax,
        margin.to_frame()[[f"{side}_capital" for side in sides]].set_axis(sides, axis=1).rename(columns=str.capitalize),
    )
    ax.set_ylim(bottom=0)
    whole_ticks(ax.xaxis)
    amount_ticks(ax.yaxis)
    describe(ax, "The capital that the risk margin pays for", "Years from the valuation date", in_money("Capital"))
    if len(sides) == 1:
        return f"The risk margin is {cash(margin.unhedged)}"
    legend(ax, entries)
    return of_change("the risk margin", margin.unhedged, margin.hedged)


@picture(Layers, "relief")
def relief(layers: Layers, canvas: Canvas) -> str:
    """The VaR that each layer removes, net of basis risk, against its expected cost."""
    ax, entries = canvas.panel(3.0), []
    looks = {"other": {"color": style.PALE, "marker": "."}, "own": style.point(1), "best": style.point(0)}
    for name, look in looks.items():
        rows = layers.rows.query("layer == @name")
        entries.append(
            (ax.plot(rows["cost"], rows["relief"], linestyle="none", label=name, **look)[0], name.capitalize())
        )
    if layers.budget is not None:
        entries.append((ax.axvline(layers.budget, color=style.MUTED, linewidth=0.7), "Budget"))
    amount_ticks(ax.xaxis)
    amount_ticks(ax.yaxis)
    describe(
        ax, "Layers of the tail hedge", in_money("Expected cost"), in_money(f"{level_of(layers.level)} VaR removed")
    )
    legend(ax, entries)
    return of_layers(layers)


@picture(Appraisal, "worth")
def worth(appraisal: Appraisal, canvas: Canvas) -> str:
    """What each option costs, beside the most that it is worth paying, with one standard error where that is known."""
    rows = appraisal.to_frame().drop(DOING_NOTHING)
    values = rows[["cost", "break_even_cost"]].set_axis(["Cost", "Worth"], axis=1)
    errors = pd.DataFrame({"Cost": np.nan, "Worth": rows["net_value_standard_error"]})
    ax = canvas.panel(rows_height(len(rows), 2))
    entries = bars(ax, values, errors, cash, grey_first=True)
    amount_ticks(ax.xaxis)
    describe(ax, "What each option costs, and the most that it is worth paying", in_money("Present value"), "Option")
    legend(ax, entries)
    return of_appraisal(appraisal)


@picture(Bridge, "waterfall")
def waterfall(bridge: Bridge, canvas: Canvas) -> str:
    """Each step from the earlier value to the later. Values are the holder's, so a liability is negative."""
    rows, ax = bridge.rows, canvas.panel(rows_height(len(STEPS) + 2))
    levels, changes = np.append(bridge.opening, rows["value"]), rows["change"].to_numpy()
    places, is_expected = np.arange(1, levels.size), rows["step"].isin(["payments", "interest"]).to_numpy()
    entries = []
    for name, chosen, look in (
        ("Expected", is_expected & (changes != 0), {"facecolor": style.PALE}),
        ("Gain", ~is_expected & (changes > 0), style.fill(0)),
        ("Loss", ~is_expected & (changes < 0), style.fill(1)),
    ):
        if chosen.any():
            entries.append(
                (ax.barh(places[chosen], changes[chosen], 0.6, levels[:-1][chosen], label=name, **look), name)
            )
    ax.vlines(
        levels,
        places[0] - 1 + np.arange(levels.size),
        places[0] + np.arange(levels.size),
        color=style.MUTED,
        linewidth=0.7,
    )
    ax.plot(levels[[0, -1]], [0, levels.size], linestyle="none", marker="o", color=style.INK)
    for place, change, reach in zip(places.tolist(), changes, np.maximum(levels[:-1], levels[1:]), strict=True):
        note(ax, "+" * bool(change > 0) + cash(change), (reach, place), (4, 0))
    for place, level in ((0, levels[0]), (levels.size, levels[-1])):
        note(ax, cash(level), (level, place), (6, 0))

    width = np.ptp(levels) or abs(levels[0]) or 1
    ax.set_xlim(levels.min() - 0.05 * width, levels.max() + 0.22 * width)
    dates = [str(valuation.scenarios.date) for valuation in (bridge.earlier, bridge.later)]
    name_ticks(ax.yaxis, [dates[0], *STEPS.values(), dates[1]], width=40)
    ax.set_ylim(levels.size + 0.6, -0.6)
    ax.grid(False)
    amount_ticks(ax.xaxis)
    ax.locator_params(axis="x", nbins=4)
    describe(ax, "Each step from one valuation to the other", in_money("Value to the holder"), "Step")
    if entries:
        legend(ax, entries)
    return of_bridge(bridge)
