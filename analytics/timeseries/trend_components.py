"""Turn a model's period indices into the series that a stochastic trend filters one by one.

Each is in units of log m, so that one set of priors serves every model. Where coherent populations each have the same
term, its indices become their weighted mean and each population's gap to that mean.
"""

from typing import Literal, NamedTuple

import numpy as np

from longevity.analytics.mortality.index_noise import period_loadings
from longevity.analytics.mortality.levels import volatility
from longevity.analytics.timeseries.trend_filter import Prior
from longevity.domain.base.arrays import FloatArray
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.laws import LINEAR_LAWS
from longevity.domain.models.smooth import FULL_EFFECT_UP_TO, pension_age_weights
from longevity.domain.mortality.series import YearlySeries

# A population's first index is its level, the second the slope of its ages, and any later one a finer shape.
Role = Literal["level", "slope", "shape", "level_gap", "shape_gap", "series"]

PRIORS: dict[Role, Prior] = {
    "level": Prior(lasting=0.007, trend_change=0.0018, passing=0.015, first_drift=0.015, persistence=0.98),
    "slope": Prior(lasting=0.004, trend_change=0.0008, passing=0.004, first_drift=0.005, persistence=0.95),
    "shape": Prior(lasting=0.003, trend_change=0.0005, passing=0.003, first_drift=0.003, persistence=0.9),
    "level_gap": Prior(lasting=0.004, trend_change=0.001, passing=0.003, first_drift=0.005, persistence=0.9),
    "shape_gap": Prior(lasting=0.002, trend_change=0.0005, passing=0.002, first_drift=0.003, persistence=0.9),
    # Nothing is known of a plain series but its own volatility.
    "series": Prior(0.01, 0.001, 0.01, first_drift=0.02, persistence=0.98, scales=(0.9, 0.9, 0.9)),
}
# A series without units is scaled to this yearly volatility.
_USUAL_VOLATILITY = 0.02
# Populations weigh equally in their mean until their noise nears this.
_NOTABLE_NOISE = 0.01


class Decomposition(NamedTuple):
    """`components = unmixing @ indices` and `indices = mixing @ components`. Those of one `family` are one term's."""

    roles: list[Role]
    families: list[str]
    unmixing: FloatArray
    mixing: FloatArray
    level_signs: FloatArray


class _Term(NamedTuple):
    """One index: the log m that a unit of it adds, and what its populations have it for."""

    units: float
    role: Role
    family: str


def decomposed(series: YearlySeries, model: FittedModel | None, noise: FloatArray, coherent: bool) -> Decomposition:
    """`noise` is year x index x index."""
    terms = _terms(series, model)
    size = len(terms)
    units = np.array([term.units for term in terms])
    roles: list[Role] = []
    families, unmixing, mixing = [], [], []

    def add(role: Role, family: str, weights: FloatArray, members: FloatArray) -> None:
        roles.append(role)
        families.append(family)
        unmixing.append(weights * units)
        mixing.append(members / units)

    for family in dict.fromkeys(term.family for term in terms):
        is_member = np.array([term.family == family for term in terms])
        members = np.flatnonzero(is_member)
        role = terms[members[0]].role
        if not coherent or members.size == 1 or role not in ("level", "slope", "shape"):
            for member in members:
                add(terms[member].role, family, np.eye(size)[member], np.eye(size)[member])
            continue
        noise_variances = np.diagonal(noise, axis1=1, axis2=2).mean(axis=0) * units**2
        weights = is_member / (noise_variances + _NOTABLE_NOISE**2)
        weights /= weights.sum()
        add(role, f"mean {family}", weights, is_member.astype(float))
        for member in members:
            own = np.eye(size)[member]
            add("level_gap" if role == "level" else "shape_gap", family, own - weights, own)
    level_signs = np.sign(units) * [term.role == "level" for term in terms]
    return Decomposition(roles, families, np.array(unmixing), np.array(mixing).T, level_signs)


def _terms(series: YearlySeries, model: FittedModel | None) -> list[_Term]:
    if model is None or not has_linear_laws(model):
        spreads = [volatility(series.years, values) for values in series.values.T]
        return [_Term(_USUAL_VOLATILITY / (spread or 1), "series", "series") for spread in spreads]
    indices = model.parameters.on_axis("period")
    terms: dict[str, _Term] = {}
    for fit in model.fits:
        law = model.parameters.laws[fit.name]
        loadings = period_loadings(model, fit)
        weights = _age_weights(np.array(law.ages))
        own = [at for at, index in enumerate(indices) if index.name in law.index_names]
        for is_gap in (False, True):
            alike = [at for at in own if indices[at].mean_reverting == is_gap]
            for rank, at in enumerate(_level_first(alike, loadings, weights)):
                size = float(np.sqrt(weights @ loadings[:, at] ** 2))
                # A level rises with mortality, whatever sign the model gave it.
                sign = -1 if rank == 0 and weights @ loadings[:, at] < 0 else 1
                name = indices[at].name
                family = f"{name.removeprefix(fit.name + '.')} {rank} {is_gap}"
                terms.setdefault(name, _Term(sign * size, _role(rank, is_gap), family))
    return [terms[name] for name in series.names]


def _age_weights(ages: FloatArray) -> FloatArray:
    """The oldest ages are left out, if there are others, so that a long-term rate holds in full up to them."""
    weights = pension_age_weights(ages) * ((ages <= FULL_EFFECT_UP_TO) | (ages[0] > FULL_EFFECT_UP_TO - 10))
    return np.asarray(weights / weights.sum())


def _level_first(columns: list[int], loadings: FloatArray, weights: FloatArray) -> list[int]:
    """The level is the index that moves all ages most nearly alike."""
    if not columns:
        return []
    evenness = np.abs(weights @ loadings[:, columns]) / np.sqrt(weights @ loadings[:, columns] ** 2)
    level = columns[int(evenness.argmax())]
    return [level, *(column for column in columns if column != level)]


def _role(rank: int, is_gap: bool) -> Role:
    if is_gap:
        return "level_gap" if rank == 0 else "shape_gap"
    by_rank: tuple[Role, ...] = ("level", "slope", "shape")
    return by_rank[min(rank, 2)]


def has_linear_laws(model: FittedModel) -> bool:
    return all(type(law) in LINEAR_LAWS.values() for law in model.parameters.laws.values())
