"""Real files, against figures read off them by other means."""

import csv
import functools
import re
import shutil
import warnings
from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest

import longevity as lg
from longevity.persistence.readers.curves import read_curve
from longevity.persistence.readers.inspection import inspect_file
from longevity.persistence.readers.pricing_tables import read_pricing_table
from saved_forms import write_zip
from support import data_folder, hmd, hmd_files

ONS = "MF_ewuksyoadeathspopdata_tcm77-427952.xlsx"
EIOPA = "../curves/EIOPA_RFR_20241231_Term_Structures.xlsx"


def sample(name):
    return data_folder() / "formats" / name


def column(name, at):
    """Of a file with a year at the start of each row."""
    rows = [line.replace(",", " ").split() for line in sample(name).read_text().splitlines()]
    return [np.nan if row[at] == "." else float(row[at]) for row in rows if row and row[0][:4].isdigit()]


def by_year(grid):
    return grid.T.ravel()


@functools.cache
def sheet(name, title):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(sample(name), read_only=True, data_only=True)
        rows = np.array(list(book[title].iter_rows(values_only=True)), object)
    book.close()
    return rows


def cautioned(read, *paths, **options):
    with pytest.warns(lg.DataWarning):
        return read(*paths, **options)


@pytest.mark.parametrize(("stem", "groups"), [("CAN.{}_5x1.txt", 24), ("Japan.{}_1x1.txt", 111)])
def test_grouped_ages_and_the_japanese_database(stem, groups):
    names = [stem.format(kind) for kind in ("Deaths", "Exposures")]
    surface = lg.read_surface(*map(sample, names), sex="female")
    assert (surface.ages.size, surface.age_labels[-1]) == (groups, "110+")
    for name, grid in zip(names, surface.counts(), strict=True):
        np.testing.assert_array_equal(by_year(grid), column(name, 2))


@pytest.mark.parametrize(
    ("name", "figures", "at"),
    [
        ("CAN.mltper_1x1.txt", "CAN.mltper_1x1.txt", 2),
        ("CA_mltper_1x1.txt", "CA_mltper_1x1.txt", 2),
        ("CA_mltper_1x1.csv", "CA_mltper_1x1.txt", 2),
        ("NZL_NP.Mx_1x1.txt", "NZL_NP.Mx_1x1.txt", 3),
    ],
)
def test_life_tables_and_rates_give_rates_alone(name, figures, at):
    # More than one in ten Canadian boys died in their first year in 1921.
    with pytest.warns(lg.DataWarning, match="use_ax") if name.startswith("CAN") else nullcontext():
        surface = lg.read_surface(sample(name), sex="male" if "Mx" in name else None)
    assert (surface.has_counts, surface.population.sex, surface.last_age) == (False, "male", None)
    np.testing.assert_array_equal(by_year(surface.rate_values), column(figures, at))


def test_a_life_table_is_also_a_pricing_table():
    q = cautioned(read_pricing_table, sample("CAN.mltper_1x1.txt"), year=2021).to_frame()["male"]
    np.testing.assert_allclose(q.loc[:109], column("CAN.mltper_1x1.txt", 3)[-111:-1], rtol=1e-12)
    np.testing.assert_allclose(q.loc[110:], 1 - np.exp(-0.71843))


def test_january_populations_are_averaged_within_each_territory():
    path = sample("FRATNP.Population.txt")
    with pytest.raises(lg.InputError, match="found population, but no deaths"):
        lg.read_surface(path, sex="male")
    deaths = pd.DataFrame(0.0, pd.Index([*range(110), "110+"], name="age"), range(1816, 2022))
    surface = cautioned(lg.read_surface, deaths, path, sex="male", name="france")
    men = {row[0]: float(row[3]) for row in map(str.split, path.read_text().splitlines()[3:]) if row[1] == "5"}
    assert (men["1914-"], men["1914+"]) == (324083.13, 265100.00)
    expected = [men["1912"] + men["1913"], men["1913"] + men["1914-"], men["1914+"] + men["1915"]]
    assert (2 * surface.exposures.loc[5, 1912:1914]).tolist() == expected
    assert "population on 1 January" in " ".join(surface.warnings)


