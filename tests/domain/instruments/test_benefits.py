import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from made_bases import alive, book_from
from made_schemes import book_of_policies, payments, policies
from support import CURVE, project

ASSUMPTIONS = st.sampled_from(["uniform_deaths", "constant_force"])


@pytest.fixture(scope="module")
def few(model):
    return project(model, paths=3, horizon=65, valuation_date="2015-04-30")


def survival_of(rates, age, rating, assumption):
    @functools.cache
    def force(attained, year):
        return rating * rates[attained - 55, 2 + year : 4 + year] @ [8 / 12, 4 / 12]

    return functools.cache(lambda month: alive(force, age, month, assumption))


def survivals(scenarios, path, policy, assumption):
    member = survival_of(scenarios.rates(policy["population"])[path], policy["age"], policy["rating"], assumption)
    spouse = survival_of(scenarios.rates(policy["spouse_population"])[path], policy["spouse_age"], 1, assumption)
    return member, lambda month: policy["proportion_married"] * spouse(month)


@settings(max_examples=60)
@given(st.lists(policies, min_size=1, max_size=3), ASSUMPTIONS)
def test_every_benefit_alone_and_combined_matches_a_plain_monthly_loop(few, rows, assumption):
    by_month = np.zeros(813)
    for policy in rows:
        for month, amount in payments(policy, *survivals(few, 1, policy, assumption)):
            by_month[month] -= policy["count"] * amount
    book = book_of_policies(rows, fractional_ages=assumption)
    valuation, flows = lg.value(book, few, CURVE), book.cash_flows(few)
    assert valuation.present_values[1] == pytest.approx(by_month @ 1.03 ** -(np.arange(813) / 12), rel=1e-9)
    assert flows.loc[1].to_numpy() == pytest.approx(
        by_month[np.round(12 * flows.columns).astype(int)], rel=1e-8, abs=1e-10
    )
    assert valuation.expected_cash_flows == pytest.approx(flows.mean().to_numpy(), rel=1e-9, abs=1e-12)


@given(st.lists(policies, min_size=1, max_size=3), ASSUMPTIONS)
def test_individual_deaths_match_a_plain_loop_on_the_same_numbers(few, rows, assumption):
    rows = [
        {name: value for name, value in row.items() if name != "count"} | {"policy_id": f"P{at}"}
        for at, row in enumerate(rows)
    ]
    book = book_of_policies(rows, fractional_ages=assumption, individual_deaths=True)
    numbers = book.life_flows._draws.on(few.block(0, 3))(np.arange(book.lives.ids.size))
    valuation, flows = lg.value(book, few, CURVE), book.cash_flows(few)
    for path in range(3):
        spouses_numbers, total = iter(numbers[len(rows) :, path]), 0.0
        for policy, own in zip(rows, numbers[:, path], strict=False):
            member, spouse = survivals(few, path, policy, assumption)
            other = next(spouses_numbers) if policy["reversion"] else 1
            paid = payments(policy, lambda at, u=own, s=member: u < s(at), lambda at, u=other, s=spouse: u < s(at))
            total -= sum(amount / 1.03 ** (month / 12) for month, amount in paid)
        assert valuation.present_values[path] == pytest.approx(total, rel=1e-9, abs=1e-9)
    assert flows.to_numpy() @ valuation.discount_factors == pytest.approx(valuation.present_values, abs=1e-9)
    assert valuation.expected_cash_flows == pytest.approx(flows.mean().to_numpy(), abs=1e-9)


def test_many_pairs_of_ages_give_the_sum_of_each_alone(few):
    """So many are valued by a matrix product, and so few row by row."""
    couple = {"population": "men", "annual_amount": 1, "frequency": 12, "reversion": 0.5, "spouse_population": "women"}
    for ages in (itertools.product(range(80, 84), repeat=2), zip(range(60, 100), range(61, 101), strict=True)):
        rows = [couple | {"age": age, "spouse_age": spouse_age} for age, spouse_age in ages]
        together, *alone = (lg.value(book_from(*some), few, CURVE) for some in (rows, *([row] for row in rows)))
        assert together.present_values == pytest.approx(sum(one.present_values for one in alone))
        assert together.cash_flows[10.25] == pytest.approx(sum(one.cash_flows[10.25] for one in alone))


NOBODY_DIES = lg.PricingTable({"x": np.zeros(120)})


def paid(**policy):
    flows = book_from({"population": "x", "annual_amount": 12, **policy}).table_cash_flows(NOBODY_DIES)
    return {round(12 * time): round(-amount, 6) for time, amount in flows.items()}


def test_the_last_payment_is_for_the_period_that_ends_at_the_end_age():
    assert paid(age=16, end_age=18) == {12: 12, 24: 12}
    assert paid(age=16, end_age=18, timing="advance") == {0: 12, 12: 12}
    assert paid(age=16.5, end_age=18) == {12: 12, 18: 6}
    assert paid(age=17.75, end_age=18, frequency=12) == {1: 1, 2: 1, 3: 1}
    assert paid(age=60, deferment=2, term=2, revaluation=0.1, escalation=0.25) == {36: 14.52, 48: 18.15}


def test_a_pension_in_payment_can_be_between_its_dates():
    assert paid(age=70, end_age=72.75, next_payment=0.75, escalation=0.25) == {9: 12, 21: 15, 33: 18.75}
    assert paid(age=70, term=0.5, frequency=6, next_increase=2 / 12, escalation=0.25) == {2: 2, 4: 2.5, 6: 2.5}


def test_a_pension_with_an_end_needs_only_its_own_years():
    assert book_from({"population": "x", "age": 9, "annual_amount": 1, "end_age": 23}).horizon == 14


