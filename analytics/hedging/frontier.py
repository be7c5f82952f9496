"""The least risk that each budget can buy."""

import json
from collections.abc import Iterable

import numpy as np

from longevity.analytics.hedging.effectiveness import reductions
from longevity.analytics.hedging.hedges import calibrator
from longevity.analytics.hedging.outcomes import fresh, outcomes_of
from longevity.analytics.risk import standard_error, tail_levels, thin_tails
from longevity.analytics.valuation import Valuer
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.cores import one_blas_thread
from longevity.domain.errors import InputError, ModelWarning, listing
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.reviews import Frontier
from longevity.domain.ranges import at_least


@recorded
def frontier(
    hedge: Hedge, *, points: int = 11, budgets: Iterable[float] | None = None, level: float = 0.995
) -> Frontier:
    """Calibrate the hedge anew at each budget, and judge each on the same fresh paths.

    By default the budgets run in `points` even steps, from the cost of holding as little as the bounds allow to the
    cost of the hedge without a budget.
    """
    scenarios, curve, settings = checked(hedge, Hedge, "hedge").hedged.scenarios, hedge.hedged.curve, hedge.settings
    [level] = tail_levels([checked(level, float, "level")], scenarios.paths)
    contracts, names = [held.instrument for held in hedge.portfolio.holdings()], hedge.notionals.index.tolist()
    with one_blas_thread():
        solve = calibrator(contracts, names, hedge.unit_costs, settings, Valuer(scenarios, curve, ()))
        least = float(np.clip(0, *settings.ranges(names).T) @ hedge.unit_costs)
        most = float(solve(settings.replace(budget=None)).notionals @ hedge.unit_costs)
        if budgets is None and not most > least:
            raise InputError(
                f"The best hedge costs {most:,.0f}, so cost and risk do not trade off. Give the hedge a pricing "
                "measure under which mortality falls faster, such as Wang(-0.2)."
            )
        steps = np.linspace(least, most, at_least(points, 2, "points")) if budgets is None else budgets
        if not (amounts := sorted(checked(steps, tuple[float, ...], "budgets"))):
            raise InputError("Give one budget or more.", ("budgets",))
        solved = [solve(settings.replace(budget=amount)) for amount in amounts]
        judge = Valuer(fresh(scenarios, scenarios), curve, ())
        outcomes, rows = outcomes_of(contracts, judge, by_year=False, sampling=settings.sampling), []
        for point, (amount, (notionals, _)) in enumerate(zip(amounts, solved, strict=True), start=1):
            variance, *tails = reductions(outcomes, notionals, [level])
            rows.append(
                (
                    *(point, amount, notionals @ hedge.unit_costs, *variance.share(outcomes.clusters)),
                    *(np.sqrt(variance.hedged.value), level),
                    *(
                        n
                        for one in tails
                        for n in (one.hedged.value, standard_error(one.hedged.influence, outcomes.clusters))
                    ),
                    json.dumps(dict(zip(names, notionals.tolist(), strict=True)), ensure_ascii=False),
                )
            )
    doubtful = {point: one.cautions[0] for point, one in enumerate(solved, start=1) if one.cautions}
    cautions = [f"At the frontier's points {listing(doubtful, 12)}: {text}" for text in list(doubtful.values())[:1]]
    thin = thin_tails([level], scenarios.paths)
    return Frontier(Frontier.tabulate(rows), hedge, cautions=(*cautions, *thin)).announced(ModelWarning)
