"""Principal components of rates or series, in levels or in differences."""

from typing import Literal

import numpy as np

from longevity.analytics.timeseries.sources import Source, as_series
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.results.exploration import PrincipalComponents

Of = Literal["levels", "horizontal", "diagonal"]


@recorded
def principal_components(
    data: Source, *, of: Of = "levels", log: bool = False, share: float = 0.98
) -> PrincipalComponents:
    """The components of the covariance over years of a surface's ages, or of any series (Njenga and Sherris, 2009).

    `of` takes "horizontal" differences from year to year, or a surface's "diagonal" ones along its cohorts. `log` takes
    logarithms first. The verdict says how many components explain `share` of the variance.
    """
    source = as_series(data)
    series = source.log() if checked(log, bool, "log") else source
    names, values = series.names, series.values
    if checked(of, Of, "of") == "diagonal":
        if not isinstance(data, MortalitySurface):
            raise InputError("Diagonal differences follow cohorts, so they take a mortality surface.", ("of",))
        data.differences("diagonal")
        names, values = names[1:], values[1:, 1:] - values[:-1, :-1]
    elif of == "horizontal":
        values = np.diff(values, axis=0)
    if gappy := [name for name, column in zip(names, values.T, strict=True) if np.isnan(column).any()]:
        raise InputError(f"{listing(gappy)} have missing values. Select ages, series or years without them.")
    if len(values) < 3 or not np.ptp(values, axis=0).any():
        raise InputError("Principal components take three years or more that differ. Select more.")
    centred = values - values.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    count = min(len(values) - 1, len(names))
    variances, axes = sizes[:count] ** 2 / (len(values) - 1), axes[:count]
    loadings = axes.T * np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])
    shares = variances / variances.sum()
    labels = tuple(f"pc{number}" for number in range(1, count + 1))
    result = PrincipalComponents(
        PrincipalComponents.tabulate(zip(range(1, count + 1), variances, shares, shares.cumsum(), strict=True)),
        "",
        (source,),
        {"of": of, "log": log, "share": share},
        names,
        loadings,
        YearlySeries(labels, series.first_year + (of != "levels"), centred @ loadings, (source,)),
    )
    return result.replace(
        verdict=f"{result.needed(share)} of {count} components explain {100 * share:g}% of the variance."
    )
