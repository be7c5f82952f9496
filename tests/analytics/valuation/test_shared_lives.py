"""A life has the same death in every book, row, portfolio and swap."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import longevity as lg
from longevity.analytics.valuation.sampling import sampling_variances
from longevity.domain.instruments.shared_lives import doubtful_lives
from support import CURVE, any_model_warnings, project, quiet_hedge

BOTH_WAYS = pytest.mark.parametrize("individual", [False, True], ids=["noise", "individual_deaths"])


def members(count, seed=1, spouses=False):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "policy_id": [f"P{number}" for number in range(count)],
            "population": random.choice(["men", "women"], count),
            "age": random.integers(80, 90, count) + random.choice([0, 0.5], count),
            "annual_amount": random.lognormal(9, 0.3, count),
        }
    )
    if spouses:
        frame = frame.assign(reversion=random.choice([0, 0.5], count), spouse_population="women", spouse_age=82)
    return frame


def book(frame, individual=False, kind=lg.AnnuityBook):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.DataWarning)
        return kind.from_frame(frame, individual_deaths=individual)


@pytest.fixture(scope="module")
def paths(model):
    return project(model, 300, 41)


@pytest.fixture(scope="module")
def central(model):
    return lg.central_projection(lg.fit_dependence(lg.RandomWalk(), model), 41)


def textbook_variances(frame, central):
    """Of each single life's annuity, from the distribution of its year of death."""
    found = []
    for population, age, amount in frame[["population", "age", "annual_amount"]].to_numpy():
        below, above = (np.append(central.survival(population, int(age) + older, 40)[0], 0) for older in (0, 1))
        dies = -np.diff(below + age % 1 * (above - below))
        paid = amount * (1 - 1.03 ** -np.arange(41.0)) / 0.03
        found.append(dies @ paid**2 - (dies @ paid) ** 2)
    return np.array(found)


@BOTH_WAYS
@pytest.mark.parametrize("rows", [slice(499), slice(None, None, -1)], ids=["all_but_one", "reversed"])
def test_a_swap_on_the_same_people_removes_their_risk(paths, rows, individual):
    frame = members(500, spouses=True)
    hedge = quiet_hedge(book(frame, individual), lg.LongevitySwap(book(frame.iloc[rows], individual)), paths, CURVE)
    assert hedge.notionals.item() == pytest.approx(1, abs=0.01)
    assert hedge.variance_reduction.value > 0.995
    assert not any("not found" in text for text in hedge.warnings)


def test_a_swap_on_some_members_leaves_the_textbook_variance_of_the_others(paths, central):
    frame = members(60)
    scheme, pensioners = book(frame), book(frame.iloc[::-1].iloc[:40])
    each = textbook_variances(frame, central)
    [left] = sampling_variances({scheme: 1.0, pensioners: -0.5}, central, CURVE)
    assert left.variance == pytest.approx(each[:20].sum() + each[20:].sum() / 4, rel=0.02)

    hedge = quiet_hedge(scheme, lg.LongevitySwap(pensioners), paths, CURVE, bounds=(1, 1))
    assert lg.split_risk(hedge).to_frame()["variance"]["sampling"] == pytest.approx(each[:20].sum(), rel=0.04)
    systematic = hedge.hedged.present_values.var()
    assert hedge.to_frame()["hedged"][0] == pytest.approx(each[:20].sum() + systematic, rel=0.05)


def test_capital_after_a_swap_on_the_rows_reversed_is_nothing(paths):
    frame = members(200)
    hedge = quiet_hedge(book(frame), lg.LongevitySwap(book(frame.iloc[::-1])), paths, CURVE)
    with any_model_warnings():
        found = lg.capital(hedge, refits=20).to_frame()
    assert (found["hedged"].abs() < 1e-6 * found["unhedged"].max()).all()


@pytest.mark.parametrize("simulated", ["scheme", "swap"])
def test_noise_follows_the_deaths_that_another_book_simulates(model, simulated):
    frame, paths = members(100), project(model, 3000, 41)

    def hedged(scheme, swap):
        return quiet_hedge(book(frame, scheme), lg.LongevitySwap(book(frame.iloc[:70], swap)), paths, CURVE)

    mixed, exact = hedged(simulated == "scheme", simulated == "swap"), hedged(True, True)
    assert mixed.notionals.item() == pytest.approx(exact.notionals.item(), abs=0.05)
    assert mixed.variance_reduction.value == pytest.approx(exact.variance_reduction.value, abs=0.03)
    assert any("only one has individual_deaths" in text for text in mixed.warnings)


def test_a_life_that_has_an_annuity_and_cover_dies_once(paths):
    life = {"policy_id": ["A"], "population": "men", "age": 85.5}
    annuity = book(pd.DataFrame(life | {"annual_amount": 1}), True).cash_flows(paths)
    cover = book(pd.DataFrame(life | {"sum_assured": 1}), True, lg.LifeInsuranceBook).cash_flows(paths)
    assert (-annuity.sum(axis=1) + 1 == cover.idxmin(axis=1)).all()
    assert cover.idxmin(axis=1).nunique() > 10


