"""Find a figure by age, or by age and year, in a long table, a wide one, or a file of the Society of Actuaries."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from longevity.domain.base.arrays import BoolArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import Span
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings, words
from longevity.persistence.readers import labels
from longevity.persistence.readers.mortality.layouts import CORNERS, is_mortality_header, layout_of
from longevity.persistence.readers.populations import rows_by_label
from longevity.persistence.readers.sexes import sex_in, sex_of, sex_of_column, split_sex
from longevity.persistence.readers.soa import SoaTable, checked_table

# Says whether a header stands over the figure that a reader wants.
IsFigure = Callable[[str], bool]

# These are matched against a text's words, in lower case.
BY_BIRTH = re.compile(
    r"\b((?<!period )cohort(s|es?|en)?(?! effect)|years? of birth|birth ?years?|born|yob|g[eé]n[eé]rations?|"
    r"generaties?|geboortejaa?r\w*|ann[eé]es? de naissance|geburtsjahr\w*|jahrgang|longitudina\w+)\b"
)
BY_DURATION = re.compile(r"\b(select|durations?|(issue|entry|policy) (age|year)s?|(age at|year of) (issue|entry))\b")

_LABELS = {
    **labels.AGE_HEADERS,
    **labels.YEAR_HEADERS,
    **spellings(
        {
            "year": "t, jaar, kalenderjaar, annee, projection year",
            "sex": "sex, gender, geslacht, sexe, geschlecht",
            "population": "population",
        }
    ),
}
_AGE_WORDS = ("age", "ages", "âge", "âges", "leeftijd", "leeftijden")
_YEAR_LIKE = re.compile(r"[0-9]|\bult|long.?term|\blater\b|thereafter", re.IGNORECASE)


class AgeYearColumn(NamedTuple):
    """One population's figures, with a row for each age and year. Without a `year`, they are by age alone.

    `heading` is what the file says about them: the sheet's name, the title, and their headers. With `first_year`, the
    years are numbered, and the lowest number stands for that calendar year.
    """

    label: str | None
    table: Table
    age: int
    year: int | None
    figure: int
    heading: str
    first_year: int | None = None

    def at_ages(self, ages: Span | None) -> "AgeYearColumn":
        return self._replace(table=labels.at_ages(self.table, self.age, ages))

    def says(self, pattern: re.Pattern[str]) -> str | None:
        return said_in(self.heading, pattern)

    def file_name_says(self, pattern: re.Pattern[str]) -> str | None:
        return said_in(_file_name(self.table), pattern)

    def refuse(self, bad: BoolArray, remedy: str) -> None:
        if bad.any():
            raise InputError(f"{self.places(bad)}. {remedy}")

    def places(self, chosen: BoolArray) -> str:
        """With age and year, since a line of a wide table has many figures."""
        return f"{self.table}: {listing((self._cell(row) for row in chosen.nonzero()[0].tolist()), 3)}"

    def _cell(self, row: int) -> str:
        table = self.table
        in_year = "" if self.year is None else f" in {table.text(self.year, row)}"
        return (
            f"{table.place(row)} has {table.text(self.figure, row)[:60]!r} at age {table.text(self.age, row)}{in_year}"
        )


def said_in(text: str, pattern: re.Pattern[str]) -> str | None:
    found = pattern.search(" ".join(words(text)))
    return found[0] if found else None


def _meaning_of(header: str) -> str | None:
    if meaning := _LABELS.get(key(header)):
        return meaning
    # Such as "Leeftijd / jaar" or "Attained age (x)". A known corner may have the years down its side.
    starts_with_age = any(word in _AGE_WORDS for word in words(header.lower().removeprefix("attained"))[:1])
    return "age" if starts_with_age and key(header) not in CORNERS and not labels.age_group(header) else None


def column_names(columns: Mapping[str, str] | None, figure: str) -> ColumnNames:
    return ColumnNames(columns, ("age", "year", "sex", "population", figure), _meaning_of)


def is_header(names: ColumnNames, figure: str, is_figure: IsFigure, fields: list[str]) -> bool:
    """Of a long table with ages and the figure, or of a wide one."""
    found = names.meanings_in(fields)
    if "age" in found and (figure in found or any(is_figure(field) for field in fields if not _meaning_of(field))):
        return True
    return _is_wide(names, fields)


def _is_wide(names: ColumnNames, fields: list[str]) -> bool:
    return not {"age", "year"} <= names.meanings_in(fields) and is_mortality_header(names, fields)


def is_only_a_sex(header: str) -> bool:
    sex, rest = split_sex(header)
    return sex is not None and set(rest) <= {"pct", "in"}


def columns_of(table: Table, names: ColumnNames, figure: str, is_figure: IsFigure) -> list[AgeYearColumn]:
    """Each population's figures. A column that is not used becomes one of their table's cautions."""
    if _is_wide(names, list(table.headers)):
        return _of_wide(table, names)
    placed = names.placed(table)
    if figure in placed:
        figures = [placed.pop(figure)]
    else:
        figures = [at for at, header in enumerate(table.headers) if at not in placed.values() and is_figure(header)]
    if "age" not in placed or not figures:
        raise InputError(
            f"{table} has the columns {listing(table.headers)}. Name those of age and {figure} with columns.",
            ("columns",),
        )
    table = table.with_cautions(table.ignoring([*placed.values(), *figures]))
    axes = [table.headers[placed[name]] for name in ("age", "year") if name in placed]
    found = []
    for at in figures:
        header = table.headers[at]
        heading = _heading(table, [*axes, header])
        whole = AgeYearColumn(sex_of_column(table, at), table, placed["age"], placed.get("year"), at, heading)
        found += _by_population(whole, placed)
    return found


def _of_wide(table: Table, names: ColumnNames) -> list[AgeYearColumn]:
    taken = names.placed(table).values()
    captions = [header for header in table.headers if not labels.year_in(header) and not labels.age_group(header)]
    for at, header in enumerate(table.headers):
        # To leave out "Ultimate" or "2030-39" would let the year before it stand for the rest of time.
        if at > 0 and at not in taken and header in captions and _YEAR_LIKE.search(header):
            raise InputError(f"{table} has a column {header!r}. Head it with one calendar year, or remove it.")
    long, placed = layout_of(table, names)
    said = [found.rest for header in table.headers if (found := labels.year_in(header)) and found.rest]
    heading = _heading(table, [*captions, *dict.fromkeys(said)])
    return _by_population(
        AgeYearColumn(None, long, placed["age"], placed["year"], len(long.headers) - 1, heading), placed
    )


def _heading(table: Table, headers: list[str]) -> str:
    return "\n".join([table.sheet.name or "", table.title, *headers])


def _by_population(whole: AgeYearColumn, placed: Mapping[str, int]) -> list[AgeYearColumn]:
    by = placed.get("population", placed.get("sex"))
    if by is None:
        return [whole._replace(label=whole.label or _sex_of_the_whole(whole))]
    parts = rows_by_label(whole.table, by, is_sex="population" not in placed)
    # A misspelt sex would otherwise take its rows off the end of a table, and pass for a population.
    if "population" not in placed and len({len(table) for table in parts.values()}) > 1:
        is_unknown = ~whole.table.where(by, sex_of)
        whole.table.refuse(by, is_unknown, "Write female or male, or head the column population.")
    return [whole._replace(label=label, table=table) for label, table in parts.items()]


def _sex_of_the_whole(column: AgeYearColumn) -> str | None:
    """From the heading, and failing that from the file's name."""
    table = column.table
    by_sheet, by_title = _sex_in_name(table.sheet.name or ""), sex_in(table.title)
    if by_sheet and by_title and by_sheet != by_title:
        raise InputError(f"{table} is {by_sheet} by its name and {by_title} by its title. Correct one of them.")
    return by_sheet or sex_in(column.heading) or _sex_in_name(_file_name(table))


