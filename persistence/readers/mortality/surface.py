"""Read one population's mortality from whatever files hold it."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, listing, unknown
from longevity.domain.base.ranges import Span, span
from longevity.domain.mortality.population import Population, Sex
from longevity.domain.mortality.surface import MortalitySurface
from longevity.persistence.files.body import table_below
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.sources import (
    Item,
    Reading,
    Source,
    headers_in,
    items_in,
    require_each_used,
    require_read,
)
from longevity.persistence.readers.labels import counted_from
from longevity.persistence.readers.mortality.choosing import best_parts, of_region, only_sex, owners, with_contents
from longevity.persistence.readers.mortality.counts import Counts, WrongThroughoutError, counts_of
from longevity.persistence.readers.mortality.downloads import best_files, hmd_name
from longevity.persistence.readers.mortality.grid import GridOptions
from longevity.persistence.readers.mortality.layouts import WANTED, column_names, is_mortality_header, layout_of
from longevity.persistence.readers.mortality.parts import Part, parts_of
from longevity.persistence.readers.mortality.quantities import AT_RISK, ExposureKind, Quantity, Unit
from longevity.persistence.readers.mortality.time_lived import with_ax
from longevity.persistence.readers.sexes import require_same_sex, sex_named, sex_of


@with_whole_remedies
def read_surface(
    *paths: Source,
    name: str | None = None,
    sex: Sex | None = None,
    region: str | None = None,
    ages: int | Span | None = None,
    years: int | Span | None = None,
    contents: Quantity | Sequence[Quantity] | None = None,
    exposure: ExposureKind | None = None,
    open_ended: bool | None = None,
    grouped: bool | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: int | Span | None = None,
    cells: str | Sequence[str] | None = None,
    rows: Mapping[str, str] | None = None,
    first_age: int | None = None,
    sexes: Mapping[str, Sex] | None = None,
    units: Mapping[str, Unit] | None = None,
    use_ax: bool = False,
) -> MortalitySurface:
    """Read one population from files, folders, zips or DataFrames that hold its deaths and exposures.

    Rates alone give a surface without counts. `name` defaults to the region, or the first file's name up to its dot.
    `sex` and `region` choose among several. `ages` and `years` select, and what lies outside them may be at fault.
    The rest say what the files leave unsaid: `contents` what each table holds, `exposure` what kind the lives at
    risk are, `open_ended` that the last age holds all above it, and `grouped` that each age starts a group.
    `sexes` explains codes, and `units` figures in thousands or per 1,000. With `use_ax`, a life table's rates become
    the constant forces that give its q.
    """
    if not paths:
        raise InputError("Give one file, or deaths and exposures as two.", ("files",))
    sex = checked((sex_of(sex) or sex) if isinstance(sex, str) else sex, Sex | None, "sex")
    region, exposure = checked(region, str | None, "region"), checked(exposure, ExposureKind | None, "exposure")
    stated = checked([contents] if isinstance(contents, str) else contents, tuple[Quantity, ...] | None, "contents")
    options = GridOptions(checked(open_ended, bool | None, "open_ended"), checked(grouped, bool | None, "grouped"))
    items, code, passed_over = _items(paths, region)
    reading = Reading(sheet, decimal, encoding, header, cells, rows, counted_from(first_age))
    sexes = checked(sexes, Mapping[str, Sex] | None, "sexes")
    tables = _tables(items, reading, columns, sexes, has_units=units is not None)
    read = [own[0].table.sheet for own in tables]
    require_each_used(paths, read, read, WANTED)
    parts, region = of_region(with_contents(tables, stated, len(paths) == len(tables) == 2), region, code)
    parts = _in_units(parts, checked(units or {}, Mapping[str, Unit], "units"))
    by_name = sex_named(checked(name, str | None, "name") or "")
    sex = sex or (by_name if by_name in {part.sex for part in parts} - {None} else only_sex(parts))
    require_same_sex(name or "", sex, owners(parts))
    chosen = best_parts(parts, sex, exposure)
    if exposure and not chosen.keys() & set(AT_RISK):
        raise InputError(f"{owners(parts)} holds no exposure. Remove that option.", ("exposure",))
    counts = _counts(chosen, options, ages, years)
    used = [part for held in chosen.values() for part in held]
    require_each_used(paths, read, [part.table.sheet for part in used], WANTED)
    counts = with_ax(counts, used[0], options, use_ax=checked(use_ax, bool, "use_ax"))
    place = next((part.heading.place for part in used if part.heading.place), region)
    cautions = (
        *passed_over,
        *(caution for part in used for caution in part.table.cautions),
        *counts.cautions,
        *_unused(parts, used, sex),
        *_unlabelled(parts, used, sex),
        *used[0].table.doubting([place or ""]),
    )
    grid, is_rates = counts.grid, counts.exposures is None
    sources = {source for part in used for source in part.table.sources}
    surface = MortalitySurface(
        Population(_default_name(used[0].table.sheet, region or code, items) if name is None else name, sex, place),
        grid.ages,
        grid.last_age,
        grid.years,
        None if is_rates else grid.values,
        counts.exposures,
        grid.values if is_rates else None,
        tuple(dict.fromkeys(one for table in tables for one in table[0].table.sources if one in sources)),
        cautions=tuple(dict.fromkeys(cautions)),
    )
    selected = surface.select(ages, years)
    surface.announced(DataWarning)
    return selected


def _items(paths: Sequence[Source], region: str | None) -> tuple[list[Item], str | None, list[str]]:
    """What is to be read, the code of the population that was taken from a download, and a caution about the rest."""
    items = [item for path in paths for item in items_in(path)]
    found = [item for item in items if isinstance(item, InputFile) and not item.is_named]
    owner = " and ".join(str(path) for path in paths if isinstance(path, str | Path))
    if len(found) < len(items) or (download := best_files(owner, found, region)) is None:
        return items, None, []
    others = [file.path.name for file in found if not hmd_name(file.path) and file.path.suffix.lower() != ".txt"]
    caution = f"The Human Mortality Database's files were read, and not these beside them: {listing(others)}."
    return list(download.files), download.region, [caution] * bool(others)


def _tables(
    items: Sequence[Item],
    reading: Reading,
    columns: Mapping[str, str] | None,
    sexes: Mapping[str, Sex] | None,
    *,
    has_units: bool,
) -> list[list[Part]]:
    sheets, names = reading.sheets(items), column_names(columns)
    headers = headers_in(sheets, functools.partial(is_mortality_header, names))
    require_read(sheets, [header.sheet for header in headers], f"{WANTED} (name other headers with columns)")
    tables = [table_below(header, reading.decimal) for header in headers]
    return [parts_of(layout_of(table, names.among(table, tables)), sexes, has_units=has_units) for table in tables]


def _in_units(parts: Sequence[Part], units: Mapping[str, Unit]) -> list[Part]:
    for quantity in units:
        if quantity not in get_args(Quantity):
            raise InputError(unknown("quantity in units", quantity, get_args(Quantity)), ("units", quantity))
    held = {part.quantity for part in parts}
    if units and not held & units.keys():
        raise InputError(f"{owners(parts)} holds {listing(filter(None, held))}. Give the units of that.", ("units",))
    return [replace(part, unit=units.get(part.quantity or "", "ones")) for part in parts]


def _counts(
    chosen: Mapping[Quantity, Sequence[Part]], options: GridOptions, ages: int | Span | None, years: int | Span | None
) -> Counts:
    """All of the files if they are sound, so that the selection keeps its origin. Otherwise just what was chosen."""
    try:
        return counts_of(chosen, options)
    except InputError as error:
        if (ages is None and years is None) or isinstance(error, WrongThroughoutError):
            raise
        fault = error
    ages, years = (
        None if given is None else span(given, (0, 9999), what, "A file")
        for given, what in ((ages, "ages"), (years, "years"))
    )
    counts = counts_of(chosen, options._replace(ages=ages, years=years))
    if fault.place == ("open_ended",) and counts.grid.may_be_open:
        raise fault
    return counts


def _default_name(sheet: Sheet, region: str | None, items: Sequence[Item]) -> str:
    first = items[0] if isinstance(items[0], InputFile) and items[0].is_named else sheet.file
    if region is None and first is None:
        raise InputError("A frame has no name to give its population. Give name.", ("name",))
    return region or (first.path.name.partition(".")[0] if first else "")


def _unused(parts: Sequence[Part], used: Sequence[Part], sex: Sex | None) -> list[str]:
    """About other tables and counts for the same lives. A rate beside its own counts is nothing new."""
    layouts, cautions = {id(part.layout) for part in used}, []
    for part in parts:
        if part.sex in (sex, None) and not any(part.layout is one.layout and part.column == one.column for one in used):
            name, column = part.table.sheet.short_name, part.table.name(part.column)
            if id(part.layout) not in layouts:
                cautions.append(f"{name} was not used, since other tables hold what is needed.")
            elif part.quantity == "deaths" or (part.quantity == "rate" and used[-1].quantity == "population"):
                cautions.append(f"{name} has a column that was not used: {column}.")
    return cautions


def _unlabelled(parts: Sequence[Part], used: Sequence[Part], sex: Sex | None) -> list[str]:
    """About a table that was paired with one of several sexes, and does not say which it is itself."""
    several_sexes = len({part.sex for part in parts} - {None}) > 1
    return [
        f"{part.table.sheet.short_name} does not say which sex it is for. It was taken to be {sex}."
        for part in used
        if part.sex is None and several_sexes
    ]
