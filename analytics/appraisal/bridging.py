"""Explain why a value has changed between two valuations."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from longevity.analytics.appraisal.like_scenarios import at_date, has_other_data, on_later_data
from longevity.analytics.appraisal.members import inflation_in, unindexed_fixed_legs
from longevity.analytics.appraisal.membership_change import Deaths, still_due
from longevity.analytics.hedging.positions import valuation_of
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.dates import months_between
from longevity.domain.base.errors import InputError, ModelWarning, holding_warnings
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in, with_parts_changed
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.markets.inflation import Inflation
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.bridge import STEPS, Bridge
from longevity.domain.results.valuation import Valuation

_ROUNDING = 1e-12


@recorded
def explain_change(earlier: Hedge | Valuation, later: Hedge | Valuation, *, leavers: Iterable[str] = ()) -> Bridge:
    """From one mean value to the other, changing one thing at a time. A hedge stands for its hedged portfolio.

    The order is: the expected payments; interest, with the curve held by maturity; deaths against those expected; other
    changes in members or contracts; new national data; the model or basis; the curve; inflation. Members are matched by
    `policy_id`. One who has gone is taken to have died, unless `leavers` has their id.
    """
    opening, closing = valuation_of(earlier, "earlier"), valuation_of(later, "later")
    months = months_between(opening.scenarios.date, closing.scenarios.date)
    if months < 0:
        raise InputError(
            f"The earlier valuation is at {opening.scenarios.date}, and the later at {closing.scenarios.date}. Give "
            "them the other way round."
        )
    deaths = Deaths(opening, closing.instrument, months, checked(leavers, tuple[str, ...], "leavers"))
    # The sets in between repeat the warnings of those at the ends.
    with one_blas_thread(), holding_warnings():
        values = np.array([opening.risk.mean.value, *_values_after_each_step(opening, closing, months, deaths)])
    changes = np.diff(values)
    changes[np.abs(changes) <= _ROUNDING * np.abs(values).max()] = 0
    columns = {"step": np.array(list(STEPS)), "change": changes, "value": values[1:]}
    cautions = tuple(_cautions(opening, closing, months, deaths))
    return Bridge(columns, opening, closing, cautions=cautions).announced(ModelWarning)


def _values_after_each_step(opening: Valuation, closing: Valuation, months: int, deaths: Deaths) -> list[float]:
    due = still_due(opening.instrument, opening.expected_cash_flows, months, opening.scenarios)
    after_payments = opening.risk.mean.value - float((opening.expected_cash_flows - due).sum())
    after_interest = float(opening.curve.discount(np.maximum(opening.payment_times - months / 12, 0)) @ due)

    expected = {index: own.seen_after(months) for index, own in inflation_in(opening.instrument).items()}
    position = _at_inflation(closing.instrument, expected)
    horizon = max(closing.scenarios.horizon, position.horizon)
    old_futures = opening.scenarios
    if months or old_futures.horizon < position.horizon:
        old_futures = at_date(opening.scenarios, closing.scenarios.date, horizon)
    after_membership = _mean(position, old_futures, opening.curve)
    after_deaths = after_interest + deaths.change(old_futures, position)

    after_data = after_membership
    if has_other_data(opening.scenarios, closing.scenarios):
        after_data = _mean(position, on_later_data(opening.scenarios, closing.scenarios, horizon), opening.curve)
    after_model = _mean(position, closing.scenarios, opening.curve)
    after_curve = after_model if closing.curve == opening.curve else _mean(position, closing.scenarios, closing.curve)
    return [
        after_payments,
        after_interest,
        after_deaths,
        after_membership,
        after_data,
        after_model,
        after_curve,
        closing.risk.mean.value,
    ]


def _mean(position: Instrument, scenarios: ScenarioSet, curve: YieldCurve) -> float:
    try:
        contract = position.as_at(scenarios)
        contract.check_covered(scenarios.youngest_ages, scenarios.horizon)
    except InputError as error:
        raise InputError(
            f"The later position must be valued on the earlier scenarios too, and cannot. {error}"
        ) from None
    return float(Valuer(scenarios, curve).present_values(contract).mean())


def _cautions(opening: Valuation, closing: Valuation, months: int, deaths: Deaths) -> Iterator[str]:
    yield from deaths.cautions()
    yield from (
        text for text in unindexed_fixed_legs(opening.instrument, closing.instrument) if text not in closing.cautions
    )
    for contract, units in opening.instrument.single_contracts():
        if (
            units
            and months
            and not isinstance(contract, Book)
            and round(12 * contract.payment_times()[-1], 6) <= months
        ):
            yield (
                f"The {contract.label} matured between the dates. The bridge has what it was expected to pay. Any gain "
                "or loss on its settlement is in your cash, and in neither valuation."
            )


def _at_inflation(position: Instrument, inflation: Mapping[str, Inflation]) -> Instrument:
    """An index's model points are terms of their contract, and keep their own."""
    owed = books_in([position])

    def changed(part: Instrument) -> Instrument:
        if not isinstance(part, AnnuityBook) or not part.inflation or part not in owed:
            return part
        earlier = {index: inflation.get(index, own) for index, own in part.inflation.items()}
        return part if earlier == dict(part.inflation) else part.replace(inflation=earlier)

    return with_parts_changed(position, changed)
