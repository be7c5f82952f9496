"""What has been published on each path by a future date, and what that makes of a value."""

from collections.abc import Callable, Iterator

import numpy as np

from longevity.analytics.projection.innovations import other_seed
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.random_numbers import Random
from longevity.domain.base.ranges import Span
from longevity.domain.instruments.commutation import windows_up_to
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.blend import Blend, models_of
from longevity.domain.projection.scenario_set import ScenarioSet

_BANDS, _FIRST_BANDED_AGE = 5, 50
# No band's rate is known more exactly than this. Without it, a regression could read what no one can observe.
_NOISE = 0.002
_KNOTS = (0.25, 0.5, 0.75, 0.9, 0.97)


class News:
    """Series x year x path: the mean logarithm of each population's published rates in a few bands of age.

    Each year brings one more year of data. `chance_in_deaths`, year x path, adds the scheme's own deaths against those
    expected, as its true level and drift plus that chance.
    """

    def __init__(self, scenarios: ScenarioSet, years: int, chance_in_deaths: FloatArray | None) -> None:
        self._model_of_path = (
            scenarios.model_of_path if isinstance(scenarios, Blend) else np.zeros(scenarios.paths, int)
        )
        bands = list(_bands(scenarios))
        calendar_years = range(scenarios.data_year + 1, scenarios.data_year + years + 1)

        def published(block: RateSource) -> FloatArray:
            return np.array(
                [
                    [np.log(block.published_rates(name, *ages, year)).mean(axis=0) for year in calendar_years]
                    for name, ages in bands
                ]
            )

        series = np.moveaxis(scenarios.by_path(published), 0, -1)
        series += _NOISE * Random(other_seed(scenarios.seed, "news")).standard_normal(series.shape)
        if chance_in_deaths is not None:
            own = _own_factors(scenarios, self._model_of_path, years) + chance_in_deaths
            series = np.concatenate([series, own[None]])
        self._series = self._centred(series)

    def _centred(self, values: FloatArray) -> FloatArray:
        """Each path about the mean of its own model, since a few years do not show which of a blend's is right."""
        centred = np.empty(values.shape)
        for model in np.unique(self._model_of_path):
            own = values[..., self._model_of_path == model]
            centred[..., self._model_of_path == model] = own - own.mean(axis=-1, keepdims=True)
        return centred

    def _known_after(self, years: int) -> list[FloatArray]:
        return [self._series[:, window.start : window.stop].mean(axis=1) for window in windows_up_to(0, years - 1)]

    def revision_by(self, years: int) -> Callable[[FloatArray, bool], FloatArray]:
        """From a value by path, and whether it is an option's, to `E[value | those years] - E[value]`."""
        basis = _orthonormal(self._known_after(years))
        return lambda values, is_option: self._revision(values, is_option, basis, known=0)

    def revision_in(self, year: int) -> Callable[[FloatArray, bool], FloatArray]:
        """The same for `E[value | the years up to this one] - E[value | those before it]`. Years count from 1."""
        basis = _orthonormal([*self._known_after(year - 1), self._series[:, year - 1]])
        known = basis.shape[1] - len(self._series)
        return lambda values, is_option: self._revision(values, is_option, basis, known)

    def _revision(self, values: FloatArray, is_option: bool, basis: FloatArray, known: int) -> FloatArray:
        """What the columns of `basis` after the first `known` add to the regression."""
        centred = self._centred(values)
        slopes = basis.T @ centred
        before, after = basis[:, :known] @ slopes[:known], basis @ slopes
        if is_option:
            before, after = _bent(centred, before), _bent(centred, after)
        revision = after - before
        # Each column explains one path's share of the residual variance by chance alone.
        by_chance = (basis.shape[1] - known) * np.square(centred - after).sum() / max(values.size - basis.shape[1], 1)
        explained = np.square(revision).sum()
        return np.asarray(revision * np.sqrt(max(1 - by_chance / explained, 0)) if explained else revision)


def _bands(scenarios: ScenarioSet) -> Iterator[tuple[str, Span]]:
    for surface in models_of(scenarios)[0][0].model.surfaces:
        if surface.name in scenarios.youngest_ages:
            ages = np.arange(max(surface.ages[0], scenarios.youngest_ages[surface.name]), surface.last_closed_age + 1)
            young, old = ages[ages < _FIRST_BANDED_AGE], ages[ages >= _FIRST_BANDED_AGE]
            bands = [young, *np.array_split(old, _BANDS)] if old.size else np.array_split(young, _BANDS)
            yield from ((surface.name, (int(band[0]), int(band[-1]))) for band in bands if band.size)


def _own_factors(scenarios: ScenarioSet, model_of_path: IntArray, years: int) -> FloatArray:
    """Year x path: the logarithm of the scheme's level times its drift, as a mean over its populations."""
    found = np.zeros((years, scenarios.paths))
    for number, (model, _) in enumerate(models_of(scenarios)):
        paths = model.scheme_paths(0, scenarios.paths)
        for elapsed in range(years) if paths else ():
            assert paths is not None
            year = scenarios.valuation_year + elapsed + 1
            logs = np.log([paths.in_year(name, year) for name in paths.populations]).mean(axis=0)
            found[elapsed] += np.where(model_of_path == number, logs, 0)
    return found


def _orthonormal(features: list[FloatArray]) -> FloatArray:
    """Path x feature. The first columns span the first features."""
    return np.asarray(np.linalg.qr(np.vstack(features).T)[0])


def _bent(values: FloatArray, straight: FloatArray) -> FloatArray:
    """An option's value is no straight line in the news, so it is fitted again as a broken line in the straight fit."""
    if not straight.any():
        return straight
    knots = np.quantile(straight, _KNOTS)
    design = np.column_stack([straight, np.maximum(straight[:, None] - knots, 0)])
    design -= design.mean(axis=0)
    return np.asarray(design @ np.linalg.lstsq(design, values, rcond=None)[0])
