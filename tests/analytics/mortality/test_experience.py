import warnings

import numpy as np
import pandas as pd
import pytest
from made_records import PLAIN_BASIS, basis_forces, simulated_records
from scipy import optimize, stats

import longevity as lg
from longevity.analytics.mortality.scheme_drift import walk_volatility
from made_bases import book_from, made_basis
from support import any_model_warnings, danish

BANDS = {"annual_amount": [3000, 9000]}


def members_of(lives, seed, years=(2010, 2019), **options):
    records = simulated_records(lives, basis_forces(), years, seed, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.DataWarning)
        return lg.read_experience(records, start=f"{years[0]}-01-01", end=f"{years[1]}-12-31")


def by_pension_and_section(members, year):
    by_pension = np.array([1.25, 1, 0.7])[np.searchsorted(BANDS["annual_amount"], members["annual_amount"], "right")]
    return 0.9 * by_pension * np.where(members["section"] == "works", 1.2, 1)


@pytest.fixture(scope="module")
def members():
    return members_of(20_000, seed=1, level=by_pension_and_section)


def test_the_ratio_is_that_of_a_plain_sum_with_exact_poisson_limits(members):
    cells = members.rows
    forces = [-np.log1p(-PLAIN_BASIS.q(row.population, row.age, row.year)) for row in cells.itertuples()]
    by_lives = lg.actual_to_expected(members, PLAIN_BASIS, by=["section", ["sex", "age"]], bands={"age": [70, 80]})
    deaths, expected = cells["deaths"].sum(), cells["exposure"] @ forces
    assert by_lives.ratio == pytest.approx(deaths / expected)
    limits = stats.chi2.ppf([0.025, 0.975], [2 * deaths, 2 * deaths + 2]) / 2 / expected
    assert by_lives.interval == pytest.approx(limits)
    assert list(by_lives.by("age").index) == ["below 70", "70-79", "80 and over"]
    assert (
        by_lives.by("sex", "age").loc["male, 70-79", "deaths"]
        == cells.query("population == 'male' and 70 <= age < 80")["deaths"].sum()
    )
    assert by_lives.rows.groupby("factor")["expected"].sum().to_numpy() == pytest.approx(expected)

    by_amounts = lg.actual_to_expected(members, PLAIN_BASIS, weights="amounts")
    assert by_amounts.ratio == pytest.approx(cells["amount_deaths"].sum() / (cells["amount_exposure"] @ forces))
    works = lg.actual_to_expected(members, PLAIN_BASIS, where={"section": "works"})
    assert works.ratio == pytest.approx(by_lives.by("section")["ratio"]["works"])


def test_intervals_by_amounts_and_for_the_level_cover_the_truth():
    random, covered = np.random.default_rng(1), []
    for seed in range(100):
        level = np.exp(random.normal(0, 0.15))
        with any_model_warnings():
            found = lg.actual_to_expected(
                members_of(1500, seed, (2015, 2019), level=level, sexes=("male",)), PLAIN_BASIS, weights="amounts"
            )
        error = np.log(found.level.estimate["male"] / level) / found.level.uncertainty["male"]
        covered.append((found.interval[0] < level < found.interval[1], error))
    inside, errors = np.transpose(covered)
    # Limits that took amounts for lives would cover 80%, and have errors of 1.5.
    assert inside.mean() >= 0.9
    assert errors.std() == pytest.approx(1, abs=0.2)


