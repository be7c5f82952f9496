"""The layouts and habits of mortality tables, and the options that settle what they leave unsaid."""

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from saved_forms import write_workbook, write_zip
from support import DENMARK, danish

DEATHS, EXPOSURES = [[10, 12], [20, 22]], [[1000, 1100], [900, 950]]


def tidy(header="year,age,deaths,exposure", ages=(60, 61), first=DEATHS, second=EXPOSURES, before=""):
    cells = [(2000 + j, age, first[i][j], second[i][j]) for j in range(2) for i, age in enumerate(ages)]
    return header + "\n" + "".join(before + ",".join(map(str, cell)) + "\n" for cell in cells)


def wide(grid, corner="age"):
    return [[corner, 2000, 2001], [60, *grid[0]], [61, *grid[1]]]


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def hmd(title, grid, ages=("60", "61+")):
    rows = [f"{2000 + j} {age} 1.00 {grid[i][j]} 1.00\n" for j in range(len(grid[0])) for i, age in enumerate(ages)]
    return f"{title} (period 1x1)\n\nYear Age Female Male Total\n" + "".join(rows)


def counts(surface):
    return [grid.tolist() for grid in surface.counts()]


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": tidy("Calendar Year,Age (x),Number of deaths,Person-years")},
        {"a.csv": tidy("Year,Age,Dx,Ex")},
        {"a.csv": tidy('"",year,age,deaths,central_exposure', before="1,")},
        {"a.csv": "Deaths by year and age\n" + tidy().replace(",", " ")},
        {"a.csv": tidy() + "2000,All ages,30,1900\n2001,Total,34,2050\nTotal,60,22,2100\n"},
        {
            "a.csv": ",,Deaths,,Exposure,\nYear,Age,Male,Female,Male,Female\n"
            + "".join(f"{2000 + j},{60 + i},{DEATHS[i][j]},1,{EXPOSURES[i][j]},9\n" for i in (0, 1) for j in (0, 1))
        },
        {
            "a.csv": "Measure,Sex,Age,2000,2001\nDeaths,M,60,10,12\nDeaths,M,61,20,22\n"
            "Exposure,M,60,1000,1100\nExposure,M,61,900,950\n"
        },
        {
            "Ext.txt": '"X2000" "X2001"\n"60" 1000 1100\n"61" 900 950\n',
            "Dxt.txt": '"2000" "2001"\n"60" 10 12\n"61" 20 22\n',
        },
        {"a.csv": tidy("sex,year,age,deaths,exposure", before="M,") + ",Total,,64,3950\n"},
        {"a.csv": text(row[::-1] for row in wide(DEATHS)), "b.csv": text(wide(EXPOSURES))},
        {"a.csv": text(wide(DEATHS, "")), "b.csv": text(wide(EXPOSURES, "Age/Year"))},
    ],
)
def test_layouts(saved, files):
    surface = lg.read_surface(*(saved(content, name) for name, content in files.items()), sex="male")
    assert (counts(surface), surface.age_labels, surface.year_span) == ([DEATHS, EXPOSURES], ["60", "61"], (2000, 2001))


def test_a_surfaces_own_frames_come_back():
    men = danish("male")
    for frames in (
        [men.to_frame()],
        [men.deaths, men.exposures],
        [men.deaths.T, men.exposures.T],
        [men.to_frame().set_index(["age", "year"])],
    ):
        assert lg.read_surface(*frames, name="men").to_frame().equals(men.to_frame())
    assert lg.read_surface(men.rates, name="men", contents="rate").rates.equals(men.rates)
    with pytest.raises(lg.InputError, match=r"does not say what it holds.*contents"):
        lg.read_surface(men.rates, name="men")
    with pytest.raises(lg.InputError, match="Give name"):
        lg.read_surface(men.to_frame())


def test_row_numbers_are_not_taken_for_ages(saved):
    with pytest.raises(lg.InputError, match="no column of ages"):
        lg.read_surface(pd.DataFrame(DEATHS, columns=[2000, 2001]), name="x", contents="rate")
    with pytest.raises(lg.InputError, match="may be ages, or only number the rows"):
        lg.read_surface(saved('"","2000","2001"\n"1",0.1,0.1\n"2",0.2,0.2\n', "mx.csv"))


