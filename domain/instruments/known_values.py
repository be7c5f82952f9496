"""Remember what books were worth on scenario sets, so that a hedge and its reviews value each only once."""

from contextlib import AbstractContextManager
from contextvars import ContextVar

from longevity.domain.base.arrays import FloatArray, array_id
from longevity.domain.base.context import setting
from longevity.domain.base.records import Record
from longevity.domain.instruments.legs import Discounted
from longevity.domain.projection.blend import with_each_model
from longevity.domain.projection.scenario_set import ScenarioSet


class KnownValues:
    """A set is known by its content, since each review makes its fresh paths anew."""

    def __init__(self) -> None:
        self._values: dict[tuple[str, str, str], FloatArray] = {}
        self._totals: dict[tuple[str, str], FloatArray] = {}

    def values(self, book: Record, scenarios: ScenarioSet, factors: FloatArray) -> FloatArray | None:
        return self._values.get((book.id, _paths_id(scenarios), array_id(factors)))

    def totals(self, book: Record, scenarios: ScenarioSet) -> FloatArray | None:
        return self._totals.get((book.id, _paths_id(scenarios)))

    def keep(
        self, book: Record, scenarios: ScenarioSet, factors: FloatArray, found: Discounted, *, with_totals: bool
    ) -> None:
        # Values by year can be large, and only the hedge itself asks for them.
        if len(factors) == 1:
            self._values[book.id, _paths_id(scenarios), array_id(factors)] = found.values
        if with_totals:
            self._totals[book.id, _paths_id(scenarios)] = found.total_cash_flows


def _paths_id(scenarios: ScenarioSet) -> str:
    """A book reads no published rates, so their noise makes no difference to it."""
    if "_paths_id" not in vars(scenarios):
        bare = with_each_model(scenarios, lambda model: model.replace(exposures=None, cautions=()))
        vars(scenarios)["_paths_id"] = bare.id
    return str(vars(scenarios)["_paths_id"])


_known: ContextVar[KnownValues | None] = ContextVar("known values", default=None)


def known_values() -> KnownValues | None:
    return _known.get()


def knowing(values: KnownValues) -> AbstractContextManager[None]:
    return setting(_known, values)


def values_kept_with(result: Record) -> KnownValues:
    """They last as long as the result does, and are no part of its content."""
    kept: KnownValues = vars(result).setdefault("_known_values", KnownValues())
    return kept


def keep_with(result: Record, values: KnownValues) -> None:
    vars(result)["_known_values"] = values
