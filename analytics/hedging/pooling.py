"""Pool lines of business across populations: natural hedging."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from longevity.analytics.hedging.contributions import contributions
from longevity.analytics.hedging.programmes import Region, least_squares, least_tail
from longevity.analytics.projection.simulation import fresh
from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing, unknown, warn
from longevity.domain.base.naming import by_name
from longevity.domain.hedging.objectives import MinimumCTE, MinimumVariance
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.portfolio import Portfolio, populations_of
from longevity.domain.instruments.swaps import Profit
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.projection.scenario_set import ScenarioSet, scenario_sets
from longevity.domain.results.outcomes import Outcomes
from longevity.domain.results.pooling import Contributions, Pool
from longevity.domain.results.risk import RiskProfile

Weights = Iterable[float] | Mapping[str, float]
OPTIMAL = "optimal"


@recorded
def pool(
    instruments: Iterable[Instrument] | Mapping[str, Instrument],
    scenarios: ScenarioSet | Iterable[ScenarioSet] | Mapping[str, ScenarioSet],
    curve: YieldCurve,
    *,
    pricing_table: PricingTable | None = None,
    mixes: Mapping[str, Weights] | None = None,
    objective: MinimumVariance | MinimumCTE | None = None,
    level: float = 0.9,
) -> Pool:
    """The profit of each line of business alone, of each of `mixes`, and of the optimal mix, on each scenario set.

    Profit is against `pricing_table`, by default each set's own period table. A mix's weights, in order or by name, sum
    to one. The optimal ones, by default for least variance, are found on other paths than those that are reported.
    """
    lines = by_name(instruments, Instrument, "instruments", lambda contract: contract.label)
    sets = scenario_sets(scenarios, "scenarios")
    objective = checked(objective, MinimumVariance | MinimumCTE | None, "objective") or MinimumVariance()
    given_mixes = checked_mixes(list(lines), mixes)
    table = checked(pricing_table, PricingTable | None, "pricing_table")
    level = checked(level, float, "level")

    rows: dict[str, list[dict[str, Any]]] = {mix: [] for mix in (*given_mixes, OPTIMAL)}
    by_mix: dict[str, Contributions] = {}
    for set_name, paths in sets.items():
        valuer = Valuer(paths, curve, [level])
        priced_on = table or paths.period_table()
        profits = {name: Profit(line, priced_on).ready_for(paths, curve) for name, line in lines.items()}
        optimal = _optimal_weights(_fresh_outcomes(list(profits.values()), valuer), objective)
        for mix, weights in (given_mixes | {OPTIMAL: optimal}).items():
            weight_of = dict(zip(lines, weights.tolist(), strict=True))
            valuation = valuer.value(Portfolio(tuple(Position(profits[name], weight_of[name], name) for name in lines)))
            by_mix[f"{set_name}.{mix}"] = contributions(valuation)
            labels = {"mix": mix, "scenario_set": set_name, "weights": json.dumps(weight_of, ensure_ascii=False)}
            rows[mix].append(labels | _risk_columns(valuation.risk, level))

    warn(dict.fromkeys(text for mix in by_mix.values() for text in mix.valuation.cautions), ModelWarning)
    cautions = tuple(text for name, paths in sets.items() for text in _moving_as_one(name, paths, lines.values()))
    columns = Pool.tabulate(row for of_one_mix in rows.values() for row in of_one_mix)
    return Pool(columns, by_mix, cautions=cautions).announced(ModelWarning)


def _moving_as_one(name: str, scenarios: ScenarioSet, lines: Iterable[Instrument]) -> Iterator[str]:
    populations = populations_of(lines)
    drivers = {frozenset(scenarios.indices_of([population])) for population in populations}
    if len(populations) > 1 and len(drivers) == 1:
        yield (
            f"On the scenarios {name!r}, {listing(populations)} cannot move apart. Pooling like business then spreads "
            "no risk, and a natural hedge looks nearly perfect. Compare with a model in which they can."
        )


def checked_mixes(lines: Sequence[str], mixes: Mapping[str, Weights] | None) -> dict[str, FloatArray]:
    """Each line alone, and then the mixes."""
    if len(lines) < 2 or OPTIMAL in lines:
        raise InputError(f"A pool needs two lines of business or more, none called {OPTIMAL!r}.", ("instruments",))
    weights = dict(zip(lines, np.eye(len(lines)), strict=True))
    for name, mix in (checked(mixes, Mapping[str, Weights] | None, "mixes") or {}).items():
        if name in (*lines, OPTIMAL):
            raise InputError(f"The pool has a row {name!r} already. Call the mix something else.", ("mixes", name))
        weights[name] = _checked_weights(name, mix, lines)
    return weights


def _checked_weights(name: str, mix: Weights, lines: Sequence[str]) -> FloatArray:
    if isinstance(mix, Mapping):
        for line in mix:
            if line not in lines:
                raise InputError(unknown("instrument", line, lines), ("mixes", name))
        mix = [mix.get(line, 0.0) for line in lines]
    weights = np.array(mix)
    if weights.size != len(lines) or not (abs(weights.sum() - 1) < 1e-6 and weights.min() >= 0):
        raise InputError(
            f"The mix {name!r} needs a fraction for each of {listing(lines)}, and they must sum to one.",
            ("mixes", name),
        )
    return weights


def _fresh_outcomes(profits: Sequence[Instrument], reported_on: Valuer) -> Outcomes:
    scenarios = reported_on.scenarios
    if scenarios.paths < 10 * len(profits):
        raise InputError(f"{scenarios.paths} paths cannot weigh {len(profits)} lines. Simulate thousands.")
    return outcomes_on_scenarios(profits, Valuer(fresh(scenarios, scenarios), reported_on.curve))


def _optimal_weights(outcomes: Outcomes, objective: MinimumVariance | MinimumCTE) -> FloatArray:
    """The first line takes the weight that the others leave, so a mix is `first + sum(w (other - first))`."""
    values = outcomes.present_values
    values = (values - values.mean(axis=1, keepdims=True)) / (values.std(axis=1).mean() or 1)
    first = values[0]
    differences = values[1:] - first
    others = len(differences)
    region = Region(ranges=np.tile([0.0, 1.0], (others, 1)), rows=np.ones((1, others)), limits=np.ones(1))
    with one_blas_thread():
        covariances = differences @ differences.T / first.size
        with_first = differences @ first / first.size
        other_weights = least_squares(covariances, with_first, region, start=np.zeros(others))
        if isinstance(objective, MinimumCTE):
            other_weights = least_tail(first[None], differences[:, None], objective.level, region, start=other_weights)
    weights = np.append(1 - other_weights.sum(), other_weights)
    return np.where(weights < 1e-12, 0.0, weights)


def _risk_columns(risk: RiskProfile, level: float) -> dict[str, Any]:
    columns = {"skewness": risk.skewness.value, "kurtosis": risk.kurtosis.value, "level": level}
    for estimate in (risk.mean, risk.standard_deviation, risk.value_at_risk(level), risk.cte(level)):
        columns[estimate.measure] = estimate.value
        columns[f"{estimate.measure}_standard_error"] = estimate.standard_error
    return columns
