"""Read deaths, exposures and rates from Human Mortality Database files and tidy CSV."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from longevity.domain.coercion import checked
from longevity.domain.errors import DataWarning, InputError, listing
from longevity.domain.population import Population, Sex
from longevity.domain.surface import MortalitySurface
from longevity.persistence.readers.grid import Grid, grid_of
from longevity.persistence.readers.table import Table, read_table
from longevity.persistence.readers.text import PathLike, read_text

_SPELLINGS = {
    "female": ("f", "females", "women", "woman"),
    "male": ("m", "males", "men", "man"),
    "total": ("t", "both", "all", "persons"),
}
_SEXES = {spelling: sex for sex, others in _SPELLINGS.items() for spelling in (sex, *others)}
_ALIASES = {
    "gender": "sex",
    "death": "deaths",
    "exposures": "exposure",
    "central_exposure": "exposure",
    "person_years": "exposure",
    "rates": "rate",
    "mx": "rate",
}
_QUANTITIES = ("deaths", "exposure", "rate")
# What a title or a file name may say that a file holds. The earliest match in the text wins.
_CONTENTS = re.compile(
    r"(?P<rate>death rates|(?<![a-z])mx(?![a-z]))|(?P<deaths>deaths)|(?P<exposure>exposure)"
    r"|(?P<population_counts>population size|\.population)|(?P<births>births)",
    re.IGNORECASE,
)


def read_surface(*paths: PathLike, name: str | None = None, sex: Sex | None = None) -> MortalitySurface:
    """Read one population from a file of deaths and one of exposures, or from one file that holds both.

    A file of rates alone gives a surface without counts. `sex` must be given if the files hold several.
    `name` defaults to the first file's name, up to its first dot.
    """
    if not 1 <= len(paths) <= 2:
        raise InputError(f"Give one file, or deaths and exposures as two, not {len(paths)}.", ("files",))
    sex = checked(sex.lower() if isinstance(sex, str) else sex, Sex | None, "sex")
    tables = [read_table(read_text(path), ("year", "age"), _ALIASES) for path in paths]
    sex = sex or _only_sex(tables)
    grids: dict[str, Grid] = {}
    cautions = []
    for position, table in enumerate(tables):
        found = _grids(table, sex, _QUANTITIES[position] if len(tables) == 2 else None)
        if repeated := grids.keys() & found.keys():
            raise InputError(f"{tables[0]} and {table} both hold {listing(repeated)}. Give deaths and exposures.")
        grids |= found
        cautions += _cautions(table, next(iter(found.values())))
    places = _places(tables)
    counts = _counts(grids, " and ".join(map(str, tables)))
    first = counts[0] if counts else grids["rate"]
    return MortalitySurface(
        Population(tables[0].file.path.name.partition(".")[0] if name is None else name, sex, places),
        first.ages,
        first.last_age,
        first.years,
        counts[0].values if counts else None,
        counts[1].values if counts else None,
        None if counts else first.values,
        tuple(table.file.source for table in tables),
        cautions=tuple(cautions),
    ).announced(DataWarning)


def _sex_of_rows(table: Table) -> np.ndarray:
    sexes = table.cells["sex"].str.lower().map(_SEXES)
    table.refuse("sex", sexes.isna(), "Write female, male or total.")
    return sexes.to_numpy(str)


def _sexes_in(table: Table) -> list[str]:
    if "sex" in table.cells:
        return sorted(set(_sex_of_rows(table).tolist()))
    return [sex for sex in _SPELLINGS if sex in table.cells]


def _only_sex(tables: Sequence[Table]) -> Sex | None:
    sexes = sorted({sex for table in tables for sex in _sexes_in(table)})
    if len(sexes) > 1:
        raise InputError(f"{tables[0]} holds several sexes: {listing(sexes)}. Choose one with sex.", ("sex",))
    only: Sex | None = checked(sexes[0] if sexes else None, Sex | None, "sex")
    return only


def _grids(table: Table, sex: Sex | None, by_position: str | None) -> dict[str, Grid]:
    """What the table holds for `sex`, by quantity."""
    sexes, named = _sexes_in(table), [column for column in _QUANTITIES if column in table.cells]
    if re.search(r"\(cohort \d+x\d+\)", table.title, re.IGNORECASE):
        raise InputError(f"{table} is by year of birth, not by calendar year. Download the period file.")
    if not named and ("sex" in table.cells or not sexes):
        raise InputError(
            f"{table} has the columns {listing(table.cells.columns, most=12)}. It needs deaths and exposure, "
            "or rate, or a column for each sex. Rename them."
        )
    if sex == "total" and sexes == ["female", "male"]:
        women, men = _grids(table, "female", by_position), _grids(table, "male", by_position)
        counted = [quantity for quantity in women if quantity != "rate"]
        if not counted or not women[counted[0]].matches(men[counted[0]]):
            raise InputError(f"{table} has no total, and its sexes cannot be added up. Choose one.", ("sex",))
        absent = max(women[counted[0]].absent, men[counted[0]].absent)
        return {q: dataclasses.replace(men[q], values=men[q].values + women[q].values, absent=absent) for q in counted}
    if sexes and sex not in sexes:
        raise InputError(f"{table} has no data for {sex}, only for {listing(sexes)}. Choose from those.", ("sex",))
    if not named:
        return {_contents(table, by_position): grid_of(table, str(sex))}
    rows = table.only(_sex_of_rows(table) == sex) if "sex" in table.cells else table
    return {column: grid_of(rows, column) for column in named}


def _contents(table: Table, by_position: str | None) -> str:
    """What a file with a column for each sex holds: by its title, else its name, else its position."""
    said = _CONTENTS.search(table.title) or _CONTENTS.search(table.file.path.name)
    contents = said.lastgroup if said else by_position
    if contents is None:
        raise InputError(
            f"{table} does not say what it holds. Give the deaths file and then the exposures file. "
            "If it holds rates, put 'Mx' in its name."
        )
    if contents not in _QUANTITIES:
        raise InputError(f"{table} holds {contents.replace('_', ' ')}. Give the deaths and the exposures files.")
    return contents


def _cautions(table: Table, grid: Grid) -> list[str]:
    cautions, name = [], table.file.source.name
    if ignored := [c for c in table.cells if c not in ("year", "age", "sex", *_QUANTITIES, *_SPELLINGS)]:
        cautions.append(f"{name} has columns that were ignored: {listing(ignored, most=30)}.")
    if grid.absent:
        cautions.append(f"{name} has no row for {grid.absent:,} of its ages and years. They count as missing.")
    return cautions


def _places(tables: Sequence[Table]) -> str | None:
    """The population that the HMD titles name, which must be the same in both files."""
    titles = [re.match(r"(.+?), (Deaths|Exposures?|Death rates)\b.*\d+x\d+\)", table.title) for table in tables]
    places = list(dict.fromkeys(title[1].strip('" ') for title in titles if title))
    if len(places) > 1:
        raise InputError(
            f"{tables[0]} is for {places[0]!r}, but {tables[1]} is for {places[1]!r}. "
            "Give deaths and exposures of the same population."
        )
    return places[0] if places else None


def _counts(grids: dict[str, Grid], files: str) -> tuple[Grid, Grid] | None:
    """Deaths and exposures, checked against each other. None if there are rates alone."""
    if grids.keys() == {"rate"}:
        return None
    if lacking := {"deaths", "exposure"} - grids.keys():
        raise InputError(f"{files}: found {listing(grids)}, but no {listing(lacking)}. Give a file with that too.")
    deaths, exposures = grids["deaths"], grids["exposure"]
    if not deaths.matches(exposures):
        raise InputError(
            f"{files}: the deaths cover {deaths.extent}, and the exposures {exposures.extent}. "
            "Download both at the same time, with the same age groups."
        )
    if np.nansum(deaths.values - exposures.values) > 0:
        raise InputError(f"{files}: there are more deaths than years of exposure. They seem swapped: swap them back.")
    return deaths, exposures
