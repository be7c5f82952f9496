"""Rates above the oldest fitted age."""

import functools

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import at_least
from longevity.domain.base.records import Record

# The curve cannot reach 1, and an extreme path can. A projected rate enters the closure as this at most.
HIGHEST_BASE_RATE = 0.99


class Kannisto(Record, kind="kannisto"):
    """Close a table with `logit m(x) = c + d x` (Thatcher, Kannisto and Vaupel, 1998).

    The line is fitted by least squares to the oldest `fit_ages` ages, anew for each year and path.
    """

    fit_ages: int = 10

    def _check(self) -> None:
        at_least(self.fit_ages, 2, "fit_ages")

    def line(self, base_ages: FloatArray, base_rates: FloatArray, owner: str) -> FloatArray:
        """The line's level at the mean base age and its slope (rows), for each column of `base_rates`."""
        with np.errstate(all="ignore"):
            odds = np.divide(1, base_rates)
            odds -= 1
            line = _line_weights(tuple(base_ages.tolist())) @ np.log(odds, out=odds)
            if np.isfinite(line.sum()):
                return line
        raise InputError(
            f"The Kannisto closure needs rates between 0 and 1 at ages {base_ages[0]:g}-{base_ages[-1]:g}, "
            f"but those of {owner} run from {base_rates.min():.3g} to {base_rates.max():.3g}. "
            "Select ages that end lower, such as at 95, and let the closure supply the rest."
        )

    def extend(
        self, base_ages: FloatArray, base_rates: FloatArray, ages: FloatArray, owner: str, out: FloatArray | None = None
    ) -> FloatArray:
        """Rates at `ages` (rows), from `base_rates` (base age x column)."""
        at_ages = _minus_line_at(tuple(base_ages.tolist()), tuple(ages.tolist()))
        rates: FloatArray = np.matmul(at_ages, self.line(base_ages, base_rates, owner), out=out)
        np.exp(rates, out=rates)
        rates += 1
        return np.divide(1, rates, out=rates)


@functools.lru_cache(1024)
def _line_weights(base_ages: tuple[float, ...]) -> FloatArray:
    """Least squares as weights on minus the logits."""
    centred = np.array(base_ages) - np.mean(base_ages)
    return -np.stack([np.full(centred.size, 1 / centred.size), centred / (centred @ centred)])


@functools.lru_cache(1024)
def _minus_line_at(base_ages: tuple[float, ...], ages: tuple[float, ...]) -> FloatArray:
    return np.column_stack([np.full(len(ages), -1.0), np.mean(base_ages) - np.array(ages)])
