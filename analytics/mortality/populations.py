"""Check the populations that a fit or a comparison is given."""

from collections.abc import Sequence

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.mortality.surface import MortalitySurface


def require_populations(surfaces: Sequence[MortalitySurface], fewest: int, what: str) -> None:
    names = [checked(surface, MortalitySurface, "surfaces").name for surface in surfaces]
    if len(names) < fewest:
        raise InputError(f"{what} needs {fewest} population(s) or more, and got {len(names)}. Give a surface for each.")
    if len(set(names)) < len(names):
        raise InputError(f"Two populations have the same name: {listing(names)}. Read each with its own name.")