@pytest.mark.parametrize(
    "ages",
    [
        ("<1", "1 to 4", "5 and over"),
        ("Under 1 year", "1\u20134 years", "5 years and over"),
        ("Y_LT1", "Y1-4", "Y_GE5"),
        ("0", "01-04", ">=5"),
    ],
)
def test_spellings_of_ages(saved, ages):
    grid = [[1, 1]] * 3
    assert lg.read_surface(saved(tidy(ages=ages, first=grid, second=grid))).age_labels == ["0", "1-4", "5+"]


def test_first_ages_of_groups(saved):
    def read(ages, **options):
        grid = [[1, 1]] * len(ages)
        return lg.read_surface(saved(tidy(ages=ages, first=grid, second=grid)), **options).age_labels

    assert read([0, 1, 5, 10, "15+"]) == ["0", "1-4", "5-9", "10-14", "15+"]
    assert read([60, 65], grouped=True) == ["60-64", "65-69"]
    assert read([80, 85], grouped=True, open_ended=True) == ["80-84", "85+"]
    with pytest.raises(lg.InputError, match="give grouped=True"):
        read([60, 65])
    with pytest.raises(lg.InputError, match="looks like the open group 85"):
        read([80, 85], grouped=True)
    with pytest.raises(lg.InputError, match="turned an age group like 1-4 into a date"):
        read([0, "04-Jan"])


def test_an_open_group_that_has_lost_its_plus_is_never_a_single_year(saved):
    path = saved(DENMARK.read_text().replace("99+", "99"))
    with pytest.raises(lg.InputError, match=r"looks like the open group 99\+.*open_ended=True"):
        lg.read_surface(path, sex="male")
    whole = lg.read_surface(DENMARK, sex="male")
    assert lg.read_surface(path, sex="male", open_ended=True).age_labels == whole.age_labels
    assert lg.read_surface(path, sex="male", open_ended=False).last_age == 99
    assert lg.read_surface(path, sex="male", ages=(55, 89)).rates.equals(danish("male").rates)
    with pytest.raises(lg.InputError, match="looks like the open group"):
        lg.read_surface(path, sex="male", ages=(98, 99))


def test_a_selection_does_not_hide_rates_per_thousand(saved):
    with pytest.raises(lg.InputError, match="per 1,000, give units"):
        lg.read_surface(saved(text(wide([[0.9, 0.8], [1.2, 1.1]])), "rates.csv"), ages=60)


def test_a_name_that_says_initial_counts_where_the_headers_say_nothing(saved):
    with pytest.warns(lg.DataWarning, match="initial exposure"):
        surface = lg.read_surface(saved(text(wide(DEATHS)), "a.csv"), saved(text(wide(EXPOSURES)), "initial.csv"))
    assert surface.exposures.loc[60, 2000] == 995
    assert counts(lg.read_surface(saved(tidy(), "initial_extract.csv"))) == [DEATHS, EXPOSURES]


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        (tidy("year,age,deaths,Initial exposure"), "a.csv", {}),
        ("Initial exposed to risk\n" + tidy(), "a.csv", {}),
        (tidy(), "a.csv", {"exposure": "initial"}),
        (tidy("year,age,deaths,Lives (initial)"), "a.csv", {"columns": {"exposure": "Lives (initial)"}}),
    ],
)
def test_initial_exposure_is_never_central(saved, content, name, options):
    with pytest.warns(lg.DataWarning, match="initial exposure"):
        surface = lg.read_surface(saved(content, name), **options)
    assert surface.exposure_values.tolist() == [[995, 1094], [890, 939]]


def test_an_option_cannot_contradict_the_file(saved):
    with pytest.raises(lg.InputError, match="says that its exposure is initial, not central"):
        lg.read_surface(saved(tidy("year,age,deaths,initial_exposure")), exposure="central")


