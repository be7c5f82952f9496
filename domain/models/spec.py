"""Specifications of mortality models: what to fit, with no data attached."""

import functools
from abc import abstractmethod

import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.records import Record
from longevity.domain.models.constraints import Constraint, SumToOne
from longevity.domain.models.links import LinkName
from longevity.domain.models.terms import AgeTerm, IndexTerm, Term


class ModelSpec(Record):
    """Anything that `fit` takes."""

    @property
    def is_coherent(self) -> bool:
        """Whether its populations share a trend."""
        return False

    @property
    def fewest_populations(self) -> int:
        return 2 if self.is_coherent else 1

    def alone(self) -> "ModelSpec":
        """The like model for one population by itself."""
        return self

    def natural(self, indices: pd.DataFrame) -> pd.DataFrame:
        """One population's period indices as the parameters that the model's equation names."""
        return indices

    def yearly_checks(self, indices: pd.DataFrame, observed: FloatArray, fitted: FloatArray) -> pd.DataFrame:
        """Columns on the quality of each year's fit, for a model that is fitted year by year."""
        return pd.DataFrame(index=indices.index)


class FamilyModel(ModelSpec):
    """A model of the age-period-cohort family: a link, terms and constraints."""

    @abstractmethod
    def formula(self) -> "CustomModel": ...

    @functools.cached_property
    def checked_formula(self) -> "CustomModel":
        """The formula, built and checked once."""
        return self.formula()

    @property
    def is_coherent(self) -> bool:
        return any(term.shared for term in self.checked_formula.index_terms)

    def alone(self) -> ModelSpec:
        formula = self.formula()
        own = [term.replace(shared=False) if isinstance(term, IndexTerm) else term for term in formula.terms]
        return formula.replace(terms=own)

    @property
    def by_least_squares(self) -> bool:
        """Whether it is fitted to rates alone, and not by the likelihood of deaths."""
        return False


class CustomModel(FamilyModel, kind="custom"):
    """`link(mortality(x, t)) = sum of terms`, under the given constraints.

    With the "log" link it models m and deaths are Poisson. With "logit" it models q and deaths are binomial.
    The family is that of Villegas, Kaishev and Millossovich (2018).
    """

    terms: tuple[Term, ...]
    constraints: tuple[Constraint, ...] = ()
    link: LinkName = "log"

    def _check(self) -> None:
        indices = [term.name for term in self.index_terms]
        loadings = [term.loading_label for term in self.index_terms if term.is_free]
        names = [term.name for term in self.terms] + loadings
        if len(set(names)) < len(names):
            raise InputError("Two terms or loadings have the same name. Rename one.", ("terms",))
        if len(self.terms) - len(indices) > 1 or all(term.axis != "period" for term in self.index_terms):
            raise InputError("A model needs one period term or more, and one age term at most.", ("terms",))
        for constraint in self.constraints:
            what, valid = ("free loading", loadings) if isinstance(constraint, SumToOne) else ("index", indices)
            if constraint.name not in valid:
                raise InputError(
                    f"{type(constraint).__name__}: {unknown(what, constraint.name, valid)}", ("constraints",)
                )
        for loading in loadings:
            if SumToOne(loading) not in self.constraints:
                raise InputError(
                    f"Nothing fixes the scale of the free loading {loading!r}. Add SumToOne({loading!r}).",
                    ("constraints",),
                )

    def formula(self) -> "CustomModel":
        return self

    @property
    def age_term(self) -> AgeTerm | None:
        return next((term for term in self.terms if isinstance(term, AgeTerm)), None)

    @property
    def index_terms(self) -> tuple[IndexTerm, ...]:
        return tuple(term for term in self.terms if isinstance(term, IndexTerm))
