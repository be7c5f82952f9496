"""Whatever holds yearly series, as series."""

import numpy as np
import pandas as pd

from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.mortality.surface import MortalitySurface

Source = FittedModel | YearlySeries | MortalitySurface | pd.DataFrame | pd.Series


@recorded
def as_series(data: Source) -> YearlySeries:
    """A model's period indices, a surface's rates at each age, or a frame's columns by year."""
    if isinstance(data, YearlySeries):
        return data
    if isinstance(data, FittedModel):
        return YearlySeries.from_frame(data.indices, [data])
    if isinstance(data, MortalitySurface):
        return YearlySeries(tuple(data.age_labels), data.year_span[0], data.rate_values.T, (data,))
    if isinstance(data, pd.DataFrame | pd.Series):
        return YearlySeries.from_frame(data)
    raise InputError(f"Expected a fitted model, a surface, yearly series or a DataFrame, not {type(data).__name__}.")


def as_indices(series: YearlySeries) -> tuple[Index, ...]:
    pairs = zip(series.names, series.values.T, strict=True)
    return tuple(Index(name, "period", series.first_year, values[None]) for name, values in pairs)


def of_draw(indices: tuple[Index, ...], draw: int) -> YearlySeries:
    first = min(index.first for index in indices)
    years = np.arange(first, max(int(index.years[-1]) for index in indices) + 1)
    values = np.column_stack([index.at(years, draw) for index in indices])
    return YearlySeries(tuple(index.name for index in indices), first, values)


def bridged(index: Index) -> Index:
    """The index with straight lines across any years in its middle that have no value."""
    seen = np.isfinite(index.values[0])
    lines = [np.interp(index.years, index.years[seen], row[seen], np.nan, np.nan) for row in index.values]
    return index.replace(values=np.array(lines))
