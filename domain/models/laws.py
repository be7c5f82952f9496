"""Rate laws: how one population's death rates follow from the indices."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record


class RateLaw(Record):
    """`coefficients` is draw x age x column. Column 0 is added to the predictor.

    `ages` are the middles of the fitted groups, or single ages once the law is in a scenario set.
    """

    ages: tuple[float, ...]
    index_names: tuple[str, ...]
    coefficients: FloatArray

    def _check(self) -> None:
        if self.coefficients.ndim != 3 or self.coefficients.shape[1] != len(self.ages):
            raise InputError("A rate law's coefficients must be laid out as draw x age x column.")

    def predictor(
        self, ages: FloatArray, coefficients: FloatArray, indices: Sequence[FloatArray], out: FloatArray | None = None
    ) -> FloatArray:
        """Age x case, from `coefficients` (age x column x case) and indices that broadcast to age x case."""
        rest = dict(enumerate(indices, start=1))
        # Indices that are the same at every age make one matrix product, unless each case has its own coefficients.
        flat = [column for column, index in rest.items() if index.ndim == 1] if coefficients.shape[2] == 1 else []
        if flat:
            factors = np.empty((1 + len(flat), indices[flat[0] - 1].size))
            factors[0] = 1
            for row, column in enumerate(flat, start=1):
                factors[row] = rest.pop(column)
            loadings = coefficients[:, :, 0]
            total: FloatArray = np.matmul(loadings[:, [0, *flat]] if rest else loadings, factors, out=out)
        else:
            total = np.multiply(coefficients[:, 1], rest.pop(1), out=out)
            total += coefficients[:, 0]
        for column, index in rest.items():
            total += index if flat and (coefficients[:, column] == 1).all() else coefficients[:, column] * index
        return total

    @abstractmethod
    def rates_of(self, predictor: FloatArray) -> FloatArray:
        """Central rates m, written over `predictor`."""

    @staticmethod
    @abstractmethod
    def predictor_of(rates: FloatArray) -> FloatArray:
        """The predictor that a fit would match to these observed central rates."""

    def shifted(self, shift: FloatArray) -> Self:
        """The law with `shift` (draw x age) added to its predictor."""
        coefficients = self.coefficients.copy()
        coefficients[:, :, 0] += shift
        return self.replace(coefficients=coefficients)

    def on_single_ages(self, first: int, last: int) -> Self:
        """The law at each whole age, with coefficients linear between the middles of age groups."""
        knots, ages = np.array(self.ages), np.arange(first, last + 1.0)
        if np.array_equal(knots, ages):
            return self
        # Infancy is no guide to the ages after it, so it stays out of their line.
        lowest = np.where((ages > 0) & (knots[0] == 0) & (knots.size > 2), 1, 0)
        left = np.clip(np.searchsorted(knots, ages, side="right") - 1, lowest, knots.size - 2)
        share = ((ages - knots[left]) / (knots[left + 1] - knots[left]))[:, None]
        between = (1 - share) * self.coefficients[:, left] + share * self.coefficients[:, left + 1]
        return self.replace(ages=ages, coefficients=between)


class LogLaw(RateLaw, kind="log_law"):
    """log m is linear in the indices."""

    def rates_of(self, predictor: FloatArray) -> FloatArray:
        return np.exp(predictor, out=predictor)

    @staticmethod
    def predictor_of(rates: FloatArray) -> FloatArray:
        return np.log(rates)


class LogitLaw(RateLaw, kind="logit_law"):
    """logit q is linear in the indices, and `m = -log(1 - q)`, so that survival is the model's own 1 - q."""

    def rates_of(self, predictor: FloatArray) -> FloatArray:
        return np.log1p(np.exp(predictor, out=predictor), out=predictor)

    @staticmethod
    def predictor_of(rates: FloatArray) -> FloatArray:
        return np.log(rates / (1 - rates / 2))


LINEAR_LAWS: dict[str, type[RateLaw]] = {"log": LogLaw, "logit": LogitLaw}
