"""Pictures of valuations, prices, pools and yield curves."""

import numpy as np

from longevity.domain.instruments.books_held import book_units
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.results.pooling import Pool
from longevity.domain.results.prices import Prices
from longevity.domain.results.valuation import Valuation
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.distributions import histograms
from longevity.plots.fans import paths_label
from longevity.plots.labels import MONEY, amount, amount_ticks, describe, legend, percent_ticks, yearly_axes
from longevity.plots.marks import bars, dots, rows_height, zero_line

PRESENT_VALUE = f"Present value to the holder ({MONEY}; lower is worse)"
PRICED_SHARES = (
    "attachment_probability",
    "exhaustion_probability",
    "expected_loss",
    "par_spread",
    "fair_fixed_rate",
    "fair_premium",
)


def basis_of(valuation: Valuation) -> str:
    """Its paths. A book without individual deaths dies exactly at its rates, which a reader must know."""
    smooth = any(not book.individual_deaths for book in book_units(valuation.instrument))
    return paths_label(valuation.scenarios) + ", without sampling risk" * smooth


@picture(Valuation, "distribution")
def distribution(valuation: Valuation, canvas: Canvas, *, level: float | None = None) -> None:
    """The present value over the simulated paths, with its value at risk (VaR) and the mean beyond that (CTE)."""
    ax = canvas.panel(3.5)
    title = f"Value of the {valuation.instrument.label}, on {basis_of(valuation)}"
    describe(ax, title, PRESENT_VALUE, "Share of paths")
    histograms(ax, {"Present value": valuation}, level)


@picture(Valuation, "cash_flows")
def cash_flows(valuation: Valuation, canvas: Canvas) -> None:
    """The expected cash flows of each calendar year, not discounted. A negative one is paid by the holder."""
    flows, ax = valuation.cash_flows, canvas.panel(3.0)
    # A year holds its end, and the first also the valuation date.
    since_new_year = valuation.payment_times + valuation.scenarios.months_into_year / 12
    yearly = flows.groupby(np.maximum(np.ceil(since_new_year - 1e-9), 1)).sum()
    ax.bar(valuation.scenarios.valuation_year + yearly.index, yearly, 0.8, **style.fill(0))
    zero_line(ax)
    yearly_axes(ax, f"Expected cash flows of the {valuation.instrument.label}", f"To the holder ({MONEY})")


@picture(Prices, "figures")
def figures(prices: Prices, canvas: Canvas) -> None:
    """The value and the fair terms on each scenario set, with one standard error on either side."""
    groups = list(prices.rows.set_index("scenario_set").groupby("figure", sort=False))
    panels = canvas.panels(len(groups), rows_height(len(prices.scenarios)) * 0.85, columns=2)
    for ax, (name, rows) in zip(panels, groups, strict=True):
        dots(ax, rows["value"], rows["standard_error"], shares=name in PRICED_SHARES)
        across = str(name).replace("_", " ").capitalize() + f" ({MONEY})" * (name == "value")
        describe(ax, "", across, "Scenario set")


@picture(Pool, "risk")
def pooled_risk(pool: Pool, canvas: Canvas) -> None:
    """The standard deviation of the profit of each line of business and of each mix, with one standard error."""
    rows = pool.rows
    values, errors = (
        rows.pivot(index="mix", columns="scenario_set", values=name).loc[
            rows["mix"].unique(), rows["scenario_set"].unique()
        ]
        for name in ("standard_deviation", "standard_deviation_standard_error")
    )
    ax = canvas.panel(rows_height(*values.shape) + 0.2)
    entries = bars(ax, values, errors, amount)
    amount_ticks(ax.xaxis)
    describe(ax, "Risk of each mix", f"Standard deviation of the profit ({MONEY})", "Mix")
    legend(ax, [(handle, f"On {name}") for handle, name in entries])


@picture(YieldCurve, "spot_rates")
def spot_rates(curve: YieldCurve, canvas: Canvas) -> None:
    """The spot rates that were given, and those that discounting uses between and beyond them."""
    last = float(curve.maturities[-1])
    end = last if curve.extrapolation == "none" else max(last, 60.0)
    times, ax = np.union1d(np.linspace(0, end, 241)[1:], curve.maturities), canvas.panel(2.8)
    force = -np.log(curve.discount(times)) / times
    rates = {"annual": np.expm1(force), "semiannual": 2 * np.expm1(force / 2), "continuous": force}[curve.compounding]
    [used] = ax.plot(times, rates, label="used", **style.line(0))
    [given] = ax.plot(curve.maturities, curve.spot_rates, linestyle="none", markersize=3, **style.point(1))
    ax.set_ylim(min(0, 1.1 * rates.min()), max(0.005, 1.15 * rates.max()))
    yearly_axes(ax, "Yield curve", f"Spot rate a year, {curve.compounding} compounding", "Maturity (years)")
    percent_ticks(ax.yaxis)
    legend(ax, [(given, "Given"), (used, "Used")])
