"""Which policies meet a condition on one column."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing, unknown


def meeting(name: str, values: AnyArray, wanted: Any) -> BoolArray:
    """`wanted` is a value, several, or a range. A text that no policy has is likely a slip, and is refused."""
    if isinstance(wanted, Mapping):
        if values.dtype.kind == "U" or not wanted or not wanted.keys() <= {"from", "below"}:
            raise InputError('A range is for numbers, and is written like {"from": 60, "below": 70}.', ("where", name))
        low, high = (
            checked(wanted.get(key, usual), float, key) for key, usual in (("from", -np.inf), ("below", np.inf))
        )
        return np.asarray((values >= low) & (values < high))
    choices = wanted if isinstance(wanted, tuple) else (wanted,)
    if values.dtype.kind != "U":
        return np.isin(values, checked(choices, tuple[float, ...], name))
    present = np.unique(values).tolist()
    for choice in map(str, choices):
        if choice not in present:
            raise InputError(unknown(f"value of {name}:", choice, present), ("where", name))
    texts = set(map(str, choices))
    in_lower_case = {text.casefold() for text in texts}
    if missed := [text for text in present if text.casefold() in in_lower_case and text not in texts]:
        raise InputError(
            f"{name} is also written {listing(map(repr, missed))}. List every spelling, or make them agree.",
            ("where", name),
        )
    return np.isin(values, list(map(str, choices)))
