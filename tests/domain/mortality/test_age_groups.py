"""Data in age groups gives nearly the values of the same data by single ages."""

import numpy as np
import pytest

import longevity as lg
from support import CURVE, any_model_warnings, book_of, hmd, rates_only


def annuity_at_80(surface, spec):
    with any_model_warnings():
        paths = lg.central_projection(lg.fit_dependence(lg.RandomWalk(), lg.fit(spec, surface)), 40)
        return lg.value(book_of((surface.name, 80, 1)), paths, CURVE).risk.mean.value


@pytest.mark.parametrize(("width", "tolerance"), [(5, 0.003), (10, 0.012)])
@pytest.mark.parametrize("spec", [lg.LeeCarter(), lg.CBD()], ids=repr)
@pytest.mark.parametrize(("country", "ages"), [("CAN", (55, 94)), ("FRATNP", (55, 95))])
def test_an_old_annuitant_is_worth_the_same_in_groups(country, ages, spec, width, tolerance):
    single = hmd(country, "male", ages, (1970, 2019))
    assert annuity_at_80(single.group_ages(width), spec) == pytest.approx(annuity_at_80(single, spec), rel=tolerance)


def gompertz():
    """A stationary population, in which the single ages are known exactly."""
    ages = np.arange(55, 95)
    rates = np.exp(-5.3 + 0.105 * (ages - 55))
    exposures = np.outer(1e5 * np.exp(rates / 2 - np.cumsum(rates)), np.ones(12))
    deaths = exposures * np.outer(rates, 1 - 1e-4 * np.sin(np.arange(12)))
    return lg.MortalitySurface.from_arrays("p", ages=ages, years=range(2000, 2012), deaths=deaths, exposures=exposures)


@pytest.mark.parametrize("counts", [True, False])
@pytest.mark.parametrize("width", [5, 10])
def test_known_single_ages_come_back_from_their_groups_and_the_groups_from_them(width, counts):
    single = gompertz()
    grouped = single.group_ages(width) if counts else rates_only(single.group_ages(width))
    spread = grouped.at_single_ages(2011)
    np.testing.assert_allclose(spread, single.rate_values[:, -1], rtol=0.002 * width)
    np.testing.assert_allclose(grouped.in_own_groups(spread[None])[0], grouped.rate_values[:, -1], rtol=1e-6)


@pytest.mark.parametrize("age", [80, 84, 90])
def test_a_pricing_table_from_groups_is_that_from_single_ages(age):
    annuity, single = book_of(("p", age, 1)), gompertz()
    exact, grouped = (lg.PricingTable.from_surfaces(one) for one in (single, single.group_ages(5)))
    assert annuity.table_value(grouped, CURVE) == pytest.approx(annuity.table_value(exact, CURVE), rel=0.003)


def test_wide_groups_at_old_ages_warn(men):
    with any_model_warnings():
        wide = men.select(ages=(60, 89)).group_ages(10)
        paths = lg.central_projection(lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.CBD(), wide)), 40)
    with pytest.warns(lg.ModelWarning, match="groups of 10 years at old ages"):
        lg.value(book_of(("men", 80, 1)), paths, CURVE)
