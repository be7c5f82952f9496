"""What is owed or owned, when it is paid, and how it changed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.results.bridge import STEPS, Bridge
from longevity.domain.results.valuation import Valuation
from longevity.plots.words import NOTHING, cash, counted, is_clear, level_of, percent, share_of, together


def is_liability(valuation: Valuation) -> bool:
    return valuation.instrument.is_owed and valuation.risk.mean.value < 0


def of_distribution(valuation: Valuation, level: float | None) -> str:
    risk, is_owed = valuation.risk, is_liability(valuation)
    what, mean = ("liability", -risk.mean.value) if is_owed else ("value", risk.mean.value)
    if valuation.scenarios.paths == 1 or risk.is_riskless:
        return f"The {what} is {cash(mean)}{' on every path' * (valuation.scenarios.paths > 1)}"
    average = f"The {what} averages {cash(mean) if is_clear(mean, risk.mean.standard_error) else 'about nil'}"
    level = max(risk.levels, default=None) if level is None else level
    if level is None or (worse := risk.value_at_risk(level, from_mean=True).value) <= 0:
        return f"{average}, with a standard deviation of {cash(risk.standard_deviation.value)}"
    return (
        f"{average}, and is at least {cash(worse)} {'higher' if is_owed else 'lower'} on {level_of(1 - level)} of paths"
    )


def _peak(sizes: pd.Series) -> str:
    years = sizes.index[sizes >= (1 - NOTHING) * sizes.max()]
    is_a_run = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    when = f"from {years[0]} to {years[-1]}" if is_a_run else f"in {together(years)}"
    return f"{when}, at {cash(sizes.max())} a year"


def of_cash_flows(valuation: Valuation, yearly: pd.Series) -> str:
    """`yearly` is by calendar year. The expected flows of a fair swap are only rounding, or the simulation's error."""
    size = float(np.abs(valuation.expected_cash_flows) @ valuation.discount_factors)
    if size <= NOTHING * np.abs(valuation.present_values).max() or not is_clear(
        size, valuation.risk.mean.standard_error
    ):
        return "The expected cash flows cannot be told from zero"
    yearly = yearly[yearly.abs() > NOTHING * yearly.abs().max()]
    paid, received = -yearly[yearly < 0], yearly[yearly > 0]
    if yearly.empty:
        return "Each year's expected cash flows cancel out"
    if len(yearly) == 1:
        verb = "pay" if len(paid) else "receive"
        return f"The holder expects to {verb} {cash(abs(yearly.iloc[0]))}, all in {yearly.index[0]}"
    if len(paid) and len(received):
        return f"Net payments peak {_peak(paid)}, and net receipts {_peak(received)}"
    return f"{'Payments' if len(paid) else 'Receipts'} peak {_peak(yearly.abs())}"


def of_future_values(found: FutureValues) -> str:
    if found.valuation.risk.is_riskless or found.valuation.scenarios.paths == 1:
        return "The value is certain, so no risk shows in any year"
    # A share above the whole is the error of the values at future dates.
    shares = found.to_frame()["share_of_variance"].clip(upper=1)
    first = f"After {counted(shares.index[0], 'year')}, {share_of(shares.iloc[0])} of the variance has shown"
    return first + f", and after {shares.index[-1]}, {share_of(shares.iloc[-1])}" * (len(shares) > 1)


def of_bridge(bridge: Bridge) -> str:
    is_owed = is_liability(bridge.earlier) and is_liability(bridge.later)
    what, sign = ("liability", -1) if is_owed else ("value", 1)
    before, after, sizes = sign * bridge.opening, sign * bridge.closing, bridge.changes.abs()
    if cash(before) == cash(after):
        finding = f"The {what} stayed at about {cash(after)}"
    else:
        finding = f"The {what} {'rose' if after > before else 'fell'} from {cash(before)} to {cash(after)}"
    if not sizes.max() > NOTHING * abs(before):
        return finding
    steps = [STEPS[step].lower() for step in sizes.index[sizes >= (1 - NOTHING) * sizes.max()]]
    return f"{finding}. The largest {'steps' if len(steps) > 1 else 'step'}: {together(steps)}"


def of_prices(name: str, rows: pd.DataFrame, write: Callable[[float], str]) -> str:
    """From one figure's rows, by scenario set."""
    if (rows := rows.dropna(subset="value").sort_values("value", kind="stable")).empty:
        return f"The {name} is not defined"
    low, high = rows.iloc[0], rows.iloc[-1]
    if len(rows) == 1:
        return f"The {name} is {write(low['value'])} on {low.name}"
    is_spread = is_clear(high["value"] - low["value"], low["standard_error"], high["standard_error"])
    if not is_spread or write(low["value"]) == write(high["value"]):
        return f"The {name} is about {write(rows['value'].mean())} on each scenario set"
    return f"The {name} ranges from {write(low['value'])} on {low.name} to {write(high['value'])} on {high.name}"


def of_pool(spreads: pd.DataFrame, errors: pd.DataFrame) -> str:
    """From mix x scenario set. The first set speaks for all."""
    where = f" on {spreads.columns[0]}" * (spreads.shape[1] > 1)
    if (spread := spreads.iloc[:, 0].dropna().sort_values(kind="stable")).empty:
        return f"One path{where} shows no risk"
    error, lowest = errors.iloc[:, 0], spread.iloc[0]
    least = [mix for mix in spread.index if not is_clear(spread[mix] - lowest, error[mix], error[spread.index[0]])]
    if len(least) == len(spread):
        return f"Every mix has a standard deviation of about {cash(spread.mean())}{where}"
    verb, figure = ("are", f"about {cash(lowest)}") if len(least) > 1 else ("is", cash(lowest))
    return (
        f"The least risky{where} {verb} {together(least)}, with a standard deviation of {figure} against "
        f"{cash(spread.iloc[-1])} for the most"
    )


def of_sweep(name: str, values: pd.Series, write: Callable[[float], str]) -> str:
    if (values := values.dropna()).empty:
        return f"No variant has a figure for the {name}"
    low, high, variants = write(values.min()), write(values.max()), counted(len(values), "variant")
    if low == high:
        return f"The {name} is {low} in {'all ' * (len(values) > 1)}{variants}"
    return f"The {name} ranges from {low} to {high} over {variants}"


def of_curve(curve: YieldCurve) -> str:
    rates = [percent(rate, 2) for rate in curve.spot_rates]
    if len(set(rates)) == 1:
        return f"The spot rate is {rates[0]}{' at every maturity given' * (len(rates) > 1)}"
    low, high = (
        f"{rates[at]} at {(years := curve.maturities[at]):.3g} year{'s' * bool(years != 1)}"
        for at in (curve.spot_rates.argmin(), curve.spot_rates.argmax())
    )
    return f"Spot rates range from {low} to {high}"