def _sex_in_name(name: str) -> str | None:
    """A sheet or a file may have just a letter for it, as in "QxCalc-F"."""
    sex = split_sex(name)[0]
    return sex_in(name) if sex == "total" else sex


def _file_name(table: Table) -> str:
    return table.sheet.file.path.stem if table.sheet.file else ""


def soa_column(chosen: SoaTable) -> AgeYearColumn:
    """Of a table that is by age, or by age and year."""
    meanings = chosen.meanings
    year = meanings.index("year") if "year" in meanings else None
    heading = f"{chosen.about.get('contenttype', '')}\n{chosen.title}"
    column = AgeYearColumn(chosen.sex, chosen.table, meanings.index("age"), year, len(meanings), heading)
    # Before the check of its ages, which a table by year of birth may fail for that very reason.
    require_calendar_years(column)
    return column._replace(table=checked_table(chosen))


def require_calendar_years(column: AgeYearColumn) -> None:
    if column.year is None:
        return
    for pattern, kind in ((BY_BIRTH, "years of birth"), (BY_DURATION, "select durations or years of entry")):
        if said := column.says(pattern):
            raise InputError(
                f"{column.table} says {said!r}, so its years may be {kind}. Give a table by attained age and "
                "calendar year. If it is one, remove those words."
            )
