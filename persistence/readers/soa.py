"""The Society of Actuaries' tables, as XTbML or as its export to CSV or Excel."""

import io
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from longevity.domain.base.errors import InputError
from longevity.domain.mortality.population import Sex
from longevity.persistence.files import limits
from longevity.persistence.files.finding import find_header
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.rows import DecimalMark, Rows, Sheet
from longevity.persistence.files.table import Table, spans
from longevity.persistence.files.text import text_of
from longevity.persistence.files.words import key, spellings
from longevity.persistence.readers.mortality.layouts import melted
from longevity.persistence.readers.sexes import sex_in, sex_of

_OF_MORTALITY = re.compile(r"mortality|cso|group life|life table", re.IGNORECASE)
_OF_IMPROVEMENT = re.compile(r"projection scale|improvement", re.IGNORECASE)
# Some of these are classed as mortality.
_OF_OTHER_FIGURES = re.compile(r"(adjustment|factoring out) factors", re.IGNORECASE)
# As in AFC00, PNML00 and PA(90)F.
_BRITISH_CODE = re.compile(r"(?:[A-Z]{1,2}?(?=.*(?:00|80|92)$)|(?:PA|a)\(90\))([MF])[A-Z]?(?:00|80|92)?")
_AXES = spellings({"age": "age, attained age", "year": "year, calendar year"})


class Axis(NamedTuple):
    """With the first and the last label that the file says it has."""

    name: str
    first: str
    last: str


class SoaTable(NamedTuple):
    """`about` holds what the file says of the table and of itself, by the key of each caption.

    `table` has a row for each value: a column for each of one or two axes, and then the value.
    """

    about: dict[str, str]
    axes: list[Axis]
    table: Table

    @property
    def description(self) -> str:
        return self.about.get("tabledescription") or self.about.get("tablename", "")

    @property
    def title(self) -> str:
        return f"{self.about.get('tablename', '')} {self.description}"

    @property
    def summary(self) -> str:
        return f"by {' and '.join(axis.name for axis in self.axes)}: {self.description}"

    @property
    def sex(self) -> Sex | None:
        """By its name first, since a description is sometimes copied from the other sex's."""
        name = self.about.get("tablename", "")
        coded = _BRITISH_CODE.fullmatch(name)
        return sex_of(coded[1]) if coded else sex_in(name) or sex_in(self.description.partition("Basis")[0])

    @property
    def meanings(self) -> list[str | None]:
        """Of each axis: age, year, or neither."""
        return [_AXES.get(key(axis.name)) for axis in self.axes]

    @property
    def is_by_age(self) -> bool:
        return self.meanings == ["age"]

    @property
    def is_by_age_and_year(self) -> bool:
        return self.meanings in (["age", "year"], ["year", "age"])

    @property
    def is_scale(self) -> bool:
        return bool(_OF_IMPROVEMENT.search(self.about.get("contenttype", "")))

    @property
    def is_mortality(self) -> bool:
        return not self.is_scale and bool(_OF_MORTALITY.search(self.about.get("contenttype", "mortality")))


def soa_tables(sheet: Sheet, decimal: DecimalMark | None, encoding: str | None) -> list[SoaTable]:
    """None, if the sheet is not the Society's."""
    if sheet.file and any(sheet.delimiters):
        start = sheet.rows(sheet.delimiters[0], 20).cells.texts.to_pylist()
        if "<xtbml" in "".join(start).lower():
            return _from_xml(sheet, sheet.file, encoding)
    header = find_header(
        sheet, lambda fields: key("".join(fields[:1])) in ("tablename", "tableidentity") and len(fields) > 1
    )
    return _from_rows(sheet, header.delimiter, decimal) if header else []


def require_mortality(tables: Sequence[SoaTable]) -> None:
    first = tables[0]
    if first.is_mortality and (said := _OF_OTHER_FIGURES.search(first.about.get("tablename", ""))):
        raise InputError(f"{first.table} holds {said[0]!r}, not probabilities of death. Give a mortality table.")
    if not first.is_mortality:
        remedy = "Read it with read_improvement_scale." if first.is_scale else "Give a mortality table."
        raise InputError(f"{first.table} holds {first.about['contenttype']!r}, not probabilities of death. {remedy}")


