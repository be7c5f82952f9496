"""One scenario set from several models."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import label
from longevity.domain.base.records import Entity
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.projection.scenario_block import PathBlock
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import SchemeRisk
from longevity.domain.projection.simulation import Simulation
from longevity.domain.projection.timeline import dating


class Blend(ScenarioSet, kind="blend"):
    """Made by `blend`. Path `i` is path `i` of the model numbered `model_of_path[i]`, from 0."""

    models: Mapping[str, Simulation]
    weights: tuple[float, ...]
    model_of_path: IntArray

    def _check(self) -> None:
        if len(self.weights) != len(self.models) or self.model_of_path.shape != (self.paths,):
            raise InputError("A blend needs a weight for each model, and a model for each path.")

    @classmethod
    def of(cls, models: Mapping[str, Simulation], weights: Sequence[float]) -> "Blend":
        """As many paths and years as every model has. They take turns, so that any first paths are a fair sample."""
        first = next(iter(models.values()))
        paths = min(model.paths for model in models.values())
        turns = (np.arange(paths) + 0.5) / np.array(weights)[:, None]
        return cls(
            paths=paths,
            horizon=min(model.horizon for model in models.values()),
            **dating(first.data_year, first.valuation_date),
            seed=first.seed,
            measure=first.measure,
            models=models,
            weights=tuple(weights),
            model_of_path=np.argsort(turns.ravel(), kind="stable")[:paths] // paths,
        )

    def with_each(self, change: Callable[[Simulation], Simulation]) -> "Blend":
        return self.of({name: change(model) for name, model in self.models.items()}, self.weights)

    def block(self, start: int, stop: int) -> PathBlock:
        blocks = [model.block(start, stop) for model in self.models.values()]
        return _Mixture(blocks, self.model_of_path[start:stop] == np.arange(len(blocks))[:, None])

    def estimated_start(self) -> RateSource:
        """The weighted mean of the models' rates."""
        return _Mixture([model.estimated_start() for model in self.models.values()], np.array(self.weights)[:, None])

    def basis_of(self, population: str) -> MortalityBasis | None:
        return next(iter(self.models.values())).basis_of(population)

    @property
    def scheme_risk(self) -> SchemeRisk | None:
        return next(iter(self.models.values())).scheme_risk

    def observed(self, population: str, year: int) -> FloatArray:
        """From the model whose data goes to the highest age, and from the others where that has none."""
        by_reach = sorted(self.models.values(), key=lambda model: -max(one.last_closed_age for one in model.surfaces))
        rates = super().observed(population, year)
        for model in by_reach:
            rates = np.where(np.isnan(rates), model.observed(population, year), rates)
        return rates

    def indices_of(self, populations: Iterable[str]) -> set[str]:
        names = list(populations)
        return {f"{name}: {index}" for name, model in self.models.items() for index in model.indices_of(names)}

    @functools.cached_property
    def youngest_ages(self) -> dict[str, int]:
        """Of the populations that every model has."""
        first, *others = (model.youngest_ages for model in self.models.values())
        shared = [name for name in first if all(name in other for other in others)]
        return {name: max(ages[name] for ages in (first, *others)) for name in shared}

    @property
    def refit_of_paths(self) -> IntArray | None:
        refits = [model.refit_of_paths for model in self.models.values()]
        if all(own is None for own in refits):
            return None
        by_model = [np.arange(self.paths) if own is None else own[: self.paths] for own in refits]
        own_refits = np.array(by_model)[self.model_of_path, np.arange(self.paths)]
        return np.asarray(1 + np.unique(own_refits * len(refits) + self.model_of_path, return_inverse=True)[1])

    @property
    def converged(self) -> bool:
        return all(model.converged for model in self.models.values())

    @property
    def label(self) -> str:
        return "blend"

    @property
    def _table_origin(self) -> tuple[Entity, ...]:
        return tuple(model.dependence for model in self.models.values())

    def named_parts(self) -> dict[str, Entity]:
        return {**self.models, "scheme_risk": self.scheme_risk} if self.scheme_risk else dict(self.models)

    def headline(self) -> dict[str, pd.DataFrame]:
        return self.scheme_risk.headline() if self.scheme_risk else {}

    def to_frame(self) -> pd.DataFrame:
        """Each model's weight and its number of paths."""
        paths = np.bincount(self.model_of_path, minlength=len(self.models))
        return pd.DataFrame({"weight": self.weights, "paths": paths}, pd.Index(list(self.models), name="model"))

    def _summary(self) -> str:
        models = listing(f"{name} {weight:.0%}" for name, weight in zip(self.models, self.weights, strict=True))
        return (
            f"{self.paths:,} paths from {models}, {label(self.year_span)}, {self._dated}{self.measure.label}"
            f"{'' if self.converged else ', NOT CONVERGED'}"
        )


def models_of(scenarios: ScenarioSet) -> list[tuple[Simulation, float]]:
    """Each model behind a scenario set, with its weight. A basis alone has none."""
    if isinstance(scenarios, Blend):
        return list(zip(scenarios.models.values(), scenarios.weights, strict=True))
    return [(scenarios, 1.0)] if isinstance(scenarios, Simulation) else []


def with_each_model(scenarios: ScenarioSet, change: Callable[[Simulation], Simulation]) -> ScenarioSet:
    if isinstance(scenarios, Blend):
        return scenarios.with_each(change)
    if not isinstance(scenarios, Simulation):
        raise InputError("A basis alone has no model and no risk. Give it national scenarios with add_scheme.")
    return change(scenarios)


class _Mixture(DerivedRates, PathBlock):
    """`shares` is source x path."""

    def __init__(self, sources: Sequence[RateSource], shares: np.ndarray) -> None:
        super().__init__(sources[0])
        self._sources, self._shares = sources, shares

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._mixed(source.borrowed_rates(population, first_age, last_age, year) for source in self._sources)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._mixed(source.published_rates(population, first_age, last_age, year) for source in self._sources)

    def _mixed(self, by_source: Iterable[FloatArray]) -> FloatArray:
        return np.asarray(sum(rates * share for rates, share in zip(by_source, self._shares, strict=True)))

    def uniforms(self, key: str, rows: int) -> FloatArray | None:
        return self._sources[0].uniforms(key, rows)