def test_exposures_alone_are_refused_and_pair_with_deaths_in_the_years_they_share():
    exposures, deaths = sample("Canada_exposure_hmd.csv"), hmd_files("CAN")[0]
    with pytest.raises(lg.InputError, match="found exposure, but no deaths"):
        lg.read_surface(exposures, sex="male")
    with pytest.raises(lg.InputError, match=r"1921-2023, and the exposures .* 1921-2020.*with ages and years"):
        lg.read_surface(deaths, exposures, sex="male")
    surface = lg.read_surface(deaths, exposures, sex="male", years=(1921, 2020))
    np.testing.assert_array_equal(by_year(surface.exposure_values), column(exposures.name, 3))


def test_r_matrices():
    paths = [sample(f"StMoMo_EWMale_{name}.csv") for name in ("Dxt", "Ext")]
    surface = lg.read_surface(*paths[::-1])
    assert (surface.population.sex, surface.last_age, surface.year_span) == ("male", 100, (1961, 2011))
    for path, grid in zip(paths, surface.counts(), strict=True):
        rows = list(csv.reader(path.read_text().splitlines()))[1:]
        assert grid.tolist() == [list(map(float, row[1:])) for row in rows]


def test_sexes_in_headers_and_the_same_figures_pasted_into_excel():
    pasted = lg.read_surface(sample("Exposure_and_deaths_England_and_Wales.xlsx"), sex="male")
    tidy = lg.read_surface(sample("UKdata.csv"), sex="male")
    for surface in (pasted, tidy):
        assert (surface.age_labels[-1], surface.year_span) == ("110+", (1841, 2021))
        assert [by_year(grid).tolist() for grid in surface.counts()] == [column("UKdata.csv", at) for at in (3, 5)]


def test_an_r_table_with_a_column_for_the_open_age_and_a_population_count():
    path = sample("vital_norway_mortality_1990on.csv")
    rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["Sex"] == "Female"]
    surface = cautioned(lg.read_surface, path, sex="female")
    assert surface.age_labels[-1] == "110+"
    assert by_year(surface.death_values).tolist() == [float(row["Deaths"]) for row in rows]
    assert by_year(surface.exposure_values).tolist() == [float(row["Population"]) for row in rows]
    assert 'exposure="start_of_year"' in " ".join(surface.warnings)
    averaged = cautioned(lg.read_surface, path, sex="female", exposure="start_of_year")
    assert averaged.exposures.loc[0, 1990] == (28733 + float(rows[111]["Population"])) / 2
    assert "The year 2023 was left out" in " ".join(averaged.warnings)


@pytest.mark.parametrize(("region", "sex", "population"), [("EW", "female", "pops"), ("UK", "male", "pop")])
def test_the_ons_workbook(region, sex, population):
    surface = cautioned(lg.read_surface, sample(ONS), region=region, sex=sex)
    assert (surface.name, surface.age_labels[-1], surface.year_span) == (region, "105+", (1961, 2014))
    for title, grid in zip(("deaths", population), surface.counts(), strict=True):
        assert grid.tolist() == sheet(ONS, f"{region} {sex} {title}")[2:108, 1:55].tolist()
    assert "stands in for exposure" in " ".join(surface.warnings)


def test_the_ons_workbook_asks_for_its_region():
    with pytest.raises(lg.InputError, match=r"several populations: EW, UK\. Choose one with region"):
        lg.read_surface(sample(ONS), sex="male")


def test_a_folder_and_a_zip_give_what_the_loose_files_give(tmp_path):
    loose = hmd("HKG", "male")
    assert lg.read_surface(data_folder() / "hmd", region="hkg", sex="male") == loose
    archive = write_zip(tmp_path / "all.zip", {f"x/{path.name}": path.read_bytes() for path in hmd_files("HKG")})
    assert lg.read_surface(archive, sex="male") == loose


def test_files_without_titles_from_two_countries_are_refused(tmp_path):
    other = shutil.copy(hmd_files("HKG")[1], tmp_path / "SGP.Exposures_1x1.txt")
    with pytest.raises(lg.InputError, match=r"is for 'HKG', but .* is for 'SGP'"):
        lg.read_surface(hmd_files("HKG")[0], other, sex="male")


@pytest.mark.parametrize(
    ("name", "options", "sex", "first"),
    [("t2581.xml", {}, "male", 0), ("t1152.xml", {"table": 2}, "female", 25), ("t17.csv", {}, "female", 0)],
)
def test_the_society_of_actuaries_tables(name, options, sex, first):
    text = sample(name).read_text("latin-1").rpartition("<Table>")[2]
    written = {int(age): float(q) for age, q in re.findall(r'(?m)(?:<Y t="|^)(\d+)(?:">|,)([\d.]+)', text)}
    table = read_pricing_table(sample(name), **options)
    assert (table.youngest_ages, table.sources[0].name) == ({sex: first}, name)
    np.testing.assert_allclose(table.to_frame()[sex], [written.get(age, 1) for age in range(first, 120)], rtol=1e-12)


