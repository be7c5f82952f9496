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
from longevity.plots.findings.values import is_liability, of_cash_flows, of_curve, of_distribution, of_pool, of_prices
from longevity.plots.labels import amount_ticks, describe, legend, percent_ticks, yearly_axes
from longevity.plots.marks import bars, dots, rows_height, zero_line
from longevity.plots.words import cash, in_money, plain

PRICED_SHARES = (
    "attachment_probability",
    "exhaustion_probability",
    "expected_loss",
    "par_spread",
    "fair_fixed_rate",
    "fair_premium",
)


def lacks_sampling_risk(valuation: Valuation) -> bool:
    """A book without individual deaths dies exactly at its rates, which a reader must know."""
    return any(not book.individual_deaths for book in book_units(valuation.instrument))


def basis_of(valuation: Valuation) -> str:
    """Its paths."""
    return paths_label(valuation.scenarios) + ", without sampling risk" * lacks_sampling_risk(valuation)


@picture(Valuation, "distribution")
def distribution(
    valuation: Valuation, canvas: Canvas, *, level: float | None = None, as_liability: bool = False
) -> str:
    """The present value over the simulated paths, with its value at risk (VaR) and the mean beyond that (CTE)."""
    ax = canvas.panel(3.5)
    title = f"Value of the {valuation.instrument.label}, on {basis_of(valuation)}"
    histograms(ax, title, {"Present value": valuation}, level, as_liability=as_liability)
    return of_distribution(valuation, level)


@picture(Valuation, "cash_flows")
def cash_flows(valuation: Valuation, canvas: Canvas, *, as_liability: bool = False) -> str:
    """The expected cash flows of each calendar year, not discounted."""
    flows, ax = valuation.cash_flows, canvas.panel(3.0)
    # A year holds its end, and the first also the valuation date.
    since_new_year = valuation.payment_times + valuation.scenarios.months_into_year / 12
    yearly = flows.groupby(np.maximum(np.ceil(since_new_year - 1e-9), 1)).sum()
    yearly.index = valuation.scenarios.valuation_year + yearly.index.astype(int)
    is_turned = as_liability and is_liability(valuation)
    ax.bar(yearly.index, -yearly if is_turned else yearly, 0.8, **style.fill(0))
    zero_line(ax)
    title = f"Expected cash flows of the {valuation.instrument.label}"
    if valuation.scenarios.months_into_year:
        title += f", with only the rest of {valuation.scenarios.valuation_year + 1}"
    yearly_axes(ax, title, in_money("Payments" if is_turned else "Received by the holder"))
    return of_cash_flows(valuation, yearly)


@picture(Prices, "figures")
def figures(prices: Prices, canvas: Canvas) -> str:
    """The value and the fair terms on each scenario set, with one standard error on either side."""
    groups = list(prices.rows.set_index("scenario_set").groupby("figure", sort=False))
    panels = canvas.panels(len(groups), rows_height(len(prices.scenarios)) * 0.85, columns=2)
    for ax, (name, rows) in zip(panels, groups, strict=True):
        dots(ax, rows["value"], rows["standard_error"], shares=name in PRICED_SHARES)
        across = in_money("Value") if name == "value" else str(name).capitalize()
        describe(ax, "", across, "Scenario set")
    # A contract that is struck at its fair terms has no value to speak of.
    name, rows = next((group for group in groups if str(group[0]).startswith(("fair_", "par_"))), groups[0])
    return of_prices(str(name), rows, (lambda share: f"{plain(100 * share)}%") if name in PRICED_SHARES else cash)


@picture(Pool, "risk")
def pooled_risk(pool: Pool, canvas: Canvas) -> str:
    """The standard deviation of the profit of each line of business and of each mix, with one standard error."""
    rows = pool.rows
    values, errors = (
        rows.pivot(index="mix", columns="scenario_set", values=name).loc[
            rows["mix"].unique(), rows["scenario_set"].unique()
        ]
        for name in ("standard_deviation", "standard_deviation_standard_error")
    )
    ax = canvas.panel(rows_height(*values.shape) + 0.2)
    entries = bars(ax, values, errors, cash)
    amount_ticks(ax.xaxis)
    describe(ax, "Risk of each mix", in_money("Standard deviation of the profit"), "Mix")
    legend(ax, [(handle, f"On {name}") for handle, name in entries])
    return of_pool(values, errors)


@picture(YieldCurve, "spot_rates")
def spot_rates(curve: YieldCurve, canvas: Canvas) -> str:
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
    return of_curve(curve)
