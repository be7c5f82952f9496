"""Set hedges beside doing nothing, and say which is worth its price."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from longevity.analytics.appraisal.offers import Offer, doubts_on_price, nothing_beside, offer_of
from longevity.analytics.appraisal.verdicts import ranking_holds, verdict_on
from longevity.analytics.capital.future_capital import capital_by_year
from longevity.analytics.capital.risk_margins import not_the_real_world, regime_of
from longevity.analytics.hedging.positions import Reviewed
from longevity.analytics.hedging.risk_split import variances_by_source
from longevity.analytics.hedging.tables import judged_scenarios
from longevity.analytics.projection.simulation import fresh
from longevity.analytics.valuation.outcomes import outcomes_on_scenarios
from longevity.analytics.valuation.risk import Figure, standard_error, tail_figures, tail_levels, thin_tails
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, unknown
from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal, AppraisalSettings, RiskLeft
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import BuyIn, CostOfCapital, Quote
from longevity.domain.instruments.shared_lives import doubtful_lives
from longevity.domain.projection.known_values import knowing
from longevity.domain.projection.scenario_set import ScenarioSet

_USUAL_LEVELS = {"insurer": 0.995, "scheme": 0.95}
# What a perfect hedge leaves is rounding.
_ROUNDING = 1e-9


class _Judged(NamedTuple):
    """One scenario set's rows, and the standard error of its best option's lead over the next."""

    rows: list[dict[str, Any]]
    lead_error: float


@recorded
def appraise(
    options: Mapping[str, Hedge | BuyIn],
    *,
    prices: Mapping[str, Quote] | None = None,
    holder: Literal["insurer", "scheme"] | None = None,
    regime: Literal["solvency_ii", "solvency_ii_2027", "solvency_uk"] | CostOfCapital | None = None,
    cost_of_capital: float | CostOfCapital | None = None,
    capital: Literal["standard_formula", "one_year_var"] = "standard_formula",
    level: float | None = None,
    price_of_var: float = 0.5,
    assets: float | None = None,
    scenarios: Mapping[str, ScenarioSet] | None = None,
) -> Appraisal:
    """Rank hedges of one liability, and doing nothing, by what each is worth less what it costs.

    `prices` replaces a hedge's own cost with a quote. To an insurer, an option is worth the cost of the capital that it
    releases, at `cost_of_capital`: by default, the risk margin that it releases under `regime`. To a scheme, it is
    worth `price_of_var` times the run-off VaR at `level` that it removes. The holder is a scheme if `assets` are given.

    The ranking is repeated, at the same costs, on every set that all the hedges were judged on, and on `scenarios`.
    """
    options = checked(options, Mapping[str, Hedge | BuyIn], "options")
    first = _first_hedge(options)
    position = Reviewed.of(first)
    liability = position._replace(hedged=position.unhedged, instruments=[])
    if holder is None and assets is not None and cost_of_capital is not None:
        raise InputError(
            'assets are a scheme\'s, and cost_of_capital an insurer\'s. Give holder="scheme" or "insurer".'
        )
    holder = holder or ("insurer" if assets is None else "scheme")
    _, of_regime = regime_of(regime, liability.scenarios.date)
    own_cost = checked(cost_of_capital, float | CostOfCapital | None, "cost_of_capital")
    settings = AppraisalSettings(
        prices=prices or {},
        holder=holder,
        regime=of_regime,
        cost_of_capital=CostOfCapital(own_cost) if isinstance(own_cost, float) else own_cost or of_regime,
        capital=capital,
        level=_USUAL_LEVELS.get(holder, 0.995) if level is None else tail_levels([level], 1)[0],
        price_of_var=price_of_var,
        assets=assets,
    )
    check_prices(settings.prices, [name for name, option in options.items() if isinstance(option, Hedge)])
    models = _models(options, first, checked(scenarios or {}, Mapping[str, ScenarioSet], "scenarios"))

    with one_blas_thread(), knowing(liability.scenarios):
        offers = {DOING_NOTHING: nothing_beside(liability)}
        for name, option in options.items():
            try:
                offers[name] = offer_of(option, settings.prices.get(name), liability)
            except InputError as error:
                raise InputError(f"The option {name!r}: {error}") from None
        judged = [_judged_on(name, model, offers, settings) for name, model in models.items()]
        risk_left = RiskLeft.tabulate(_risk_left(offers))

    result = Appraisal(
        Appraisal.tabulate(row for one in judged for row in one.rows),
        options=options,
        scenarios=models,
        settings=settings,
        risk_left=RiskLeft(risk_left),
        verdict="",
        cautions=tuple(dict.fromkeys(_cautions(options, offers, models, settings))),
    )
    result = result.replace(verdict=verdict_on(result, judged[0].lead_error), ranking_holds=ranking_holds(result))
    return result.announced(ModelWarning)


def check_prices(prices: Mapping[str, Quote], hedges: Sequence[str]) -> None:
    for name in prices:
        if name not in hedges:
            raise InputError(f"In prices: {unknown('hedge', name, hedges)}", ("prices", name))


def _first_hedge(options: Mapping[str, Hedge | BuyIn]) -> Hedge:
    hedges = {name: option for name, option in options.items() if isinstance(option, Hedge)}
    if not hedges or DOING_NOTHING in options:
        raise InputError(f"Give one hedge or more, by name. {DOING_NOTHING!r} is always among the options already.")
    (first_name, first), *others = hedges.items()
    for name, hedge in others:
        for what, differs in (
            ("liability", hedge.unhedged.instrument != first.unhedged.instrument),
            ("scenario set", hedge.unhedged.scenarios != first.unhedged.scenarios),
            ("curve", hedge.unhedged.curve != first.unhedged.curve),
            ("setting of sampling", hedge.settings.sampling != first.settings.sampling),
        ):
            if differs:
                raise InputError(f"{name!r} has another {what} than {first_name!r}. Make every hedge with the same.")
    return first


def _models(
    options: Mapping[str, Hedge | BuyIn], first: Hedge, further: Mapping[str, ScenarioSet]
) -> dict[str, ScenarioSet]:
    """The hedges' own scenarios come first."""
    hedges = [option for option in options.values() if isinstance(option, Hedge)]
    models = {
        name: model
        for name, model in first.effectiveness.scenarios.items()
        if all(model in hedge.effectiveness.scenarios.values() for hedge in hedges)
    }
    for name, model in further.items():
        for hedge in hedges:
            judged_scenarios(hedge, model)
        if model not in models.values():
            if name in models:
                raise InputError(f"The hedges were judged on another set called {name!r}. Rename this.", ("scenarios",))
            models[name] = model
    return models