def test_select_rates_are_not_passed_over_unasked():
    with pytest.raises(lg.InputError, match=r"by Age and Duration.*Give table=2"):
        read_pricing_table(sample("t1152.xml"))


def test_the_uk_policies():
    path = sample("lifelib_uk_pension_annuity.csv")
    with pytest.raises(lg.InputError, match=r"'dependant_pct'.*per cent or fractions"):
        lg.read_book(path)
    options = {"units": {"reversion": "fraction"}, "population": {"M": "men", "F": "women"}}
    with pytest.raises(lg.InputError, match=r'change the benefits.*ignore=\["escalation_type"\]'):
        lg.read_book(path, **options)
    book = cautioned(lg.read_book, path, ignore=["escalation_type"], **options)
    assert book.column("annual_amount").tolist() == [5400] * 4 + [6657, 5400, 5400, 7900, 5400, 5400]
    assert book.to_frame().iloc[2].to_dict() == {
        "population": "men",
        "age": 65,
        "annual_amount": 5400,
        "policy_id": "PA-000003",
        "escalation": 0.03,
        "guarantee": 10,
        "frequency": 4,
        "timing": "arrears",
        "rating": 1,
        "reversion": 0.5,
        "spouse_population": "women",
        "spouse_age": 62,
        "spouse_rating": 1,
    }
    assert "overlap, proportion" in book.warnings[0]


def test_the_us_policies_have_a_survivors_share_without_a_survivor():
    path = sample("lifelib_us_immediate_annuity.csv")
    with pytest.raises(
        lg.InputError, match=r"needs spouse_age .*\(line 7, line 8, line 11 to line 13, line 15, line 16\)"
    ):
        lg.read_book(path, units={"reversion": "fraction"})
    book = cautioned(lg.read_book, path, ignore=["survivor_pct", "joint_age", "joint_sex"])
    assert book.column("annual_amount").tolist() == [6000] * 11 + [4800] + [6000] * 3
    assert np.flatnonzero(book.column("guarantee") == 10).tolist() == [4, 8, 12, 14]
    assert "form" in book.warnings[0]


def test_the_bank_of_england_curve():
    path = sample("../curves/blc_spot_2011-12-30_DERIVED.csv")
    curve, written = cautioned(read_curve, path), np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_allclose(curve.discount(written[:, 0]), np.exp(-written[:, 0] * written[:, 1] / 100), rtol=1e-14)


@pytest.mark.parametrize(
    ("title", "region", "at", "first"),
    [
        ("RFR_spot_no_VA", "EUR", 2, 0.02236),
        ("RFR_spot_with_VA", "united states", 53, 0.0455),
        ("RFR_spot_no_VA", "Turkey", 52, 0.41715),
    ],
)
def test_the_eiopa_workbook(title, region, at, first):
    curve = read_curve(sample(EIOPA), sheet=title, region=region)
    assert (curve.maturities.tolist(), curve.compounding) == (list(range(1, 151)), "annual")
    assert (curve.spot_rates[0], curve.spot_rates.tolist()) == (first, sheet(EIOPA, title)[10:160, at].tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": "Euro"}, "'RFR_spot_no_VA', 'RFR_spot_with_VA'. Choose one with sheet"),
        ({"sheet": "RFR_spot_no_VA"}, "several curves: Euro, Austria"),
        ({"sheet": "Spot_NO_VA_shock_UP", "region": "Euro"}, "without calculating them"),
    ],
)
def test_the_eiopa_workbook_asks_which_curve(options, message):
    with pytest.raises(lg.InputError, match=message):
        read_curve(sample(EIOPA), **options)


def test_inspect_counts_the_missing_cells_of_a_real_file():
    [found] = inspect_file(sample("NZL_NP.Mx_1x1.txt")).tables
    dots = sample("NZL_NP.Mx_1x1.txt").read_text().split().count(".")
    assert found.facts["missing cells"].startswith(f"{dots} of {3 * 111 * 74:,}: ")
    assert (found.facts["holds"], found.facts["ages"], found.facts["years"]) == ("rate", "0-110+", "1948-2021")
