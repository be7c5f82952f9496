"""A frame as the text of a printed table. A long one says what it leaves out, and a wide one is cut into parts."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.figures import rounded
from longevity.plots.values import PRICED_SHARES

MOST_ROWS = 60
# In characters. Text longer than `_WRAPS_AT` may wrap to `_WRAPPED`, and a title's word breaks at `_BREAKS_AT`.
_PAGE_WIDTH, _WRAPS_AT, _WRAPPED, _BREAKS_AT, _GAP = 106, 22, 14, 30, 2
_PHONE_WIDTH = 50
_SHARES = {
    *("share", "share_of_unhedged", "cumulative", "variance_reduction", "effectiveness", "explanation_ratio"),
    *(
        "coverage",
        "total_coverage",
        "percentile",
        "attachment_percentile",
        "exhaustion_percentile",
        "share_of_variance",
    ),
}
_COUNTS = {"policies", "cells", "paths", "bytes", "parameters", "missing_cells"}
_FIGURE = re.compile(r"-?(\d[\d,.]{0,30}(e[-+]\d+)?|inf)%?( ±[\d,.e+%-]{1,30})?")
_CODES = {"sha256", "object_id"}
_WORDS = {
    **{word: word.upper() for word in ("aic", "bic", "adf", "kpss", "cte", "arima", "smr")},
    "var": "VaR",
    "sha256": "SHA-256",
    "arch": "ARCH",
}
_SURNAMES = ("phillips_perron", "engle_granger", "hansen_seo", "jarque_bera", "doornik_hansen", "ljung_box")


class Column(NamedTuple):
    """`sort` is "text", "number" or "code"."""

    title: str
    sort: str
    cells: list[str]

    @property
    def width(self) -> int:
        longest = max(map(len, self.cells), default=0)
        if self.sort != "number" and longest > _WRAPS_AT:
            longest = max(_WRAPPED, *(len(cell) for cell in self.cells if len(cell) <= _WRAPS_AT), 0)
        return _GAP + max(longest, min(self._word, _BREAKS_AT))

    @property
    def _word(self) -> int:
        return max(map(len, self.title.replace("-", " ").split()), default=0)

    @property
    def title_class(self) -> str:
        return self.sort + " long" * (self._word > _BREAKS_AT)

    def cell_class(self, row: int) -> str:
        return self.sort + " long" * (self.sort != "number" and len(self.cells[row]) > _WRAPS_AT)


class Table(NamedTuple):
    """Each of `parts` fits across a page, and starts with the columns that tell the rows apart."""

    caption: str
    parts: list[list[Column]]
    note: str

    @property
    def fits_a_phone(self) -> bool:
        return all(sum(column.width for column in part) <= _PHONE_WIDTH for part in self.parts)


def heading(name: str) -> str:
    """One of our own column or measure names, in words."""
    text = name.replace("value_at_risk", "VaR").replace("p_value", "p-value").replace("t_value", "t-value")
    for pair in _SURNAMES:
        text = text.replace(pair, pair.title().replace("_", "-"))
    text = " ".join(_WORDS.get(word, word) for word in text.split("_"))
    return text if text.startswith(("p-", "t-")) else text[:1].upper() + text[1:]


def share(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.1%}"


def number(value: float) -> str:
    return rounded(value + 0.0)


def price_writer(figure: str) -> Callable[[float], str]:
    """For one of the figures of a table of prices."""
    return (lambda value: "" if math.isnan(value) else f"{value:z.3%}") if figure in PRICED_SHARES else number


def variance(value: float) -> str:
    """A square of money has too many digits to write out."""
    return f"{value:.3e}" if abs(value) >= 1e9 else number(value)


def with_error(value: float, error: float, write: Callable[[float], str] = number) -> str:
    return write(value) + f" ±{write(error)}" * (math.isfinite(value) and math.isfinite(error))


def table(
    caption: str,
    frame: pd.DataFrame,
    *,
    keys: int = 1,
    view: str | None = None,
    own_names: bool = False,
    note: str = "",
    empty: str = "None.",
) -> Table:
    """Only a table that has an SQL `view` to hold the rest is shortened. The first `keys` columns tell rows apart.

    With `own_names`, the other columns are named by the user, so nothing is read into their names.
    """
    if frame.empty:
        return Table(caption, [], empty)
    shown = frame.head(MOST_ROWS) if view else frame
    columns = list(_users_columns(shown, keys) if own_names else _columns(shown))
    if any("±" in cell for column in columns if column.sort == "number" for cell in column.cells):
        note += " ± gives one standard error."
    if len(shown) < len(frame):
        note += f" Only the first {len(shown)} of {len(frame):,} rows are shown. The SQL view {view} has them all."
    return Table(caption, in_parts(columns, keys), note.strip())


def _users_columns(frame: pd.DataFrame, keys: int) -> Iterator[Column]:
    for at, (name, values) in enumerate(frame.items()):
        yield _column(heading(str(name)) if at < keys else str(name), values, number)


def _columns(frame: pd.DataFrame) -> Iterator[Column]:
    """A figure and its standard error share a cell. A column without a value is left out."""
    names = [str(name) for name in frame]
    for at, name in enumerate(names):
        if name.endswith("standard_error") or frame[name].isna().all():
            continue
        write = share if name in _SHARES else {"level": _level, "variance": variance}.get(name, number)
        errors = [other for other in (f"{name}_standard_error", "standard_error") if other in names[at + 1 : at + 2]]
        if errors:
            cells = [with_error(*pair, write) for pair in zip(frame[name], frame[errors[0]], strict=True)]
            yield Column(heading(name), "number", cells)
        else:
            found = _column(heading(name), frame[name].astype(float) if name in _COUNTS else frame[name], write)
            yield found._replace(sort="code") if name in _CODES else found


def _level(level: float) -> str:
    return "" if math.isnan(level) else f"{100 * level:g}%"


def _column(title: str, values: pd.Series, write: Callable[[float], str]) -> Column:
    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        return write(value) if isinstance(value, float) else "" if value is None else str(value)

    cells = [text(item) for item in values.tolist()]
    return Column(title, "number" if all(map(_FIGURE.fullmatch, filter(None, cells))) else "text", cells)


def in_parts(columns: list[Column], keys: int) -> list[list[Column]]:
    parts = [columns[: keys + 1]]
    for column in columns[keys + 1 :]:
        if sum(one.width for one in (*parts[-1], column)) > _PAGE_WIDTH:
            parts.append(columns[:keys])
        parts[-1].append(column)
    return parts
