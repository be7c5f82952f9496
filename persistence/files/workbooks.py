"""The sheets of an Excel workbook."""

import datetime
import functools
import io
import itertools
import numbers
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from longevity.domain.base.errors import InputError, shortened
from longevity.persistence.files import limits
from longevity.persistence.files.opening import InputFile, open_zip
from longevity.persistence.files.rows import Rows, Sheet, Typed
from longevity.persistence.files.workbook_parts import with_formulas, worksheets

OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
# Stands for a formula that was saved without its value. Like an error, it is no number and no blank.
_NOT_CALCULATED = "#NOT CALCULATED"
_LITERALS = re.compile(r'"[^"]*"|\\.|_.')


def cell_text(value: object, number_format: str | None = None) -> str:
    """A number shown as 3% becomes "3%", so that it is known to be a fraction."""
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return unicodedata.normalize("NFC", str(value))
    if isinstance(value, numbers.Real | Decimal):
        if number_format and "%" in number_format and "%" in _LITERALS.sub("", number_format):
            return Typed(f"{Decimal(repr(float(value))).scaleb(2):f}%")
        return Typed(str(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return Typed(value.isoformat()[:10])
    return str(value)


@contextmanager
def _reading(file: InputFile) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions that would be lost on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # The libraries pass on whatever their parsers raise.
        raise InputError(
            f"{file} cannot be opened as an Excel workbook ({shortened(str(error), 200)}). If it has a password, or is "
            "in another format such as .ods or .xlsb, save it as a plain .xlsx. Otherwise download it again."
        ) from None


def _sheet(file: InputFile, name: str, is_hidden: bool, texts: Callable[[bool], Iterator[list[str]]]) -> Sheet:
    """`texts(is_whole)` gives the rows, and is told whether more than the header is wanted."""

    def numbered(most: int | None) -> Iterator[tuple[int, list[str]]]:
        cells = size = 0
        for number, row in enumerate(itertools.islice(texts(most is None), most), start=1):
            limits.require_cells(file, cells := cells + len(row) + 1)
            # A workbook stores a repeated text once, so its size does not bound theirs.
            limits.require_unpacked_size(file, size := size + sum(map(len, row)))
            if number > limits.LAST_ROW:
                raise InputError(f"{file} has rows beyond {limits.LAST_ROW:,}, where a sheet ends. Save it again.")
            if any(row):
                yield number, row

    @functools.cache
    def rows(delimiter: str, most: int | None) -> Rows:
        with _reading(file):
            return Rows.gathered(numbered(most), has_types=True)

    return Sheet(file, rows, name, is_hidden=is_hidden)


def workbook_sheets(file: InputFile) -> list[Sheet]:
    archive = open_zip(file)
    limits.require_unpacked_size(file, sum(entry.file_size for entry in archive.infolist()))
    with _reading(file), archive.open("xl/workbook.xml") as part:
        # Programs that cannot calculate leave a stand-in, often 0, as a formula's value, and ask Excel to do it.
        is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', part.read(limits.MOST_MARKUP_BYTES)))

    def cells(sheet: Any, first_row: int = 1) -> Iterator[tuple[Any, ...]]:
        # Some programs record too small an area, which would cut rows off.
        sheet.reset_dimensions()
        yield from sheet.iter_rows(min_row=first_row)

    def texts(sheet: Any, is_whole: bool) -> Iterator[list[str]]:
        """Only the formulas show which blanks were never calculated. From the first on, values are read too."""
        calculated = None
        for number, row in enumerate(cells(with_formulas(sheet) if is_whole else sheet), start=1):
            if calculated is None and any(cell.data_type == "f" for cell in row):
                calculated = cells(sheet, first_row=number)
            pairs = zip(row, row if calculated is None else next(calculated), strict=True)
            yield [_stored_text(written, value, is_stale) for written, value in pairs]

    with _reading(file):
        return [
            _sheet(file, sheet.title, sheet.sheet_state != "visible", functools.partial(texts, sheet))
            for sheet in worksheets(file)
        ]


def _stored_text(written: Any, calculated: Any, is_stale: bool) -> str:
    if written.data_type == "f" and (is_stale or (calculated.value is None and calculated.data_type == "n")):
        return _NOT_CALCULATED
    if calculated.value is None:
        return ""
    return cell_text(calculated.value, calculated.number_format if calculated.data_type == "n" else None)


def old_workbook_sheets(file: InputFile) -> list[Sheet]:
    """Of an .xls file."""
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return cell_text(cell.value, style and style.format_str)
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def texts(sheet: Any, is_whole: bool) -> Iterator[list[str]]:
        return (list(map(text, row)) for row in sheet.get_rows())

    with _reading(file):
        book = xlrd.open_workbook(
            file_contents=file.content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    return [_sheet(file, one.name, bool(one.visibility), functools.partial(texts, one)) for one in book.sheets()]
