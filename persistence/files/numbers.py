"""Read a column as numbers, however they are written, and never guess what a point or a comma is."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.persistence.files.rows import TEXT, DecimalMark, flags
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import CURRENCY_CODES

# A dash is not among them: statistical offices write it for zero.
BLANKS = ("", ".", "..", "...", ":", "na", "n/a", "n.a.", "nan", "null", "none", "<na>")
MISSING = (*BLANKS, "#n/a")
_CURRENCY = rf"(?:US|NZ|HK|NT|[ACSR])?\$|[€£¥₩₹]|(?i:{'|'.join(CURRENCY_CODES)})\.?"
_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}


class Numbers(NamedTuple):
    """`values` is NaN where a cell is missing or `unreadable`. A cell that is `in_percent` has become a fraction."""

    values: FloatArray
    unreadable: BoolArray
    in_percent: BoolArray


def _matches(texts: pa.Array, pattern: str) -> BoolArray:
    return flags(pc.match_substring_regex(texts, pattern))


def _pattern(decimal: DecimalMark, large: bool) -> str:
    groups = (f"|[1-9][0-9]{{0,2}}([{mark}][0-9]{{2,3}})*[{mark}][0-9]{{3}}" for mark in (_OTHER[decimal], " "))
    whole = "[0-9]+" + "".join(groups) * large
    return rf"^[-+]?((({whole})([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][-+]?[0-9]+)?|(?i:inf))$"


class _Column:
    """A column's distinct texts, bare of signs for currency and per cent."""

    def __init__(self, table: Table, column: int, large: bool, missing: Iterable[str]) -> None:
        cells = table.columns[column]
        encoded = cells.texts.dictionary_encode()
        self.codes, self.written, self.large = encoded.indices.to_numpy(), encoded.dictionary, large
        self.typed, self.bare = cells.typed, self.written
        self.missing = flags(pc.is_in(pc.ascii_lower(self.written), pa.array(missing, TEXT)))
        self.in_percent = flags(pc.ends_with(self.written, "%"))
        self.is_dressed = bool((_matches(self.written, "[^-0-9.,]") & ~self.missing).any())
        if self.is_dressed:
            dress = rf"^([-(]?)(?:{_CURRENCY}) ?| ?(?:{_CURRENCY})$" if large else "() ?%$"
            for pattern, replacement in (
                ("[\u00a0\u2009\u202f'\u2019]", " "),
                ("\u2212", "-"),
                (dress, r"\1"),
                (r"^\((.*)\)$", r"-\1"),
            ):
                if _matches(self.bare, pattern).any():
                    self.bare = pc.replace_substring_regex(self.bare, pattern, replacement)

    def texts_where(self, distinct: BoolArray) -> BoolArray:
        """The rows that have one of these texts, and were not stored as numbers."""
        return np.asarray(distinct[self.codes] & ~self.typed)

    @functools.cached_property
    def reads(self) -> dict[DecimalMark, BoolArray]:
        """For each decimal mark, the texts that are numbers with it."""
        return {mark: _matches(self.bare, _pattern(mark, self.large)) for mark in _OTHER}

    @functools.cached_property
    def proven_mark(self) -> DecimalMark | None:
        """The mark that most rows need, if any row reads in one way only."""
        points, commas = (self.texts_where(self.reads[mark] & ~self.reads[_OTHER[mark]]).sum() for mark in _OTHER)
        return None if not points and not commas else "." if points >= commas else ","


def parse(
    table: Table, column: int, large: bool = False, beside: Iterable[int] = (), missing: Iterable[str] = MISSING
) -> Numbers:
    """Only `large` numbers may have thousands marks and a currency, and only others a per cent sign.

    The columns `beside` are numbers too, and may show which mark the file has for decimals.
    """
    found = _Column(table, column, large, missing)
    if large and found.is_dressed:
        _refuse_mixed_currencies(table, column, found)
    mark = table.decimal or found.proven_mark or _likely_mark(table, column, found, beside)
    values = _values(found, mark)[found.codes]
    if mark == "," and found.typed.any():
        values = np.where(found.typed, _values(found, ".")[found.codes], values)
    return Numbers(values, np.isnan(values) & ~found.missing[found.codes], found.in_percent[found.codes])


def numbers(table: Table, column: int, large: bool = False, beside: Iterable[int] = ()) -> Numbers:
    """As `parse`, but a cell that is neither a number nor marked as missing is refused."""
    found = parse(table, column, large, beside)
    table.refuse(column, found.unreadable, "Write numbers, with one kind of decimal mark and no words or units.")
    return found


def _values(found: _Column, mark: DecimalMark) -> FloatArray:
    texts = pc.if_else(found.reads[mark], found.bare, pa.scalar("nan", TEXT))
    for old, new in ((" ", ""), (_OTHER[mark], ""), (",", "."), ("+", "")):
        texts = pc.replace_substring(texts, old, new)
    values = np.array(pc.cast(texts, pa.float64()), dtype=float)
    values[found.in_percent] = shifted(values[found.in_percent], 2)
    return values


def shifted(values: FloatArray, places: int) -> FloatArray:
    """Divided by a power of ten, in decimal: 1.1 per cent is then exactly the 0.011 that another file would have."""
    texts = pc.cast(pa.array(values), pa.string())
    is_plain = _matches(texts, "^[-0-9.]+$")
    moved = pc.if_else(is_plain, pc.binary_join_element_wise(texts, f"e-{places}", ""), "nan")
    return np.where(is_plain, np.array(pc.cast(moved, pa.float64()), dtype=float), values / 10.0**places)


def _likely_mark(table: Table, column: int, found: _Column, beside: Iterable[int]) -> DecimalMark:
    """For a column in which no cell proves the mark: either none has one, or each could be like 12,000."""
    marked = {mark: found.texts_where(found.reads[mark] & _matches(found.bare, f"[{mark}]")) for mark in _OTHER}
    seen = [mark for mark, rows in marked.items() if rows.any()]
    if not seen:
        return "."
    mark, doubtful = seen[0], marked["."] | marked[","]
    proven = {_Column(table, other, True, MISSING).proven_mark for other in beside if other != column} - {None}
    if seen == [","] and found.texts_where(_matches(found.written, r"^(US)?[$£]"))[doubtful].all():
        return "."
    if len(seen) == 1 and proven == {_OTHER[mark]}:
        return _OTHER[mark]
    # A program that writes 12.500 for twelve and a half would not write 900 beside it.
    is_uneven = (found.texts_where(_matches(found.bare, "0$")) & doubtful).any() and (
        found.texts_where(_matches(found.bare, "^[1-9][0-9]*$")).any()
    )
    if len(seen) == 1 and not is_uneven and not found.is_dressed:
        if mark == "." and table.delimiter in (",", " ") and "," not in proven:
            return mark
        if proven == {mark} and not found.texts_where(_matches(found.bare, "00$"))[doubtful].all():
            return mark
    remedy = f'The {mark!r} may mark decimals or thousands. Give the decimal mark: decimal="." or decimal=",".'
    table.refuse(column, doubtful, remedy, "decimal", ".,")
    return mark


def _refuse_mixed_currencies(table: Table, column: int, found: _Column) -> None:
    signs = pc.extract_regex(found.written, f"(?P<sign>{_CURRENCY})")
    encoded = pc.ascii_upper(pc.struct_field(signs, "sign")).dictionary_encode()
    if len(encoded.dictionary) > 1:
        others = encoded.indices.fill_null(0).to_numpy()[found.codes] > 0
        table.refuse(column, others, f"Other rows are in {encoded.dictionary[0]}. Convert all to one currency.")