@pytest.mark.parametrize(
    ("header", "exposures", "years"),
    [
        ("population", EXPOSURES, (2000, 2001)),
        ("Mid-year population", EXPOSURES, (2000, 2001)),
        ("Population on 1 January", [[1050], [925]], (2000, 2000)),
        ("Population 31 Dec", [[1050], [925]], (2001, 2001)),
    ],
)
def test_a_population_count_stands_in_for_exposure_and_says_so(saved, header, exposures, years):
    with pytest.warns(lg.DataWarning):
        surface = lg.read_surface(saved(tidy(f"year,age,deaths,{header}")))
    assert (surface.exposure_values.tolist(), surface.year_span) == (exposures, years)
    assert "stands in for" in surface.warnings[0]


def test_rates_with_exposures_give_deaths_and_probabilities_give_rates(saved):
    rates = [[0.01, 0.02], [0.1, 0.2]]
    with pytest.warns(lg.DataWarning, match="those rates times the exposures"):
        surface = lg.read_surface(saved(tidy("year,age,mx,exposure", first=rates)))
    np.testing.assert_allclose(surface.death_values, [[10, 22], [90, 190]])
    with pytest.warns(lg.DataWarning, match="probabilities of death"):
        surface = lg.read_surface(saved(tidy("year,age,qx,lx", ("60-64", "65+"), [[0.1, 0.2], [1, 1]])))
    np.testing.assert_allclose(surface.rate_values, [-np.log([0.9, 0.8]) / 5, [np.nan] * 2])


def test_regions_are_chosen_and_other_headers_mapped(saved):
    header = "Scheme,Periode,age,Tote,exposure"
    path = saved(tidy(header, before="A,") + tidy("", first=[[1, 1]] * 2, before="B,"))
    columns = {"year": "Periode", "deaths": "Tote"}
    with pytest.raises(lg.InputError, match=r"more than once, for each 'Scheme': A, B.*\"region\""):
        lg.read_surface(path, columns=columns)
    with pytest.raises(lg.InputError, match="several populations: A, B"):
        lg.read_surface(path, columns=columns | {"region": "Scheme"})
    assert counts(lg.read_surface(path, columns=columns | {"region": "Scheme"}, region="a")) == [DEATHS, EXPOSURES]


def test_a_workbooks_sheets_are_paired_by_their_names_or_by_options(tmp_path):
    sheets = {"Exposure males": wide(EXPOSURES), "Deaths females": wide([[1, 1]] * 2), "Deaths males": wide(DEATHS)}
    path = write_workbook(tmp_path / "a.xlsx", sheets)
    assert counts(lg.read_surface(path, sex="Men")) == [DEATHS, EXPOSURES]
    with pytest.raises(lg.InputError, match="no data for female, only for male"):
        lg.read_surface(path, sex="female")
    path = write_workbook(tmp_path / "b.xlsx", {"1": wide(EXPOSURES), "2": wide(DEATHS), "3": wide(DEATHS)})
    assert counts(lg.read_surface(path, sheet=["2", "1"], contents=["deaths", "exposure"])) == [DEATHS, EXPOSURES]


def test_the_best_files_are_taken_from_a_download(tmp_path):
    def country(code, name):
        return {
            f"{code}/STATS/Deaths_1x1.txt": hmd(f"{name}, Deaths", DEATHS),
            f"{code}/STATS/Exposures_1x1.txt": hmd(f"{name}, Exposure to risk", EXPOSURES),
            **{
                f"{code}/STATS/{other}.txt": "not read"
                for other in ("Deaths_5x1", "cExposures_1x1", "Mx_1x1", "Deaths_1x5")
            },
            f"{code}/InputDB/{code}death.txt": "not read",
            f"__MACOSX/{code}/STATS/._Deaths_1x1.txt": "not read",
        }

    inner = write_zip(tmp_path / "inner", country("OZ", "Oz")).read_bytes()
    path = write_zip(tmp_path / "all.zip", country("RUR", "Ruritania") | {"OZ.zip": inner})
    with pytest.raises(lg.InputError, match=r"several populations: OZ, RUR. Choose one with region"):
        lg.read_surface(path, sex="male")
    surface = lg.read_surface(path, sex="male", region="OZ")
    assert (counts(surface), surface.name, surface.population.description) == ([DEATHS, EXPOSURES], "OZ", "Oz")
    assert [source.name for source in surface.sources] == ["Deaths_1x1.txt", "Exposures_1x1.txt"]
    assert lg.read_surface(path / "RUR", sex="male").population.description == "Ruritania"
    with pytest.raises(lg.InputError, match=r"Did you mean 'RUR/STATS/Mx_1x1\.txt'"):
        lg.read_surface(path / "RUR/STATS/Mx_1x1.text")


