"""A book's persons and payments, and their values on a block of paths."""

import functools

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.cohorts import Cohorts, FractionalAges, Persons
from longevity.domain.instruments.expected_flows import ExpectedFlows
from longevity.domain.instruments.legs import Discounted, Payments
from longevity.domain.instruments.lives import DeathDraws
from longevity.domain.instruments.simulated_flows import SimulatedFlows
from longevity.domain.mortality.rate_source import RateSource


class LifeFlows:
    """With `draws`, each person lives or dies on each path. Without, the flows are those expected on its rates."""

    def __init__(
        self, persons: Persons, payments: Payments, assumption: FractionalAges, draws: DeathDraws | None = None
    ) -> None:
        self.persons = persons
        self.cohorts = Cohorts(persons)
        self.payments = payments
        self.assumption = assumption
        self._draws = draws

    @property
    def months(self) -> IntArray:
        return self.payments.months

    @functools.cached_property
    def _expected(self) -> ExpectedFlows:
        return ExpectedFlows(self.cohorts, self.payments, self.assumption)

    @functools.cached_property
    def _simulated(self) -> SimulatedFlows | None:
        return SimulatedFlows(self.persons, self.payments, self.assumption, self._draws) if self._draws else None

    def discounted(self, source: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
        """Under each row of discount `factors`, which is period x payment month."""
        simulated = self._simulated and self._simulated.discounted(source, factors, with_totals=with_totals)
        return simulated or self._expected.discounted(source, factors, with_totals=with_totals)

    def cash_flows(self, source: RateSource) -> FloatArray:
        """Month x path: the values when each month is a period of its own, and nothing is discounted."""
        return self.discounted(source, np.eye(self.months.size), with_totals=False).values
