import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from made_bases import alive, book_from, gompertz, made_basis
from support import CURVE, data_folder, reference


def soa(*numbers):
    return [data_folder() / "bases" / f"t{number}.xml" for number in numbers]


def pri_2012(*scale_files):
    employees = lg.read_pricing_table(*soa(3532, 3531), close=True)
    retirees = lg.read_pricing_table(*soa(3534, 3533))
    basis = lg.MortalityBasis(retirees, 2012, lg.read_improvement_scale(*scale_files), before_retirement=employees)
    return lg.basis_projection(basis, "2021-01-01")


def factor(scenarios, sex, age, interest, fractional_ages="woolhouse"):
    policy = {"population": sex, "age": age, "annual_amount": 1, "frequency": 12, "timing": "advance"}
    book = book_from(policy | {"retirement_age": 62}, fractional_ages=fractional_ages)
    return round(-lg.value(book, scenarios, lg.YieldCurve.flat(interest)).risk.mean.value, 4)


def test_the_societys_annuity_factors_come_out_from_the_raw_files():
    published = reference("soa_pri2012_mp2021_annuities.csv")
    scenarios = pri_2012(data_folder() / "bases" / "mp2021.csv")
    assert len(published) == 32
    assert [factor(scenarios, row.sex, row.age, row.interest) for row in published.itertuples()] == list(
        published["annuity"]
    )
    assert factor(scenarios, "male", 65, 0.04, "uniform_deaths") == 13.3750
    scenarios = pri_2012(*soa(3610, 3609))
    assert [factor(scenarios, sex, 65, 0.04) for sex in ("male", "female")] == [13.3508, 14.2154]


def test_the_2012_iar_rates_come_out():
    basis = lg.MortalityBasis(
        lg.read_pricing_table(*soa(2585, 2586)), 2012, lg.read_improvement_scale(*soa(2583, 2584))
    )
    assert [round(1000 * basis.q("male", 30, year), 3) for year in (2012, 2013, 2014)] == [0.741, 0.734, 0.726]


SCALE = pd.DataFrame(np.random.default_rng(1).uniform(-0.01, 0.03, (121, 10)), columns=range(2006, 2016))


@given(st.integers(10, 110), st.integers(2005, 2060), st.floats(0.5, 1.5), st.integers(-5, 5))
def test_q_is_the_table_times_the_product_of_the_improvements(age, year, multiplier, shift):
    scale = lg.ImprovementScale.from_rates({"all": SCALE})
    basis = lg.MortalityBasis(gompertz(), 2010, scale, multiplier={"female": multiplier}, age_shift=shift)
    expected = multiplier * gompertz().to_frame().loc[age + shift, "female"]
    for later in range(2011, year + 1):
        expected *= 1 - SCALE.loc[age, min(later, 2015)]
    for undone in range(year + 1, 2011):
        expected /= 1 - SCALE.loc[age, undone]
    assert basis.q("female", age, year) == pytest.approx(expected)


def test_a_table_that_ends_in_certain_death_still_does():
    table = lg.PricingTable.from_q({"x": pd.Series([0.2, 0.5, 1.0], [100, 101, 102])})
    basis = lg.MortalityBasis(table, 2000, 0.02, multiplier=0.5)
    assert [basis.q("x", age, 2001) for age in (101, 102, 110)] == pytest.approx([0.245, 1, 1])
    assert lg.basis_projection(basis, "2000-12-31").survival("x", 100)[0, 3] < 1e-12


def test_a_generational_table_gives_what_its_table_and_scale_would_and_warns_when_it_runs_out():
    plain = made_basis(before_retirement=None, dependants=None)
    years = range(2015, 2041)
    frame = pd.DataFrame({year: [plain.q("male", age, year) for age in range(120)] for year in years})
    basis = lg.MortalityBasis(lg.GenerationalTable.from_q({"male": frame}))
    book = book_from({"population": "male", "age": 60.5, "annual_amount": 1})
    with pytest.warns(lg.ModelWarning, match="table ends in 2040"):
        found = lg.value(book, lg.basis_projection(basis, "2020-06-30"), CURVE).risk.mean.value
    assert found == pytest.approx(lg.value(book, lg.basis_projection(plain, "2020-06-30"), CURVE).risk.mean.value)
    with pytest.raises(lg.InputError, match="from 2015 on, and none for 2014"):
        lg.basis_projection(basis, "2014-11-30")


members = st.fixed_dictionaries(
    {
        "population": st.sampled_from(["male", "female"]),
        "age": st.integers(50, 80) | st.floats(50, 80),
        "annual_amount": st.just(1),
        "status": st.sampled_from(["pensioner", "deferred", "dependant", None]),
        "retirement_age": st.sampled_from([60, 62.5, 65]),
        "frequency": st.sampled_from([1, 4]),
        "rating": st.sampled_from([1, 1.5]),
        "reversion": st.sampled_from([0, 0.5]),
        "spouse_population": st.just("female"),
        "spouse_age": st.floats(50, 80),
    }
)