def _judged_on(name: str, model: ScenarioSet, offers: Mapping[str, Offer], settings: AppraisalSettings) -> _Judged:
    liability = offers[DOING_NOTHING].position
    contracts = [offer.position.hedged for offer in offers.values()]
    paths = fresh(model, liability.scenarios)
    outcomes = outcomes_on_scenarios(contracts, Valuer(paths, liability.curve), sampling=liability.sampling)
    values = outcomes.present_values
    values[np.ptp(values, axis=1) <= _ROUNDING * np.ptp(values[0])] = 0
    risks = [tail_figures(by_path, settings.level)["value_at_risk_from_mean"] for by_path in values]

    capitals = capital_by_year(contracts, liability, model, settings.capital)
    capitals[capitals <= _ROUNDING * capitals[0].max()] = 0
    years = np.arange(capitals.shape[1])
    held = capitals * liability.curve.discount(years + 1)
    margins = held @ settings.regime.rates(years)

    owed = -Valuer(model, liability.curve).present_values(liability.unhedged).mean()
    rows, worths = [], []
    for at, (option, offer) in enumerate(offers.items()):
        removed = Figure(risks[0].value - risks[at].value, risks[0].influence - risks[at].influence)
        worths.append(_worth(removed, held[0] - held[at], settings))
        row = {
            "scenario_set": name,
            "option": option,
            "net_value_standard_error": worths[-1].standard_error(outcomes.clusters),
            "standard_deviation": values[at].std(ddof=1),
            "value_at_risk": risks[at].value,
            "var_removed": removed.value,
            "cost_per_var_removed": _ratio(offer.cost, removed.value),
            "capital": capitals[at, 0],
            "capital_released": capitals[0, 0] - capitals[at, 0],
            "risk_margin": margins[at],
            "risk_margin_released": margins[0] - margins[at],
            "return_on_capital": _ratio(offer.cost, (held[0] - held[at]).sum()),
        }
        rows.append(row | _prices(offer, worths[-1].value) | _funding(offer, owed, risks[at].value, settings))

    # Doing nothing comes first among equals, and so before an option that only breaks even.
    order = np.argsort([-row["net_value"] for row in rows], kind="stable")
    for rank, at in enumerate(order, start=1):
        rows[at]["rank"] = rank
    lead = worths[order[0]].influence - worths[order[1]].influence
    return _Judged(rows, standard_error(lead, outcomes.clusters))


