import numpy as np
import pytest
from made_records import PLAIN_BASIS, basis_forces, simulated_records

import longevity as lg
from made_bases import FOLLOWS, book_from
from support import CURVE, any_model_warnings, danish, hmd, project, quiet_hedge

DATE = "2015-12-31"
BOOK = book_from(*({"population": "male", "age": age, "annual_amount": 1, "count": 1000} for age in (65, 70, 75)))
MENU = lg.forward_menu(BOOK, follows=FOLLOWS)
LEVEL = lg.SchemeLevel({"male": 0.9, "female": 1.1}, 0.08, correlation=0.5)


@pytest.fixture(scope="module")
def national():
    return lg.project(danish("male", (50, 98)), danish("female", (50, 98)), paths=3000, horizon=56, valuation_date=DATE)


@pytest.fixture(scope="module")
def scheme(national):
    return lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, level=LEVEL, drift=0.01)


def records_of(lives, level, years=(2006, 2015)):
    records = simulated_records(lives, basis_forces(), years, seed=1, level=level)
    return lg.read_experience(records, end=f"{years[1]}-12-31")


def test_the_level_and_the_drift_have_their_stated_spread_and_leave_the_mean_alone(national, scheme):
    def log_ratios(own, year):
        return np.log(scheme.rates(own, 80, year) / national.rates(FOLLOWS[own], 80, year)).ravel()

    assert log_ratios("male", 2014).std() == pytest.approx(0.08, rel=0.05)
    assert np.corrcoef(log_ratios("male", 2014), log_ratios("female", 2014))[0, 1] == pytest.approx(0.5, abs=0.05)
    assert (log_ratios("male", 2035) - log_ratios("male", 2014)).std() == pytest.approx(0.01 * 19.5**0.5, rel=0.05)

    rated = BOOK.replace(columns={**BOOK.columns, "rating": np.full(3, 0.9)})
    on_basis = lg.value(rated, lg.basis_projection(PLAIN_BASIS, DATE), CURVE).risk.mean.value
    assert lg.value(BOOK, scheme, CURVE).risk.mean.value == pytest.approx(on_basis, rel=0.001)


def test_the_split_has_the_level_and_the_drift_as_the_delta_method_gives_them(national, scheme):
    hedge = lg.hedge(BOOK, MENU, scheme, CURVE)
    split = lg.split_risk(hedge)
    variances = split.to_frame()["variance"]
    assert variances[split.sources].sum() == pytest.approx(variances["total"])

    forces = [0.9 * PLAIN_BASIS.forces("male", np.arange(2016, 2071))[age:120].diagonal() for age in (65, 70, 75)]
    slopes = np.zeros(55)
    for force in forces:
        payments = 1000 * np.exp(-force.cumsum()) / 1.03 ** np.arange(1, force.size + 1)
        slopes[: force.size] += force * payments[::-1].cumsum()[::-1]
    years = np.arange(55) + 0.5
    assert variances["level"] == pytest.approx((0.08 * slopes.sum()) ** 2, rel=0.1)
    assert variances["population_basis"] == pytest.approx(
        1e-4 * slopes @ np.minimum.outer(years, years) @ slopes, rel=0.3
    )

    doubled = lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, level=LEVEL, drift=0.02)
    at_double = lg.split_risk(hedge, doubled).by_drift.rows.set_index("drift")["variance_reduction"]
    assert split.by_drift.rows["variance_reduction"].iloc[-1] == pytest.approx(at_double[0.02], abs=0.02)
    assert not hedge.assumed_away


def test_a_figure_that_assumes_a_risk_away_says_so(national):
    with pytest.warns(lg.ModelWarning, match="exactly as its basis says"):
        unstated = lg.hedge(BOOK, MENU, lg.add_scheme(national, FOLLOWS, PLAIN_BASIS), CURVE)
    known = lg.hedge(BOOK, MENU, lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, level=1), CURVE)
    assert unstated.assumed_away == known.assumed_away == ("level",)

    book = book_from({"population": "men", "age": 65, "annual_amount": 1, "count": 1000})
    hedge = lg.hedge(book, lg.forward_menu(book), national, CURVE)
    for result in (hedge, lg.split_risk(hedge), lg.capital(hedge, refits=0)):
        assert "assuming no risk in the scheme's level and no population basis risk" in repr(result)


