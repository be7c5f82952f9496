"""The procedure of Njenga and Sherris (2009) and of Zhou, Xing and Ji (2019), in one call."""

import functools
from collections.abc import Callable
from typing import TypeVar

from longevity.analytics.timeseries.cointegration import engle_granger_test, johansen_test
from longevity.analytics.timeseries.dependence import fitted_without, outliers_to_remove, series_to_project
from longevity.analytics.timeseries.diagnostics import residual_tests
from longevity.analytics.timeseries.hansen_seo import Method, threshold_test
from longevity.analytics.timeseries.outcomes import significance
from longevity.analytics.timeseries.sources import Source
from longevity.analytics.timeseries.unit_roots import unit_root_tests
from longevity.analytics.timeseries.var import select_lags
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning, holding_warnings, listing, warn
from longevity.domain.base.finding import Finding
from longevity.domain.base.ranges import at_least, require_feasible
from longevity.domain.dependence.outliers import OutlierSearch
from longevity.domain.dependence.specs import ARIMA, VAR, VECM, RandomWalk, StructureSpec, ThresholdVECM
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.fitted import FittedModel
from longevity.domain.results.hypotheses import HypothesisTests
from longevity.domain.results.recommendation import Recommendation

_Finding = TypeVar("_Finding", bound=Finding)
_ThresholdTest = Callable[[DependenceStructure], HypothesisTests]


@recorded
def recommend_structure(
    data: Source,
    *,
    remove_outliers: bool | OutlierSearch = False,
    rank: int | None = None,
    beta: float | None = None,
    max_lags: int = 5,
    level: float = 0.05,
    bootstraps: int = 1000,
    seed: int = 1,
    method: Method = "residual",
) -> Recommendation:
    """Test integration, choose lags, test cointegration and the threshold, check residuals, and fit what follows.

    Rank zero means a VAR in differences, full rank a VAR in levels, and any other a VECM. `rank` overrules the
    cointegration tests, and `beta` fixes the relation of two series. BIC's lag order stands unless its residuals fail,
    and then AIC's is tried. `method` is the threshold test's bootstrap: the papers' is "fixed_regressor".
    """
    require_feasible(checked(bootstraps, int, "bootstraps"), "bootstraps")
    with holding_warnings():
        # Candidates that are passed over must not warn. What is kept is announced below.
        procedure = _Procedure(data, remove_outliers, significance(level), checked(beta, float | None, "beta"))
        test = functools.partial(threshold_test, bootstraps=bootstraps, seed=seed, method=method, level=level)
        dependence = procedure.run(rank if rank is None else at_least(rank, 0, "rank"), max_lags, test)
    warn(dependence.cautions, ModelWarning)
    return Recommendation(
        Recommendation.tabulate(procedure.steps),
        f"Use {dependence.chosen.label}.",
        (procedure.series,),
        {
            "rank": rank,
            "beta": beta,
            "max_lags": max_lags,
            "level": level,
            "bootstraps": bootstraps,
            "seed": seed,
            "method": method,
        },
        dependence,
        procedure.evidence,
        cautions=tuple(procedure.cautions),
    ).announced(ModelWarning)


