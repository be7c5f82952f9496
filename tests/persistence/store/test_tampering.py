"""Each change is made from outside, to a copy of one store."""

import shutil

import duckdb
import pytest

import longevity as lg
from longevity.persistence.store.chain import sealed
from support import CURVE, book_of, longevity_here, project


@pytest.fixture(scope="module")
def original(tmp_path_factory, model):
    """Two runs, with a named object and an unnamed one between them."""
    store = lg.Store(tmp_path_factory.mktemp("original") / "store.duckdb")
    for seed in (1, 2):
        valuation = lg.value(book_of(("men", 85, 1), ("women", 86, 1)), project(model, 5, 35, seed), CURVE)
        lg.record_run({"book": valuation}, store)
        store.save(lg.YieldCurve.flat(seed / 10), "curve" if seed == 1 else None)
    assert lg.verify(store).verdict == "identical"
    return store


@pytest.fixture
def changed(original, tmp_path):
    def change(*statements):
        path = shutil.copy(original.path, tmp_path / "copy.duckdb")
        with duckdb.connect(path) as outside:
            for statement in statements:
                assert outside.execute(statement).fetchall() != [(0,)], statement
        return path

    return change


ALTERED = {
    "VARCHAR": "coalesce({0}, '') || ' '",
    "BIGINT": "coalesce({0}, 0) + 100",
    "TIMESTAMP": "{0} + interval 1 microsecond",
    "DOUBLE[]": "[nextafter({0}[1], 1e300)] || {0}[2:]",
    "BIGINT[]": "[{0}[1] + 1] || {0}[2:]",
    "BOOLEAN[]": "[not {0}[1]] || {0}[2:]",
    "VARCHAR[]": "[{0}[1] || 'x'] || {0}[2:]",
}


def columns_of(store):
    query = (
        "select table_name, column_name, data_type from duckdb_columns() semi join duckdb_tables() using (table_oid)"
    )
    return list(store.sql(query).itertuples(index=False))


@pytest.mark.parametrize("end", ["min", "max"])
def test_one_altered_value_in_any_column_of_any_table_is_caught(original, changed, end):
    columns = columns_of(original)
    assert len({table for table, _, _ in columns}) == 7
    for table, column, kind in columns:
        row = f"select {end}(rowid) from {table}" + f" where {column} is not null" * kind.endswith("[]")
        path = changed(f"update {table} set {column} = {ALTERED[kind].format(column)} where rowid = ({row})")
        assert lg.verify(path, recompute=False).verdict == "damaged", (table, column)


@pytest.mark.parametrize("end", ["min", "max"])
def test_a_deleted_or_an_added_row_in_any_table_is_caught(original, changed, end):
    for table, column, kind in {table: (table, *first) for table, *first in reversed(columns_of(original))}.values():
        row = f"{table} where rowid = (select {end}(rowid) from {table})"
        copy = f"insert into {table} select * replace ({ALTERED[kind].format(column)} as {column}) from {row}"
        for statement in (f"delete from {row}", copy):
            assert lg.verify(changed(statement), recompute=False).verdict == "damaged", statement


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("insert into stored_array_rows from stored_array_rows limit 1", "The numbers of"),
        ("update stored_array_rows set floats = [0.04] where floats = [0.03]", "The numbers of results.book.curve"),
        ("update stored_array_rows set texts = ['x'] where floats = [0.03]", "The numbers of"),
        ("update stored_array_rows set floats = [null] where floats = [0.03]", "The numbers of"),
        ("update stored_array_rows set position = 1 - position where position < 2 and len(floats) = 70", "The numbers"),
        ("update stored_entries set run_number = 3 - run_number", "The chain breaks at entry 1"),
        ("create or replace view path_values as select 1 as present_value", "Views were changed or dropped"),
        ("create macro exp(x) as 1", "Macros were added"),
        ("drop table stored_links", "A table cannot be read"),
        ("drop table stored_format", "stored_format was changed"),
    ],
)
def test_subtler_changes_are_named(changed, statement, message):
    assert message in " ".join(lg.verify(changed(statement)).damage)


def test_a_view_of_ones_own_is_no_damage(changed):
    assert lg.verify(changed("create view mine as from runs"), recompute=False).verdict == "intact"


def test_views_that_another_duckdb_wrote_are_not_passed_in_silence(original, changed):
    [(version, when)] = original.sql("select version, applied_at from stored_format").itertuples(index=False)
    older = f"update stored_format set duckdb_version = '0', hash = '{sealed(version, when.to_pydatetime(), '0')}'"
    [note] = lg.verify(changed(older, "drop view path_values"), recompute=False).notes
    assert "path_values could not be checked" in note


def test_damage_makes_verify_and_export_exit_with_1(changed, tmp_path):
    path = changed("update stored_names set name = 'other' where name = 'book'")
    assert b"DAMAGED. The chain breaks at entry 1" in longevity_here(tmp_path, "verify", "--db", path, expect=1).stdout
    assert b"changed outside" in longevity_here(tmp_path, "export", "--db", path, expect=1).stderr


def test_a_store_that_was_cut_short_is_caught_by_an_anchor_alone(store, tmp_path):
    first = lg.record_run({"curve": CURVE}, store)
    early, earlier_head = shutil.copy(store.path, tmp_path / "early.duckdb"), lg.verify(store).head
    lg.record_run({"curve": lg.YieldCurve.flat(0.01)}, store)
    runs = store.sql("select run_id, hash, previous_hash from runs")
    assert (runs["run_id"][0], runs["previous_hash"][1]) == (first.id, earlier_head)
    assert lg.verify(store, anchor=earlier_head[:16])
    assert lg.verify(early)
    assert "cut short" in lg.verify(early, anchor=runs["hash"][1]).damage[0]