def listed(tables: Sequence[SoaTable]) -> str:
    return "; ".join(f"{number}, {one.summary[:160]}" for number, one in enumerate(tables[:6], 1)).rstrip(
        "."
    ) + f"; and {len(tables) - 6} more" * (len(tables) > 6)


def chosen_table(tables: Sequence[SoaTable], number: int | None) -> SoaTable:
    """The table of q by age. A select table is never passed over unasked, since its rates are the lower ones."""
    require_mortality(tables)
    owner = tables[0].table
    if not any(one.is_by_age for one in tables):
        remedy = " Read it with read_generational_table." if any(one.is_by_age_and_year for one in tables) else ""
        raise InputError(
            f"{owner} has no table by age alone, which a pricing table is. It has {listed(tables)}.{remedy}"
        )
    if number is None and len(tables) == 1:
        number = 1
    if number is None or not 1 <= number <= len(tables) or not tables[number - 1].is_by_age:
        usable = " or ".join(f"table={at}" for at, one in enumerate(tables, 1) if one.is_by_age)
        raise InputError(
            f"{owner} holds these tables: {listed(tables)}. A pricing table is by age alone, without select "
            f"rates. Give {usable}.",
            ("table",),
            [{"table": at} for at, one in enumerate(tables, 1) if one.is_by_age],
        )
    return tables[number - 1]


def checked_table(chosen: SoaTable) -> Table:
    """Its values must not be scaled. It warns of other ages or years than it claims, or is refused if cut short."""
    table = chosen.table
    if not re.fullmatch(r"0*[.,]?0*", scaling := chosen.about.get("scalingfactor", "0")):
        raise InputError(f"{table} has a scaling factor of {scaling}. Save its figures as a plain table, with unit.")
    for column, (axis, meaning) in enumerate(zip(chosen.axes, chosen.meanings, strict=True)):
        stated = [axis.first, axis.last]
        found = [table.text(column, row) for row in (0, len(table) - 1)] if len(table) else ["none"]
        if found == ["none"] or (all(map(str.isdecimal, stated + found)) and stated != found):
            fault = f"should have the {meaning}s {'-'.join(stated)}, but has {'-'.join(found)}"
            # XML that is cut short does not parse, but an export does.
            if found == ["none"] or any(table.sheet.delimiters):
                raise InputError(f"{table} {fault}. Download it again. If it is published so, read its XTbML.")
            table = table.with_cautions([f"{table.sheet.short_name} {fault}. Those were read."])
    return table


def _published(about: dict[str, str], axes: list[Axis], table: Table) -> SoaTable:
    return SoaTable(about, axes, replace(table, published_as=about.get("tablename", "")))


def _table(
    sheet: Sheet, delimiter: str, rows: Rows, body: Sequence[int], headers: Sequence[str], decimal: DecimalMark | None
) -> Table:
    at = np.array(body, np.int64)
    columns = tuple(rows.column(column, at) for column in range(len(headers)))
    return Table(sheet, "", delimiter, tuple(headers), columns, rows.lines[at], decimal)


@dataclass
class _Block:
    """One table of an export: the cells after each caption, those of the row above the values, and the values' rows."""

    captions: dict[str, list[str]]
    across: list[str] | None = None
    body: list[int] = field(default_factory=list)

    def axes(self) -> list[Axis]:
        names, firsts, lasts = (self.captions.get(name, []) for name in ("axisname", "minscalevalue", "maxscalevalue"))
        return [Axis(*cells) for cells in itertools.zip_longest(names, firsts, lasts, fillvalue="") if cells[0]]


