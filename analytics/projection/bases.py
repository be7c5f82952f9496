"""Project a prescribed basis."""

import numpy as np

from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike, counted_date, year_and_months
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.projection.basis_projection import BasisProjection
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.timeline import calendar_years, check_horizon, dating


@recorded
def basis_projection(basis: MortalityBasis, valuation_date: DateLike, *, horizon: int = MAX_AGE) -> BasisProjection:
    """The basis from this date, as a scenario set of one path. Anything can be valued on it."""
    checked(basis, MortalityBasis, "basis")
    date = counted_date(valuation_date)
    if date is None:
        raise InputError("A basis needs valuation_date, such as 2026-09-30.", ("valuation_date",))
    check_horizon(horizon)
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