def test_a_spouse_of_the_same_population_and_age_is_another_person(paths):
    couple = {"policy_id": ["A"], "population": "men", "age": 85, "annual_amount": 1}
    couple |= {"reversion": 0.5, "spouse_population": "men", "spouse_age": 85}
    widowed = (book(pd.DataFrame(couple), True).cash_flows(paths) == -0.5).any(axis=1)
    assert 0.35 < widowed.mean() < 0.55


def test_different_lives_and_paths_draw_independent_uniform_numbers(model):
    frame, paths = members(300), project(model, 2048, 41)
    draws = np.hstack([book(frame, True).life_flows._draws.on(block)(np.arange(300)) for block in paths.blocks()])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    for matrix in (draws, draws.T):
        correlations = np.corrcoef(matrix)[np.triu_indices(len(matrix), 1)]
        assert correlations.std() * np.sqrt(matrix.shape[1]) == pytest.approx(1, abs=0.02)


@BOTH_WAYS
def test_the_copies_of_a_resized_book_are_different_people(model, central, individual):
    frame = members(3)
    crowd = book(frame, individual).resized(30).resized(90)
    assert np.unique(crowd.columns["policy_id"]).size == 90
    expected = 30 * textbook_variances(frame, central).sum()
    if individual:
        paths = project(model, 4000, 41)
        noise = crowd.cash_flows(paths) - crowd.replace(individual_deaths=False).cash_flows(paths)
        assert (noise @ CURVE.discount(crowd.payment_times())).var() == pytest.approx(expected, rel=0.08)
    else:
        assert sampling_variances({crowd: 1.0}, central, CURVE)[0].variance == pytest.approx(expected, rel=0.02)


@BOTH_WAYS
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop(columns="policy_id"), "give both books the column policy_id"),
        (lambda frame: frame.assign(age=frame["age"] + 0.01), "ids, populations and ages agree: see P0, P1"),
    ],
)
def test_swapped_lives_that_are_not_found_are_named(paths, change, message, individual):
    frame = members(100)
    swap = lg.LongevitySwap(book(change(frame.iloc[:60]), individual))
    with any_model_warnings(), pytest.warns(lg.ModelWarning, match=f"60 of the 60 lives.*{message}"):
        lg.hedge(book(frame, individual), swap, paths, CURVE)


def test_copies_under_one_id_that_no_reader_announced_warn(paths):
    plain = book(members(50))
    copied = plain.with_rows(np.repeat(np.arange(50), 2))
    with any_model_warnings(), pytest.warns(lg.ModelWarning, match="100 policies .* held by 50 lives"):
        lg.hedge(copied, lg.QForward("men", 85, 5), paths, CURVE)


@BOTH_WAYS
@settings(max_examples=6)
@given(seed=st.integers(0, 1000), scale=st.floats(0.01, 100), split=st.booleans(), equal=st.booleans())
def test_reordering_splitting_or_scaling_rows_changes_no_risk(paths, individual, seed, scale, split, equal):
    frame, random = members(12, seed, spouses=True), np.random.default_rng(seed)
    if equal:
        frame = frame.iloc[:10].assign(annual_amount=1000.0)

    def rearranged(rows):
        shares = random.uniform(0.1, 0.9, len(rows)) if split else 1.0
        parts = [rows.assign(annual_amount=scale * share * rows["annual_amount"]) for share in (shares, 1 - shares)]
        return pd.concat(parts if split else parts[:1]).sample(frac=1, random_state=seed)

    plain, changed = (
        quiet_hedge(
            book(arrange(frame), individual), lg.LongevitySwap(book(arrange(frame[:7]), individual)), paths, CURVE
        )
        for arrange in (pd.DataFrame.copy, rearranged)
    )
    assert changed.notionals.item() == pytest.approx(plain.notionals.item(), rel=1e-7)
    risks = [hedge.to_frame().set_index("measure")[["unhedged", "hedged"]] for hedge in (plain, changed)]
    np.testing.assert_allclose(risks[1], risks[0].mul([scale**2, scale, scale], axis=0), rtol=1e-7)


def test_two_owed_books_with_the_same_ids_warn():
    def scheme(first_id, amount):
        ids = [str(first_id + number) for number in range(20)]
        frame = pd.DataFrame({"policy_id": ids, "population": "men", "age": 65, "annual_amount": amount})
        return lg.AnnuityBook.from_frame(frame)

    [warning] = doubtful_lives(lg.Portfolio.of((scheme(1, 100), 1), (scheme(16, 200), 1)))
    assert "5 lives in common" in warning
    assert not list(doubtful_lives(lg.Portfolio.of((scheme(1, 100), 1), (scheme(21, 200), 1))))