@pytest.mark.filterwarnings("ignore:.*dependants whose pension is valued as going on to a spouse")
@given(st.lists(members, min_size=1, max_size=3))
def test_each_status_has_its_own_table_and_start_as_in_a_plain_loop(policies):
    basis = made_basis()
    tables = {
        name: gompertz(level).to_frame() for name, level in (("pensioner", 1), ("deferred", 0.5), ("dependant", 1.3))
    }

    def force_in(status, sex, age, year):
        q = tables[status].loc[age, sex] * 0.9875 ** (2020 + year - 2010)
        return -(8 * np.log(1 - q) + 4 * np.log(1 - 0.9875 * q)) / 12

    total = 0.0
    for p in pd.DataFrame(policies).itertuples():
        is_waiting = p.age < p.retirement_age and p.status not in ("pensioner", "dependant")
        in_payment = "dependant" if p.status == "dependant" else "pensioner"

        @functools.cache
        def member_force(age, year, p=p, is_waiting=is_waiting, in_payment=in_payment):
            before = np.clip(p.retirement_age - age, 0, 1) if is_waiting else 0
            own, deferred = (force_in(status, p.population, age, year) for status in (in_payment, "deferred"))
            return p.rating * (before * deferred + (1 - before) * own)

        spouse_force = functools.cache(functools.partial(force_in, "dependant", "female"))
        start = round(12 * (p.retirement_age - p.age)) if is_waiting else 0
        for month in range(start + 12 // p.frequency, 841, 12 // p.frequency):
            member, spouse = alive(member_force, p.age, month), alive(spouse_force, p.spouse_age, month)
            total -= (member + p.reversion * spouse * (1 - member)) / p.frequency / 1.03 ** (month / 12)
    valuation = lg.value(book_from(*policies), lg.basis_projection(basis, "2020-04-30"), CURVE)
    assert valuation.risk.mean.value == pytest.approx(total, rel=1e-9)


@given(st.integers(40, 90), st.sampled_from([2, 4, 12]), st.integers(0, 10), st.sampled_from([0, 5]))
def test_woolhouse_is_the_yearly_factor_less_its_share_of_the_pure_endowment(age, frequency, deferment, guarantee):
    scenarios = lg.basis_projection(made_basis(before_retirement=None), "2020-12-31")
    discounted = scenarios.survival("male", age)[0] / 1.03 ** np.arange(121 - age)
    for_life = discounted[deferment + guarantee :]
    certain = discounted[deferment] * (1.03 ** -(np.arange(guarantee * frequency) / frequency)).sum() / frequency
    policy = {"population": "male", "age": age, "annual_amount": 1, "frequency": frequency, "timing": "advance"}
    book = book_from(policy | {"deferment": deferment, "guarantee": guarantee}, fractional_ages="woolhouse")
    expected = certain + for_life.sum() - (frequency - 1) / (2 * frequency) * for_life[0]
    assert -lg.value(book, scenarios, CURVE).risk.mean.value == pytest.approx(expected, abs=1e-6)


def test_those_too_young_for_their_table_are_refused_or_warned_of():
    child = book_from({"population": "male", "age": 9, "annual_amount": 1, "status": "Dependant", "end_age": 60})
    basis = lg.MortalityBasis(gompertz(first_age=50), before_retirement=gompertz(0.5, 18))
    with pytest.raises(lg.InputError, match=r"from age 9.*starts at age 18.*extend_below=True"):
        lg.value(child, lg.basis_projection(basis, "2020-12-31"), CURVE)
    extended = basis.replace(extend_below=True)
    with pytest.warns(lg.ModelWarning, match="starts at age 50.*lives from 9"):
        lg.value(child, lg.basis_projection(extended, "2020-12-31"), CURVE)
    light, full = (gompertz(level).to_frame()["male"] for level in (0.5, 1))
    assert [extended.q("male", age, 2020) for age in (9, 49, 50)] == pytest.approx([light[18], light[49], full[50]])


def test_a_scale_that_misses_the_tables_ages_warns_once(store):
    scale = lg.ImprovementScale.from_rates({"all": pd.Series([0.01, 0.02], [60, 61])})
    with pytest.warns(lg.ModelWarning, match="cover the ages 60-61"):
        basis = lg.MortalityBasis(gompertz(), 2010, scale)
    assert store.load(store.save(basis)) == basis


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base_year": None}, "need base_year"),
        ({"improvement": 1.5}, "0.015 for 1.5%"),
        ({"multiplier": 105}, "1.05 for 105%"),
        ({"age_shift": {"men": 1}}, "Unknown population 'men'"),
        ({"improvement": lg.ImprovementScale.from_rates({"men": SCALE})}, "for other lives"),
        ({"improvement": lg.ImprovementScale.from_rates({"all": SCALE}), "base_year": 2000}, "from 2001 on"),
        ({"dependants": lg.PricingTable({"male": np.ones(9)})}, "Give both the same"),
    ],
)
def test_a_basis_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(lg.InputError, match=message):
        made_basis(**changes)


def test_a_deferred_member_needs_a_start_and_a_status_must_be_known(tmp_path):
    member = {"population": "male", "age": 50, "annual_amount": 1}
    with pytest.raises(lg.InputError, match="needs retirement_age or deferment"):
        book_from(member | {"status": "deferred"})
    with pytest.warns(lg.DataWarning, match="deferment does not end at their retirement_age"):
        book_from(member | {"status": "deferred", "deferment": 10, "retirement_age": 65})
    path = tmp_path / "members.csv"
    path.write_text("Sex,Age,Annual pension,Status,NRA\nM,50,1,Preserved,65\nF,58,1,Retired,65\nF,70,1,Widow,\n")
    assert lg.read_book(path).statuses.tolist() == ["deferred", "pensioner", "dependant"]
    path.write_text(path.read_text().replace("Widow", "Active"))
    with pytest.raises(lg.InputError, match=r"line 4 has 'Active'.*ignore=\[\"Status\"\]"):
        lg.read_book(path)
