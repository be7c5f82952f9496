import re

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.persistence.readers.improvement_scales import read_improvement_scale
from longevity.persistence.readers.inspection import inspect_file
from longevity.persistence.readers.pricing_tables import read_pricing_table
from saved_forms import soa_export, write_workbook, xtbml
from support import data_folder

RATES = pd.DataFrame([[0.01, -0.002, 0.012], [0.009, 0.01, 0.013]], [60, 61], [2020, 2021, 2022])
WIDE = "Age,2020,2021,2022+\n60,0.010,-0.002,0.012\n61,0.009,0.010,0.013\n"
LONG = "age,year,improvement\n" + "".join(f"{age},{year},{rate}\n" for (age, year), rate in RATES.stack().items())
XTBML = xtbml("Projection Scale", "Made up", RATES)
LIKE_Q = "".join(f"{age},{0.002 * 1.1 ** (age - 50):.5f}\n" for age in range(50, 70))


def assert_has(scale, name, expected=RATES):
    grid = scale.rates[name]
    assert (grid.first_age, grid.first_year) == (expected.index[0], expected.columns[0])
    np.testing.assert_array_equal(grid.values, expected)


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        LONG,
        XTBML,
        soa_export("Projection Scale", "Made up", RATES),
        "Long-term rate 1.25%\n" + WIDE,
        "Unisex\n" + WIDE,
        "year,61,60\n2022,0.013,0.012\n2021,0.01,-0.002\n2020,0.009,0.01\n",
        ";2020;2021;2022\n60;1%;-0,2%;1,2%\n61+;0,9%;1%;1,3%\n",
        "Improvements in per cent\nAge \\ Year,2020,2021,2022\n60 and under,1,-0.2,1.2\n61,0.9,1,1.3\n",
    ],
)
def test_each_layout_gives_the_same_scale_for_everyone(saved, text):
    scale = read_improvement_scale(saved(text))
    assert_has(scale, "all")
    assert (scale.rate("men", 60, 2050), [source.name for source in scale.sources]) == (0.012, ["data.csv"])
    assert inspect_file(saved(text, "scale.csv")).tables[0].kind == "improvement scale"


def test_a_frame_is_read():
    assert_has(read_improvement_scale(RATES, population="men"), "men")


def test_a_workbook_has_a_sheet_for_each_sex(tmp_path):
    def rows(sex, rates):
        return [[f"Scale MP-2099, {sex}"], [None, 2020, 2021, "2022+"], ["≤ 60", *rates.loc[60]], [61, *rates.loc[61]]]

    sheets = {"Notes": [["Made up"]], "Male": rows("males", RATES), "Female": rows("females", RATES / 2)}
    path = write_workbook(tmp_path / "rates.xlsx", sheets)
    assert_has(read_improvement_scale(path), "male")
    assert_has(read_improvement_scale(path, population={"F": "women"}), "women", RATES / 2)
    with pytest.raises(lg.InputError, match="male by its name and female by its title"):
        read_improvement_scale(write_workbook(tmp_path / "mixed.xlsx", {"Male": rows("females", RATES)}))


@pytest.mark.parametrize(
    "text",
    [
        "Age,Male,Female\n60,0.015,0.013\n61,0.014,0\n",
        "Age,Male (%),Female (%)\n60,1.5,1.3\n61,1.4,0\n",
        "sex,age,rate\nM,60,0.015\nM,61,0.014\nF,61,0\nF,60,0.013\n",
    ],
)
def test_a_scale_by_age_holds_in_every_year(saved, text):
    scale = read_improvement_scale(saved(text))
    assert [scale.rate(sex, 60, year) for sex, year in (("male", 1900), ("female", 2100))] == [0.015, 0.013]


def test_the_sex_in_a_files_name_keeps_its_scale_from_serving_everyone(saved):
    assert list(read_improvement_scale(saved(WIDE, "scale_F.csv")).rates) == ["female"]
    with pytest.raises(lg.InputError, match="the name of each of a, b"):
        read_improvement_scale(saved(WIDE, "a.csv"), saved(WIDE, "b.csv"))


