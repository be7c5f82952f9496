"""Choose a tail hedge's layer."""

import itertools
from collections.abc import Callable

import numpy as np

from longevity.analytics.projection.simulation import fresh, under_measure
from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.risk import Figure, tail_figures, tail_levels, thin_tails
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.base.figures import rounded
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.quotes import SharpeRatio
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.projection.known_values import knowing
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.scenario_set import ScenarioSet

_PERCENTILES = (*np.arange(1, 20) / 20, 0.975, 0.99, 0.995, 0.999)


@recorded
def best_layer(
    hedge: Hedge, budget: float | None = None, *, price: SharpeRatio | None = None, level: float = 0.995
) -> Layers:
    """The layer of a hedge's tail hedge, at its notional, that removes the most run-off VaR within a `budget` for cost.

    Layers between every twentieth of the index's distribution, and its far tail, are tried on the calibration paths and
    reported on fresh ones. Each is priced at `price`, or else by the hedge's own pricing.
    """
    tail, units, rest = _apart(checked(hedge, Hedge, "hedge"))
    budget, price = checked(budget, float | None, "budget"), checked(price, SharpeRatio | None, "price")
    own, curve = hedge.hedged.scenarios, hedge.hedged.curve
    [level] = tail_levels([checked(level, float, "level")], own.paths)
    if price is None and hedge.pricing is None:
        raise InputError("The hedge has no pricing, so every layer would be free. Give price=SharpeRatio(0.25).")

    def without_the_tail(paths: ScenarioSet) -> FloatArray:
        outcomes = outcomes_on_scenarios([rest], Valuer(paths, curve), sampling=hedge.settings.sampling)
        return np.asarray(outcomes.present_values[0])

    with one_blas_thread(), knowing(own):
        index, values = tail.index(own), without_the_tail(own)
        judging = fresh(own, own)
        fresh_index, fresh_values = tail.index(judging), without_the_tail(judging)
        premium_of = _premiums(tail, index, hedge, price)

    limits = itertools.combinations(np.quantile(index, _PERCENTILES).tolist(), 2)
    layers = [tail.replace(attachment=low, exhaustion=high) for low, high in limits if low < high]
    premiums = [units * premium_of(layer) for layer in (tail, *layers)]
    costs = [
        premium - units * layer.payout_at(index).mean()
        for premium, layer in zip(premiums, (tail, *layers), strict=True)
    ]
    affordable = [at for at, cost in enumerate(costs[1:]) if budget is None or cost <= budget]
    if not affordable:
        raise InputError(f"The cheapest layer costs {rounded(min(costs[1:]))}. Raise the budget.", ("budget",))
    best = max(affordable, key=lambda at: _relief(values, units * layers[at].payout_at(index), level).value)

    rows = []
    for at, layer in enumerate((tail, *layers)):
        payouts = units * layer.payout_at(fresh_index)
        relief = _relief(fresh_values, payouts, level)
        rows.append(
            {
                "layer": "own" if at == 0 else "best" if at == best + 1 else "other",
                "attachment_percentile": round((index <= layer.layer[0]).mean(), 3),
                "exhaustion_percentile": round((index <= layer.layer[1]).mean(), 3),
                "attachment": layer.layer[0],
                "exhaustion": layer.layer[1],
                "premium": premiums[at],
                "cost": costs[at],
                "gross_relief": np.quantile(payouts, level) - payouts.mean(),
                "relief": relief.value,
                "relief_standard_error": relief.standard_error(judging.refit_of_paths),
            }
        )
    chosen = layers[best].replace(notional=units * tail.notional)
    result = Layers(Layers.tabulate(rows), hedge, budget, level, chosen, cautions=thin_tails([level], own.paths))
    return result.announced(ModelWarning)


def _apart(hedge: Hedge) -> tuple[TailHedge, float, Portfolio]:
    """The tail hedge, the units of it that are held, and all else in the portfolio."""
    held = hedge.portfolio.holdings()
    tails = [(one.instrument, one.quantity) for one in held[1:] if isinstance(one.instrument, TailHedge)]
    if len(tails) != 1 or not tails[0][1] > 0 or tails[0][0].months_in_force:
        raise InputError("Give a hedge that buys exactly one new TailHedge.", ("hedge",))
    rest = [held[0], *(one for one in held[1:] if not isinstance(one.instrument, TailHedge))]
    return *tails[0], Portfolio(tuple(rest))


def _premiums(
    tail: TailHedge, index: FloatArray, hedge: Hedge, price: SharpeRatio | None
) -> Callable[[TailHedge], float]:
    if price is not None:
        ratio = price.ratio
        return lambda layer: float(layer.payout_at(index).mean() + ratio * layer.payout_at(index).std(ddof=1))
    own = hedge.hedged.scenarios
    priced = tail.index(
        under_measure(own, hedge.pricing) if isinstance(hedge.pricing, Measure) else hedge.pricing or own
    )
    return lambda layer: float(layer.payout_at(priced).mean())


def _relief(values: FloatArray, payouts: FloatArray, level: float) -> Figure:
    before, after = (tail_figures(one, level)["value_at_risk_from_mean"] for one in (values, values + payouts))
    return Figure(before.value - after.value, before.influence - after.influence)