class _Procedure:
    def __init__(self, data: Source, remove_outliers: bool | OutlierSearch, level: float, beta: float | None) -> None:
        self._data, self._level, self._beta = data, level, beta
        self.steps: list[tuple[str, str]] = []
        self.evidence: dict[str, Finding] = {}
        self.cautions: list[str] = []
        self._outliers = outliers_to_remove(data, remove_outliers)
        self.series = self._note("outliers", self._outliers).adjusted if self._outliers else series_to_project(data)
        self._unbroken = self.series.longest_run()
        if self._unbroken is not self.series:
            years = self._unbroken.years
            self._decide(f"The unit-root and Engle-Granger tests take no gaps, and use {years[0]}-{years[-1]}.")

    def _note(self, step: str, finding: _Finding, about: str = "") -> _Finding:
        self.evidence[step] = finding
        self.steps.append((step, about + finding.verdict))
        return finding

    def _decide(self, reason: str) -> None:
        self.steps.append(("decision", reason))

    def _fit(self, spec: StructureSpec) -> DependenceStructure:
        return fitted_without(spec, self._data, self._outliers)

    def run(self, rank: int | None, max_lags: int, test: _ThresholdTest) -> DependenceStructure:
        size, conclusions = len(self.series.names), self._integration()
        stationary = conclusions == {"stationary"}
        indices = self._data.parameters.indices if isinstance(self._data, FittedModel) else ()
        if size == 1 or any(index.mean_reverting and index.axis == "period" for index in indices):
            self._decide("There is one series, or the model already ties its series together: no cointegration test.")
            return self._most_adequate([VAR() if stationary else ARIMA()])
        lags = self._note("lags", select_lags(self.series, max_lags=max_lags))
        orders = list(dict.fromkeys([lags.best("bic"), lags.best("aic")]))
        found = size if stationary else self._rank(orders[0] - 1)
        if found == size and "non-stationary" in conclusions:
            self._decide("Full rank would make every series stationary, and not all are, so it is one less.")
            found -= 1
        rank = (found if self._beta is None else 1) if rank is None else rank
        self._decide(f"The rank is {rank} of {size}{'' if rank == found else f', as given: the tests find {found}'}.")
        linear = self._most_adequate([self._linear(rank, order) for order in orders])
        return self._threshold(linear, test) if (rank, size) == (1, 2) else linear

    def _integration(self) -> set[str]:
        """The conclusions reached on the levels."""
        levels = self._note("levels", unit_root_tests(self._unbroken, level=self._level)).rows
        changes = self._note("differences", unit_root_tests(self._unbroken, differences=1, level=self._level)).rows
        if doubtful := changes["series"][changes["conclusion"] == "non-stationary"].tolist():
            self.cautions.append(
                f"Even the differences of {listing(doubtful)} are non-stationary, so the trend itself wanders, and "
                "these structures understate long-run risk. Fit more recent years, or ARIMA with d = 2."
            )
        return set(levels["conclusion"])

    def _rank(self, lags: int) -> int:
        """Johansen's, and for two series one at least if Engle and Granger find a relation."""
        rank = self._note("johansen", johansen_test(self.series, lags=lags, level=self._level)).rank()
        if len(self.series.names) > 2:
            return rank
        pair = self._note("engle_granger", engle_granger_test(self._unbroken, level=self._level)).outcome().rejected
        if pair != (rank > 0):
            self.cautions.append(
                f"Only {'Engle and Granger find' if pair else 'Johansen finds'} cointegration. "
                "Value without it too, by giving rank 0."
            )
        return max(rank, int(pair))

    def _linear(self, rank: int, order: int) -> StructureSpec:
        size = len(self.series.names)
        if rank == 0:
            return VAR(order - 1, differences=True, drift_uncertainty=True) if order > 1 else RandomWalk()
        if rank == size:
            return VAR(order)
        if self._beta is not None or (rank, size) == (1, 2):
            spec = VECM(order - 1, rank=rank if rank > 1 else None, beta=self._beta)
            return spec.replace(relation_constant=any("relation_constant" in t for t in self._fit(spec).cautions))
        return VECM(order - 1, "johansen", rank)

    def _most_adequate(self, candidates: list[StructureSpec]) -> DependenceStructure:
        """The first whose residuals pass, or else the one that fails fewest tests."""
        tried = []
        for spec in candidates:
            dependence = self._fit(spec)
            if not (failures := self._failures(dependence)):
                return dependence
            tried.append((failures, dependence))
        best = min(tried, key=lambda pair: pair[0])[1]
        self.cautions.append(
            f"No order gives uncorrelated, normal residuals, so tail figures from {best.chosen.label} are less sure "
            "than they look. Try other years, or remove outliers."
        )
        return best

    def _failures(self, dependence: DependenceStructure) -> int:
        """Of the two that decide: the joint portmanteau and Doornik-Hansen tests."""
        tests = residual_tests(dependence, lags=min(10, len(dependence.residuals.dropna()) // 3), level=self._level)
        number = 1 + sum(step.startswith("residuals") for step in self.evidence)
        rows = self._note(f"residuals_{number}", tests, f"{dependence.chosen.label}: ").rows
        deciding = rows[(rows["series"] == "all") & rows["test"].isin(["adjusted_portmanteau", "doornik_hansen"])]
        failures = int(deciding["rejected"].sum())
        self._decide(f"It fails {failures} of the joint portmanteau and Doornik-Hansen tests.")
        return failures

    def _threshold(self, linear: DependenceStructure, test: _ThresholdTest) -> DependenceStructure:
        chosen = linear.chosen
        assert isinstance(chosen, VECM)
        try:
            if not self._note("threshold", test(linear)).outcome().rejected:
                return linear
            switching = self._fit(
                ThresholdVECM(chosen.lags, beta=self._beta, relation_constant=chosen.relation_constant)
            )
        except InputError as error:
            if error.place:
                raise
            self._decide(f"No threshold can be fitted. {error}")
            return linear
        self._failures(switching)
        return switching
