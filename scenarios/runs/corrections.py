"""Figures that an earlier version got wrong, so that `verify` can tell a correction from a fault."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from longevity.analytics.timeseries.cohort_trend import restated
from longevity.analytics.valuation.households import households_of
from longevity.domain.base.calls import Call, origin_of
from longevity.domain.base.records import Record, records_in
from longevity.domain.dependence.specs import ARIMA
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.life_insurance_book import LifeInsuranceBook
from longevity.domain.instruments.lives import COPY_MARK
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.fixed_loadings import APC
from longevity.domain.models.spec import FamilyModel
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.privacy.removal import rests_on_aggregates
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.runs.run import Run

_Record = TypeVar("_Record", bound=Record)
_FEW_AMOUNTS = 20


class Correction(NamedTuple):
    """It can change what one of `functions` gives, if `applies` to the call. docs/corrections.md has its story."""

    name: str
    functions: tuple[str, ...]
    applies: Callable[[Call], bool]


def _among_inputs(call: Call, kind: type[_Record]) -> Iterator[_Record]:
    """The records of this class that the call was given, or that its arguments were made from."""
    entities = call.inputs()
    parts = [part for entity in entities for part in records_in(entity.field_values())]
    return (record for record in (*records_in(call.arguments), *entities, *parts) if isinstance(record, kind))


def _books(call: Call) -> list[Book]:
    return list(_among_inputs(call, Book))  # type: ignore[type-abstract]


def _ids_change_sampling(call: Call) -> bool:
    books = {book for book in _books(call) if "policy_id" in book.columns}
    if len(books) != 1:
        return bool(books)
    [book] = books
    [seats] = households_of([book.lives])
    is_in_order_of_ids = np.array_equal(seats.household[: book.policies], np.arange(book.policies))
    # Among equal amounts, the release's number of trials could hang on the last bit of a sum.
    amounts = [values for name, values in book.columns.items() if book.specs[name].is_amount]
    has_few_amounts = np.unique(amounts).size <= _FEW_AMOUNTS
    return book.individual_deaths or has_few_amounts or not is_in_order_of_ids


def _has_ids_and_individual_deaths(call: Call) -> bool:
    return any("policy_id" in book.columns and book.individual_deaths for book in _books(call))


def _has_cover_or_several_books(call: Call) -> bool:
    books = _books(call)
    return len(set(books)) > 1 or any(isinstance(book, LifeInsuranceBook) for book in books)


def _has_quoted_swap(call: Call) -> bool:
    pricings = [call.arguments.get("pricing"), *(hedge.pricing for hedge in _among_inputs(call, Hedge))]
    is_priced = any(pricing is not None for pricing in pricings)
    return is_priced and any(swap.is_quoted for swap in _among_inputs(call, LongevitySwap))


def _has_age_groups(call: Call) -> bool:
    return any(surface.has_age_groups for surface in _among_inputs(call, MortalitySurface))


def _searches_for_an_arima(call: Call) -> bool:
    """A search for outliers chooses an order too, unless it is given one."""
    if call.function in ("recommend_structure", "find_outliers") or call.arguments.get("remove_outliers"):
        return True
    structures = list(_among_inputs(call, DependenceStructure))
    specs = [call.arguments.get("structure"), *(one.spec for one in structures)]
    has_open_order = any(isinstance(spec, ARIMA) and not isinstance(spec.order, tuple) for spec in specs)
    return has_open_order or any(one.outliers for one in structures)


def _has_a_cohort_trend(call: Call) -> bool:
    if call.function != "backtest":
        return any(restated(model) for model in _among_inputs(call, FittedModel))
    specs = [spec for spec in _among_inputs(call, FamilyModel) if not isinstance(spec, APC)]  # type: ignore[type-abstract]
    return any(term.axis == "cohort" for spec in specs for term in spec.checked_formula.index_terms)


def _values_an_earlier_strike(call: Call) -> bool:
    """A contract can have been struck by another call of the run, or by this one on another of its scenario sets."""
    calls = [call]
    for contract in _among_inputs(call, DatedContract):  # type: ignore[type-abstract]
        origin = origin_of(contract)
        if origin is not None:
            calls.append(origin.call)
    sets = [one for made in calls for one in _among_inputs(made, ScenarioSet)]  # type: ignore[type-abstract]
    return any(_among_inputs(call, DatedContract)) and len({one.date for one in sets}) > 1  # type: ignore[type-abstract]


def _has_members_with_several_rows(call: Call) -> bool:
    return any(book.holders[0].size < book.policies for book in _books(call))


_HEDGING = ("hedge", "frontier", "split_risk", "capital", "replay")
_VALUING = (
    "value",
    "price",
    "profit",
    "pool",
    "calibrate_wang",
    "Instrument.ready_for",
    "Portfolio.struck",
    "LongevitySwap.struck",
    "_OnUnderlying.struck",
)
_PROJECTING = ("simulate", "central_projection", "backtest", "hedge", "frontier", "capital", "replay")
_FITTING_DYNAMICS = ("fit_dependence", "recommend_structure", "backtest", "capital", "replay")

# Only ever add to the end: a stored computation counts how many of these its code had.
CORRECTIONS = (
    Correction("one death for each life, in sampling risk", _HEDGING, _ids_change_sampling),
    Correction("one death for each life, in individual deaths", _VALUING, _has_ids_and_individual_deaths),
    Correction("the Solvency II stress by policy", ("capital",), _has_cover_or_several_books),
    Correction("a quoted premium is the price", ("hedge", "replay"), _has_quoted_swap),
    Correction("age groups spread by exposure", (*_PROJECTING, "observed_table"), _has_age_groups),
    Correction("a persistent root in ARIMA", (*_FITTING_DYNAMICS, "find_outliers"), _searches_for_an_arima),
    Correction("no trend in a cohort index that reverts", _FITTING_DYNAMICS, _has_a_cohort_trend),
    Correction("a struck contract keeps its dates", (*_VALUING, *_HEDGING), _values_an_earlier_strike),
    Correction("a member is resized whole", ("Book.resized",), _has_members_with_several_rows),
)


def with_corrections_counted(code_hash: str) -> str:
    return f"{code_hash}+{len(CORRECTIONS)}"


def corrections_since(algorithm: str, call: Call) -> list[str]:
    """The names of those that came after the algorithm, and that bear on the call."""
    known = int(algorithm.partition("+")[2] or 0)
    later = [one for one in CORRECTIONS[known:] if call.function in one.functions]
    # Without the members, none can be ruled out.
    return [one.name for one in later if rests_on_aggregates(call) or one.applies(call)]


def correction_notice(run: Run) -> list[str]:
    """For wherever a stored run is shown without being computed again."""
    names = dict.fromkeys(name for one in run.computations for name in corrections_since(one.algorithm, one.call))
    if not names:
        return []
    return [
        f"This run's figures may be wrong: it was made before a correction that bears on it ({'; '.join(names)}). "
        "longevity verify says which change. To get the right ones, run the study again."
    ]


def only_names_its_copies(stored: Record, again: Record) -> bool:
    """Whether a resized book differs in nothing but the ids of its copies, which release 0.1.0 left the same."""
    if not (isinstance(stored, Book) and isinstance(again, Book) and "policy_id" in stored.columns):
        return False
    old_ids, new_ids = stored.columns["policy_id"], again.column("policy_id")
    if old_ids.size != new_ids.size or again.replace(columns={**again.columns, "policy_id": old_ids}) != stored:
        return False
    pairs = zip(old_ids.tolist(), new_ids.tolist(), strict=True)
    return all(new == old or new.startswith(old + COPY_MARK) for old, new in pairs)
