"""However a small file of each kind is saved, it gives exactly the figures that went into it, and no warning."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from longevity.persistence.readers.curves import read_curve
from longevity.persistence.readers.pricing_tables import read_pricing_table
from longevity.scenarios.studies.study_text import StudyText
from saved_forms import Money, Ratio, forms

MANY = settings(max_examples=80)
AGES, YEARS = ("0", "1-4", "5+"), (2000, 2001)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])


def hundredths(low, high, count):
    return st.lists(st.integers(low * 100, high * 100).map(lambda cents: cents / 100), min_size=count, max_size=count)


def ratios(low, high, count):
    """In basis points."""
    return st.lists(st.integers(low, high).map(lambda points: Ratio(points / 10_000)), min_size=count, max_size=count)


@pytest.fixture(scope="module")
def folder():
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def tables(layout, deaths, exposures, sexes):
    """The men's figures, which are age x year, beside other figures for women."""
    cells = [(year, age, deaths[i][j], exposures[i][j]) for j, year in enumerate(YEARS) for i, age in enumerate(AGES)]
    female, male = sexes
    if layout == "tidy":
        rows = [row for *at, d, e in cells for row in ([*at, male, d, Money(e)], [*at, female, 1.5, Money(99)])]
        return {"data": [["year", "age", "sex", "deaths", "exposure"], *rows]}
    if layout == "sex in headers":
        header = ["year", "age", f"deaths_{male}", f"{male} exposure", f"deaths_{female}", f"{female} exposure"]
        return {"data": [header, *([*cell, 1.5, 99] for cell in cells)]}
    if layout == "hmd":
        return {
            stem: [["year", "age", female, male], *([*cell[:2], 1.5, cell[at]] for cell in cells)]
            for stem, at in (("a", 2), ("b", 3))
        }
    grids = {"a": deaths, "b": exposures}
    if layout == "wide":
        return {stem: [["age", *YEARS], *([a, *grid[i]] for i, a in enumerate(AGES))] for stem, grid in grids.items()}
    return {
        stem: [["year", *AGES], *([year, *(row[j] for row in grid)] for j, year in enumerate(YEARS))]
        for stem, grid in grids.items()
    }


@MANY
@given(
    forms(currency=["{}"]),
    st.sampled_from(["tidy", "sex in headers", "hmd", "wide", "years down"]),
    st.sampled_from([("female", "male"), ("F", "M"), ("Women", "Men"), ("FEMALES", "MALES")]),
    hundredths(0, 2000, 6),
    hundredths(5000, 5_000_000, 6),
)
def test_mortality(folder, form, layout, sexes, deaths, exposures):
    deaths, exposures = (np.reshape(values, (3, 2)).tolist() for values in (deaths, exposures))
    files = [form.write(folder, rows, stem) for stem, rows in tables(layout, deaths, exposures, sexes).items()]
    surface = lg.read_surface(*files, name="men", sex="male")
    assert (surface.age_labels, surface.years.tolist()) == (list(AGES), list(YEARS))
    assert [grid.tolist() for grid in surface.counts()] == [deaths, exposures]


@MANY
@given(
    forms(reversed_rows=[False]),
    hundredths(0, 3_000_000, 3),
    ratios(0, 700, 3),
    st.dates(datetime.date(1920, 1, 1), datetime.date(2000, 1, 1)),
)
def test_policies(folder, form, amounts, escalations, born):
    births = [born, datetime.date(1948, 3, 21), datetime.date(1950, 11, 2)]
    columns = {
        "policy_id": ["007", "A 1", "NA"],
        "population": ["men", "women", "men"],
        "date_of_birth": births,
        "annual_amount": list(map(Money, amounts)),
        "escalation": escalations,
        "guarantee": [None, 2.25, 10.0],
    }
    path = form.write(folder, [list(columns), *map(list, zip(*columns.values(), strict=True))])
    book, clean = (
        lg.read_book(path, valuation_year=2012),
        lg.AnnuityBook.from_frame(pd.DataFrame(columns), valuation_year=2012),
    )
    assert book.replace(source=None) == clean


@MANY
@given(forms(), ratios(-100, 900, 4))
def test_curves(folder, form, rates):
    maturities = [0.25, 1.0, 7.5, 30.0]
    path = form.write(folder, [["maturity", "spot_rate"], *map(list, zip(maturities, rates, strict=True))])
    assert read_curve(path, compounding="annual").replace(source=None) == lg.YieldCurve(maturities, rates)


@MANY
@given(forms(), ratios(1, 2999, 3))
def test_pricing_tables(folder, form, given_q):
    q = pd.Series([*given_q, Ratio(1)], range(97, 101))
    path = form.write(folder, [["age", "qx"], *([age, Ratio(value)] for age, value in q.items())])
    assert read_pricing_table(path, population="men").replace(sources=None) == lg.PricingTable.from_q({"men": q})


@MANY
@given(forms(case=[str]), hundredths(-5000, 5000, 3), ratios(-900, 900, 2))
def test_series(folder, form, levels, changes):
    rows = [[1990 + at, levels[at], [*changes, None][at]] for at in range(3)]
    series = lg.read_series(form.write(folder, [["Year", "k 1", "growth"], *rows]))
    assert (series.names, series.first_year) == (("k 1", "growth"), 1990)
    np.testing.assert_array_equal(series.values.T, [levels, [*changes, np.nan]])


@given(ENCODINGS, LINE_ENDS, st.booleans(), ratios(1, 2999, 2))
def test_the_society_of_actuaries_files(folder, encoding, line_end, is_xml, q):
    values = list(zip((98, 99, 100), [*q, 1], strict=True))
    if is_xml:
        text = (
            f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\n<XTbML><ContentClassification>\n'
            "<TableName>Made up \u2013 Male</TableName></ContentClassification><Table><MetaData><AxisDef>\n"
            "<AxisName>Age</AxisName></AxisDef></MetaData><Values><Axis>\n"
            + "".join(f'<Y t="{age}">{value}</Y>\n' for age, value in values)
            + "</Axis></Values></Table></XTbML>"
        )
    else:
        text = (
            'Table Name:,Made up \u2013 Male\n\nTable # ,1\n"Row, Column (if applicable)->AxisName:",Age\n\n'
            "Row\\Column,1\n" + "".join(f"{age},{value}\n" for age, value in values)
        )
    (folder / "t1").write_bytes(text.replace("\n", line_end).encode(encoding))
    clean = lg.PricingTable.from_q({"male": pd.Series(dict(values))})
    assert read_pricing_table(folder / "t1").replace(sources=None) == clean.replace(titles=("Made up \u2013 Male",))


@given(ENCODINGS, LINE_ENDS, st.sampled_from([str, str.upper, str.title]), st.sampled_from(" \t\u00a0"))
def test_studies(folder, encoding, line_end, case, space):
    lines = [
        "# Prüfung \u2013 für Müller",
        "",
        f"[{case('curves')}.Main]",
        f"{case('rate')}{space}= 0.03",
        f'{case("compounding")} = "{case("continuous")}"',
    ]
    (folder / "study.toml").write_bytes(line_end.join(lines).encode(encoding))
    assert StudyText(folder / "study.toml").tables == {"curves": {"Main": {"rate": 0.03, "compounding": "continuous"}}}
