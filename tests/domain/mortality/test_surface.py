import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import DENMARK, danish, surface_of


@pytest.fixture(scope="module")
def whole():
    return lg.read_surface(DENMARK, sex="male")


def test_ranges_include_both_ends(whole):
    part = whole.select(ages=(50, 89), years=(1980, 1990))
    assert part.deaths.shape == (40, 11)
    assert part.deaths.loc[89, 1990] == whole.deaths.loc[89, 1990]
    assert part.origin == whole


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"years": (1970, 1990)}, "covers years 1974-2012"),
        ({"ages": (50, 99)}, r"group 99\+"),
        ({"ages": (9, 5)}, "back"),
    ],
)
def test_a_selection_outside_the_data_is_refused(whole, ranges, message):
    with pytest.raises(lg.InputError, match=message):
        whole.select(**ranges)


@given(st.integers(1, 12))
def test_grouping_keeps_the_totals_and_sums_the_right_ages(width):
    single = danish("male")
    grouped = single.group_ages(width)
    np.testing.assert_allclose(grouped.deaths.sum(), single.deaths.sum())
    np.testing.assert_allclose(grouped.exposures.loc[55], single.exposures.loc[55 : 54 + width].sum())
    assert grouped.last_age == 89


def test_the_open_group_stays_open_when_grouping(whole):
    assert whole.group_ages(5).age_labels[-2:] == ["95-98", "99+"]


def test_life_expectancy_under_a_constant_force_is_its_reciprocal():
    rates = np.full((5, 1), 0.04)
    surface = lg.MortalitySurface.from_arrays("x", ages=[0, 5, 10, 15, 20], years=[2000], rates=rates, open_ended=True)
    np.testing.assert_allclose(surface.life_table(2000)["e"], 25)


def test_danish_life_expectancy_agrees_between_the_open_group_and_the_closure(whole):
    table, closed = whole.life_table(2012), whole.select(ages=(0, 95)).life_table(2012)
    assert table["d"].sum() == pytest.approx(100_000)
    assert closed.index[-1] == 120
    assert closed.loc[0, "e"] == pytest.approx(table.loc[0, "e"], abs=0.01)


def test_the_closure_continues_an_exact_kannisto_curve():
    ages = np.arange(60, 121)
    curve = 1 / (1 + np.exp(11 - 0.11 * ages))
    np.testing.assert_allclose(surface_of(curve[:30, None]).life_table(1980)["m"], curve, rtol=1e-11)


def test_negative_counts_are_refused_with_their_cell():
    with pytest.raises(lg.InputError, match="age 61 in 1980"):
        surface_of(np.array([[0.1], [-0.1]]))
