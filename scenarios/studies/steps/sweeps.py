"""The step that repeats a study under other settings."""

import copy
import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar

from pydantic import Field

from longevity.analytics.execution.variants import side_by_side
from longevity.analytics.validation.sweeps import combinations, tabulate_sweep, variant_of
from longevity.domain.base.errors import ConvergenceError, InputError, shortened, unknown
from longevity.domain.base.records import Entity
from longevity.domain.runs.sweep import Variant
from longevity.persistence.files import limits
from longevity.scenarios.studies.steps.step import Key, Plan, Step, Work

# What a sweep reports by default: the first of these that the study has.
_USUAL_RESULTS = (
    ("hedges", "risk_splits", "capital", "risk_margins", "appraisals", "replays", "track_records"),
    ("pools", "valuations", "prices"),
    ("models",),
)


class SweepStep(Step):
    """The keys of `vary` are the places of settings, such as "models.main.type", or of whole tables."""

    section: ClassVar[str] = "sweeps"

    vary: dict[str, Any]
    results: list[str] | None = Field(None, min_length=1)
    together: bool = False

    def prepare(self, name: str, plan: Plan) -> Work:
        wanted, variants = self._wanted(plan), []
        for settings in combinations(dict(_flattened(self.vary)), self.together):
            with _in_variant(settings):
                variants.append(functools.partial(_computed, settings, plan.variant(_changed(plan, settings), wanted)))
        return lambda: tabulate_sweep(list(side_by_side(variants, f"Sweeping {name}")))

    def _wanted(self, plan: Plan) -> list[Key]:
        if self.results is not None:
            sections = {section for section, _ in plan.declared} - {self.section}
            return [plan.refer("results", result, *sections or {"hedges"}) for result in self.results]
        for usual in _USUAL_RESULTS:
            if found := [key for key in plan.declared if key[0] in usual]:
                return found
        raise InputError('Say what to tabulate, as in results = ["hedges.main"].', ("results",))


def _computed(settings: Mapping[str, Any], compute: Callable[[], Mapping[Key, Entity]]) -> Variant:
    with _in_variant(settings):
        return variant_of(settings, {".".join(key): result for key, result in compute().items()})


@contextmanager
def _in_variant(settings: Mapping[str, Any]) -> Iterator[None]:
    where = "With " + " and ".join(
        f"{shortened(place, 200)} = {shortened(repr(value), 200)}" for place, value in settings.items()
    )
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}", ("vary",)) from None
    except ConvergenceError as error:
        raise ConvergenceError(f"{where}: {error}") from None


def _flattened(table: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, value in table.items():
        yield from _flattened(value, f"{above}{key}.") if isinstance(value, dict) else [(above + key, value)]


def _changed(plan: Plan, settings: Mapping[str, Any]) -> dict[str, Any]:
    tables = copy.deepcopy({key: content for key, content in plan.tables.items() if key != SweepStep.section})
    for place, value in settings.items():
        *above, last = parts = place.split(".")
        limits.require_depth("The place", len(above), limits.DEEPEST_NESTING, "tables")
        if tuple(parts[:2]) not in plan.declared or parts[0] == SweepStep.section:
            raise InputError(unknown("table", ".".join(parts[:2]), map(".".join, plan.declared)))
        table = tables
        for part in above:
            if not isinstance(table := table.setdefault(part, {}), dict):
                raise InputError(f"{part!r} is no table, so it has no {last!r}. Vary it as a whole.")
        table[last] = copy.deepcopy(value)
    return tables
