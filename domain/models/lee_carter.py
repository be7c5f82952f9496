"""The Lee-Carter model."""

from longevity.domain.models.constraints import SumToOne, SumToZero
from longevity.domain.models.links import LinkName
from longevity.domain.models.spec import CustomModel, FamilyModel
from longevity.domain.models.terms import AgeTerm, PeriodTerm


class LeeCarter(FamilyModel, kind="lee_carter"):
    """`log m(x, t) = a(x) + b(x) k(t)`, with `sum(b) = 1` and `sum(k) = 0`.

    Lee and Carter (1992), fitted by maximum likelihood as in Brouhns, Denuit and Vermunt (2002).
    """

    link: LinkName = "log"

    def formula(self) -> CustomModel:
        return CustomModel(
            (AgeTerm("a"), PeriodTerm("k", "free", "b")), (SumToOne("b"), SumToZero("k")), self.link
        )
