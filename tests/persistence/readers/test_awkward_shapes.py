"""Small files in the shapes of real downloads. Each gives its right value, or a refusal whose remedy does."""

from pathlib import Path

import numpy as np
import pytest

import longevity as lg
from support import data_folder

pytestmark = pytest.mark.filterwarnings("ignore::longevity.DataWarning")
CASES = Path(__file__).parent / "cases"


def following(reader, *paths, answers=(), **options):
    """Each answer must be a remedy of the refusal before it."""
    for answer in answers:
        with pytest.raises(lg.InputError, match=next(iter(answer))) as refusal:
            reader(*paths, **options)
        assert answer in refusal.value.remedies
        options |= answer
    return reader(*paths, **options)


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("two_sex_blocks_english.csv", {"population": "women"}, {("women", 60): 0.005}),
        ("two_sex_blocks_english.csv", {}, {("male", 60): 0.01, ("female", 60): 0.005}),
        ("qx_qy.csv", {"population": "women"}, {("women", 60): 0.005}),
        ("ends_near_one.csv", {"population": "men"}, {("men", 95): 0.2, ("men", 110): 0.999999}),
        ("blank_young_ages.csv", {"population": "men", "columns": {"q": "Retired"}}, {("men", 60): 0.01}),
        ("life_table_unnamed_age.csv", {}, {("male", 60): 0.01, ("female", 60): 0.005}),
    ],
)
def test_pricing_tables(file, options, expected):
    q = lg.read_pricing_table(CASES / file, **options).to_frame()
    assert {(name, age): q.loc[age, name] for name, age in expected} == pytest.approx(expected, rel=1e-12)
    assert set(q) == {name for name, _ in expected}


@pytest.mark.parametrize(
    ("files", "options", "rate"),
    [
        (["commutation_columns.csv"], {"columns": {"q": "q(x)"}}, -np.log(0.99)),
        (["portal_deaths.csv", "portal_population.csv"], {"columns": {"year": "TimeLabel", "age": "AgeLabel"}}, 0.012),
        (["deaths_ok.csv", "population_prefixed_years.zip"], {}, 0.01),
        (["DeathProbs_M.csv"], {}, -np.log(0.99)),
        (["quoted_footnotes.txt"], {}, 0.012),
        (
            ["deaths_ok.csv", "population_dated.csv"],
            {"contents": ["deaths", "population"], "exposure": "end_of_year"},
            10 / 1005,
        ),
        (["packed_deaths.tsv", "packed_population.tsv"], {"exposure": "start_of_year"}, 0.012),
    ],
)
def test_surfaces(files, options, rate):
    assert lg.read_surface(*(CASES / file for file in files), **options).rates.loc[60, 2000] == pytest.approx(rate)


def test_whole_xml_with_fewer_ages_than_it_claims_warns():
    with pytest.warns(lg.DataWarning, match="should have the ages 60-63, but has 60-62"):
        assert lg.read_pricing_table(CASES / "short_axis.xml").to_frame().loc[60, "male"] == pytest.approx(0.01)


def test_a_note_of_several_lines_is_a_note(saved):
    exposures = saved("Exposure\nAge;2000;2001\n60;1000;1000\n61;1000;1000\n")
    assert lg.read_surface(CASES / "deaths_multiline_note.csv", exposures).deaths.loc[60, 2000] == 10


def test_one_high_rate_is_a_rate():
    assert lg.read_surface(CASES / "one_high_rate.csv").rates.loc[88, 2000] == 1.2


def test_a_life_tables_own_q_is_within_reach():
    with pytest.warns(lg.DataWarning, match="use_ax=True"):
        lg.read_surface(CASES / "infant_life_table.csv")
    table = lg.read_surface(CASES / "infant_life_table.csv", use_ax=True).life_table(2000)
    assert table.loc[0, "q"] == pytest.approx(0.13575, abs=1e-5)


def test_a_rate_of_zero_has_no_weight_in_a_fit_of_logs():
    with pytest.warns(lg.DataWarning, match="age 61 in 2003"):
        model = lg.fit(lg.LeeCarter(method="svd"), surface := lg.read_surface(CASES / "rates_with_zero.csv"))
    rates = surface.rates.replace(0, np.nan)
    blank = lg.read_surface(rates, contents="rate", name=surface.name)
    with pytest.warns(lg.DataWarning, match="1 missing"):
        assert lg.fit(lg.LeeCarter(method="svd"), blank).parameters == model.parameters


