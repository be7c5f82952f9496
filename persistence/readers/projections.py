"""Tell improvement scales and generational tables from observed mortality, which has the same layouts."""

import datetime
import functools
import re

from longevity.domain.base.errors import InputError
from longevity.domain.mortality.improvement import LARGEST_IMPROVEMENT
from longevity.persistence.files.body import table_below
from longevity.persistence.files.finding import find_header
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.readers import age_year_frames, improvement_scales, labels
from longevity.persistence.readers.age_year_columns import AgeYearColumn
from longevity.persistence.readers.improvement_rates import OF_FACTORS, OF_IMPROVEMENT, OF_Q, grows_like_q

SCALE, GENERATIONAL = "improvement scale", "generational table"

_PROJECTED = re.compile(r"\b(generational|project\w+|prognose\w*|prospecti\w+|forecasts?)\b")


def projection_in(sheet: Sheet, decimal: DecimalMark | None) -> str | None:
    """The kind of table, if it is one of the two."""
    # The reader of scales finds columns of q too.
    names = improvement_scales.scale_column_names()
    header = find_header(sheet, functools.partial(improvement_scales.is_scale_header, names))
    if header is None:
        return None
    try:
        column = improvement_scales.plain_columns(table_below(header, decimal), names)[0]
        return _kind_by_words(column) or _kind_by_figures(column)
    except InputError:
        # The fault is reported under the kind that the headers alone suggest.
        return None


def _kind_by_words(column: AgeYearColumn) -> str | None:
    if column.says(OF_Q):
        is_projected = column.says(_PROJECTED) or column.file_name_says(_PROJECTED) or _reaches_the_future(column)
        return GENERATIONAL if column.year is not None and is_projected else None
    return SCALE if column.says(OF_IMPROVEMENT) or column.says(OF_FACTORS) else None


def _kind_by_figures(column: AgeYearColumn) -> str | None:
    is_named_a_scale = column.file_name_says(OF_IMPROVEMENT)
    if column.says(OF_Q) or not (is_named_a_scale or _reaches_the_future(column) or _has_an_open_year(column)):
        return None
    written = age_year_frames.frame_of(column, age_year_frames.figures_of(column).values)
    if grows_like_q(written):
        return GENERATIONAL if column.year is not None and (written <= 1).all(axis=None) else None
    return SCALE if is_named_a_scale or (written.abs() < LARGEST_IMPROVEMENT).all(axis=None) else None


def _years(column: AgeYearColumn) -> list[tuple[int, str]]:
    texts = [] if column.year is None else column.table.coded(column.year)[1]
    return sorted(year for text in texts if (year := labels.marked_year(text)))


def _reaches_the_future(column: AgeYearColumn) -> bool:
    return any(year > datetime.date.today().year for year, _ in _years(column))


def _has_an_open_year(column: AgeYearColumn) -> bool:
    """As in "2037+". A "1914+" that marks a change of territory is not the last year."""
    return any(mark == "+" for _, mark in _years(column)[-1:])
