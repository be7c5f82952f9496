"""The terms that a model of the age-period-cohort family adds up."""

from typing import ClassVar, Literal

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record

Axis = Literal["period", "cohort"]
Shape = Literal["free", "constant", "linear", "quadratic", "falling", "young"]


class Term(Record):
    """One summand of the linear predictor."""

    name: str

    def _check(self) -> None:
        if not self.name.isidentifier():
            raise InputError(f"The term name {self.name!r} must be one word, such as 'k2'.", ("name",))


class AgeTerm(Term, kind="age_term"):
    """A level for each age, `a(x)`. Every population has its own."""

    name: str = "a"


class IndexTerm(Term):
    """An index times its loading on each age.

    `loading` is "free" (estimated, and reported as `loading_name`), one number for each fitted age, or a
    shape in `d = x - mean(x)`: "constant" 1, "linear" d, "quadratic" d² - mean(d²), "falling" -d, or
    "young" max(-d, 0). A `shared` term is common to all populations. A `mean_reverting` index is projected
    as a stationary AR(1).
    """

    axis: ClassVar[Axis]
    loading: Shape | tuple[float, ...] = "constant"
    loading_name: str | None = None
    shared: bool = False
    mean_reverting: bool = False

    @property
    def is_free(self) -> bool:
        return self.loading == "free"

    @property
    def loading_label(self) -> str:
        return self.loading_name or f"{self.name}_loading"

    def fixed_loading(self, ages: FloatArray) -> FloatArray:
        if isinstance(self.loading, tuple):
            if len(self.loading) != ages.size or not np.isfinite(self.loading).all():
                raise InputError(
                    f"The loading of {self.name!r} has {len(self.loading)} values, and {ages.size} ages are "
                    "fitted. Give one finite number for each."
                )
            return np.array(self.loading)
        centred = ages - ages.mean()
        shapes: dict[str, FloatArray] = {
            "constant": np.ones_like(centred),
            "linear": centred,
            "quadratic": centred**2 - np.mean(centred**2),
            "falling": -centred,
            "young": np.maximum(-centred, 0),
        }
        return shapes[self.loading]


class PeriodTerm(IndexTerm, kind="period_term"):
    """`loading(x) k(t)`, with an index by calendar year. See IndexTerm for the options."""

    axis: ClassVar[Axis] = "period"


class CohortTerm(IndexTerm, kind="cohort_term"):
    """`loading(x) g(t - x)`, with an index by year of birth. See IndexTerm for the options."""

    axis: ClassVar[Axis] = "cohort"
