"""Project a prescribed basis: alone, or as the best estimate of a scheme that moves with the nation."""

from collections.abc import Mapping

import numpy as np

from longevity.analytics.projection.simulation import LONGEST_HORIZON, redrawn
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import on_threads
from longevity.domain.base.dates import DateLike, counted_date, year_and_months
from longevity.domain.base.errors import InputError, ModelWarning, listing, unknown
from longevity.domain.base.ranges import MAX_AGE, at_least
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.status import population_of
from longevity.domain.projection.basis_projection import BasisProjection
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet, calendar_years, dating
from longevity.domain.projection.scheme import Scheme, followed_rates
from longevity.domain.projection.simulation import Simulation

# The mean of this many paths is within 0.03% of that of any more.
_MOST_CENTRING_PATHS = 32 * BLOCK_PATHS
# Above this force hardly anyone survives the year, and the correction for convexity is left as it is there.
_HIGHEST_CORRECTED_FORCE = 1.0
_BOTH_SEXES = {"male", "female"}


@recorded
def basis_projection(basis: MortalityBasis, valuation_date: DateLike, *, horizon: int = MAX_AGE) -> BasisProjection:
    """The basis from this date, as a scenario set of one path. Anything can be valued on it."""
    checked(basis, MortalityBasis, "basis")
    date = counted_date(valuation_date)
    if date is None:
        raise InputError("A basis needs valuation_date, such as 2026-09-30.", ("valuation_date",))
    if at_least(horizon, 1, "horizon") > LONGEST_HORIZON:
        raise InputError(f"horizon is a number of years, at most {LONGEST_HORIZON}, not {horizon}.", ("horizon",))
    year, _ = year_and_months(date)
    basis.require_year(year + 1)
    years = year + np.arange(1 + calendar_years(year, date, horizon))
    return BasisProjection(
        paths=1,
        horizon=horizon,
        seed=None,
        measure=RealWorld(),
        **dating(year, date),
        basis=basis,
        forces={name: basis.forces(name, years) for name in basis.youngest_ages},
    )


@recorded
def add_scheme(scenarios: ScenarioSet, follows: Mapping[str, str], basis: MortalityBasis) -> ScenarioSet:
    """The same paths, with a scheme's populations beside the national ones.

    `follows` maps each population of the basis that is wanted to a national one. On each path its force is
    `m_basis(x, t) x c(x, t) x m_national(x, t)`. The factor `c` is the same on every path, and makes each cohort's mean
    real-world survival that of the basis.
    """
    checked(scenarios, ScenarioSet, "scenarios")
    follows = checked(follows, Mapping[str, str], "follows")
    check_follows(follows, checked(basis, MortalityBasis, "basis"), scenarios.youngest_ages)
    if any(model.scheme for model, _ in models_of(scenarios)):
        raise InputError("These scenarios have a scheme already. Start from the national ones.", ("scenarios",))
    basis.require_year(scenarios.valuation_year + 1)
    scheme = centred_scheme(scenarios, follows, basis).announced(ModelWarning)
    return with_each_model(scenarios, lambda model: model.replace(scheme=scheme))


def check_follows(follows: Mapping[str, str], basis: MortalityBasis, national: Mapping[str, int]) -> None:
    if not follows:
        raise InputError('Say whom each population follows, as in follows={"male": "men"}.', ("follows",))
    for population, followed in follows.items():
        if population not in basis.populations:
            raise InputError(f"In the basis: {unknown('population', population, basis.populations)}", ("follows",))
        if followed not in national:
            raise InputError(f"In the scenarios: {unknown('population', followed, national)}", ("follows",))
        if population in national:
            raise InputError(
                f"The basis and the scenarios both have a population called {population!r}, and a contract could mean "
                f"either. Give the national data another name, such as 'national {population}'.",
                ("follows",),
            )


def _of_another_sex(scenarios: ScenarioSet, follows: Mapping[str, str]) -> list[str]:
    sexes = {one.name: one.population.sex for model, _ in models_of(scenarios) for one in model.surfaces}
    crossed = [f"{own} follows {other}" for own, other in follows.items() if {own, sexes.get(other)} == _BOTH_SEXES]
    return [f"The scheme follows the other sex: {listing(crossed)}. Check follows."] if crossed else []


def centred_scheme(scenarios: ScenarioSet, follows: Mapping[str, str], basis: MortalityBasis) -> Scheme:
    real_world = with_each_model(scenarios, _in_the_real_world)
    years = np.arange(scenarios.data_year, scenarios.year_span[1] + 1)
    forces = {name: basis.forces(name, years) for name in basis.youngest_ages if population_of(name) in follows}
    youngest_national_ages = {national: scenarios.youngest_ages[national] for national in follows.values()}

    def factors_of(population: str) -> FloatArray:
        """The tables of one population share them: the correction for convexity hardly depends on the level."""
        youngest = min(age for name, age in basis.youngest_ages.items() if population_of(name) == population)
        own = forces[population]
        missing_ages = MAX_AGE + 1 - youngest - len(own)
        return _centring_factors(real_world, follows[population], np.pad(own, ((missing_ages, 0), (0, 0)), "edge"))

    factors = dict(zip(follows, on_threads(factors_of, list(follows)), strict=True))
    return Scheme(
        basis=basis,
        follows=follows,
        youngest_national_ages=youngest_national_ages,
        first_year=scenarios.data_year,
        ratios={name: own * factors[population_of(name)][-len(own) :] for name, own in forces.items()},
        cautions=tuple(_of_another_sex(scenarios, follows)),
    )


def _in_the_real_world(model: Simulation) -> Simulation:
    return model if model.measure == RealWorld() else redrawn(model.replace(measure=RealWorld()), model.seed)


def _centring_factors(national: ScenarioSet, population: str, basis_forces: FloatArray) -> FloatArray:
    """`c`, age x year from the data's last, such that the mean of `S x exp(-m_basis c m)` is `mean(S) x exp(-m_basis)`.

    `S` is the cohort's survival so far, on each path. With `mu` and `v` the mean and the variance of `m` among the
    survivors, to second order `c = (1 + m_basis v / (2 mu²)) / mu`.
    """
    block = national.block(0, min(national.paths, _MOST_CENTRING_PATHS))
    youngest = MAX_AGE + 1 - len(basis_forces)
    factors = np.empty(basis_forces.shape)
    # By the age that each cohort has in the year, and relative to its mean.
    survivors = np.ones((len(basis_forces), block.size))
    for column, forces in enumerate(basis_forces.T):
        year = national.data_year + column
        rates = followed_rates(block, population, national.youngest_ages[population], youngest, MAX_AGE, year)
        weighted = survivors * rates
        mean = weighted.mean(axis=1)
        relative_variance = np.einsum("ap,ap->a", weighted, rates) / block.size / mean**2 - 1
        forces = np.minimum(forces, _HIGHEST_CORRECTED_FORCE)
        factors[:, column] = (1 + forces * relative_variance / 2) / mean

        # Members are alive at the valuation date, so only the part of a year after it thins them out.
        share_after_date = np.clip(year - national.valuation_year - national.months_into_year / 12, 0, 1)
        np.multiply(rates, (-share_after_date * forces * factors[:, column])[:, None], out=weighted)
        np.exp(weighted, out=weighted)
        weighted *= survivors
        np.divide(weighted[:-1], weighted[:-1].mean(axis=1, keepdims=True), out=survivors[1:])
    return factors
