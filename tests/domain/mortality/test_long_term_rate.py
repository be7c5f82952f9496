import numpy as np
import pytest

import longevity as lg
from made_bases import gompertz
from support import danish, surface_of

AGES, YEARS = np.arange(20, 101)[:, None], np.arange(1980, 2020)


def population(fall, cohort_effect=0.0, exposure=1e6, years=YEARS):
    log_rates = -10.5 + 0.095 * AGES - fall * (years - 2000) + cohort_effect
    return surface_of(np.exp(log_rates), exposure, name="all", first_age=20)


def improvements(surface, rate=0.015, **options):
    return lg.LongTermRate(rate, surface, **options).to_frame().loc["all"]


def test_a_steady_improvement_is_recovered_and_converges_by_the_formula():
    found = improvements(population(0.025))
    rates = population(0.025).rates
    q = -np.expm1(-rates)
    observed = (1 - q / q.shift(axis="columns")).loc[:, 1981:]
    assert found.loc[20:100, :2019].to_numpy() == pytest.approx(observed.to_numpy(), abs=1e-4)
    for age, period, long_term in ((60, 20, 0.015), (90, 10, 0.012), (98, 5, 0.0072)):
        s = np.minimum(np.arange(1, 41) / period, 1)
        expected = long_term + (1 - 3 * s**2 + 2 * s**3) * (found.loc[age, 2019] - long_term)
        assert found.loc[age, 2020:].to_numpy() == pytest.approx(expected, abs=1e-7)
    assert not found.loc[110:].to_numpy().any()


def test_a_golden_cohort_carries_its_improvement_on_with_it():
    born = YEARS - AGES
    found = improvements(population(0.015, -0.15 / (1 + np.exp(-(born - 1955) / 2.5))))
    assert [year - found.loc[45:95, year].idxmax() for year in (2015, 2025, 2035)] == pytest.approx([1955] * 3, abs=1.5)
    assert found.loc[70, 2025] > 0.021
    assert found.loc[20:85, 2059].to_numpy() == pytest.approx(0.015)


def test_the_pandemic_is_left_out_unless_asked_for():
    years = np.arange(1980, 2023)
    struck = population(0.02, 0.12 * (years >= 2020), years=years)
    assert improvements(struck).loc[60, 2022] == pytest.approx(0.0197, abs=2e-4)
    assert improvements(struck, exclude_years=()).loc[60, 2022] < 0.01


def test_a_list_is_matched_by_sex_and_a_higher_rate_lengthens_lives(men, women):
    low, high = (lg.MortalityBasis(gompertz(), 2005, lg.LongTermRate(rate, [men, women])) for rate in (0.01, 0.02))
    mapped = low.replace(improvement=lg.LongTermRate(0.01, {"male": men, "female": women}))
    assert mapped.q("female", 70, 2030) == low.q("female", 70, 2030)
    assert high.q("male", 70, 2012) == low.q("male", 70, 2012)
    assert high.q("male", 70, 2071) / high.q("male", 70, 2070) == pytest.approx(0.98)
    with pytest.raises(lg.InputError, match="Unknown population 'female'"):
        lg.MortalityBasis(gompertz(), 2005, lg.LongTermRate(0.01, men))


def test_what_cannot_be_fitted_is_refused(men):
    for surface in (men.group_ages(5), men.select(years=(2005, 2012)), danish("male", (80, 89))):
        with pytest.raises(lg.InputError, match="by single age"):
            lg.LongTermRate(0.015, surface)
    with pytest.raises(lg.InputError, match=r"0\.015 for 1\.5%"):
        lg.LongTermRate(1.5, men)
