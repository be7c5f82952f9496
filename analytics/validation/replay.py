"""Run a hedge of the past through the mortality that followed."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from longevity.analytics.hedging.hedges import make_hedge
from longevity.analytics.projection.rate_sources import Observed, Spliced
from longevity.analytics.projection.refitting import data_of, projected_from
from longevity.analytics.valuation.discounting import payment_years
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import AnyArray, FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.dates import end_of_year, months_between
from longevity.domain.base.errors import InputError, ModelWarning, holding_warnings, warn
from longevity.domain.base.ranges import Span, label
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.replay import Replay
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import with_expected_deaths, with_parts_changed
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.q_forward import QForward
from longevity.domain.instruments.sums_of_parts import mean_cash_flows
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import SchemeBlock
from longevity.domain.results.valuation import Valuation

_LEAST_HISTORY = 10


@recorded
def replay(hedge: Hedge, start: int, *, end: int | None = None) -> Replay:
    """Make the same hedge at the end of `start`, from the data up to then, and follow it to the end of `end`.

    The book has its present ages at `start`, and dies at its populations' observed rates. What is still to be paid
    after `end`, by default the data's last year, is revalued on the model refitted then.
    """
    today = checked(hedge, Hedge, "hedge").hedged.scenarios
    start, end = replay_years([surface.year_span for surface in data_of(today).values()], start, end)
    # The new warnings are raised below, once each.
    with one_blas_thread(), holding_warnings():
        models = {name: _as_of(model, start, model.horizon) for name, model in hedge.effectiveness.scenarios.items()}
        outlook = _as_of(today, end, horizon=max(1, today.horizon - (end - start)))
        result = followed(hedge_made_on(models, hedge), data_of(today), outlook)
    warn([text for text in result.warnings if text not in hedge.warnings], ModelWarning)
    return result


def _as_of(scenarios: ScenarioSet, year: int, horizon: int) -> ScenarioSet:
    if end_of_year(year) == scenarios.date and not any(model.scheme for model, _ in models_of(scenarios)):
        return scenarios
    return projected_from(scenarios, data_of(scenarios), year, paths=scenarios.paths, horizon=horizon)


def hedge_made_on(models: Mapping[str, ScenarioSet], hedge: Hedge, *, on_fresh_paths: bool = True) -> Hedge:
    """The same design on other scenarios. It is calibrated on the first."""
    then = next(iter(models.values()))
    curve = hedge.hedged.curve.replace(valuation_date=None) if hedge.hedged.curve.valuation_date else hedge.hedged.curve
    valuer = Valuer(then, curve, hedge.hedged.risk.levels)
    pricing = hedge.pricing.measure if isinstance(hedge.pricing, ScenarioSet) else hedge.pricing
    design = with_parts_changed(hedge.wanted, functools.partial(_moved, today=hedge.hedged.scenarios, then=then))
    return make_hedge(design, hedge.settings, pricing, valuer, models, on_fresh_paths=on_fresh_paths)


def followed(past: Hedge, data: Mapping[str, MortalitySurface], outlook: ScenarioSet) -> Replay:
    """The hedge on the observed rates up to the year that `outlook` starts from, and on `outlook` after it."""
    then = past.hedged.scenarios
    model = models_of(then)[0][0]
    # Above the fitted ages the data is too thin to replay, and is closed as the scenarios are.
    fitted_ages = [
        data[fit.name].select(ages=(int(data[fit.name].ages[0]), fit.surface.last_age or 0)) for fit in model.model.fits
    ]
    observed: RateSource = Observed(fitted_ages, then.estimated_start(), model.closure)
    if model.scheme:
        observed = SchemeBlock(observed, model.scheme.tables)
    years = int(payment_years(past.portfolio)[-1])
    calendar_years = then.valuation_year + np.arange(1, years + 1)
    columns: dict[str, AnyArray] = {"year": calendar_years, "is_observed": calendar_years <= outlook.valuation_year}

    @functools.cache
    def actual_flows(part: Instrument) -> FloatArray:
        return mean_cash_flows(part, outlook, lambda block: Spliced(observed, block, outlook.valuation_year))

    for position, valuation in (("unhedged", past.unhedged), ("hedged", past.hedged)):
        for figure, by_year in _by_year(valuation, actual_flows, years).items():
            columns[f"{position}_{figure}"] = by_year
    later_models = [one for one, _ in models_of(outlook)]
    return Replay(
        columns,
        hedge=past,
        end=outlook.valuation_year,
        outlook=later_models[0].dependence,
        cautions=tuple(dict.fromkeys(text for one in later_models for text in one.cautions)),
    )


def _moved(contract: Instrument, today: ScenarioSet, then: ScenarioSet) -> Instrument:
    """The same terms, entered into at another date."""
    if isinstance(contract, Book) and contract.date:
        return contract.replace(valuation_year=None, valuation_date=None)
    if not isinstance(contract, DatedContract):
        return contract
    if contract.start_date and months_between(contract.start_date, today.date):
        raise InputError(
            f"The {contract.label} has been in force since {contract.start_date}, and has no like in the past. Replay "
            "a hedge of new contracts."
        )
    moved = contract.undated()
    if isinstance(moved, QForward) and moved.index_year is not None:
        return moved.replace(index_year=moved.index_year + then.valuation_year - today.valuation_year)
    return moved


def replay_years(spans: list[Span], start: int, end: int | None) -> Span:
    first, last = max(span[0] for span in spans), max(span[1] for span in spans)
    start, end = checked(start, int, "start"), checked(end, int | None, "end")
    if not first + _LEAST_HISTORY - 1 <= start < (last if end is None else end) <= last:
        raise InputError(
            f"The data covers {label((first, last))}. A replay needs {_LEAST_HISTORY} years of it up to its start, and "
            "an end after that and within it. Choose other years.",
            ("start",),
        )
    return start, last if end is None else end


def _by_year(
    valuation: Valuation, actual_flows: Callable[[Instrument], FloatArray], years: int
) -> dict[str, FloatArray]:
    """The cash flow that was expected, the actual one, and the surprise `v(t) x (actual - expected)`."""
    contract = with_expected_deaths(valuation.instrument)
    expected = valuation.expected_cash_flows
    if contract != valuation.instrument:
        expected = mean_cash_flows(contract, valuation.scenarios)
    # By position, since the hedged portfolio holds the unhedged liability.
    times = contract.payment_times()
    actual = np.zeros(times.size)
    for held in contract.holdings() or (Position(contract),):
        actual[np.searchsorted(times, held.instrument.payment_times())] += held.quantity * actual_flows(held.instrument)
    by_payment = {"expected": expected, "actual": actual, "surprise": (actual - expected) * valuation.discount_factors}
    year_of_payment = payment_years(contract) - 1
    return {name: np.asarray(np.bincount(year_of_payment, flows, years), float) for name, flows in by_payment.items()}