def test_one_of_several_published_tables_is_chosen_by_its_number(saved):
    second = re.search("<Table>.*</Table>", xtbml("", "Half", RATES / 2))[0]
    path = saved(XTBML.replace("</XTbML>", f"{second}</XTbML>"))
    with pytest.raises(lg.InputError, match="as in table=1"):
        read_improvement_scale(path)
    assert_has(read_improvement_scale(path, table=2), "all", RATES / 2)


@pytest.mark.parametrize(
    ("text", "options", "warning", "rate"),
    [
        ("age,improvement\n60,-0.02\n61,-0.01\n", {}, "reverse its signs", -0.02),
        ("age,2020,2021,2022\n60,0.01,0.01,-0.02\n", {}, "in its last year", -0.02),
        ("age,improvement\n60,0.02\n", {"unit": "percent"}, "no improvement above 0.02%", 0.0002),
        ("age,2020,2021,2022\n60,1,0.98,0.96\n", {"unit": "percent"}, "cumulative reduction factors", 0.0096),
        ("age,qx,Scale AA\n60,0.005,0.016\n", {}, "ignored: qx", 0.016),
        ("age,improvement\n" + LIKE_Q, {}, "rises with age", 0.00519),
    ],
)
def test_a_doubtful_scale_is_read_with_a_warning(saved, text, options, warning, rate):
    with pytest.warns(lg.DataWarning, match=warning):
        assert read_improvement_scale(saved(text), **options).rate("all", 60, 2030) == rate


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,improvement\n60,0.4\n61,0.3\n", 'Give unit="percent"'),
        ("age,improvement\n60,1.5\n61,1.4\n", 'Give unit="percent"'),
        ("age,improvement (%)\n60,0.015\n", 'Give unit="percent"'),
        ("age,improvement\n60,1.5%\n61,0.014\n", "line 3 has '0.014' at age 61. The unit is in doubt"),
        ("age,2020,2021\n60,1,0.98\n61,1,0.97\n", "look like reduction factors"),
        ("age,2020,2021\n60,100%,98%\n", "Are they reduction factors"),
        ("Cumulative improvement\n" + WIDE, "says 'cumulative'"),
        ("Trend factors\n" + WIDE, r"1 - exp\(-trend\)"),
        ("age,qx\n60,0.01\n", "read_pricing_table"),
        ("age,year,qx\n60,2020,0.01\n", "read_generational_table"),
        ("age,2020\n" + LIKE_Q, "rises with age.*read_generational_table"),
        ("age,male\n" + LIKE_Q, "rises with age.*read_pricing_table"),
        (WIDE.replace("-0.002", ""), "line 2 has '' at age 60 in 2021"),
        (WIDE.replace("-0.002", "tbc"), "'tbc' at age 60 in 2021. Write numbers"),
        ("sex,age,rate\nmael,60,0.01\nmale,61,0.01\nmale,62,0.01\n", "line 2 has 'mael'. Write female or male"),
        (WIDE.replace("61,", "62,"), "nothing for the ages 61"),
        (WIDE.replace("2020", "2019"), "nothing for the years 2020"),
        (WIDE.replace("61,", "60,"), "Give each age and year once"),
        (WIDE.replace("2020", "2021"), "Give each age and year once"),
        (WIDE.replace("61,", "61-65,"), "not age groups"),
        (WIDE.replace("2021", "2021+"), "Only the last"),
        (WIDE.replace("2022+", "Ultimate"), "has a column 'Ultimate'"),
        (WIDE.replace("Age", "Age / year of birth"), "years of birth"),
        (LONG.replace("61,2021,0.01\n", ""), "no row for age 61 in 2021"),
        (XTBML.replace("Projection Scale", "Generational Mortality"), "read_generational_table"),
        (XTBML.replace(">Year<", ">Duration<"), "is by Age and Duration"),
        (soa_export("Projection Scale", "Made up", RATES).replace("0.012", "0.012,0.5"), "beyond the last header"),
    ],
)
def test_what_is_not_a_whole_scale_is_refused(saved, text, message):
    with pytest.raises(lg.InputError, match=rf"data\.csv.*{message}"):
        read_improvement_scale(saved(text))


def test_whole_xml_with_fewer_years_than_it_claims_warns(saved):
    with pytest.warns(lg.DataWarning, match="should have the years 2020-2023"):
        read_improvement_scale(saved(XTBML.replace(">2022</Max", ">2023</Max")))


