"""Set a book's mean value on a scheme's paths beside its value on the basis."""

from collections.abc import Iterator

import numpy as np

from longevity.analytics.projection.bases import basis_projection
from longevity.analytics.valuation.discounting import present_values
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.figures import rounded
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet

_LARGEST_GAP = 0.001


def value_on_basis(basis: MortalityBasis, contract: Instrument, scenarios: ScenarioSet, curve: YieldCurve) -> float:
    alone = basis_projection(basis, scenarios.date, horizon=scenarios.horizon)
    return float(present_values(contract, alone.blocks(), curve)[0])


def off_the_basis(book: Book, scenarios: ScenarioSet, curve: YieldCurve, cash_flows: FloatArray) -> Iterator[str]:
    """A warning if the book's expected `cash_flows`, on the paths that its scheme was centred on, miss the basis."""
    scheme = next((model.scheme for model, _ in models_of(scenarios)), None)
    if scheme is None or scheme.seed != scenarios.seed or scenarios.measure != RealWorld() or book.individual_deaths:
        return
    if not set(populations_of([book])) <= scheme.follows.keys():
        return
    discounted_flows = curve.discount(book.payment_times()) * cash_flows
    mean, on_basis = discounted_flows.sum(), value_on_basis(scheme.basis, book, scenarios, curve)
    if abs(mean - on_basis) > _LARGEST_GAP * np.abs(discounted_flows).sum():
        yield (
            f"The {book.label} has a mean value of {rounded(mean)} on these paths, and of {rounded(on_basis)} on the "
            "basis. Uncertain rates move the mean of some benefits, such as those of spouses and rated lives. "
            "To make the two agree, give add_scheme this book."
        )
