"""A life table's `ax`: the part of its age that is lived by one who dies in it."""

from dataclasses import replace

import numpy as np

from longevity.domain.base.errors import InputError
from longevity.persistence.files.words import key
from longevity.persistence.readers.mortality.counts import Counts
from longevity.persistence.readers.mortality.grid import GridOptions, grid_of
from longevity.persistence.readers.mortality.parts import Part

_NOTABLE_GAP = 0.02


def with_ax(counts: Counts, rates: Part, options: GridOptions, *, use_ax: bool) -> Counts:
    """`q = n m / (1 + (n - a) m)` in a group of `n` years, and the constant force that gives it is `-log(1 - q) / n`.

    Infants die early in their year, so where many do, a constant force of `m` gives too high a q.
    """
    table, grid = rates.table, counts.grid
    columns = [at for at, header in enumerate(table.headers) if key(header) in ("ax", "nax")]
    if rates.quantity != "rate" or counts.exposures is not None or len(columns) != 1:
        if use_ax:
            raise InputError(f"{table} is no life table with one column each of mx and ax. Remove use_ax.", ("use_ax",))
        return counts
    whole = options._replace(
        ages=(int(grid.ages[0]), grid.last_age or 999), years=(int(grid.years[0]), int(grid.years[-1]))
    )
    lived = grid_of(replace(rates, column=columns[0], unit="ones"), whole).values
    widths = grid.widths[:, None]
    with np.errstate(all="ignore"):
        forces = -np.log1p(-widths * grid.values / (1 + (widths - lived) * grid.values)) / widths
    forces = np.where(np.isfinite(forces), forces, grid.values)
    if use_ax:
        return counts._replace(grid=replace(grid, values=forces))
    if grid.ages[0] > 0 or not (np.abs(forces[0] - grid.values[0]) > _NOTABLE_GAP * grid.values[0]).any():
        return counts
    caution = (
        f"{table.sheet.short_name} has infant rates so high that a life table made from them has another q0 than its "
        "own. To get its own, give use_ax=True."
    )
    return counts._replace(cautions=[*counts.cautions, caution])
