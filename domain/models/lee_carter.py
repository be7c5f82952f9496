"""The Lee-Carter model, and Renshaw and Haberman's extension of it."""

from typing import Literal

from longevity.domain.models.constraints import NoTrend, SumToOne, SumToZero
from longevity.domain.models.links import LinkName
from longevity.domain.models.spec import CustomModel, FamilyModel
from longevity.domain.models.terms import AgeTerm, CohortTerm, PeriodTerm

CohortLoading = Literal["constant", "free"]


class LeeCarter(FamilyModel, kind="lee_carter"):
    """`log m(x, t) = a(x) + b(x) k(t)`, with `sum(b) = 1` and `sum(k) = 0`.

    Lee and Carter (1992), fitted by maximum likelihood as in Brouhns, Denuit and Vermunt (2002). The "svd"
    method is the classical least-squares fit to log rates, which needs no counts. It does not refit `k`.
    """

    link: LinkName = "log"
    method: Literal["likelihood", "svd"] = "likelihood"

    @property
    def by_least_squares(self) -> bool:
        return self.method == "svd"

    def formula(self) -> CustomModel:
        return CustomModel((AgeTerm("a"), PeriodTerm("k", "free", "b")), (SumToOne("b"), SumToZero("k")), self.link)


class RenshawHaberman(FamilyModel, kind="renshaw_haberman"):
    """`log m(x, t) = a(x) + b(x) k(t) + b0(x) g(t - x)`, with `sum(b) = 1` and `sum(k) = sum(g) = 0`.

    Renshaw and Haberman (2006). `b0` is 1, or free with `sum(b0) = 1`. `hunt_villegas` adds `sum(c g(c)) = 0`
    (Hunt and Villegas, 2015), which takes the trend out of `g` and so restricts the model slightly.
    """

    cohort_loading: CohortLoading = "constant"
    hunt_villegas: bool = False
    link: LinkName = "log"

    def formula(self) -> CustomModel:
        return with_cohorts(LeeCarter(self.link).formula(), self.cohort_loading, self.hunt_villegas)


def with_cohorts(base: CustomModel, loading: CohortLoading, trendless: bool, shared: bool = False) -> CustomModel:
    """`base` with Renshaw and Haberman's cohort term. Shared parameters have capital letters."""
    index, shape = ("G", "B0") if shared else ("g", "b0")
    term = CohortTerm(index, loading, shape if loading == "free" else None, shared, mean_reverting=trendless)
    constraints = [NoTrend(index) if trendless else SumToZero(index), *([SumToOne(shape)] * term.is_free)]
    return base.replace(terms=(*base.terms, term), constraints=(*base.constraints, *constraints))