def test_the_level_is_the_mode_of_its_posterior_and_borrows_from_the_other_sex():
    found = lg.actual_to_expected(members_of(600, seed=2, level=0.7, sexes=("male",)), PLAIN_BASIS)
    deaths, expected = found.rows.loc[0, ["deaths", "expected"]]
    mode = optimize.brentq(lambda log: deaths - expected * np.exp(log) - log / 0.15**2, -1, 1)
    variance = 1 / (expected * np.exp(mode) + 1 / 0.15**2)
    levels = found.credibility.to_frame()
    assert levels["estimate"].to_numpy() == pytest.approx(np.exp([mode, 0.75 * mode]))
    of_women = 0.75**2 * variance + (1 - 0.75**2) * 0.15**2
    assert levels["uncertainty"].to_numpy() ** 2 == pytest.approx([variance, of_women])
    assert found.ratio < levels["estimate"]["male"] < 1
    survival = 1 - found.adjusted_basis.q("male", 80, 2020)
    assert survival == pytest.approx((1 - PLAIN_BASIS.q("male", 80, 2020)) ** np.exp(mode))


def test_the_us_rule_matches_a_calculation_by_hand():
    records = simulated_records(3000, basis_forces(), (2019, 2019), seed=3, level=0.8, sexes=("male",))
    members = lg.read_experience(records, start="2019-01-01", end="2019-12-31")
    with pytest.warns(lg.ModelWarning, match="under 100 deaths"):
        found = lg.actual_to_expected(members, PLAIN_BASIS, weights="amounts", credibility="us")
    age, amounts = records["age_at_entry"], records["annual_amount"]
    lived, forces = records["date_of_death"].fillna(2020) - 2019, basis_forces()("male", 2019)
    young = np.minimum(lived, 1 - age % 1)
    q = young * forces[age.astype(int)] + (lived - young) * forces[age.astype(int) + 1]
    threshold = 1082 * q.sum() * (q @ amounts**2) / (q @ amounts) ** 2
    weight = np.sqrt(members.deaths / threshold)
    level = weight * amounts[lived < 1].sum() / (q @ amounts) + 1 - weight
    row = found.credibility.to_frame().loc["male"]
    assert row[["full_credibility", "credibility", "estimate"]].tolist() == pytest.approx([threshold, weight, level])
    graded = [found.adjusted_basis.q("male", age, 2020) / PLAIN_BASIS.q("male", age, 2020) for age in (95, 100, 110)]
    assert graded == pytest.approx([level, level + (1 - level) / 3, 1])


def test_a_slope_a_trend_and_a_pandemic_are_found(members):
    assert (lg.actual_to_expected(members, PLAIN_BASIS).trends.to_frame()["p_value"] > 0.01).all()

    def tilted(members, year):
        return np.exp(0.02 * (year - members["date_of_birth"].to_numpy() - 75) - 0.05 * (year - 2015))

    with pytest.warns(lg.ModelWarning, match="scheme's deaths (rise|fall) by"):
        trends = lg.actual_to_expected(
            members_of(20_000, 4, level=tilted), PLAIN_BASIS, weights="amounts"
        ).trends.to_frame()
    assert (np.abs(trends["slope"] - [0.02, -0.05]) < 3 * trends["standard_error"]).all()

    hit = members_of(20_000, 5, (2016, 2025), level=lambda _, year: 1.2 if year in (2020, 2021) else 1)
    with pytest.warns(lg.ModelWarning, match=r"exclude_years=\[2020, 2021, 2022\]"):
        lg.actual_to_expected(hit, PLAIN_BASIS)
    calm = lg.actual_to_expected(hit, PLAIN_BASIS, exclude_years=[2020, 2021, 2022], confidence=0.999)
    assert calm.interval[0] < 1 < calm.interval[1]


def test_a_population_is_a_standard_as_far_as_its_data_goes(members):
    nation = [danish("male", (50, 98)), danish("female", (50, 98))]
    with pytest.raises(lg.InputError, match=r"leave them out with years=\(2010, 2012\)"):
        lg.actual_to_expected(members, nation)
    with any_model_warnings():
        found = lg.actual_to_expected(members, nation, years=(2010, 2012), ages=(60, 95))
    cells = members.rows.query("population == 'female' and year <= 2012 and age <= 95")
    expected = sum(row.exposure * nation[1].rates.loc[row.age, row.year] for row in cells.itertuples())
    assert found.by("sex")["expected"]["female"] == pytest.approx(expected)
    with pytest.raises(lg.InputError, match="The records have female"):
        lg.actual_to_expected(members, nation[0], years=(2010, 2012))