def test_a_table_of_children_is_not_closed():
    with pytest.raises(lg.InputError, match="too young"):
        lg.read_pricing_table(CASES / "children_only.csv", population="men", close=True)


def test_ditto_marks_swallow_no_rows():
    with pytest.raises(lg.InputError, match=r"line 4 .* line 10"):
        lg.read_book(CASES / "ditto_marks.csv", ignore=["office"])


def with_offices(path, delimiter, column, offices, ending="\n"):
    rows = [["policy_id", "population", "age", "annual_amount"]]
    rows += [[f"P{at}", "men", "70", str(1000 + at)] for at in range(len(offices))]
    for row, office in zip(rows, ["office", *offices], strict=True):
        row.insert(column, office)
    path.write_text("\n".join(map(delimiter.join, rows)) + ending)
    return path


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("column", range(5))
@pytest.mark.parametrize(("rows_after", "ending"), [(3, "\n"), (0, "\n"), (0, "")])
def test_ditto_marks_on_neighbouring_lines_lose_no_member(tmp_path, delimiter, column, rows_after, ending):
    offices = ["North"] * 4 + ['"', '"'] + ["South"] * rows_after
    with pytest.raises(lg.InputError, match=r"line 6 is closed only on line 7"):
        lg.read_book(with_offices(tmp_path / "book.csv", delimiter, column, offices, ending), ignore=["office"])


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("column", range(5))
def test_an_address_may_have_several_lines(tmp_path, delimiter, column):
    offices = ["North"] * 4 + ['"Flat 2, 1 High St,\nLeeds,\nLS1 4AB"', '"3 Low Rd, York"'] * 2
    book = lg.read_book(with_offices(tmp_path / "book.csv", delimiter, column, offices), ignore=["office"])
    assert book.amounts.tolist() == list(range(1000, 1008))


def test_a_policys_term_is_read():
    with pytest.warns(lg.DataWarning, match="age_at_entry"):
        book = lg.read_book(CASES / "term_policies.csv", columns={"age": "age_at_entry"})
    assert book.column("term").tolist() == [10]


def test_dates_may_be_serial_numbers(saved):
    book = following(lg.read_book, CASES / "serial_dates.csv", valuation_year=2012, answers=[{"date_order": "serial"}])
    plain = lg.read_book(saved("sex,date_of_birth,annual_amount\nM,1945-03-21,1000\n"), valuation_year=2012)
    assert book.to_frame().equals(plain.to_frame())


def test_a_curve_is_chosen_by_its_date():
    curve = following(lg.read_curve, CASES / "curve_across.csv", answers=[{"valuation_date": "2020-01-03"}])
    assert curve.spot_rates.tolist() == pytest.approx([0.012, 0.013, 0.016, 0.02])


def test_tenors_are_spot_rates_or_par_yields_as_the_user_says():
    file, order = CASES / "curve_tenors_across.csv", {"date_order": "month_first"}
    spot = following(lg.read_curve, file, answers=[order, {"rates": "spot"}])
    assert spot.spot_rates.tolist() == pytest.approx([0.011, 0.012, 0.019])
    par = following(lg.read_curve, file, answers=[order, {"rates": "par"}, {"compounding": "semiannual"}])
    for years, coupon in ((1, 0.012), (10, 0.019)):
        prices = par.discount(np.arange(1, 2 * years + 1) / 2)
        assert coupon / 2 * prices.sum() + prices[-1] == pytest.approx(1, abs=1e-12)


def test_a_blend_has_no_one_sex():
    file = data_folder() / "formats" / "t131.xml"
    assert list(lg.read_pricing_table(file).to_frame()) == ["total"]
    with pytest.raises(lg.InputError, match="both sexes"):
        lg.read_pricing_table(file, population="men")


def test_a_table_of_women_is_never_called_men():
    file = data_folder() / "formats" / "t1605.xml"
    with pytest.raises(lg.InputError, match="is for female lives"):
        lg.read_pricing_table(file, population="men")
    q = following(lg.read_pricing_table, file, population="women", answers=[{"close": True}]).to_frame()["women"]
    assert q.loc[111:].round(9).tolist() == [0.64984] * 9


