import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import longevity as lg
from made_bases import book_from, gompertz, made_basis
from support import CURVE, book_of, project

DATE = "2020-12-31"
SPOUSE = {"reversion": 0.5, "spouse_population": "female", "spouse_age": 61.5, "guarantee": 5}
POLICIES = [
    {"population": "male", "age": 52.3, "status": "deferred", "retirement_age": 65, "annual_amount": 3, **SPOUSE},
    {"population": "male", "age": 58, "status": "pensioner", "retirement_age": 65, "annual_amount": 2, "frequency": 12},
    {"population": "male", "age": 59.9, "status": "pensioner", "annual_amount": 1, "escalation": 0.02},
    {"population": "female", "age": 83.7, "status": "dependant", "annual_amount": 5},
]
BOOK = book_from(*POLICIES)


def worth(book, basis, curve=CURVE):
    return lg.value(book, lg.basis_projection(basis, DATE), curve).risk.mean.value


def expectation(forces):
    return (np.exp(-np.append(0, np.cumsum(forces)[:-1])) * -np.expm1(-forces) / forces).sum()


@pytest.fixture(scope="module")
def summary():
    return lg.summarise(lg.value(BOOK, lg.basis_projection(made_basis(), DATE), CURVE))


def test_life_expectancies_are_those_of_each_table_now_and_in_20_years(summary):
    rows = summary.life_expectancies.rows.set_index(["population", "years_ahead"])
    assert set(rows.index.levels[0]) == {"male", "female (dependant)"}
    q = gompertz().to_frame()["male"][65:].to_numpy()
    for ahead in (0, 20):
        period, cohort = (-np.log1p(-q * 0.9875 ** (11 + ahead + later)) for later in (0, np.arange(55)))
        assert rows.loc["male", ahead][["period", "cohort"]].tolist() == pytest.approx(
            [expectation(period), expectation(cohort)]
        )


def test_each_group_has_the_value_of_its_own_policies(summary):
    rows = summary.breakdown.rows
    assert rows[["status", "first_age", "policies", "amount"]].to_numpy().tolist() == [
        ["pensioner", 50, 2, 3],
        ["deferred", 50, 1, 3],
        ["dependant", 80, 1, 5],
    ]
    groups = (POLICIES[1:3], POLICIES[:1], POLICIES[3:])
    assert rows["value"].tolist() == pytest.approx([worth(book_from(*group), made_basis()) for group in groups])
    assert summary.breakdown.by("age")["value"].sum() == pytest.approx(summary.valuation.risk.mean.value)


def test_sensitivities_are_those_of_valuing_again(summary):
    changes, base = summary.sensitivities.to_frame()["change"], worth(BOOK, made_basis())
    assert changes["mortality"] == pytest.approx(worth(BOOK, made_basis(multiplier=0.9)) - base)
    assert changes["interest_rate"] == pytest.approx(worth(BOOK, made_basis(), lg.YieldCurve.flat(0.0299)) - base)
    assert changes["interest_rate"] / base == pytest.approx(summary.duration / 1.03 * 1e-4, rel=0.002)


def test_a_years_more_life_is_a_rating_that_adds_one_year_at_65():
    basis, life = made_basis(), {"population": "male", "age": 75, "annual_amount": 1}
    forces = -np.log1p(-np.array([basis.q("male", 65 + k, 2021 + k) for k in range(55)]))
    rating = brentq(lambda factor: expectation(factor * forces) - expectation(forces) - 1, 0.5, 1)
    found = lg.summarise(lg.value(book_from(life), lg.basis_projection(basis, DATE), CURVE)).to_frame()["change"]
    assert found["life_expectancy"] == pytest.approx(
        worth(book_from(life | {"rating": rating}), basis) - worth(book_from(life), basis)
    )


def test_the_long_term_rate_is_the_basiss_own_or_else_phased_in(men, women, summary):
    low, high = (made_basis(improvement=lg.LongTermRate(rate, [men, women])) for rate in (0.015, 0.0175))
    found = lg.summarise(lg.value(BOOK, lg.basis_projection(low, DATE), CURVE)).to_frame()["change"]
    assert found["long_term_rate"] == pytest.approx(worth(BOOK, high) - worth(BOOK, low))

    s = np.clip(np.arange(-9, 121) / 20, 0, 1)
    extra = 0.0025 * np.outer(np.interp(np.arange(121), (85, 110), (1, 0)), 3 * s**2 - 2 * s**3)
    scale = lg.ImprovementScale.from_rates({"all": pd.DataFrame(1 - 0.9875 * (1 - extra), columns=range(2011, 2141))})
    by_hand = worth(BOOK, made_basis(improvement=scale)) - worth(BOOK, made_basis())
    assert summary.to_frame()["change"]["long_term_rate"] == pytest.approx(by_hand, rel=0.001)


def test_on_paths_the_parts_add_up_and_a_short_horizon_still_gives_life_expectancies(model):
    short, long = project(model, 1100, 40), project(model, 1100, 75)
    cover = lg.LifeInsuranceBook.from_frame(
        pd.DataFrame({"population": ["women"], "age": 85.5, "sum_assured": 9, "annual_premium": 1})
    )
    annuities = [("men", 80, 1), ("men", 91.5, 1)]
    summary = lg.summarise(lg.value(lg.Portfolio.of((book_of(*annuities), 2), cover), short, CURVE))
    parts = [2 * lg.value(book_of(one), short, CURVE).risk.mean.value for one in annuities]
    assert summary.breakdown.rows["value"].tolist() == pytest.approx(
        [*parts, lg.value(cover, short, CURVE).risk.mean.value]
    )
    in_20_years = summary.life_expectancies.rows.query("population == 'men' and years_ahead == 20")["cohort"].item()
    assert in_20_years == pytest.approx(long.cohort_life_expectancy("men", 65, 2033).mean())


def test_a_forward_has_sensitivities_and_no_duration_or_breakdown(scenarios):
    summary = lg.summarise(lg.value(lg.QForward("men", 80, 10), scenarios, CURVE))
    fixed_rate = summary.valuation.instrument.fixed_rate
    assert summary.to_frame()["change"]["mortality"] == pytest.approx(0.1 * fixed_rate / 1.03**10)
    assert np.isnan([summary.duration, *summary.to_frame()["share"]]).all()
    assert summary.breakdown.rows.empty
    assert "Life expectancy" in str(summary)