@pytest.mark.parametrize("text", [XTBML, "Improvement rates\nAge,Male,Female\n118,0.001,0.001\n119,0,0\n"])
def test_the_reader_of_pricing_tables_points_here(saved, text):
    with pytest.raises(lg.InputError, match="read_improvement_scale"):
        read_pricing_table(saved(text))


def test_inspection_describes_a_scale(saved):
    [found] = inspect_file(saved(WIDE)).tables
    assert found.kind == "improvement scale"
    assert {
        "ages": "60-61",
        "years": "2020-2022",
        "improvements": "-0.20% to 1.30% a year",
    }.items() <= found.facts.items()


@pytest.mark.parametrize("names", [("t3610.xml", "t3609.xml"), ("t2583.xml", "t2584.xml")])
def test_published_scales_have_the_figures_in_their_text(names):
    paths = [data_folder() / "bases" / name for name in names]
    scale = read_improvement_scale(*paths)
    for sex, path in zip(("male", "female"), paths, strict=True):
        written = re.findall(r">([^<]+)</Y>", path.read_text(encoding="utf-8"))
        assert scale.rates[sex].values.ravel().tolist() == [float(text) for text in written]


def test_a_long_published_scale_agrees_with_a_pivot():
    path = data_folder() / "bases" / "mp2021.csv"
    scale = read_improvement_scale(path)
    for sex, rows in pd.read_csv(path).groupby("gender"):
        assert_has(scale, sex, rows.pivot(index="age", columns="year", values="improvement"))


def test_an_exponential_trend_is_read_by_its_remedy(saved):
    path = saved("Trend factors\nage,improvement\n60,0.03\n61,0.02\n")
    with pytest.raises(lg.InputError) as refusal:
        read_improvement_scale(path)
    [remedy] = refusal.value.remedies
    with pytest.warns(lg.DataWarning, match=r"held for ever.*half_life"):
        scale = read_improvement_scale(path, **remedy)
    assert scale.rate("men", 60, 2030) == pytest.approx(1 - np.exp(-0.03), rel=1e-14)


def test_a_slowing_trend_gives_the_austrian_formula(saved):
    path = saved("Lambda\nage,improvement\n60,0.03\n61,0.02\n")
    scale = read_improvement_scale(path, trend=True, half_life=100, first_year=2002)
    for year in (2002, 2050, 2120):
        factor = np.prod([1 - scale.rate("men", 61, one) for one in range(2002, year + 1)])
        assert factor == pytest.approx(np.exp(-0.02 * 100 * np.arctan((year - 2001) / 100)), rel=1e-12)


def test_numbered_years_need_the_first_one(saved):
    path = saved(LONG.replace("2020", "1").replace("2021", "2").replace("2022", "3"))
    with pytest.raises(lg.InputError, match=r"numbers its years from 1 to 3.*first_year"):
        read_improvement_scale(path)
    assert_has(read_improvement_scale(path, first_year=2020), "all")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, {"first_year": 2020}, "has calendar years. Remove first_year"),
        (LONG, {"first_year": 20}, "as a calendar year"),
        (LONG, {"half_life": 100}, "Give trend=True"),
        (LONG, {"trend": True, "half_life": 100}, "by year already"),
        ("age,improvement\n60,0.03\n", {"first_year": 2020}, "same in every year"),
        ("age,improvement\n60,0.03\n", {"trend": True, "half_life": 100}, "Give first_year too"),
        ("age,improvement\n60,0.03\n", {"trend": True, "half_life": 0, "first_year": 2002}, "in years"),
    ],
)
def test_options_that_do_not_fit_the_scale_are_refused(saved, text, options, message):
    with pytest.raises(lg.InputError, match=message):
        read_improvement_scale(saved(text), **options)


def test_one_huge_rate_in_thousands_must_be_confirmed_and_then_warns(saved):
    rates = pd.DataFrame(0.01, range(20, 100), range(2001, 2021))
    rates.loc[20, 2001] = 0.59
    path = saved(rates.to_csv(index_label="age"))
    with pytest.raises(lg.InputError, match=r"at age 20 in 2001\. That is far above") as refusal:
        read_improvement_scale(path)
    with pytest.warns(lg.DataWarning, match="59% at age 20 in 2001"):
        assert_has(read_improvement_scale(path, **refusal.value.remedies[0]), "all", rates)
