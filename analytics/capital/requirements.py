"""Capital before and after a hedge."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from longevity.analytics.capital.future_values import ENOUGH_PATHS
from longevity.analytics.capital.one_year import one_year_outcomes
from longevity.analytics.capital.one_year_regression import one_year_by_regression
from longevity.analytics.capital.risk_margins import not_the_real_world
from longevity.analytics.capital.stresses import CORRELATION, LONGEVITY_STRESS, MORTALITY_STRESS, Stresses
from longevity.analytics.hedging.cautions import few_lives
from longevity.analytics.hedging.tables import judged_scenarios
from longevity.analytics.projection.refitting import under_random_walk
from longevity.analytics.projection.simulation import fresh
from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.risk import Figure, tail_figures, tail_levels, thin_tails
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, holding_warnings, unknown
from longevity.domain.base.naming import by_name
from longevity.domain.base.ranges import at_least
from longevity.domain.hedging.capital import STANDARD_MEASURES, Capital
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.shock import Shock
from longevity.domain.instruments.shared_lives import doubtful_lives
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.known_values import knowing, known_paths
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.outcomes import Outcomes
from longevity.domain.results.valuation import Valuation

_FEWEST_REFITS = 20


@recorded
def capital(
    subject: Hedge | Valuation,
    scenarios: ScenarioSet | None = None,
    *,
    shocks: Shock | Iterable[Shock] | Mapping[str, Shock] = (),
    level: float = 0.995,
    refits: int = 2000,
    one_year: Literal["refits", "regression"] = "refits",
) -> Capital:
    """The Solvency II stresses, each of `shocks`, and the run-off and one-year VaR at `level`.

    All are on fresh paths of the subject's own model, or of `scenarios`. The longevity stress lowers q by 20% for
    good and the mortality stress raises it by 15%, each only for the policies whose provisions rise. The one-year VaR
    simulates a year's data `refits` times, refits the model to each and revalues (Richards, Currie and Ritchie, 2014).
    `refits=0` leaves it out. A stochastic trend is revised by its filter instead, and the run-off VaR under a random
    walk is shown beside its own. With `one_year="regression"`, the year's revision is a regression on its data instead,
    which is far quicker, and `refits` is not used.
    """
    subject = checked(subject, Hedge | Valuation, "subject")
    if isinstance(subject, Hedge):
        unhedged, hedged, sampling = subject.unhedged, subject.hedged, subject.settings.sampling
    else:
        unhedged, hedged, sampling = subject, subject, True
    model = judged_scenarios(subject, scenarios)
    [level] = tail_levels([checked(level, float, "level")], model.paths)
    shocks = _checked_shocks(shocks, model)
    if at_least(refits, 0, "refits"):
        at_least(refits, _FEWEST_REFITS, "refits")

    # Every table below has two rows: the position before the hedge, and after it.
    contracts = [unhedged.instrument, hedged.instrument]
    curve = hedged.curve
    with one_blas_thread(), knowing(hedged.scenarios):
        paths = fresh(model, hedged.scenarios)
        stresses = Stresses(contracts, paths, curve)
        longevity = stresses.standard_formula_losses(LONGEVITY_STRESS)
        mortality = stresses.standard_formula_losses(MORTALITY_STRESS)
        rows = [_stress_row("solvency_ii_stress", longevity)]
        rows += [_stress_row(name, stresses.losses(shock)) for name, shock in shocks.items()]

        run_off = outcomes_on_scenarios(contracts, Valuer(paths, curve), sampling=sampling)
        rows.append(_value_at_risk_row("run_off_var", run_off, level))
        if any(one.dependence.trend for one, _ in models_of(model)):
            walk = outcomes_on_scenarios(contracts, Valuer(_under_random_walks(paths), curve), sampling=sampling)
            rows.append(_value_at_risk_row("random_walk_var", walk, level))
        cautions = list(thin_tails([level], model.paths))
        if sampling:
            cautions += [text for text in doubtful_lives(hedged.instrument) if text not in subject.warnings]
            for valuation, values in zip((unhedged, hedged), run_off.values, strict=True):
                cautions += few_lives(valuation, paths, values.var())
        cautions += not_the_real_world(model)

        if checked(one_year, Literal["refits", "regression"], "one_year") == "regression":
            many = paths if model.paths >= ENOUGH_PATHS else fresh(model, hedged.scenarios, ENOUGH_PATHS)
            (before, after), doubts = one_year_by_regression(contracts, many, curve, level, sampling=sampling)
            rows.append(_row("one_year_var", level, before, after, many.refit_of_paths))
            cautions += [f"For the one-year VaR: {text}" for text in doubts]
        elif refits:
            outcomes, doubts = one_year_outcomes(contracts, paths, curve, refits=refits, sampling=sampling)
            rows.append(_value_at_risk_row("one_year_var", outcomes, level))
            cautions += [f"For the one-year VaR: {text}" for text in (*doubts, *thin_tails([level], refits))]
    rows += [_stress_row("solvency_ii_mortality_stress", mortality), _combined_row(longevity, mortality)]
    return Capital(
        columns=Capital.tabulate(rows),
        subject=subject,
        scenarios=model,
        shocks=shocks,
        refits=refits if one_year == "refits" else 0,
        cautions=tuple(dict.fromkeys(cautions)),
    ).announced(ModelWarning)


def _under_random_walks(scenarios: ScenarioSet) -> ScenarioSet:
    """History is too short to validate a far tail, so the usual model's is shown beside a stochastic trend's."""
    with holding_warnings():
        return with_each_model(
            scenarios, lambda model: known_paths(lambda: ("random walk", model.id), lambda: under_random_walk(model))
        )


def _checked_shocks(shocks: Any, scenarios: ScenarioSet) -> Mapping[str, Shock]:
    named: Mapping[str, Shock] = by_name(shocks, Shock, "shocks", lambda shock: shock.label) if shocks else {}
    for name, shock in named.items():
        if name in STANDARD_MEASURES:
            raise InputError(f"{name!r} is the name of a standard measure. Call the shock something else.", ("shocks",))
        for population in shock.populations or ():
            if population not in scenarios.populations:
                raise InputError(unknown("population", population, scenarios.populations), ("shocks", name))
    return named


def _stress_row(measure: str, losses: Outcomes) -> dict[str, Any]:
    unhedged, hedged = _mean_losses(losses)
    return _row(measure, math.nan, unhedged, hedged, losses.clusters)


def _mean_losses(losses: Outcomes) -> list[Figure]:
    return [Figure(float(by_path.mean()), by_path) for by_path in losses.present_values]


def _combined_row(longevity: Outcomes, mortality: Outcomes) -> dict[str, Any]:
    unhedged, hedged = map(_combined, _mean_losses(longevity), _mean_losses(mortality))
    return _row("solvency_ii_combined", math.nan, unhedged, hedged, longevity.clusters)


def _combined(longevity_loss: Figure, mortality_loss: Figure) -> Figure:
    """`sqrt(L² + M² + 2 rho L M)`, for the capital `L` and `M` of the two stresses."""
    longevity, longevity_influence = _capital_for(longevity_loss)
    mortality, mortality_influence = _capital_for(mortality_loss)
    total = math.sqrt(longevity**2 + mortality**2 + 2 * CORRELATION * longevity * mortality)
    influence = (longevity + CORRELATION * mortality) * longevity_influence
    influence += (mortality + CORRELATION * longevity) * mortality_influence
    return Figure(total, influence / (total or 1))


def _value_at_risk_row(measure: str, outcomes: Outcomes, level: float) -> dict[str, Any]:
    """The distance from the mean value down to its quantile at `1 - level`."""
    unhedged, hedged = (tail_figures(values, level)["value_at_risk_from_mean"] for values in outcomes.present_values)
    return _row(measure, level, unhedged, hedged, outcomes.clusters)


def _row(measure: str, level: float, unhedged: Figure, hedged: Figure, clusters: IntArray | None) -> dict[str, Any]:
    """`saved = max(unhedged, 0) - max(hedged, 0)`."""
    before, after = _capital_for(unhedged), _capital_for(hedged)
    saved = Figure(before.value - after.value, before.influence - after.influence)
    row: dict[str, Any] = {"measure": measure, "level": level}
    for name, figure in (("unhedged", unhedged), ("hedged", hedged), ("saved", saved)):
        row[name] = figure.value
        row[f"{name}_standard_error"] = figure.standard_error(clusters)
    return row


def _capital_for(loss: Figure) -> Figure:
    """A gain needs none."""
    return loss if loss.value > 0 else Figure(0.0, 0 * loss.influence)
