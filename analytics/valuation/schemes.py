"""Add a scheme to national scenarios, with its basis as the best estimate."""

from collections.abc import Iterator, Mapping

from longevity.analytics.projection.centring import centred_scheme
from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.analytics.projection.simulation import in_the_real_world
from longevity.analytics.valuation.basis_gap import value_on_basis
from longevity.analytics.valuation.discounting import discount_factors, discounted, present_values
from longevity.analytics.valuation.scheme_risks import (
    against_the_basis,
    check_drift,
    doubts_on_level,
    scheme_risk,
    stated_level,
)
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing, unknown
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.actual_to_expected import ActualToExpected, at_level
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.scheme_level import SchemeLevel
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import Scheme

_BOTH_SEXES = {"male", "female"}
# The factor that closes a book's gap hardly depends on the curve, so this one stands in for it.
_USUAL_INTEREST = 0.03
# After a step in the factor as small as this, a hundredth of the gap is left.
_SMALL_STEP = 0.01
_LARGEST_STEP, _MOST_STEPS = 0.2, 5


@recorded
def add_scheme(
    scenarios: ScenarioSet,
    follows: Mapping[str, str],
    basis: MortalityBasis,
    *,
    book: Instrument | None = None,
    experience: ActualToExpected | None = None,
    level: SchemeLevel | float | None = None,
    drift: float | None = None,
) -> ScenarioSet:
    """The same paths, with a scheme's populations beside the national ones.

    `follows` maps each population of the basis that is wanted to a national one. On each path its force is
    `m_basis(x, t) x level x drift(t) x c(x, t) x m_national(x, t)`. The factor `c` is the same on every path, and makes
    each cohort's mean real-world survival that of the basis at the level's estimate.

    `level` defaults to that of the `experience`, and without one the basis is taken to be right. `drift` is the yearly
    volatility of a random walk. It defaults to what the experience shows if that is long enough, and otherwise to
    0.013.

    `c` leaves out that couples share the trend, and that a rating changes the convexity. With a `book`, one more
    factor on all the scheme's rates makes that book's mean value its value on the basis.
    """
    checked(scenarios, ScenarioSet, "scenarios")
    follows = checked(follows, Mapping[str, str], "follows")
    checked(basis, MortalityBasis, "basis")
    checked(book, Instrument | None, "book")
    checked(experience, ActualToExpected | None, "experience")
    drift = checked(drift, float | None, "drift")
    check_drift(drift)
    if not models_of(scenarios) or any(model.scheme for model, _ in models_of(scenarios)):
        raise InputError("These scenarios have a basis already. Start from the national ones.", ("scenarios",))
    check_follows(follows, basis, scenarios.youngest_ages)
    basis.require_year(scenarios.valuation_year + 1)

    stated = stated_level(checked(level, SchemeLevel | float | None, "level"), follows)
    cautions = list(_of_the_other_sex(scenarios, follows))
    with one_blas_thread():
        if stated is not None:
            basis = at_level(basis, stated)
        elif experience is not None:
            experience = against_the_basis(experience, basis)
            basis = experience.adjusted_basis
            cautions += doubts_on_level(experience, follows)
        scheme = centred_scheme(scenarios, follows, basis, scheme_risk(scenarios, follows, experience, stated, drift))
        if book is not None:
            scheme = scheme.times(_factor_that_matches(book, scheme, in_the_real_world(scenarios)))
    scheme = scheme.replace(experience=experience, cautions=tuple(cautions))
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
    return with_each_model(scenarios, lambda model: with_scheme_on(model, scheme))


def _factor_that_matches(book: Instrument, scheme: Scheme, national: ScenarioSet) -> float:
    """By Newton's method. The slope is taken on the first block of paths."""
    scenarios = _with(national, scheme)
    curve = YieldCurve.flat(_USUAL_INTEREST)
    contract = with_expected_deaths(book).as_at(scenarios)
    contract.check_covered(scenarios.youngest_ages, scenarios.horizon)
    is_of_books = all(isinstance(part, Book) for part, _ in contract.single_contracts())
    if not is_of_books or not set(populations_of([contract])) <= scheme.follows.keys():
        raise InputError(f"Give a book, or a portfolio of books, of {listing(scheme.follows)} alone.", ("book",))

    on_basis = value_on_basis(scheme.basis, contract, scenarios, curve)
    first_block = scenarios.spans()[0]
    factor = 1.0
    for _ in range(_MOST_STEPS):
        values = discounted(contract, _with(national, scheme.times(factor)), discount_factors(contract, curve)).values[
            0
        ]
        heavier = _with(national, scheme.times(factor + _SMALL_STEP)).block(*first_block)
        slope = (present_values(contract, [heavier], curve) - values[slice(*first_block)]).mean() / _SMALL_STEP
        gap = values.mean() - on_basis
        if not abs(gap) < _LARGEST_STEP * abs(slope):
            break
        factor -= gap / slope
        if abs(gap / slope) < _SMALL_STEP:
            return float(factor)
    raise InputError(f"No level of mortality near the basis matches the {contract.label}. Leave it out.", ("book",))
