"""Models in which several populations share one trend, so that their forecasts do not diverge."""

from longevity.domain.models.constraints import SumToOne, SumToZero
from longevity.domain.models.lee_carter import CohortLoading, with_cohorts
from longevity.domain.models.links import LinkName
from longevity.domain.models.spec import CustomModel, FamilyModel
from longevity.domain.models.terms import AgeTerm, PeriodTerm


class LiLee(FamilyModel, kind="li_lee"):
    """`log m_i(x, t) = a_i(x) + B(x) K(t)`, with `sum(B) = 1` and `sum(K) = 0`, by the joint likelihood.

    This is the common-factor model of Li and Lee (2005), and the LL of Yang, Yeh, Yue and Huang. `augmented`
    adds `b_i(x) k_i(t)`, with `sum(b_i) = 1`, `sum(k_i) = 0` and a mean-reverting `k_i`. As in Li and Lee, that
    term is fitted second, to what the common factor leaves: fitted at once, it would take over the trend.
    """

    augmented: bool = False
    link: LinkName = "log"

    def formula(self) -> CustomModel:
        common = PeriodTerm("K", "free", "B", shared=True)
        return CustomModel((AgeTerm("a"), common), (SumToOne("B"), SumToZero("K")), self.link)

    def own_formula(self) -> CustomModel:
        """What `augmented` adds for each population."""
        own = PeriodTerm("k", "free", "b", mean_reverting=True)
        return CustomModel((AgeTerm("a"), own), (SumToOne("b"), SumToZero("k")), self.link)


class CoherentRenshawHaberman(FamilyModel, kind="coherent_renshaw_haberman"):
    """`log m_i(x, t) = a_i(x) + B(x) K(t) + B0(x) G(t - x)`, with `sum(B) = 1` and `sum(K) = sum(G) = 0`.

    The RHC of Yang, Yeh, Yue and Huang, who take `B0` free. The options are those of RenshawHaberman.
    """

    cohort_loading: CohortLoading = "constant"
    hunt_villegas: bool = False
    link: LinkName = "log"

    def formula(self) -> CustomModel:
        return with_cohorts(LiLee(link=self.link).formula(), self.cohort_loading, self.hunt_villegas, shared=True)
