"""The Society of Actuaries' tables, as XTbML or as its export to CSV or Excel."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from longevity.domain.base.errors import InputError
from longevity.persistence.files import limits
from longevity.persistence.files.finding import find_header
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.rows import DecimalMark, Rows, Sheet
from longevity.persistence.files.table import Table
from longevity.persistence.files.text import text_of
from longevity.persistence.files.words import key

_OF_MORTALITY = re.compile(r"mortality|cso|group life|life table", re.IGNORECASE)


class SoaTable(NamedTuple):
    """`about` holds what the file says of the table and of itself, by the key of each caption."""

    about: dict[str, str]
    axes: list[str]
    table: Table

    @property
    def description(self) -> str:
        return self.about.get("tabledescription") or self.about.get("tablename", "")

    @property
    def is_by_age(self) -> bool:
        return [key(axis) for axis in self.axes] in (["age"], ["attainedage"])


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


def chosen_table(tables: Sequence[SoaTable], number: int | None) -> SoaTable:
    """The table of q by age. A select table is never passed over unasked, since its rates are the lower ones."""
    owner, content = tables[0].table, tables[0].about.get("contenttype", "mortality")
    if not _OF_MORTALITY.search(content):
        raise InputError(f"{owner} holds {content!r}, not probabilities of death. Give a mortality table.")
    listed = "; ".join(f"{at}, by {' and '.join(one.axes)}: {one.description}" for at, one in enumerate(tables, 1))
    if not any(one.is_by_age for one in tables):
        raise InputError(f"{owner} has no table by age alone, which a pricing table is. It has {listed}")
    if number is None and len(tables) == 1:
        number = 1
    if number is None or not 1 <= number <= len(tables) or not tables[number - 1].is_by_age:
        usable = " or ".join(f"table={at}" for at, one in enumerate(tables, 1) if one.is_by_age)
        raise InputError(
            f"{owner} holds these tables: {listed.rstrip('.')}. A pricing table is by age alone, without select "
            f"rates. Give {usable}.",
            ("table",),
        )
    chosen = tables[number - 1]
    if not re.fullmatch(r"0*[.,]?0*", scaling := chosen.about.get("scalingfactor", "0")):
        raise InputError(f"{owner} has a scaling factor of {scaling}. Save its ages and q as a plain table, with unit.")
    stated = [chosen.about.get(bound, "") for bound in ("minscalevalue", "maxscalevalue")]
    found = [chosen.table.text(0, row) for row in (0, len(chosen.table) - 1)] if len(chosen.table) else ["none"]
    if found == ["none"] or (all(map(str.isdecimal, stated + found)) and stated != found):
        raise InputError(
            f"{owner} should have the ages {'-'.join(stated)}, but has {'-'.join(found)}. Download it again."
        )
    return chosen


def _table(sheet: Sheet, delimiter: str, rows: Rows, body: Sequence[int], decimal: DecimalMark | None) -> Table:
    at = np.array(body, np.int64)
    return Table(sheet, "", delimiter, ("age", "q"), (rows.column(0, at), rows.column(1, at)), rows.lines[at], decimal)


def _from_rows(sheet: Sheet, delimiter: str, decimal: DecimalMark | None) -> list[SoaTable]:
    rows = sheet.rows(delimiter, None)
    about: dict[str, str] = {}
    blocks: list[tuple[dict[str, str], list[str], list[int]]] = []
    in_values = False
    for at in np.flatnonzero(rows.filled()).tolist():
        first, *rest = rows.row(at)
        caption = key(first.rpartition("->")[2])
        if caption == "table":
            blocks.append((dict(about), [], []))
            in_values = False
        elif in_values:
            blocks[-1][2].append(at)
        elif blocks and caption == "rowcolumn":
            in_values = True
        elif blocks and caption == "axisname":
            blocks[-1][1].extend(filter(None, rest))
        else:
            (blocks[-1][0] if blocks else about)[caption] = next(iter(rest), "")
    return [SoaTable(own, axes, _table(sheet, delimiter, rows, body, decimal)) for own, axes, body in blocks]


def _from_xml(sheet: Sheet, file: InputFile, encoding: str | None) -> list[SoaTable]:
    limits.require_size(file, len(file.content), limits.MOST_MARKUP_BYTES)
    root = _parsed(file, text_of(file, encoding).text)
    found = []
    for table in root.findall("table"):
        about = _captions(root.findall("contentclassification/*") + table.findall("metadata//"))
        axes = [axis.findtext("axisname") or axis.get("id", "") for axis in table.findall("metadata/axisdef")]
        values = table.findall("values/axis/y")
        rows = Rows.gathered(enumerate(([value.get("t", ""), value.text or ""] for value in values), start=1))
        # Its rows are the values in their order, not lines of the file.
        found.append(SoaTable(about, axes, _table(replace(sheet, delimiters=("",)), ",", rows, range(len(rows)), ".")))
    if not found:
        raise InputError(f"{file} is XTbML without a table. Download it again.")
    return found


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