def test_ages_and_years_keep_to_the_sound_part_of_the_files(saved):
    gapped = saved(tidy() + "1990,60,1,10\n")
    with pytest.raises(lg.InputError, match="no rows for the years 1991, 1992"):
        lg.read_surface(gapped)
    assert counts(lg.read_surface(gapped, years=(2000, 2001))) == [DEATHS, EXPOSURES]
    files = (
        saved(hmd("X, Deaths", DEATHS), "d"),
        saved(hmd("X, Exposures", [*EXPOSURES, [5, 5]], ("60", "61", "62+")), "e"),
    )
    assert counts(lg.read_surface(*files, sex="male", ages=60)) == [DEATHS[:1], EXPOSURES[:1]]
    with pytest.raises(lg.InputError, match="the deaths cover"):
        lg.read_surface(*files, sex="male", ages=(60, 61))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.csv": tidy() + "2000,Total,45,1900\n"}, "totals that are not the sum of its ages, in 2000"),
        ({"a.csv": tidy() + "2000,Unknown,7,0\n"}, "7 of unknown age"),
        ({"a.csv": tidy("cause,year,age,deaths,exposure", before="flu,")}, "ignored: cause"),
        ({"a.csv": text([*wide(DEATHS), ["Mean", 15, 17]]), "b.csv": text(wide(EXPOSURES))}, "not read: line 4"),
        ({"a.csv": text(wide([[100, 100]] * 2)), "b.csv": text(wide([[1e6, 1e6]] * 2))}, "same population"),
        ({"a.csv": hmd("X, Deaths", DEATHS, (60, 61)), "exposure.csv": text(wide(EXPOSURES))}, "taken to be male"),
    ],
)
def test_what_was_left_out_or_looks_wrong_is_kept_as_a_warning(saved, files, message):
    with pytest.warns(lg.DataWarning, match=message) as warned:
        surface = lg.read_surface(*(saved(content, name) for name, content in files.items()), sex="male")
    assert surface.warnings == tuple(str(one.message) for one in warned)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"male_deaths.csv": text(wide(DEATHS)), "female_exposure.csv": text(wide(EXPOSURES))}, "for 'male', but"),
        ({"deaths.csv": text(wide(EXPOSURES)), "exposure.csv": text(wide(DEATHS))}, "swapped"),
        ({"a.csv": "Population in thousands\n" + tidy()}, "'thousands' in its title"),
        ({"rates.csv": text(wide(DEATHS))}, "per 1,000, give units"),
        ({"a.csv": tidy("year,age,deaths,Population (000s)")}, "no exposure"),
        ({"a.csv": tidy("sex,year,age,deaths,exposure", before="1,")}, "Codes differ"),
        ({"a.csv": tidy().replace("2000", "1995-1999")}, "single calendar years"),
        ({"cMx_1x1.txt": text(wide(DEATHS))}, "year of birth"),
        ({"a.csv": tidy("year,age,dx,lx")}, "It needs deaths and exposure"),
        ({"a.csv": tidy(), "mx.csv": text(wide([[0.1, 0.1]] * 2))}, r"Nothing in .*mx\.csv was used"),
        ({"a.csv": tidy(), "b.csv": "a,b\n1,2\n"}, r"b\.csv has no header row"),
    ],
)
def test_mistakes_are_named(saved, files, message):
    with pytest.raises(lg.InputError, match=message):
        lg.read_surface(*(saved(content, name) for name, content in files.items()))
