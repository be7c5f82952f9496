"""Run a hedge of the past through the mortality that followed."""

import numpy as np

from longevity.analytics.hedging.hedges import calibrated
from longevity.analytics.hedging.outcomes import payment_years, with_books, with_expected_deaths
from longevity.analytics.hedging.refitting import projected_like, refitted_like
from longevity.analytics.hedging.sources import Observed, Spliced
from longevity.analytics.mortality.bootstrapping import bootstrap
from longevity.analytics.valuation import Valuer
from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.cores import one_blas_thread
from longevity.domain.errors import InputError, ModelWarning, holding_warnings, warn
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.reviews import Replay
from longevity.domain.instruments.instrument import Portfolio
from longevity.domain.ranges import Span, label
from longevity.domain.scenario_block import ScenarioBlock
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation

_LEAST_HISTORY = 10


@recorded
def replay(hedge: Hedge, start: int, *, end: int | None = None) -> Replay:
    """Make the same hedge at the end of `start`, from the data up to then, and follow it to the end of `end`.

    The book has its present ages at `start`, and dies at its populations' observed rates. What is still to be paid
    after `end`, by default the data's last year, is revalued on the model refitted then.
    """
    today, curve = checked(hedge, Hedge, "hedge").hedged.scenarios, hedge.hedged.curve
    start, end = replay_years([surface.year_span for surface in today.model.surfaces], start, end)
    wanted = with_books(hedge.wanted, lambda book: book.replace(valuation_year=None) if book.valuation_year else book)
    assert isinstance(wanted, Portfolio)
    pricing = hedge.pricing.measure if isinstance(hedge.pricing, ScenarioSet) else hedge.pricing
    with one_blas_thread(), holding_warnings():
        # The new ones are raised below, once each.
        judges = {name: _as_of(other, start, other.horizon) for name, other in hedge.effectiveness.scenarios.items()}
        then = judges[hedge.effectiveness.own]
        past = calibrated(wanted, hedge.settings, pricing, Valuer(then, curve, hedge.hedged.risk.levels), judges)
        later = _as_of(today, end, max(1, today.horizon - (end - start)))
        observed = Observed(today.model.surfaces, ScenarioBlock(then.replace(seed=None), 0, 1), today.closure)
        years = int(payment_years(past.portfolio)[-1])
        figures = np.vstack([_yearly(one, observed, later, years) for one in (past.unhedged, past.hedged)])
    rows = [(start + ahead, start + ahead <= end, *row) for ahead, row in enumerate(figures.T, start=1)]
    made = Replay(Replay.tabulate(rows), past, end, later.dependence, cautions=later.cautions)
    warn([text for text in made.warnings if text not in hedge.warnings], ModelWarning)
    return made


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


def _as_of(scenarios: ScenarioSet, year: int, horizon: int) -> ScenarioSet:
    model = scenarios.model
    if year == model.last_year:
        return scenarios
    known = [
        surface.select(years=(surface.year_span[0], min(year, surface.year_span[1]))) for surface in model.surfaces
    ]
    refitted = refitted_like(model, known)
    if model.bootstrap:
        refitted = bootstrap(refitted, **model.bootstrap.field_values())
    return projected_like(scenarios, refitted, paths=scenarios.paths, horizon=horizon)


def _yearly(valuation: Valuation, observed: Observed, later: ScenarioSet, years: int) -> FloatArray:
    """The expected cash flow, the actual one and their discounted difference x year."""
    contract, then = with_expected_deaths(valuation.instrument), valuation.scenarios
    expected = valuation.expected_cash_flows
    if contract != valuation.instrument:
        expected = then.mean_by_row(contract.block_cash_flows)
    actual = later.mean_by_row(lambda block: contract.block_cash_flows(Spliced(observed, block)))
    surprise = (actual - expected) * valuation.discount_factors
    return np.array([np.bincount(payment_years(contract) - 1, flows, years) for flows in (expected, actual, surprise)])
