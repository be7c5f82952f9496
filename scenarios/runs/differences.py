"""Say how two runs differ."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from longevity.domain.base.coercion import checked
from longevity.domain.base.source_file import SourceFile
from longevity.domain.runs.audit import Change, RunDiff
from longevity.domain.runs.run import Result, Run


def diff(before: Run, after: Run) -> RunDiff:
    """The input files, the resolved settings, the software and the key figures that differ. Steps match by name.

    A figure's standard error is that of its change if the two runs were independent. With one seed, they are not.
    """
    old, new = (
        {f"{result.section}.{result.name}": result for result in checked(run, Run, what).results}
        for run, what in ((before, "before"), (after, "after"))
    )
    changes = [Change("input", "files", *row) for row in _unequal(_files(before), _files(after))]
    for name in {**old, **new}:
        if name in old and name in new:
            changes += [Change("setting", name, *row) for row in _unequal(old[name].settings, new[name].settings)]
        else:
            changes.append(Change("setting", name, "step", *("present" if name in run else None for run in (old, new))))  # type: ignore[arg-type]
    changes += [Change("software", "versions", *row) for row in _unequal(before.software, after.software)]
    for name in (name for name in old if name in new and old[name].object != new[name].object):
        # An input's settings are all that there is to say about it.
        if new[name].reused is not None or old[name].settings == new[name].settings:
            changes += _figures(name, old[name], new[name])
    return RunDiff(before.id, after.id, tuple(changes))


def _files(run: Run) -> dict[str, str]:
    """Files of one name, from different folders, share an entry."""
    found: dict[str, list[SourceFile]] = {}
    for file in run.files:
        found.setdefault(file.name, []).append(file)
    return {
        name: ", ".join(sorted(f"{one.sha256[:12]} ({one.size:,} bytes)" for one in same))
        for name, same in found.items()
    }


def _unequal(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    for key in {**old, **new}:
        if repr(old.get(key)) != repr(new.get(key)):
            yield key, old.get(key), new.get(key)


def _figures(name: str, old: Result, new: Result) -> list[Change]:
    figures = [result.object.key_figures() for result in (old, new)]
    values = [{key: float(value) for key, (value, _) in found.items()} for found in figures]
    changes = []
    for key, *pair in _unequal(*values):
        error = math.hypot(*(found.get(key, (0, math.nan))[1] for found in figures))
        changes.append(Change("result", name, key, pair[0], pair[1], None if math.isnan(error) else error))
    return changes or [Change("result", name, "object", old.object.id[:12], new.object.id[:12])]
