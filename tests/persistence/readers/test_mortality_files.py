import numpy as np
import pytest

import longevity as lg
from support import DENMARK, data_folder, hmd, hmd_files

TIDY = "year,age,sex,deaths,exposure\n" + "".join(
    f"{year},{age},{sex},{at + 1}.25,{at + 1}000.5\n"
    for at, (year, age, sex) in enumerate(
        (year, age, sex) for year in (2000, 2001) for age in ("0", "1-4", "5+") for sex in ("female", "male")
    )
)


def hmd_text(title, scale):
    rows = [
        f"  {year}  {age}  {scale}.00  {2 * scale}.00  {3 * scale}.00" for year in (2000, 2001) for age in ("0", "1+")
    ]
    return "\n".join([title, "", "  Year  Age  Female  Male  Total", *rows])


DEATHS = hmd_text("Ruritania, Deaths (period 1x1), \tLast modified: 01 Jan 2020", 1)
EXPOSURES = hmd_text("Ruritania, Exposure to risk (period 1x1), \tLast modified: 01 Jan 2020", 100)


@pytest.fixture
def read(tmp_path):
    def read(*contents, sex="male"):
        paths = [tmp_path / f"file{at}.txt" for at in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return lg.read_surface(*paths, sex=sex)

    return read


def test_a_tidy_file_gives_its_own_numbers(read):
    surface = read(TIDY)
    assert surface.age_labels == ["0", "1-4", "5+"]
    assert surface.deaths.to_numpy().tolist() == [[2.25, 8.25], [4.25, 10.25], [6.25, 12.25]]
    assert read(TIDY, sex="total").exposures.loc[0, 2000] == 3001


@pytest.mark.parametrize(
    "saved",
    [
        TIDY.encode("utf-8-sig"),
        TIDY.encode("utf-16"),
        TIDY.replace("\n", "\r\n"),
        TIDY.replace("\n", "\r"),
        TIDY.replace(",", ";").replace(".", ","),
        TIDY.replace(",", "\t"),
        TIDY.replace(",", " , ").upper(),
        TIDY.replace("female", "F").replace("male", "M"),
        "Mortality, by sex\n\n" + TIDY.replace("\n", "\n,,,,\n"),
    ],
)
def test_other_ways_of_saving_give_the_same_numbers(read, saved):
    assert read(saved).to_frame().equals(read(TIDY).to_frame())


def test_titles_say_which_file_is_which(read):
    assert read(EXPOSURES, DEATHS).rates.equals(read(DEATHS, EXPOSURES).rates)
    assert read(DEATHS, EXPOSURES).population.description == "Ruritania"


def test_missing_values_and_rows_become_missing_cells(read):
    with pytest.warns(lg.DataWarning, match="no row for 1 "):
        surface = read(TIDY.replace("2000,0,male,2.25,2000.5\n", "").replace("4.25", "NA").replace("8000.5", "."))
    assert np.argwhere(surface.rates.isna()).tolist() == [[0, 0], [0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([TIDY + "2000,0,male,1,10\n"], "age 0 in 2000 more than once, on lines 3, 14"),
        ([TIDY.replace("4.25", "-4.25")], "line 5 has '-4.25'"),
        ([TIDY.replace("4.25", "four")], "line 5 has 'four'"),
        ([TIDY.replace("4.25,", "")], "line 5: 4 values"),
        ([TIDY.replace("2001", "2003")], "no rows for the years 2001, 2002"),
        ([TIDY.replace("1-4", "1")], "leaves a gap"),
        ([TIDY.replace("2000,0,male", "2000,0,mail")], "line 3 has 'mail'"),
        ([TIDY.replace("deaths,exposure", "exposure,deaths")], "swapped"),
        ([TIDY.replace(",", ";").replace("000.5", ".000")], "decimals or thousands"),
        ([TIDY.replace("year", "when")], "no header row"),
        ([DEATHS], "no exposure"),
        ([DEATHS, DEATHS], "both hold deaths"),
        ([DEATHS, EXPOSURES.replace("Ruritania", "Oz")], "same population"),
        ([DEATHS, EXPOSURES.replace("2000", "2002")], "the deaths cover"),
        ([DEATHS, EXPOSURES.replace("Exposure to risk", "Births")], "holds births"),
        ([DEATHS.replace("period", "cohort"), EXPOSURES], "year of birth"),
        ([EXPOSURES.partition("\n")[2], DEATHS.partition("\n")[2]], "swapped"),
        (["<!DOCTYPE html><title>Log in</title>"], "web page"),
        ([""], "empty"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(read, contents, message):
    with pytest.raises(lg.InputError, match=message) as raised:
        read(*contents)
    assert "file" in str(raised.value).partition(".txt")[0][-6:]


def test_several_sexes_need_a_choice():
    with pytest.raises(lg.InputError, match="several sexes: female, male"):
        lg.read_surface(DENMARK)


def test_a_misspelt_file_name_gets_the_nearest():
    with pytest.raises(lg.InputError, match=r"Did you mean 'denmark\.csv'"):
        lg.read_surface(DENMARK.with_name("danmark.csv"))


@pytest.mark.parametrize(
    "country", ["AUS", "CAN", "GBRCENW", "GBRTENW", "HKG", "JPN", "KOR", "NOR", "NZL_NP", "TWN", "USA"]
)
def test_hmd_files_are_read_cell_for_cell(country):
    surface = hmd(country, "male")
    for path, grid in zip(hmd_files(country), surface.counts(), strict=True):
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()[:4].isdigit()]
        np.testing.assert_array_equal(grid.T.ravel(), [np.nan if row[3] == "." else float(row[3]) for row in rows])
    assert surface.age_labels[-1] == "110+"


def test_grouped_files_and_rate_files_are_read():
    folder = data_folder() / "formats"
    grouped = lg.read_surface(folder / "CAN.Deaths_5x1.txt", folder / "CAN.Exposures_5x1.txt", sex="female")
    assert (grouped.age_labels[:3], grouped.deaths.loc[0, 1921]) == (["0", "1-4", "5-9"], 11226.47)
    rates = lg.read_surface(folder / "NZL_NP.Mx_1x1.txt", sex="male")
    assert (rates.has_counts, rates.rates.loc[0, 1948]) == (False, 0.032135)


def test_a_missing_file_is_not_taken_for_an_unrelated_one(tmp_path):
    (tmp_path / "longevity_bond.toml").touch()
    with pytest.raises(lg.InputError, match=r"CAN\.Deaths_1x1\.txt does not exist\. Check the path\.$"):
        lg.read_surface(tmp_path / "CAN.Deaths_1x1.txt", name="canada")
