"""Add a scheme to national scenarios, with its basis as the best estimate."""

from collections.abc import Iterator, Mapping

import numpy as np

from longevity.analytics.projection.bases import basis_projection
from longevity.analytics.projection.centring import centred_scheme
from longevity.analytics.projection.simulation import in_the_real_world
from longevity.analytics.valuation.discounting import discount_factors, discounted, present_values
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing, unknown
from longevity.domain.base.figures import rounded
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import Scheme

_BOTH_SEXES = {"male", "female"}
_LARGEST_GAP = 0.001
# The level that closes a book's gap hardly depends on the curve, so this one stands in for it.
_USUAL_INTEREST = 0.03
_TRIAL_CHANGE, _LARGEST_CHANGE = 0.01, 0.1


@recorded
def add_scheme(
    scenarios: ScenarioSet, follows: Mapping[str, str], basis: MortalityBasis, *, book: Instrument | None = None
) -> ScenarioSet:
    """The same paths, with a scheme's populations beside the national ones.

    `follows` maps each population of the basis that is wanted to a national one. On each path its force is
    `m_basis(x, t) x c(x, t) x m_national(x, t)`. The factor `c` is the same on every path, and makes each cohort's mean
    real-world survival that of the basis.

    That leaves out that couples share the trend, and that a rating changes the convexity. With a `book`, one more
    factor on all the scheme's rates makes that book's mean value its value on the basis.
    """
    checked(scenarios, ScenarioSet, "scenarios")
    follows = checked(follows, Mapping[str, str], "follows")
    checked(basis, MortalityBasis, "basis")
    checked(book, Instrument | None, "book")
    if not models_of(scenarios) or any(model.scheme for model, _ in models_of(scenarios)):
        raise InputError("These scenarios have a basis already. Start from the national ones.", ("scenarios",))
    check_follows(follows, basis, scenarios.youngest_ages)
    basis.require_year(scenarios.valuation_year + 1)

    with one_blas_thread():
        scheme = centred_scheme(scenarios, follows, basis)
        if book is not None:
            scheme = _at_level(scheme, _level_that_matches(book, scheme, in_the_real_world(scenarios)))
    scheme = scheme.replace(cautions=tuple(_of_the_other_sex(scenarios, follows)))
    return _with(scenarios, scheme.announced(ModelWarning))


def check_follows(follows: Mapping[str, str], basis: MortalityBasis, national: Mapping[str, int]) -> None:
    if not follows:
        raise InputError('Say whom each population follows, as in follows={"male": "men"}.', ("follows",))
    for population, followed in follows.items():
        if population not in basis.populations:
            raise InputError(f"In the basis: {unknown('population', population, basis.populations)}", ("follows",))
        if followed not in national:
            raise InputError(f"In the scenarios: {unknown('population', followed, national)}", ("follows",))
        if population in national:
            raise InputError(
                f"The basis and the scenarios both have a population called {population!r}, and a contract could mean "
                f"either. Give the national data another name, such as 'national {population}'.",
                ("follows",),
            )


def _of_the_other_sex(scenarios: ScenarioSet, follows: Mapping[str, str]) -> Iterator[str]:
    sexes = {one.name: one.population.sex for model, _ in models_of(scenarios) for one in model.surfaces}
    crossed = [f"{own} follows {other}" for own, other in follows.items() if {own, sexes.get(other)} == _BOTH_SEXES]
    if crossed:
        yield f"The scheme follows the other sex: {listing(crossed)}. Check follows."


def _with(scenarios: ScenarioSet, scheme: Scheme) -> ScenarioSet:
    return with_each_model(scenarios, lambda model: model.replace(scheme=scheme))


def _at_level(scheme: Scheme, level: float) -> Scheme:
    return scheme.replace(ratios={name: level * ratios for name, ratios in scheme.ratios.items()}, level=level)


def _level_that_matches(book: Instrument, scheme: Scheme, national: ScenarioSet) -> float:
    """One Newton step, since the gap is small. The slope is taken on the first block of paths."""
    scenarios = _with(national, scheme)
    curve = YieldCurve.flat(_USUAL_INTEREST)
    contract = with_expected_deaths(book).as_at(scenarios)
    contract.check_covered(scenarios.youngest_ages, scenarios.horizon)
    is_of_books = all(isinstance(part, Book) for part, _ in contract.single_contracts())
    if not is_of_books or not set(populations_of([contract])) <= scheme.follows.keys():
        raise InputError(f"Give a book, or a portfolio of books, of {listing(scheme.follows)} alone.", ("book",))

    values = discounted(contract, scenarios, discount_factors(contract, curve)).values[0]
    gap = values.mean() - _value_on(scheme.basis, contract, scenarios, curve)
    first_block = scenarios.spans()[0]
    heavier = _with(national, _at_level(scheme, 1 + _TRIAL_CHANGE)).block(*first_block)
    slope = (present_values(contract, [heavier], curve) - values[slice(*first_block)]).mean() / _TRIAL_CHANGE
    if not abs(gap) < _LARGEST_CHANGE * abs(slope):
        raise InputError(f"The {contract.label} hardly depends on the level of mortality. Leave it out.", ("book",))
    return float(1 - gap / slope)


def _value_on(basis: MortalityBasis, contract: Instrument, scenarios: ScenarioSet, curve: YieldCurve) -> float:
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
    mean, on_basis = discounted_flows.sum(), _value_on(scheme.basis, book, scenarios, curve)
    if abs(mean - on_basis) > _LARGEST_GAP * np.abs(discounted_flows).sum():
        yield (
            f"The {book.label} has a mean value of {rounded(mean)} on these paths, and of {rounded(on_basis)} on the "
            "basis. Couples share the trend, and ratings change its effect, which a basis leaves out. To make the two "
            "agree, give add_scheme this book."
        )
