"""Rates above the oldest fitted age."""

import numpy as np

from longevity.domain.arrays import FloatArray
from longevity.domain.errors import InputError
from longevity.domain.ranges import at_least
from longevity.domain.records import Record

# The curve cannot reach 1, and an extreme path can. A projected rate enters the closure as this at most.
HIGHEST_BASE_RATE = 0.99


class Kannisto(Record, kind="kannisto"):
    """Close a table with `logit m(x) = c + d x` (Thatcher, Kannisto and Vaupel, 1998).

    The line is fitted by least squares to the oldest `fit_ages` ages, anew for each year and path.
    """

    fit_ages: int = 10

    def _check(self) -> None:
        at_least(self.fit_ages, 2, "fit_ages")

    def line(self, base_ages: FloatArray, base_rates: FloatArray, owner: str) -> tuple[FloatArray, FloatArray]:
        """The line's level at the mean base age, and its slope, for each column of `base_rates`."""
        if not (base_rates.min() > 0 and base_rates.max() < 1):
            raise InputError(
                f"The Kannisto closure needs rates between 0 and 1 at ages {base_ages[0]:g}-{base_ages[-1]:g}, "
                f"but those of {owner} run from {base_rates.min():.3g} to {base_rates.max():.3g}. "
                "Select ages that end lower, such as at 95, and let the closure supply the rest."
            )
        logits = np.log(base_rates / (1 - base_rates))
        centred = base_ages - base_ages.mean()
        return logits.mean(axis=0), (centred[:, None] * logits).sum(axis=0) / (centred @ centred)

    def extend(self, base_ages: FloatArray, base_rates: FloatArray, ages: FloatArray, owner: str) -> FloatArray:
        """Rates at `ages` (rows), from `base_rates` (base age x column)."""
        level, slope = self.line(base_ages, base_rates, owner)
        rates = (base_ages.mean() - ages)[:, None] * slope
        rates -= level
        np.exp(rates, out=rates)
        rates += 1
        return np.asarray(np.reciprocal(rates, out=rates))