def test_each_status_has_its_own_table():
    records = simulated_records(500, basis_forces(), (2015, 2019), seed=6, level=1.3, sexes=("female",))
    widows = lg.read_experience(records.assign(status="Widow"), end="2019-12-31")
    own_table = lg.MortalityBasis(made_basis().dependants, 2010, 0.0125)
    assert lg.actual_to_expected(widows, made_basis()).ratio == lg.actual_to_expected(widows, own_table).ratio
    with pytest.warns(lg.ModelWarning, match="100% of the exposure has no status"):
        lg.actual_to_expected(lg.read_experience(records, end="2019-12-31"), made_basis())


def test_ratings_recover_the_truth_and_leave_the_level_alone(members):
    experience = lg.actual_to_expected(members, PLAIN_BASIS, weights="amounts", bands=BANDS, confidence=0.999)
    ratings = lg.rating_factors(experience, ["pension", "section"])
    rows = ratings.rows
    assert ((rows["lower"] <= [1.25, 1, 0.7, 1 / 1.2, 1]) & (rows["upper"] >= [1.25, 1, 0.7, 1 / 1.2, 1])).all()

    member = {"population": "male", "age": 70, "section": "works"}
    tranches = [member | {"policy_id": "a", "annual_amount": 5000, "escalation": rate} for rate in (0, 0.03)]
    frame = pd.DataFrame([*tranches, member | {"policy_id": "b", "annual_amount": 2000, "escalation": 0}])
    rated = lg.rate_book(lg.read_book(frame, keep=["section"]), ratings)
    # With the level, a rating is the member's true multiple of the basis: it is not counted twice.
    multiples = rated.column("rating") * experience.level.estimate["male"]
    assert multiples == pytest.approx(0.9 * 1.2 * np.array([0.7, 0.7, 1.25]), rel=0.07)
    with pytest.raises(lg.InputError, match="count twice"):
        lg.rate_book(rated, ratings)
    with pytest.raises(lg.InputError, match=r'keep=\["section"\]'):
        lg.rate_book(book_from({"population": "male", "age": 70, "annual_amount": 1}), ratings)


def test_one_factor_of_one_population_gives_the_ratios_of_its_bands(members):
    experience = lg.actual_to_expected(members, PLAIN_BASIS, where={"sex": "male"}, by="section")
    ratios, deaths = (experience.by("section")[name] for name in ("ratio", "deaths"))
    staff = lg.rating_factors(experience, "section").to_frame().loc[("section", "staff")]
    assert staff["relativity"] == pytest.approx(ratios["staff"] / ratios["works"])
    assert np.log(staff["upper"] / staff["relativity"]) == pytest.approx(1.96 * np.sqrt((1 / deaths).sum()), rel=1e-3)


def test_ratings_that_are_chance_warn():
    with pytest.warns(lg.ModelWarning, match="no more than chance"):
        lg.rating_factors(lg.actual_to_expected(members_of(2000, seed=7), PLAIN_BASIS), "section")


def test_the_drift_is_right_on_average_over_its_prior():
    random, times = np.random.default_rng(1), np.delete(np.arange(20.0), [10, 11])
    truths = random.exponential(0.013 / np.sqrt(2), 1500)
    walks = truths[:, None] * random.normal(size=(1500, 20)).cumsum(axis=1)[:, times.astype(int)]
    seen = walks + random.normal(0, 0.01, walks.shape)
    estimates = np.array([walk_volatility(times, values, np.full(18, 1e-4)) for values in seen])
    for half in (estimates < np.median(estimates), estimates > np.median(estimates)):
        assert (estimates[half] ** 2).mean() == pytest.approx((truths[half] ** 2).mean(), rel=0.12)