@pytest.mark.parametrize(
    "header", ["x,qx,y,qy", "Age,Male qx,Age,Female qx", ",Male,,Female\nAge,qx,Age,qx", "Male,,Female,\nAge,qx,Age,qx"]
)
def test_each_block_has_its_own_ages(saved, header):
    q = lg.read_pricing_table(saved(f"{header}\n97,0.3,99,0.2\n98,0.4,100,1\n99,1,,\n")).to_frame()
    assert (q.loc[97, "male"], q.loc[99, "female"]) == pytest.approx((0.3, 0.2))


@pytest.mark.parametrize(
    "text", ["Age,Male,Female\n,per 1000,per 1000\n98,300,200\n99,1000,1000\n", "Alter,M,W\n98,0.3,0.2\n99,1,1\n"]
)
def test_columns_headed_by_sex_alone(saved, text):
    assert lg.read_pricing_table(saved(text)).to_frame().loc[98].to_dict() == pytest.approx(
        {"male": 0.3, "female": 0.2}
    )


def test_the_widows_of_men_are_women(saved):
    assert list(lg.read_pricing_table(saved("Widows of male pensioners\nage,q\n99,1\n")).to_frame()) == ["female"]


@pytest.mark.parametrize(("unit", "word", "amount"), [("£k", "thousands", 12e3), ("£m", "millions", 12e6)])
def test_a_unit_below_a_header_is_not_lost(saved, unit, word, amount):
    file, columns = saved(f"Sex,Age,Sum assured\n,,{unit}\nM,70,12\n"), {"sum_assured": f"Sum assured {unit}"}
    with pytest.raises(lg.InputError) as refusal:
        lg.read_book(file)
    assert refusal.value.remedies == ({"columns": columns},)
    with pytest.warns(lg.DataWarning, match=f'"sum_assured": "{word}"'):
        lg.read_book(file, columns=columns)
    assert lg.read_book(file, columns=columns, units={"sum_assured": word}).column("sum_assured").tolist() == [amount]


def test_a_remedy_keeps_what_was_given(saved):
    file = saved("Sex,Leeftijd,Pension\n,,per month\nM,70,100\n")
    answers = [{"columns": {"age": "B", "annual_amount": "Pension per month"}}, {"units": {"annual_amount": "monthly"}}]
    book = following(lg.read_book, file, columns={"age": "B"}, answers=answers)
    assert book.column("annual_amount").tolist() == [1200]


def test_zeros_after_a_q_of_one_are_padding(saved):
    table = lg.read_pricing_table(saved("age,q\n98,0.5\n99,1\n100,0\n101,0\n"), population="men")
    assert table == lg.read_pricing_table(saved("age,q\n98,0.5\n99,1\n"), population="men").replace(
        sources=table.sources
    )


def test_a_file_that_adds_nothing_is_refused(saved):
    deaths, lives = (
        saved(f"year,age,{what}\n2000,60,{n}\n", f"{what}.csv") for what, n in (("deaths", 9), ("exposure", 900))
    )
    with pytest.raises(lg.InputError, match=r"other\.csv"):
        lg.read_surface(deaths, lives, saved("a,b\n1,2\n", "other.csv"))


@pytest.mark.parametrize("row", ["men,70,x", "men,700,1", "men,70", "men,70,-1", ",70,1"])
def test_an_error_on_every_other_row_fits_on_a_screen(saved, row):
    with pytest.raises(lg.InputError, match=r"2,500 in all|lines 5, 7") as refusal:
        lg.read_book(saved("population,age,annual_amount\n" + f"men,70,1\n{row}\n" * 2500))
    assert len(str(refusal.value)) < 800


def test_any_rectangle_is_read_once_the_user_says_what_it_is(saved):
    file = saved("Tabela;;;\nuno;dos;tres;cuatro\n;x;7;0,5\n;y;7;0,75\n;z;7;1\nuwaga;;;\n")
    table = lg.read_pricing_table(file, population="men", cells="C3:D5", header=0, first_age=117, columns={"q": "D"})
    assert table.to_frame()["men"].to_dict() == pytest.approx({117: 0.5, 118: 0.75, 119: 1})


def test_codes_and_thousands_are_read_once_the_user_says_so(saved):
    file = saved("year,age,sex,deaths,exposure\n2000,60,1,12,1.5\n2000,60,2,8,1.6\n")
    women = lg.read_surface(file, sex="female", sexes={"1": "male", "2": "female"}, units={"exposure": "thousands"})
    assert (women.deaths.loc[60, 2000], women.exposures.loc[60, 2000]) == (8, 1600)
