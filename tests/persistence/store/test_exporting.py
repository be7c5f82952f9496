import openpyxl
import pandas as pd
import pyarrow.csv
import pytest

import longevity as lg
from longevity.persistence.store import exporting
from support import longevity, longevity_here, small_study

FORMULA = "=1+1"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    store, named = (
        lg.Store(folder / "longevity.duckdb"),
        f'name = "{FORMULA}"\ndescription = "<r><f>1</f></r>"\npopulations',
    )
    run = lg.run_study(small_study(folder, ("populations", named), ("valuations.book", 'valuations."@book"')), store)
    lg.run_study(small_study(folder, ("seed = 1", "seed = 2")), store)
    return store, run


@pytest.mark.parametrize("layout", ["parquet", "csv"])
def test_files_hold_one_runs_rows_to_the_last_bit(stored, tmp_path, layout):
    store, run = stored
    folder = lg.export(store, tmp_path / "out", "previous", format=layout, keep_members=True)

    def read(view):
        file = folder / f"{view}.{layout}"
        return pd.read_parquet(file) if layout == "parquet" else pyarrow.csv.read_csv(file).to_pandas()

    assert read("path_values")["present_value"].tolist() == run["@book"].present_values.tolist()
    mark = "'" * (layout == "csv")
    assert (read("runs")["study"].tolist(), read("valuations")["valuation"].tolist()) == (
        [mark + FORMULA],
        [f"{mark}@book"],
    )
    assert {"surfaces", "policies", "settings", "lineage"} <= {file.stem for file in folder.iterdir()}


def test_a_workbook_has_numbers_as_numbers_and_no_formula(stored, tmp_path):
    store, run = stored
    book = openpyxl.load_workbook(lg.export(store, tmp_path / "out.xlsx", run.id, keep_members=True))
    runs, valuations = (dict(zip(*book[name].values, strict=True)) for name in ("runs", "valuations"))
    assert (book.sheetnames[0], runs["study"], runs["description"].strip()) == ("runs", FORMULA, run.description)
    assert valuations["mean"] == pytest.approx(run["@book"].risk.mean.value, rel=1e-15)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b", "d"}


def test_a_view_that_is_too_long_for_a_sheet_is_named(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_SHEET_ROWS", 1000)
    with pytest.warns(lg.DataWarning, match="surfaces would pass"):
        book = openpyxl.load_workbook(lg.export(stored[0], tmp_path / "all.xlsx", keep_members=True))
    assert "surfaces" not in book.sheetnames
    with pytest.raises(lg.InputError, match="surfaces would pass"):
        lg.export(stored[0], tmp_path / "one.xlsx", views=["surfaces"])
    assert [file.name for file in tmp_path.iterdir()] == ["all.xlsx"]


def test_a_run_as_a_database_of_its_own_verifies_and_merges(stored, tmp_path):
    store, run = stored
    name = longevity(tmp_path, "export", run.id[:8], "--format", "duckdb", "--db", store.path).stdout.decode().strip()
    assert lg.Store(tmp_path / name).run_ids() == [run.id]
    assert b"Identical" in longevity_here(tmp_path, "verify", "--db", name).stdout
    assert lg.Store(tmp_path / name).merge(store.path) == store.run_ids() == lg.Store(tmp_path / name).run_ids()


def test_nothing_is_overwritten(stored):
    with pytest.raises(lg.InputError, match="exists already"):
        lg.export(stored[0], stored[0].path)
