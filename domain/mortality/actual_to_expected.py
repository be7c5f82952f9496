"""A scheme's deaths against those that a standard expects, and the level that follows."""

import itertools
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, holding_warnings, unknown
from longevity.domain.base.ranges import Span
from longevity.domain.base.records import Entity, Figures, Record
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.experience import Experience, Weights
from longevity.domain.mortality.scheme_level import LevelAdjustment, SchemeLevel, normal_reach
from longevity.domain.mortality.surface import MortalitySurface

# A basis, or the population that each of the scheme's is compared with.
Standard = Mapping[str, MortalitySurface] | MortalityBasis
CredibilityRule = Literal["bayesian", "us"]
# Each band's lower edge, by column. What lies below the first edge is a band too.
Bands = Mapping[str, tuple[float, ...]]
WHOLE_SCHEME = "all"
_OTHER_NAMES = {"pension": "annual_amount", "amount": "annual_amount", "sex": "population"}


def factor_name(given: str, members: Experience) -> str:
    """A column of the records under its own name, or under a usual word for it."""
    return given if given in members.spells.labels else _OTHER_NAMES.get(given, given)


class ExperienceSettings(Record, kind="experience_settings"):
    """The arguments of `actual_to_expected` of the same names."""

    weights: Weights
    by: tuple[str | tuple[str, ...], ...]
    bands: Bands
    where: Mapping[str, Any]
    ages: Span | None
    years: Span | None
    exclude_years: tuple[int, ...]
    prior: SchemeLevel
    credibility: CredibilityRule
    confidence: float

    def _check(self) -> None:
        normal_reach(self.confidence)
        check_bands(self.bands)


def check_bands(bands: Bands) -> None:
    for name, edges in bands.items():
        if not edges or not all(low < high for low, high in itertools.pairwise((-np.inf, *edges, np.inf))):
            raise InputError("Give bands by their lower edges, in rising order, as in [60, 70, 80].", ("bands", name))


class ExperienceTrends(Analysis, kind="experience_trends"):
    """How much the logarithm of actual to expected deaths rises with each year of age, and with each calendar year."""

    view: ClassVar[str] = "experience_trends"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {"term": str, "slope": float, "standard_error": float, "p_value": float}

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("term")

    def _summary(self) -> str:
        return "the slope of log(A/E) by age and by year"


class Credibility(Analysis, kind="credibility"):
    """Each population's level against its standard, once credibility has weighed its deaths against the prior.

    `effective_deaths` is how many deaths of equal weight would tell as much. `full_credibility` is how many the US rule
    asks for. `uncertainty` is the standard deviation of the level's logarithm.
    """

    view: ClassVar[str] = "credibility"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "population": str,
        **dict.fromkeys(("deaths", "effective_deaths", "full_credibility", "ratio", "credibility"), float),
        **dict.fromkeys(("estimate", "uncertainty", "lower", "upper"), float),
    }

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("population")

    def _summary(self) -> str:
        return "each population's level, after credibility"


class ActualToExpected(Analysis, kind="actual_to_expected"):
    """A scheme's actual and expected deaths, and their ratio with its interval, for each group of each factor.

    Made by `actual_to_expected`. `actual` and `expected` are in lives or in amounts, as the settings' weights say.
    `amounts_over_lives` is set if they are in lives, and the ratio by amounts is clearly another.
    """

    view: ClassVar[str] = "actual_to_expected"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "factor": str,
        "band": str,
        **dict.fromkeys(("exposure", "deaths", "actual", "expected", "ratio", "lower", "upper"), float),
    }
    members: Experience
    standard: Standard
    settings: ExperienceSettings
    trends: ExperienceTrends
    credibility: Credibility
    level: SchemeLevel
    amounts_over_lives: float | None = None

    @property
    def ratio(self) -> float:
        """Of the whole scheme, before credibility."""
        return float(self.columns["ratio"][0])

    @property
    def interval(self) -> tuple[float, float]:
        return float(self.columns["lower"][0]), float(self.columns["upper"][0])

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(self.columns["factor"][1:].tolist()))

    def by(self, *columns: str) -> pd.DataFrame:
        """The rows of one factor, or of several that were crossed."""
        factor = ", ".join(factor_name(column, self.members) for column in columns)
        if factor not in self.factors:
            raise InputError(f"{unknown('factor', factor, self.factors)} Give actual_to_expected others, in by.")
        rows = self.rows
        return rows[rows.pop("factor") == factor].set_index("band").rename_axis(factor)

    @property
    def adjusted_basis(self) -> MortalityBasis:
        """The basis at the level that credibility gives: the scheme's best estimate."""
        if not isinstance(self.standard, MortalityBasis):
            raise InputError("The records were compared with a population. Compare them with the basis to adjust it.")
        adjusted = at_level(
            self.standard,
            self.level,
            graded=self.settings.credibility == "us",
            weights=self.settings.weights,
            amounts_over_lives=self.amounts_over_lives,
        )
        # What is doubtful in the records is doubtful in any value on this basis.
        return adjusted.replace(
            cautions=tuple(dict.fromkeys((*adjusted.cautions, *self.members.cautions, *self.cautions)))
        )

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index(["factor", "band"])

    def headline(self) -> dict[str, pd.DataFrame]:
        shown = ["population", "deaths", "ratio", "credibility", "estimate", "lower", "upper"]
        return {"The level, after credibility": self.credibility.rows[shown]}

    def key_figures(self) -> Figures:
        rows = self.credibility.to_frame()
        levels = {f"level {name}": (row["estimate"], row["uncertainty"]) for name, row in rows.iterrows()}
        return {"ratio": (self.ratio, float("nan"))} | levels

    def named_parts(self) -> dict[str, Entity]:
        return {"trends": self.trends, "credibility": self.credibility}

    def _summary(self) -> str:
        lower, upper = self.interval
        return (
            f"deaths by {self.settings.weights} were {self.ratio:.1%} of those expected, or {lower:.1%} to {upper:.1%} "
            f"with {100 * self.settings.confidence:g}% confidence"
        )


def at_level(basis: MortalityBasis, level: SchemeLevel, **how: Any) -> MortalityBasis:
    """A population that the level does not name stays as it is. `how` is the rest of a `LevelAdjustment`."""
    names = [name for name in basis.populations if not isinstance(level.estimate, Mapping) or name in level.estimate]
    factors = dict(zip(names, level.estimates(names).tolist(), strict=True))
    if set(factors.values()) == {1.0}:
        return basis
    if basis.adjustment is not None:
        raise InputError("This basis has been adjusted to a scheme's level already. Give the original.", ("basis",))
    with holding_warnings():
        return basis.replace(adjustment=LevelAdjustment(factors, **how))