def _worth(var_removed: Figure, capital_released: FloatArray, settings: AppraisalSettings) -> Figure:
    """`capital_released` is by year, and discounted from each year's end. Its simulation error is not known."""
    if settings.holder == "scheme":
        return Figure(settings.price_of_var * var_removed.value, settings.price_of_var * var_removed.influence)
    saved = capital_released @ settings.cost_of_capital.rates(np.arange(capital_released.size))
    return Figure(float(saved), np.full(var_removed.influence.size, math.nan))


def _prices(offer: Offer, worth: float) -> dict[str, Any]:
    net_value = worth - offer.cost
    net_value = net_value if abs(net_value) > _ROUNDING * abs(worth) else 0.0
    return {
        "cost": offer.cost,
        "net_value": net_value,
        "is_worth_its_price": net_value > 0,
        "break_even_cost": worth,
        "break_even_premium": worth + offer.payout,
        "break_even_fee": _ratio(worth, offer.fixed_legs),
        "break_even_sharpe_ratio": _ratio(worth, offer.sigma),
    }


def _funding(offer: Offer, liability: float, value_at_risk: float, settings: AppraisalSettings) -> dict[str, float]:
    assets = math.nan if settings.assets is None else settings.assets - offer.cost
    return {
        "funding_level": _ratio(assets, liability),
        "funding_level_at_risk": _ratio(assets, liability + value_at_risk),
    }


def _ratio(amount: float, of: float) -> float:
    return amount / of if of > 0 else math.nan


def _risk_left(offers: Mapping[str, Offer]) -> Iterator[tuple[str, str, float, float]]:
    by_option = dict(zip(offers, variances_by_source([offer.position for offer in offers.values()]), strict=True))
    rounding = _ROUNDING**2 * sum(variance for variance, _ in by_option[DOING_NOTHING].values())
    for name, by_source in by_option.items():
        for source, (variance, error) in by_source.items():
            yield (name, source, variance, error) if abs(variance) > rounding else (name, source, 0.0, 0.0)


def _cautions(
    options: Mapping[str, Hedge | BuyIn],
    offers: Mapping[str, Offer],
    models: Mapping[str, ScenarioSet],
    settings: AppraisalSettings,
) -> Iterator[str]:
    for name, option in options.items():
        yield from doubts_on_price(name, option, settings.prices.get(name), offers[name])
        if isinstance(option, BuyIn):
            yield from doubtful_lives(offers[name].position.hedged)
    for model in models.values():
        yield from not_the_real_world(model)
    yield from thin_tails([settings.level], min(model.paths for model in models.values()))
