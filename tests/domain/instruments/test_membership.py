import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.analytics.valuation.sampling import sampling_variances
from longevity.domain.instruments.expected_flows import ExpectedFlows
from made_bases import book_from
from support import CURVE, any_model_warnings, project, quiet_hedge

MAN = {"population": "men", "age": 80, "annual_amount": 1}


def test_nobody_who_has_died_or_left_is_valued_and_later_rows_keep_their_numbers():
    rows = [
        MAN | {"status": "Dead"},
        MAN | {"status": "left", "age": None},
        MAN | {"date_of_death": "2020-12-31"},
        MAN | {"date_of_exit": "2019-05-01"},
        MAN | {"date_of_death": "2021-01-01", "annual_amount": 7},
    ]
    with pytest.warns(lg.DataWarning, match="4 rows of members who have died or left, first on row 0"):
        assert book_from(*rows, valuation_date="2020-12-31").amounts.tolist() == [7]
    with pytest.raises(lg.InputError, match=r"age must.*\(row 5\)"):
        book_from(*rows, MAN | {"age": 200}, valuation_date="2020-12-31")
    with pytest.raises(lg.InputError, match="date_of_death that is not written like"):
        book_from(MAN | {"date_of_death": "May"}, valuation_date="2020-12-31")


def sampling_variance(book, scenarios):
    [found] = sampling_variances({book: 1.0}, scenarios, CURVE)
    return found


def test_tranches_are_one_life_and_a_model_point_is_many(scenarios):
    one = sampling_variance(book_from(MAN), scenarios).variance
    tranches = book_from(*(MAN | {"policy_id": "A", "escalation": rate} for rate in (0, 1e-9)))
    assert sampling_variance(tranches, scenarios).variance == pytest.approx(4 * one, rel=0.02)
    point = book_from(MAN | {"count": 50, "policy_id": "A"})
    found = sampling_variance(point, scenarios)
    assert (found.variance, found.effective_policies) == pytest.approx((50 * one, 50), rel=0.02)
    chance = lg.value(point.replace(individual_deaths=True), scenarios, CURVE).present_values
    assert (chance - lg.value(point, scenarios, CURVE).present_values).var() == pytest.approx(50 * one, rel=0.12)
    assert point.resized(10).amounts.tolist() == [1] * 10


def test_whether_there_is_a_spouse_is_part_of_the_sampling_risk(model):
    scenarios = project(model, 20_000, 45)
    book = book_from(
        MAN | {"age": 95, "reversion": 1, "spouse_age": 75, "spouse_population": "women", "proportion_married": 0.5}
    )
    chance = lg.value(book.replace(individual_deaths=True), scenarios, CURVE).present_values
    chance = chance - lg.value(book, scenarios, CURVE).present_values
    assert abs(chance.mean()) < 3 * chance.std() / np.sqrt(chance.size)
    assert sampling_variance(book, scenarios).variance == pytest.approx(chance.var(), rel=0.03)


def skewed_scheme(size, **columns):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"population": "men", "age": random.integers(85, 95, size), "policy_id": np.arange(size)})
    frame["annual_amount"] = np.append(random.lognormal(0, 0.8, size - 1), 2 * np.sqrt(size))
    return lg.AnnuityBook.from_frame(frame.assign(**columns))


def test_a_few_simulated_lives_give_the_mean_the_variance_and_the_tail_of_all(model):
    scenarios, book = project(model, 8000, 35), skewed_scheme(2000)
    expected = lg.value(book, scenarios, CURVE).present_values
    everyone, sample = (
        lg.value(one, scenarios, CURVE).present_values - expected
        for one in (book.replace(individual_deaths=True), book.with_simulated_lives(300))
    )
    assert abs(sample.mean()) < 3 * sample.std() / np.sqrt(8000)
    assert sample.std() == pytest.approx(everyone.std(), rel=0.04)
    assert np.quantile(sample, 0.005) == pytest.approx(np.quantile(everyone, 0.005), rel=0.08)
    assert np.quantile(everyone, 0.005) < 1.1 * -2.576 * everyone.std()


@pytest.mark.parametrize("columns", [{}, {"count": 1000}])
def test_a_scheme_of_any_size_can_have_its_deaths_simulated(model, columns):
    scenarios, book = project(model, 3000, 35), skewed_scheme(30_000, **columns)
    with pytest.raises(lg.InputError, match="Use with_simulated_lives"):
        lg.value(book.replace(individual_deaths=True), scenarios, CURVE)
    sampled = book.with_simulated_lives(500)
    chance = lg.value(sampled, scenarios, CURVE).present_values - lg.value(book, scenarios, CURVE).present_values
    assert chance.var() == pytest.approx(sampling_variance(book, scenarios).variance, rel=0.1)
    assert sampled.column("simulated").sum() == pytest.approx(500, abs=1)