def test_experience_sets_the_level_against_the_schemes_own_basis(national):
    members = records_of(5000, 0.8)
    experience = lg.actual_to_expected(members, PLAIN_BASIS)
    scheme = lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, experience=experience)
    risk = scheme.scheme_risk
    assert (risk.level, risk.drift, risk.drift_source) == (experience.level, 0.013, "default")
    assert risk.drift_start == pytest.approx(2016 - 10 / 3)
    on_basis = lg.value(BOOK, lg.basis_projection(experience.adjusted_basis, DATE), CURVE).risk.mean.value
    assert lg.value(BOOK, scheme, CURVE).risk.mean.value == pytest.approx(on_basis, rel=0.001)

    against_another = lg.actual_to_expected(members, PLAIN_BASIS.replace(multiplier=0.8))
    assert lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, experience=against_another) == scheme
    with pytest.raises(lg.InputError, match="adjusted to a scheme's level already"):
        lg.add_scheme(national, FOLLOWS, experience.adjusted_basis, experience=experience)


def test_a_level_by_lives_warns_where_the_large_pensions_live_longer(national):
    members = records_of(20_000, lambda members, year: np.where(members["annual_amount"] > 9000, 0.7, 1.1))
    lives, amounts = (lg.actual_to_expected(members, PLAIN_BASIS, weights=one) for one in ("lives", "amounts"))
    with pytest.warns(lg.ModelWarning, match='Give weights="amounts"'):
        lg.value(BOOK, lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, experience=lives), CURVE)

    ratings = lg.rating_factors(lives, bands={"pension": [9000]})
    with pytest.warns(lg.ModelWarning, match="A typical pension is 1 in the book"):
        lg.rate_book(BOOK, ratings)
    pensioner = {"population": "male", "age": 70, "count": 100}
    rated = lg.rate_book(book_from(*(pensioner | {"annual_amount": one} for one in (2000, 12_000))), ratings)
    assert not lg.value(rated, lg.basis_projection(lives.adjusted_basis, DATE), CURVE).warnings
    for basis, message in ((PLAIN_BASIS, "these rates lack it"), (amounts.adjusted_basis, "missed or counted twice")):
        with pytest.warns(lg.ModelWarning, match=message):
            lg.value(rated, lg.basis_projection(basis, DATE), CURVE)


def test_one_year_reveals_the_share_of_the_level_that_credibility_gives_it(national):
    def one_year_var(lives, uncertainty):
        book = book_from({"population": "male", "age": 80, "annual_amount": 1 / lives, "count": lives})
        paths = lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, level=lg.SchemeLevel(1, uncertainty, 1), drift=0)
        with any_model_warnings():
            return lg.capital(lg.value(book, paths, CURVE), refits=4000).to_frame()["unhedged"]["one_year_var"]

    force = PLAIN_BASIS.forces("male", np.arange(2016, 2056))[80:120].diagonal()
    payments = np.exp(-force.cumsum()) / 1.03 ** np.arange(1, 41)
    slopes = force * payments[::-1].cumsum()[::-1]
    deaths = 2000 * force[0]
    gain = 0.01 / (0.01 + 1 / deaths)
    sigma = (slopes[0] + gain * slopes[1:].sum()) * np.sqrt(0.01 + 1 / deaths)
    trend = one_year_var(10**8, 0)
    assert one_year_var(2000, 0.1) == pytest.approx(np.hypot(2.576 * sigma, trend), rel=0.12)


def test_records_at_national_rates_show_that_an_index_hedge_works():
    men = hmd("GBRTENW", "male", (55, 99), (1990, 2019)).replace(population=lg.Population("men", "male"))

    def national_forces(sex, year):
        return np.concatenate([np.zeros(55), men.rates[year], np.full(21, 0.6)])

    records = simulated_records(100_000, national_forces, (2000, 2019), seed=1, sexes=("male",), refilled=True)
    with pytest.warns(lg.DataWarning, match="alive at over 110"):
        members = lg.read_experience(records, end="2019-12-31")
    with any_model_warnings():
        experience = lg.actual_to_expected(members, men)
        national = project(lg.fit(lg.APC(), men, clip_cohorts=3), 2000, 56, drift_uncertainty=True)
    basis = lg.MortalityBasis(lg.PricingTable({"male": national.period_table().rates["men"]}), 2019, 0.015)
    scheme = lg.add_scheme(national, {"male": "men"}, basis, experience=experience, level=1)
    assert scheme.scheme_risk.drift_source == "records"
    assert quiet_hedge(BOOK, MENU, scheme, CURVE, sampling=False).variance_reduction.value > 0.85
