import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.persistence.readers.generational_tables import read_generational_table
from longevity.persistence.readers.inspection import inspect_file
from longevity.persistence.readers.pricing_tables import read_pricing_table
from saved_forms import soa_export, write_workbook, xtbml

AGES, YEARS = np.arange(121), np.arange(2122, 2126)
# An exact Kannisto curve in each year.
EXACT = pd.DataFrame(1 - np.exp(-1 / (1 + np.exp(11 - 0.11 * AGES[:, None] + 0.02 * (YEARS - 2122)))), AGES, YEARS)
Q = EXACT.round(8)
WIDE = Q.to_csv(index_label="age")
LONG = Q.stack().rename_axis(["age", "year"]).rename("qx").to_csv()
SMALL = "age,2020,2021\n98,0.3,0.29\n99,1,1\n"


def assert_has(table, name, expected=Q):
    grid = table.q[name]
    assert (grid.first_age, grid.first_year) == (expected.index[0], expected.columns[0])
    np.testing.assert_allclose(grid.values, expected, rtol=1e-9)


def rows_of(q, corner=None):
    return [
        [corner, *q.columns.tolist()],
        *([age, *row] for age, row in zip(q.index.tolist(), q.to_numpy(), strict=True)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Men\n" + WIDE,
        "Sterftekansen mannen\n" + Q.to_csv(sep=";", decimal=","),
        "Hommes\n" + Q.to_csv(index_label="Leeftijd / Âge"),
        "Males\n" + Q.T.to_csv(index_label="year"),
        LONG.replace("qx", "male qx"),
        Q.stack().rename_axis(["leeftijd", "jaar"]).to_frame("sterftekans").assign(geslacht="Man").to_csv(),
        xtbml("Generational Mortality", "Made up - Male", Q),
        soa_export("Generational Mortality", "Made up - Male", Q),
    ],
    ids=range(8),
)
def test_each_layout_gives_the_same_table(saved, text):
    assert_has(read_generational_table(saved(text)), "male")
    [found] = inspect_file(saved(text)).tables
    assert (found.kind, found.facts["ages"], found.facts["years"]) == ("generational table", "0-120", "2122-2125")


def test_a_dutch_workbook_is_read_without_options(tmp_path):
    sheets = {
        "Voorblad": [["Prognosetafel, made up"]],
        "Parameterwaarden": [["x", "Ax", "Bx"], [0, -4.5, 0.02]],
        "qx mannen 2124": rows_of(Q),
        "qx vrouwen 2124": rows_of(Q / 2, "x"),
    }
    table = read_generational_table(write_workbook(tmp_path / "ag.xlsx", sheets))
    assert_has(table, "male")
    assert_has(table, "female", Q / 2)


def test_sheets_of_other_figures_beside_those_of_q_are_reported(tmp_path):
    sheets = {"QxCalc-F": rows_of(Q / 2), "QxCalc-M": rows_of(Q), "ExCalc-F": rows_of(1 / Q)}
    path = write_workbook(tmp_path / "plan.xlsx", sheets)
    with pytest.warns(lg.DataWarning, match="ExCalc-F"):
        assert list(read_generational_table(path).q) == ["female", "male"]
    assert_has(read_generational_table(path, sheet="QxCalc-M", population="men"), "men")


def test_closing_continues_each_years_curve_and_ignores_an_open_groups_q(saved):
    path = saved(EXACT.loc[:99].to_csv(index_label="age") + "100+,1,1,1,1\n")
    with pytest.raises(lg.InputError, match=r"stops at the single age 99.*close=True"):
        read_generational_table(path, population="x")
    assert_has(read_generational_table(path, population="x", close=True), "x", EXACT.loc[:119])


def test_per_mille_is_asked_for():
    with pytest.raises(lg.InputError, match='Give unit="per_mille"'):
        read_generational_table(1000 * Q.rename_axis("age"), population="x")
    assert_has(read_generational_table(1000 * Q.rename_axis("age"), population="x", unit="per_mille"), "x")


@pytest.mark.parametrize(
    ("text", "name", "warning"),
    [
        (SMALL.replace("202", "195"), "data.csv", "starts in 1950, as a table by year of birth would"),
        (SMALL, "cohorts.csv", "says 'cohorts'"),
        ("Generatietafel\n" + SMALL, "data.csv", "says 'generatietafel'"),
        ("Age last birthday\n" + SMALL, "data.csv", "half a year older"),
    ],
)
def test_a_doubtful_table_is_read_with_a_warning(saved, text, name, warning):
    with pytest.warns(lg.DataWarning, match=warning):
        assert read_generational_table(saved(text, name), population="x").q["x"].values[0, 1] == 0.29


def test_early_years_can_be_confirmed_as_calendar_years(saved):
    path = saved("By calendar year\n" + SMALL.replace("202", "195"))
    assert read_generational_table(path, population="x").q["x"].first_year == 1950


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("By year of birth\n" + SMALL, "years of birth"),
        ("Table par génération\n" + SMALL, "years of birth"),
        (SMALL.replace("age", "Leeftijd / geboortejaar"), "years of birth"),
        ("age,cohort,q\n98,1950,0.3\n98,1951,0.3\n", "years of birth are not read"),
        ("Select rates\n" + SMALL, "select durations"),
        ("age,1,2,ultimate\n98,0.1,0.2,0.3\n", "select durations"),
        ("age,year,q\n98,1,0.3\n98,2,0.3\n", "Give single calendar years"),
        ("age,q\n98,0.3\n99,1\n", "read_pricing_table"),
        ("age,2020\n98,0.3\n99,1\n", "only the year 2020"),
        ("Central death rates\n" + SMALL, "says 'central', not q"),
        ("age,year,improvement\n60,2020,0.01\n", "read_improvement_scale"),
        ((0 * Q + 0.01).to_csv(), "does not rise with age.*read_improvement_scale"),
        (SMALL.replace("2021", "2021+"), "Give single calendar years"),
        (SMALL.replace("0.29", ""), "'' at age 98 in 2021"),
        (SMALL.replace("0.29", "-0.29"), "probability from 0 to 1"),
        (SMALL.replace("98,", "0-98,"), "not age groups"),
        (SMALL + "100,1,0.5\n", "'1' at age 99 in 2021. No life is left"),
        (xtbml("Projection Scale", "Made up", Q), "read_improvement_scale"),
        (xtbml("Generational Mortality", "Generation table", Q), "years of birth"),
        (xtbml("Insured Lives Mortality", "Made up", Q).replace(">Year<", ">Duration<"), "by Age and Duration"),
    ],
    ids=range(20),
)
def test_what_is_not_q_by_age_and_calendar_year_is_refused(saved, text, message):
    with pytest.raises(lg.InputError, match=rf"data\.csv.*{message}"):
        read_generational_table(saved(text), population="x")


def test_a_column_of_cohorts_cannot_be_named_as_the_year(saved):
    with pytest.raises(lg.InputError, match="says 'cohort'"):
        read_generational_table(saved(LONG.replace("year", "cohort")), population="x", columns={"year": "cohort"})


def test_the_reader_of_pricing_tables_points_here(saved):
    with pytest.raises(lg.InputError, match="read_generational_table"):
        read_pricing_table(saved(xtbml("Generational Mortality", "Made up", Q)))


def test_observed_q_is_still_inspected_as_mortality(saved):
    assert inspect_file(saved("qx\n" + SMALL)).tables[0].kind == "mortality"
