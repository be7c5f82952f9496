"""Scale national paths so that a scheme's mean survival on them is that of its basis."""

from collections.abc import Mapping

import numpy as np

from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.analytics.projection.simulation import in_the_real_world
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.cores import on_threads
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import population_of, table_name
from longevity.domain.projection.blend import with_each_model
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import Scheme
from longevity.domain.projection.scheme_risk import SchemeRisk

# The mean rates take every path. The correction for convexity is about 1% of them, and needs fewer.
_CONVEXITY_PATHS = 2 * BLOCK_PATHS
# Above this force few survive the year, and the correction is left as it is there.
_HIGHEST_CORRECTED_FORCE = 1.0
_USUAL_RETIREMENT_AGE = 65


def centred_scheme(
    scenarios: ScenarioSet, follows: Mapping[str, str], basis: MortalityBasis, risk: SchemeRisk | None
) -> Scheme:
    """Each table's ratio is `m_basis / mean(level x drift x m_national)`, times a correction for convexity."""
    years = np.arange(scenarios.data_year, scenarios.year_span[1] + 1)
    forces = {name: basis.forces(name, years) for name in basis.youngest_ages if population_of(name) in follows}
    uncentred = Scheme(
        basis=basis,
        follows=follows,
        youngest_national_ages={national: scenarios.youngest_ages[national] for national in follows.values()},
        first_year=scenarios.data_year,
        ratios={population: np.ones((MAX_AGE + 1, 1)) for population in follows},
        seed=scenarios.seed,
        risk=risk,
    )
    real_world = with_each_model(in_the_real_world(scenarios), lambda model: with_scheme_on(model, uncentred))
    means = {population: _mean_rates(real_world, population) for population in follows}

    def corrections_of(population: str) -> dict[str, FloatArray]:
        tables = {name: _from_birth(own) for name, own in forces.items() if population_of(name) == population}
        deferred = tables.get(table_name(population, "deferred"))
        if deferred is not None:
            # Most who reach the pensioners' table far in the future have been deferred until then.
            tables[population][:_USUAL_RETIREMENT_AGE] = deferred[:_USUAL_RETIREMENT_AGE]
        return _convexity_corrections(real_world, population, tables)

    corrections = {name: one for found in on_threads(corrections_of, list(follows)) for name, one in found.items()}
    ratios = {}
    for name, own in forces.items():
        factors = corrections[name] / means[population_of(name)]
        ratios[name] = own * factors[-len(own) :]
    return uncentred.replace(ratios=ratios)


def _from_birth(forces: FloatArray) -> FloatArray:
    return np.pad(forces, ((MAX_AGE + 1 - len(forces), 0), (0, 0)), "edge")


def _mean_rates(uncentred: ScenarioSet, population: str) -> FloatArray:
    """Age x year, from the data's last."""
    years = range(uncentred.data_year, uncentred.year_span[1] + 1)

    def sums_in(block: RateSource) -> FloatArray:
        return np.column_stack([block.rates(population, 0, MAX_AGE, year).sum(axis=1) for year in years])

    return np.asarray(sum(on_threads(sums_in, uncentred.blocks())) / uncentred.paths)


def _convexity_corrections(
    uncentred: ScenarioSet, population: str, tables: Mapping[str, FloatArray]
) -> dict[str, FloatArray]:
    """For each table, age x year: `c` such that the mean of `S exp(-m_basis c r)` is `mean(S) exp(-m_basis)`.

    `r` is the uncentred rate over its mean, and `S` the cohort's survival so far, both by path. With `mu` and `v` the
    mean and the variance of `r` among the survivors, to second order `c = (1 + m_basis v / (2 mu²)) / mu`.
    """
    block = uncentred.block(0, min(uncentred.paths, _CONVEXITY_PATHS))
    corrections = {name: np.ones(forces.shape) for name, forces in tables.items()}
    # By the age that each cohort has in the year, and relative to its mean.
    survivors = {name: np.ones((MAX_AGE + 1, block.size)) for name in tables}
    for year in range(uncentred.valuation_year + 1, uncentred.year_span[1] + 1):
        column = year - uncentred.data_year
        # Members are alive at the valuation date: only the time after it thins them out, and none is born later.
        share_after_date = min(year - uncentred.valuation_year - uncentred.months_into_year / 12, 1)
        ages = slice(min(max(year - uncentred.valuation_year - 2, 0), MAX_AGE), None)
        rates = block.rates(population, ages.start, MAX_AGE, year)
        relative = rates / rates.mean(axis=1, keepdims=True)

        for name, basis_forces in tables.items():
            forces = np.minimum(basis_forces[ages, column], _HIGHEST_CORRECTED_FORCE)
            alive = survivors[name][ages]
            weighted = alive * relative
            mean = weighted.mean(axis=1)
            variance = np.einsum("ap,ap->a", weighted, relative) / block.size - mean**2
            corrections[name][ages, column] = correction = (1 + forces * variance / (2 * mean**2)) / mean

            a_year_on = np.multiply(relative, (-share_after_date * forces * correction)[:, None], out=weighted)
            np.exp(a_year_on, out=a_year_on)
            a_year_on *= alive
            np.divide(a_year_on[:-1], a_year_on[:-1].mean(axis=1, keepdims=True), out=alive[1:])
    return corrections
