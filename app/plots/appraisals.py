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
from longevity.plots.labels import MONEY, amount, amount_ticks, describe, legend, name_ticks, note, whole_ticks
from longevity.plots.marks import bars, lines, rows_height


@picture(FutureValues, "spread")
def spread(found: FutureValues, canvas: Canvas) -> None:
    """The standard deviation of what has been paid and what is then expected, beside that of the whole run-off."""
    sigmas = found.to_frame()["standard_deviation_of_total"].rename(lambda year: f"After {year}")
    sigmas["Run-off"] = found.valuation.risk.standard_deviation.value
    ax = canvas.panel(rows_height(len(sigmas)))
    bars(ax, sigmas.to_frame(), sigmas.to_frame() * np.nan, amount)
    amount_ticks(ax.xaxis)
    describe(ax, "How much of the risk has shown by each year", f"Standard deviation ({MONEY})", "Years")


@picture(RiskMargin, "capital")
def capital(margin: RiskMargin, canvas: Canvas) -> None:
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
    title = " without the hedge, and ".join(amount(getattr(margin, side)) for side in sides) + " with it" * (
        len(sides) > 1
    )
    describe(ax, f"A risk margin of {title}", "Years from the valuation date", f"Capital ({MONEY})")
    if len(sides) > 1:
        legend(ax, entries)


@picture(Layers, "relief")
def relief(layers: Layers, canvas: Canvas) -> None:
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
        ax, "Layers of the tail hedge", f"Expected cost ({MONEY})", f"{100 * layers.level:g}% VaR removed ({MONEY})"
    )
    legend(ax, entries)


@picture(Appraisal, "worth")
def worth(appraisal: Appraisal, canvas: Canvas) -> None:
    """What each option costs, beside the most that it is worth paying, with one standard error where that is known."""
    rows = appraisal.to_frame().drop(DOING_NOTHING)
    values = rows[["cost", "break_even_cost"]].set_axis(["Cost", "Worth"], axis=1)
    errors = pd.DataFrame({"Cost": np.nan, "Worth": rows["net_value_standard_error"]})
    ax = canvas.panel(rows_height(len(rows), 2))
    entries = bars(ax, values, errors, amount, grey_first=True)
    amount_ticks(ax.xaxis)
    title = (
        "No option is worth its price" if appraisal.best == DOING_NOTHING else f"The best option is {appraisal.best}"
    )
    describe(ax, title, f"Present value ({MONEY})", "Option")
    legend(ax, entries)


@picture(Bridge, "waterfall")
def waterfall(bridge: Bridge, canvas: Canvas) -> None:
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
        note(ax, "+" * bool(change > 0) + amount(change), (reach, place), (4, 0))
    for place, level in ((0, levels[0]), (levels.size, levels[-1])):
        note(ax, amount(level), (level, place), (6, 0))

    width = np.ptp(levels) or abs(levels[0]) or 1
    ax.set_xlim(levels.min() - 0.05 * width, levels.max() + 0.22 * width)
    dates = [str(valuation.scenarios.date) for valuation in (bridge.earlier, bridge.later)]
    name_ticks(ax.yaxis, [dates[0], *STEPS.values(), dates[1]], width=40)
    ax.set_ylim(levels.size + 0.6, -0.6)
    ax.grid(False)
    amount_ticks(ax.xaxis)
    ax.locator_params(axis="x", nbins=4)
    describe(ax, f"Value from {amount(levels[0])} to {amount(levels[-1])}", f"Value to the holder ({MONEY})", "Step")
    if entries:
        legend(ax, entries)