@pytest.mark.parametrize("is_sampled", [False, True])
def test_a_narrowed_book_has_the_same_lives_so_its_swap_leaves_the_rest(scenarios, is_sampled):
    book = skewed_scheme(400)
    book = book.with_simulated_lives(100) if is_sampled else book
    young, old = (book.where(age=ages) for ages in ({"below": 90}, {"from": 90}))
    assert young.policies + old.policies == 400
    hedge = quiet_hedge(book, lg.LongevitySwap(old), scenarios, CURVE, bounds=(1, 1))
    left = quiet_hedge(young, lg.LongevitySwap(young), scenarios, CURVE).to_frame()["unhedged"][0]
    assert hedge.to_frame()["hedged"][0] == pytest.approx(left, rel=0.05)


def test_a_book_is_narrowed_by_any_column_that_it_kept():
    rows = [
        MAN | {"Section": "A", "retirement_age": 85},
        MAN | {"Section": "B", "annual_amount": 2},
        MAN | {"Section": "C"},
    ]
    book = book_from(*rows, keep=["Section"])
    assert book.where(status="pensioner", Section=["A", "B"]).to_frame()[
        ["Section", "annual_amount"]
    ].to_numpy().tolist() == [["B", 2]]
    for conditions, message in (
        ({"Sektion": "A"}, "Did you mean 'Section'.*keep"),
        ({"status": "pensioners"}, "Did you mean 'pensioner'"),
        ({"age": {"from": 90}}, "No policy"),
    ):
        with pytest.raises(lg.InputError, match=message):
            book.where(conditions)


def test_a_hedge_and_its_reviews_value_a_book_once_on_each_set_of_paths(model, monkeypatch):
    scenarios, book, seen = project(model, 200, 40), skewed_scheme(50), []
    discounted = ExpectedFlows.discounted

    def noting(flows, source, *arguments, **options):
        rates = source.rates("men", 90, 90, 2020).tobytes() + source.rates("men", 99, 99, 2013).tobytes()
        seen.append((flows._cohorts.ages.size, rates))
        return discounted(flows, source, *arguments, **options)

    monkeypatch.setattr(ExpectedFlows, "discounted", noting)
    offers = [lg.LongevitySwap(book.where(age={"from": 90})), lg.QForward("men", 90, 5)]
    with any_model_warnings():
        hedge = lg.hedge(book, offers, scenarios, CURVE, pricing=lg.Wang(-0.2))
        lg.frontier(hedge, points=2), lg.split_risk(hedge), lg.capital(hedge, refits=20)
    assert len(seen) == len(set(seen)) > 8


def test_a_member_is_resized_with_all_their_rows():
    tranches = [(1000, 0), (3000, 0.03)]
    rows = [
        {"policy_id": f"P{n}", "population": "men", "age": 60 + n % 20, "annual_amount": amount, "escalation": rise}
        for amount, rise in tranches
        for n in range(100)
    ]
    book = book_from(*rows)
    assert book.people == 100
    assert book.resized(100).to_frame().equals(book.to_frame())
    for size in (30, 250):
        members = book.resized(size).to_frame().groupby("policy_id")["annual_amount"].sum()
        assert members.tolist() == [4000] * size


def test_simulated_lives_that_do_not_fit_their_book_raise_a_warning(scenarios):
    rows = [
        {"policy_id": f"P{n}", "population": "men", "age": 80, "annual_amount": 10_000 if n < 180 else 200}
        for n in range(200)
    ]
    book, small = book_from(*rows), {"annual_amount": 200}
    sampled = book.with_simulated_lives(20)
    with pytest.warns(lg.ModelWarning, match="carry about 0% of its sampling variance"):
        lg.value(sampled.where(small), scenarios, CURVE)
    assert lg.value(sampled.where(small).with_simulated_lives(20), scenarios, CURVE).cautions == ()
    with pytest.warns(lg.ModelWarning, match="simulate different ones"):
        lg.value(lg.Portfolio.of(sampled, lg.LongevitySwap(book.with_simulated_lives(50))), scenarios, CURVE)


def test_a_spelling_that_differs_in_case_alone_is_not_missed():
    rows = [{"population": "men", "age": 70, "annual_amount": 1, "Section": name} for name in ("Staff", "STAFF", "W")]
    book = book_from(*rows, keep=["Section"])
    with pytest.raises(lg.InputError, match="also written 'STAFF'"):
        book.where(Section="Staff")
    assert book.where(Section=["Staff", "STAFF"]).policies == 2