def _from_rows(sheet: Sheet, delimiter: str, decimal: DecimalMark | None) -> list[SoaTable]:
    rows = sheet.rows(delimiter, None)
    of_the_file: dict[str, list[str]] = {}
    blocks: list[_Block] = []
    for at in np.flatnonzero(rows.filled()).tolist():
        first, *rest = rows.row(at)
        caption = key(first.rpartition("->")[2])
        if caption == "table":
            blocks.append(_Block(dict(of_the_file)))
        elif not blocks:
            of_the_file[caption] = rest
        elif blocks[-1].across is not None:
            blocks[-1].body.append(at)
        elif caption == "rowcolumn":
            blocks[-1].across = rest
        else:
            blocks[-1].captions[caption] = rest
    return [_from_block(sheet, delimiter, rows, block, decimal) for block in blocks]


def _from_block(sheet: Sheet, delimiter: str, rows: Rows, block: _Block, decimal: DecimalMark | None) -> SoaTable:
    about = {caption: next(iter(cells), "") for caption, cells in block.captions.items()}
    axes = block.axes()
    if len(axes) != 2:
        return _published(about, axes, _table(sheet, delimiter, rows, block.body, ("age", "q"), decimal))
    headers = [axes[0].name, *(block.across or [])]
    # A spreadsheet pads each row to the longest.
    while len(headers) > 1 and not headers[-1]:
        headers.pop()
    if len(headers) == 1:
        raise InputError(f"{sheet} has a table without values. Download it again.")
    if (beyond := rows.lines[block.body][rows.filled(len(headers))[block.body] > 0]).size:
        raise InputError(f"{sheet} has values beyond the last header on {spans(sheet, beyond)}. Download it again.")
    limits.require_cells(sheet, len(headers) * len(block.body))
    wide = _table(sheet, delimiter, rows, block.body, headers, decimal)
    return _published(about, axes, melted(wide, {"row": 0}, "column", list(range(1, len(headers)))).table)


def _from_xml(sheet: Sheet, file: InputFile, encoding: str | None) -> list[SoaTable]:
    limits.require_size(file, len(file.content), limits.MOST_MARKUP_BYTES)
    root = _parsed(file, text_of(file, encoding).text)
    # Its rows are the values in their order, not lines of the file.
    sheet = replace(sheet, delimiters=("",))
    found = []
    for table in root.findall("table"):
        about = _captions(root.findall("contentclassification/*") + table.findall("metadata//"))
        axes = [_axis(element) for element in table.findall("metadata/axisdef")]
        if len(axes) == 2:
            headers = [axes[0].name, axes[1].name, "value"]
            cells = [
                [outer.get("t", ""), value.get("t", ""), value.text or ""]
                for outer in table.findall("values/axis")
                for value in outer.findall("axis/y")
            ]
        else:
            headers = ["age", "q"]
            cells = [[value.get("t", ""), value.text or ""] for value in table.findall("values/axis/y")]
        rows = Rows.gathered(enumerate(cells, start=1))
        found.append(_published(about, axes, _table(sheet, ",", rows, range(len(rows)), headers, ".")))
    if not found:
        raise InputError(f"{file} is XTbML without a table. Download it again.")
    return found


def _axis(element: Element) -> Axis:
    own = _captions(list(element))
    return Axis(
        own.get("axisname") or element.get("id", ""), own.get("minscalevalue", ""), own.get("maxscalevalue", "")
    )


def _captions(elements: list[Element]) -> dict[str, str]:
    return {element.tag: " ".join((element.text or "").split()) for element in elements}


def _parsed(file: InputFile, text: str) -> Element:
    """With tags in lower case and without their namespace."""
    depth, body = 0, re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    try:
        for event, element in ElementTree.iterparse(io.StringIO(body), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            limits.require_depth(file, depth, limits.DEEPEST_NESTING, "elements")
            element.tag = element.tag.rpartition("}")[2].lower()
    except ParseError as error:
        raise InputError(f"{file} is not well-formed XML: {error}. Download it again.") from None
    except DefusedXmlException:
        raise InputError(f"{file} has a DOCTYPE, which XTbML has no use for. Remove it.") from None
    root: Element = element
    return root
