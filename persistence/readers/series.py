"""Read yearly series."""

import pandas as pd

from longevity.domain.errors import InputError
from longevity.domain.series import YearlySeries
from longevity.persistence.readers.grid import years_of
from longevity.persistence.readers.table import read_table
from longevity.persistence.readers.text import PathLike, read_text


def read_series(path: PathLike) -> YearlySeries:
    """From a CSV file with a column `year` and one for each series. A year without a row or a value is missing."""
    table = read_table(read_text(path), ("year",), {})
    years = pd.Index(years_of(table))
    table.refuse("year", years.duplicated(), "Give each year once.")
    columns = {table.headers[name]: table.numbers(name) for name in table.cells.columns if name != "year"}
    if not columns:
        raise InputError(f"{table} has no column beside year. Add one for each series.")
    return YearlySeries.from_frame(pd.DataFrame(columns, years), [table.file.source])
