"""Pool lines of business across populations: natural hedging."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from longevity.analytics.contributions import contributions
from longevity.analytics.hedging.flattery import indices_of, populations_of
from longevity.analytics.hedging.outcomes import fresh
from longevity.analytics.hedging.programmes import Region, least_squares, least_tail
from longevity.analytics.naming import by_name, scenario_sets
from longevity.analytics.valuation import Valuer
from longevity.domain.analyses.pooling import Contributions, Pool
from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.cores import one_blas_thread
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, ModelWarning, listing, unknown, warn
from longevity.domain.hedging.objectives import MinimumCTE, MinimumVariance
from longevity.domain.instruments.instrument import Instrument, Portfolio, Position
from longevity.domain.instruments.swaps import Profit
from longevity.domain.pricing_table import PricingTable
from longevity.domain.risk import RiskProfile
from longevity.domain.scenario_set import ScenarioSet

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
    goal = checked(objective, MinimumVariance | MinimumCTE | None, "objective") or MinimumVariance()
    given = checked_mixes(list(lines), mixes)
    table, level = checked(pricing_table, PricingTable | None, "pricing_table"), checked(level, float, "level")
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in (*given, OPTIMAL)}
    found: dict[str, Contributions] = {}
    for set_name, paths in sets.items():
        valuer, priced = Valuer(paths, curve, [level]), table or paths.period_table()
        profits = [Profit(line, priced).ready_for(paths, curve) for line in lines.values()]
        for mix, weights in (given | {OPTIMAL: _optimal(profits, paths, curve, goal)}).items():
            held = Portfolio(tuple(Position(*one) for one in zip(profits, weights.tolist(), lines, strict=True)))
            found[f"{set_name}.{mix}"] = contributions(valuation := valuer.value(held))
            shown = json.dumps(dict(zip(lines, weights.tolist(), strict=True)), ensure_ascii=False)
            rows[mix].append((mix, set_name, shown, *_figures(valuation.risk, level)))
    warn(dict.fromkeys(text for one in found.values() for text in one.valuation.cautions), ModelWarning)
    cautions = tuple(text for name, paths in sets.items() for text in _moving_as_one(name, paths, lines.values()))
    made = Pool(Pool.tabulate(row for listed in rows.values() for row in listed), found, cautions=cautions)
    return made.announced(ModelWarning)


def _moving_as_one(name: str, scenarios: ScenarioSet, lines: Iterable[Instrument]) -> Iterator[str]:
    populations = populations_of(lines)
    if len(populations) > 1 and len({frozenset(indices_of([one], scenarios)) for one in populations}) == 1:
        yield (
            f"On the scenarios {name!r}, {listing(populations)} cannot move apart. Pooling like business then spreads "
            "no risk, and a natural hedge looks nearly perfect. Compare with a model in which they can."
        )


def checked_mixes(lines: Sequence[str], mixes: Mapping[str, Weights] | None) -> dict[str, FloatArray]:
    """Each line alone, and then the mixes."""
    if len(lines) < 2 or OPTIMAL in lines:
        raise InputError(f"A pool needs two lines of business or more, none called {OPTIMAL!r}.", ("instruments",))
    found = dict(zip(lines, np.eye(len(lines)), strict=True))
    for name, mix in (checked(mixes, Mapping[str, Weights] | None, "mixes") or {}).items():
        if name in (*lines, OPTIMAL):
            raise InputError(f"The pool has a row {name!r} already. Call the mix something else.", ("mixes", name))
        for line in mix.keys() - set(lines) if isinstance(mix, Mapping) else ():
            raise InputError(unknown("instrument", line, lines), ("mixes", name))
        weights = np.array([mix.get(line, 0.0) for line in lines] if isinstance(mix, Mapping) else mix)
        if weights.size != len(lines) or not (abs(weights.sum() - 1) < 1e-6 and weights.min() >= 0):
            raise InputError(
                f"The mix {name!r} needs a fraction for each of {listing(lines)}, and they must sum to one.",
                ("mixes", name),
            )
        found[name] = weights
    return found


def _optimal(
    profits: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, objective: MinimumVariance | MinimumCTE
) -> FloatArray:
    """The first line takes the weight that the others leave."""
    if scenarios.paths < 10 * len(profits):
        raise InputError(f"{scenarios.paths} paths cannot weigh {len(profits)} lines. Simulate thousands.")
    valuer = Valuer(fresh(scenarios, scenarios), curve, ())
    values = np.array([valuer.value(profit).present_values for profit in profits])
    values = (values - values.mean(axis=1, keepdims=True)) / (values.std(axis=1).mean() or 1)
    base, changes = values[0], values[1:] - values[0]
    region = Region(np.tile([0.0, 1.0], (len(changes), 1)), np.ones((1, len(changes))), np.ones(1))
    with one_blas_thread():
        others = least_squares(
            changes @ changes.T / base.size, changes @ base / base.size, region, np.zeros(len(changes))
        )
        if isinstance(objective, MinimumCTE):
            others = least_tail(base[None], changes[:, None], objective.level, region, others)
    weights = np.append(1 - others.sum(), others)
    return np.where(weights < 1e-12, 0.0, weights)


def _figures(risk: RiskProfile, level: float) -> list[float]:
    moments, tails = (risk.mean, risk.standard_deviation), (risk.value_at_risk(level), risk.cte(level))
    with_errors = [[n for one in pair for n in (one.value, one.standard_error)] for pair in (moments, tails)]
    return [*with_errors[0], risk.skewness.value, risk.kurtosis.value, level, *with_errors[1]]
