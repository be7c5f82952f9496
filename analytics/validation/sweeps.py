"""Repeat a piece of work under several settings."""

import functools
import itertools
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from longevity.analytics.execution.variants import side_by_side
from longevity.domain.base.calls import PlainMemory, recorded, remembering
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Entity
from longevity.domain.runs.sweep import Sweep, Variant

MOST_VARIANTS = 1000


def sweep(
    work: Callable[..., Entity | Mapping[str, Entity]], vary: Mapping[str, Iterable[Any]], *, together: bool = False
) -> Sweep:
    """Call `work` with each combination of the keyword arguments in `vary`, and tabulate what it returns.

    With `together`, the lists are walked side by side instead. A fit, a simulation or any other step that `work`
    repeats with the same arguments is computed once. Give it the same seeds, and variants share random numbers.
    Variants may overlap in time, so `work` must depend on its arguments alone.
    """

    def variant(settings: dict[str, Any]) -> Variant:
        made = work(**settings)
        results = {made.kind: made} if isinstance(made, Entity) else made
        return variant_of(settings, checked(results, Mapping[str, Entity], "the result of work"))

    every = [functools.partial(variant, settings) for settings in combinations(vary, together)]
    with remembering(PlainMemory()):
        variants = list(side_by_side(every, "Sweeping"))
    return tabulate_sweep(variants)


def combinations(vary: Mapping[str, Iterable[Any]], together: bool) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("Give vary one setting or more, each with a list of values.", ("vary",))
    lists = {name: _first_values(values) for name, values in vary.items()}
    for name in (name for name, values in lists.items() if not values):
        raise InputError(f"Give {name!r} a list of one value or more.", ("vary", name))
    if checked(together, bool, "together") and len(set(map(len, lists.values()))) > 1:
        raise InputError("To be varied together, the lists must be equally long.", ("together",))
    rows = zip(*lists.values(), strict=True) if together else itertools.product(*lists.values())
    found = [dict(zip(lists, row, strict=True)) for row in itertools.islice(rows, MOST_VARIANTS + 1)]
    if len(found) > MOST_VARIANTS:
        raise InputError(f"A sweep has {MOST_VARIANTS:,} variants at most. Shorten the lists.", ("vary",))
    return found


def _first_values(values: object) -> list[Any]:
    """Enough of them to tell that there are too many."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return []
    return list(itertools.islice(values, MOST_VARIANTS + 1))


def variant_of(settings: Mapping[str, Any], results: Mapping[str, Entity]) -> Variant:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)

    return Variant(json.dumps(dict(settings), default=plain, ensure_ascii=False), results)


@recorded
def tabulate_sweep(variants: Sequence[Variant]) -> Sweep:
    rows = []
    for number, variant in enumerate(variants, start=1):
        for name, result in variant.results.items():
            if not (figures := result.key_figures()):
                raise InputError(
                    f"The {result.kind} {name!r} has no figures to tabulate. Sweep a later result.", ("results",)
                )
            rows += [(number, variant.settings, name, figure, *found) for figure, found in figures.items()]
    return Sweep(Sweep.tabulate(rows), tuple(variants))
