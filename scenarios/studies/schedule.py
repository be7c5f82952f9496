"""A study that has been checked and has read its files, ready to compute."""

import functools
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from longevity.analytics.execution.progress import tracked
from longevity.domain.base.records import Entity
from longevity.domain.projection.known_values import knowing
from longevity.scenarios.studies.steps.step import Key, Plan, Work
from longevity.scenarios.studies.study import Study


class Schedule:
    """`inputs` holds what steps have read from files, so that the variants of a study read each only once."""

    def __init__(self, study: Study, folder: Path, inputs: dict[tuple[Key, str], Entity] | None = None) -> None:
        self.study, self._folder, self._inputs = study, folder, {} if inputs is None else inputs
        self.plan = Plan(folder, study.tables, self._variant)
        self.seconds: dict[Key, float] = {}
        # The settings of each step that read a file.
        self.reading: dict[Key, dict[str, Any]] = {}
        self._pending: dict[Key, Work] = {}
        self._needs: dict[Key, list[Key]] = {}
        for key in study.steps:
            self._prepare(key)
        for key, step in study.steps.items():
            with study.source.at(*key):
                step.check_in_whole(key[1], self.plan)

    def _prepare(self, key: Key) -> None:
        plan, step, begun = self.plan, self.study.steps[key], time.perf_counter()
        plan.referred, plan.files, same = [], [], (key, repr(self.study.tables[key[0]][key[1]]))
        with self.study.source.at(*key):
            step.check_counts()
            prepared = self._inputs.get(same) or step.prepare(key[1], plan)
        plan.declared.append(key)
        if isinstance(prepared, Entity):
            plan.made[key] = prepared
            if plan.files:
                self.reading[key] = step.model_dump()
            if plan.files and not plan.referred:
                self._inputs[same] = prepared
        else:
            self._pending[key] = prepared
        self._needs[key], self.seconds[key] = plan.referred, time.perf_counter() - begun

    def compute(self, keys: Iterable[Key]) -> dict[Key, Entity]:
        """The results of these steps, after any that they need."""
        wanted = list(keys)
        needed = set(wanted)
        for key in reversed(self.study.steps):
            needed.update(self._needs[key] if key in needed else ())
        due = [key for key in self._pending if key in needed]
        with knowing():
            for key in tracked(due, len(due), self.study.name):
                begun = time.perf_counter()
                with self.study.source.at(*key):
                    self.plan.made[key] = self._pending.pop(key)()
                self.seconds[key] += time.perf_counter() - begun
        return {key: self.plan.made[key] for key in wanted}

    def _variant(self, tables: dict[str, Any], wanted: list[Key]) -> Callable[[], dict[Key, Entity]]:
        return functools.partial(Schedule(Study(self.study.source, tables), self._folder, self._inputs).compute, wanted)
