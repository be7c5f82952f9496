"""Make each computation of a run again, and say how its result compares with the stored one."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from longevity.analytics.execution.progress import tracked
from longevity.analytics.execution.workers import working_on
from longevity.domain.base.analysis import Analysis
from longevity.domain.base.calls import FUNCTIONS, Call, unrecorded
from longevity.domain.base.cores import using_cores
from longevity.domain.base.errors import LongevityError, holding_warnings, listing
from longevity.domain.base.kept_draws import KeptDraws, logging_draws, replaying
from longevity.domain.base.records import Entity, Record
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.mortality.experience import Experience
from longevity.domain.privacy.removal import rests_on_aggregates
from longevity.domain.runs.audit import Check, Outcome
from longevity.domain.runs.run import Computation, Run
from longevity.scenarios.runs.algorithms import algorithm_of, import_functions
from longevity.scenarios.runs.closeness import Comparison, Gap
from longevity.scenarios.runs.corrections import corrections_since, only_names_its_copies


class Recomputation:
    """Each call gets its stored arguments, unless a correction has changed one. Then it gets the corrected one.

    So a figure that rests on a corrected result is reported too, with what it should have been.
    """

    def __init__(self, run: Run, tolerance: float) -> None:
        import_functions()
        self._run = run
        self._tolerance = tolerance
        self._names: Mapping[Record, str] = {one: f"{section}.{name}" for section, name, one in reversed(run.names())}
        # For each stored object that is out of date: what it is now, and the corrections that changed it.
        self._replacements: dict[Record, Record] = {}
        self._corrections: dict[Record, list[str]] = {}
        self._noted: dict[str, list[str]] = {}

    def checks(self) -> Iterator[Check]:
        made: set[Entity] = set()
        for computation in tracked(self._run.computations, len(self._run.computations), "Recomputing"):
            if isinstance(computation.result, Entity):
                made |= set(computation.result.lineage()) - set(computation.call.inputs())
            yield self._check(computation)
        for entity in self._run.lineage():
            is_computed = isinstance(entity, Analysis) or hasattr(entity, "converged")
            if is_computed and entity not in made and not isinstance(entity, Experience):
                detail = "it was loaded, copied or changed by hand, so no call is recorded for it"
                yield Check(self._name_of(entity), None, "not_recomputed", math.nan, detail)

    @property
    def notes(self) -> list[str]:
        """What has been added since the run, and changes no figure."""
        return [f"{listing(dict.fromkeys(names), most=3)}: {note}" for note, names in self._noted.items()]

    def _name_of(self, record: Record) -> str:
        return self._names.get(record, repr(record))

    def _check(self, computation: Computation) -> Check:
        stored, call = computation.result, computation.call

        def check(outcome: Outcome, gap: Gap, corrections: list[str] | None = None) -> Check:
            named = "; ".join(corrections) if corrections else None
            return Check(self._name_of(stored), call.function, outcome, gap.size, gap.detail, named)

        if rests_on_aggregates(call):
            return check("not_recomputed", Gap(math.nan, "it rests on members who are stored only in aggregate"))
        if call.function not in FUNCTIONS:
            return check("different", Gap(math.inf, f"this longevity has no function {call.function}. Upgrade it"))
        outdated = [entity for entity in call.inputs() if entity in self._replacements]
        try:
            again, samplers = self._again(computation, is_outdated=bool(outdated))
        except LongevityError as error:
            return check("different", Gap(math.inf, f"computing it now fails: {str(error).rstrip('.')}"))
        if again == stored:
            return check("identical", Gap(0.0, ""))

        is_upgraded = computation.algorithm != algorithm_of(call.function)
        if is_upgraded and only_names_its_copies(stored, again):
            self._replace({stored: again}, [])
            self._note(stored, ["now gives each copy of a policy an id of its own."])
            return check("identical", Gap(0.0, ""))

        comparison = Comparison(since_upgrade=is_upgraded or bool(outdated), settled=self._replacements.items())
        gap = comparison.largest_gap(stored, again)
        self._note(stored, comparison.notes)
        inherited = [name for entity in outdated for name in self._corrections[entity]]
        corrections = list(dict.fromkeys([*inherited, *corrections_since(computation.algorithm, call)]))
        if gap.size > self._tolerance and corrections:
            self._replace(comparison.pairs, corrections)
            return check("corrected", gap, corrections)
        if outdated or comparison.has_new_dates:
            self._replace(comparison.pairs, inherited)
        if gap.size == 0 and (comparison.notes or outdated):
            return check("identical", Gap(0.0, ""))
        if gap.size <= self._tolerance:
            return check("within_tolerance", gap)
        return check("different", gap._replace(detail=gap.detail + self._blame_on_numpy(computation, samplers)))

    def _again(self, computation: Computation, *, is_outdated: bool) -> tuple[Record, set[str]]:
        """The result, and the samplers of NumPy that it used.

        The seed comes first, so that the kept draws are checked against it wherever they can be.
        """
        call, kept = self._updated(computation.call) if is_outdated else computation.call, computation.draws
        # A result keeps its warnings, so they are compared with the rest.
        with holding_warnings(), unrecorded():
            with logging_draws() as drawn:
                again = call.again()
            if kept is None or again == computation.result or _are_alike(drawn.kept(), kept):
                return again, drawn.samplers
            with using_cores(1), working_on(None), replaying(kept), logging_draws() as replayed:
                again = call.again()
        if _are_alike(replayed.kept(), kept):
            self._note(
                computation.result,
                [
                    f"was made again from the draws that the run kept, which could not be checked against the seed. "
                    f"NumPy {np.__version__} gives others here, and the run had {self._run.software.get('numpy')}."
                ],
            )
        return again, drawn.samplers

    def _blame_on_numpy(self, computation: Computation, samplers: set[str]) -> str:
        then = self._run.software.get("numpy")
        if not samplers or computation.draws is not None or then == np.__version__:
            return ""
        return (
            f". It draws from NumPy's {' and '.join(sorted(samplers))} sampler, whose numbers for a seed can change "
            f"between versions, as the binomial's did in 2.5, and the run kept no draws. Verify it with NumPy {then} "
            f"in place of {np.__version__}"
        )

    def _note(self, stored: Record, notes: list[str]) -> None:
        for note in notes:
            self._noted.setdefault(note, []).append(self._name_of(stored))

    def _replace(self, pairs: Mapping[Record, Record], corrections: list[str]) -> None:
        self._replacements.update(pairs)
        self._corrections.update(dict.fromkeys(pairs, corrections))

    def _updated(self, call: Call) -> Call:
        def updated(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: updated(item) for key, item in value.items()}
            if isinstance(value, tuple):
                return tuple(map(updated, value))
            if not isinstance(value, Record):
                return value
            if value in self._replacements:
                return self._replacements[value]
            # A contract is its parts. Any other entity is a result, which only its own call can bring up to date.
            if isinstance(value, Entity) and not isinstance(value, Instrument):
                return value
            return value.replace(**updated(value.field_values()))

        return call.replace(arguments=updated(call.arguments))


def _are_alike(drawn: KeptDraws | None, kept: KeptDraws) -> bool:
    return drawn is not None and np.array_equal(drawn.values, kept.values)
