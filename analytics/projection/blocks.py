"""Do the same work on each block of a scenario set's paths."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from longevity.analytics.execution.progress import tracked
from longevity.analytics.execution.spreading import on_cluster
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.cores import on_threads
from longevity.domain.base.large_arrays import release
from longevity.domain.projection.rate_rules import RateRules
from longevity.domain.projection.scenario_block import PathBlock, ScenarioBlock
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import Following, with_scheme
from longevity.domain.projection.scheme_risk import SchemePaths
from longevity.domain.projection.simulation import Simulation

_Result = TypeVar("_Result")


def on_blocks(
    work: Callable[[PathBlock], _Result], scenarios: ScenarioSet, width: int, what: str, *, heavy: bool
) -> Iterable[_Result]:
    """For each block of `width` paths. Unless the work is `heavy`, it is done sooner than the paths would be sent."""
    spans = scenarios.spans(width)
    if heavy and isinstance(scenarios, Simulation):
        rows = (
            (start, _copied(scenarios.values, start, stop), scenarios.scheme_paths(start, stop))
            for start, stop in spans
        )
        results = on_cluster(
            functools.partial(_on_rows, work, scenarios.rules, scenarios.scheme_tables), rows, len(spans), what
        )
        if results is not None:
            return results
    return tracked(on_threads(lambda span: work(scenarios.block(*span)), spans), len(spans), what)


def _copied(values: FloatArray, start: int, stop: int) -> FloatArray:
    rows = np.array(values[start:stop])
    release(values, start, stop)
    return rows


def _on_rows(
    work: Callable[[PathBlock], _Result],
    rules: RateRules,
    tables: Mapping[str, Following],
    sent: tuple[int, FloatArray, SchemePaths | None],
) -> _Result:
    start, rows, own = sent
    return work(with_scheme(ScenarioBlock(rules, rows, start, start + len(rows), first_path=start), tables, own))