@pytest.mark.parametrize(
    ("columns", "months_left"),
    [({}, 36), ({"age": 58}, 60), ({"age": 70}, 0), ({"date_of_retirement": "2020-07-01"}, 54)],
)
def test_a_guarantee_from_retirement_runs_from_its_date_or_else_from_the_retirement_age(columns, months_left):
    policy = {"population": "x", "age": 62, "annual_amount": 12, "frequency": 12, "status": "pensioner"}
    policy |= {"retirement_age": 60, "guarantee": 5} | columns
    book = book_from(
        policy,
        valuation_date="2020-12-31",
        fractional_ages="constant_force",
        assumptions={"guarantee_from": "retirement"},
    )
    assert -book.table_cash_flows(lg.PricingTable({"x": np.full(120, 1e4)})).sum() == pytest.approx(months_left)


@pytest.mark.parametrize("formula", ["black", "bachelier"])
def test_capped_increases_match_a_simulation(formula):
    normals = np.random.default_rng(1).standard_normal((10, 400_000))
    growth = 1.025 * np.exp(0.02 * normals - 0.0002) if formula == "black" else 1.025 + 0.02 * normals
    simulated = np.cumprod(np.clip(growth, 1, 1.03), axis=0)
    policy = {"population": "x", "age": 60, "annual_amount": 1, "term": 11, "escalation_index": "CPI"}
    book = book_from(
        policy | {"escalation_floor": 0, "escalation_cap": 0.03}, inflation=lg.Inflation(0.025, 0.02, formula)
    )
    errors = -book.table_cash_flows(NOBODY_DIES).to_numpy()[1:] - simulated.mean(axis=1)
    assert (np.abs(errors) < 3 * simulated.std(axis=1) / np.sqrt(400_000)).all()
    assert simulated[-1].mean() < 0.96 * 1.025**10


def test_a_basis_point_of_inflation_is_that_of_valuing_again(scenarios):
    policy = {"population": "men", "age": 56, "annual_amount": 1, "retirement_age": 65, "revaluation_index": "RPI"}
    policy |= {"escalation_index": "CPI", "escalation_cap": 0.03}

    def valued(rise):
        inflation = {"CPI": lg.Inflation(0.025 + rise, 0.01), "RPI": lg.YieldCurve([5, 20], [0.04 + rise, 0.03 + rise])}
        return lg.value(book_from(policy, inflation=inflation), scenarios, CURVE)

    change = lg.summarise(valued(0)).to_frame()["change"]["inflation"]
    assert change == pytest.approx(valued(1e-4).risk.mean.value - valued(0).risk.mean.value)


def test_assumptions_fill_only_what_the_extract_leaves_open():
    frame = pd.DataFrame(
        {
            "population": ["men", "women", "women", "women"],
            "age": [70, 66, 12, 40],
            "status": ["pensioner", "pensioner", "Dependant", "dependant"],
            "annual_amount": 1,
            "frequency": [4, None, None, None],
            "spouse_age": [None, 60, None, None],
        }
    )
    assumptions = {"frequency": 12, "child_end_age": 21, "reversion": {"pensioner": 0.5}}
    assumptions |= {"spouse_age_gap": {"men": -3, "women": 2}, "spouse_population": {"men": "women", "women": "men"}}
    found = lg.AnnuityBook.from_frame(frame, assumptions=assumptions).to_frame().fillna(-1)
    assert found[["frequency", "reversion", "end_age"]].to_numpy().tolist() == [
        [4, 0.5, -1],
        [12, 0.5, -1],
        [12, 0, 21],
        [12, 0, -1],
    ]
    assert found[["spouse_population", "spouse_age"]][:2].to_numpy().tolist() == [["women", 67], ["men", 60]]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"assumptions": {"frequncy": 12}}, "Did you mean 'frequency'"),
        ({}, {"assumptions": {"frequency": 52}}, "assumption frequency must be 1, 2"),
        ({"reversion": 0.5}, {"assumptions": {"spouse_age_gap": 3}}, "spouse's age less the member's"),
        ({}, {"assumptions": {"rating": {"male": 1.1}}}, "the book has the populations x"),
        ({"escalation_index": "CPI"}, {}, r'inflation=\{"CPI": 0.025\}'),
        ({"escalation_index": "CPI"}, {"inflation": 2.5}, r"0\.025 for 2\.5%"),
        ({"escalation_index": "CPI", "revaluation_index": "RPI"}, {"inflation": 0.02}, "each of CPI, RPI"),
        ({}, {"inflation": 0.02}, "No increase in the book follows an index"),
        ({"escalation_cap": 0.05}, {}, "a floor or a cap needs escalation_index"),
        ({"proportion_married": 0.8}, {}, "needs the column reversion"),
        ({"guarantee": 5, "guarantee_from": "retirement"}, {}, "needs date_of_retirement or retirement_age"),
        ({"next_payment": 0.5, "frequency": 12}, {}, "within one period"),
        ({"count": 2.5}, {}, "count must be a whole number"),
        ({"GMP at 65": 100, "Office": "North"}, {}, r'not understood: "GMP at 65"\..*ignore=\["GMP at 65"\]'),
    ],
)
def test_benefits_that_make_no_sense_are_refused(columns, options, message):
    with pytest.raises(lg.InputError, match=message):
        book_from({"population": "x", "age": 70, "annual_amount": 1, **columns}, **options)


def test_a_book_cannot_be_moved_to_another_date_without_ageing():
    book = book_from({"population": "x", "age": 70, "annual_amount": 1}, valuation_date="2020-06-30")
    with pytest.raises(lg.InputError, match="Read the members again"):
        book.replace(valuation_date="2026-09-30")
