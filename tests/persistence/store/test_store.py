import duckdb
import pytest
from hypothesis import given, settings

import longevity as lg
from longevity.persistence.store import writing
from stores import assert_same_bits, entities
from support import CURVE, entity_kinds, project


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    return lg.Store(tmp_path_factory.mktemp("store") / "it's a store #1 100%.duckdb")


@settings(max_examples=40)
@given(entities)
def test_save_then_load_is_the_identity(shared_store, entity):
    loaded = shared_store.load(shared_store.save(entity))
    assert_same_bits(loaded, entity)
    assert loaded == entity


def test_every_kind_of_object_comes_back_bit_for_bit(store, full_run):
    loaded = store.load(store.save(full_run))
    assert {one.kind for one in loaded.lineage()} == entity_kinds()
    assert_same_bits(loaded, full_run)


def test_many_rows_come_back_in_order(store, model):
    scenarios = project(model, 250_000, 1)
    assert store.load(store.save(scenarios)).values.tobytes() == scenarios.values.tobytes()


def rows_of(store):
    tables = store.sql("select table_name from duckdb_tables()")["table_name"]
    return {table: store.sql(f"select count(*) from {table}").iloc[0, 0] for table in tables}


def test_saving_twice_stores_once(store, scenarios):
    store.save(scenarios, "base")
    before = rows_of(store)
    store.save(scenarios, "base")
    assert rows_of(store) == before


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), duckdb.IOException("No space left on device")])
def test_a_run_that_fails_while_it_is_written_leaves_no_trace(store, full_run, monkeypatch, fault):
    store.save(CURVE)
    before, add_entry = rows_of(store), writing.add_entry

    def fail_at_the_end(session, *entry):
        add_entry(session, *entry)
        session.flush()
        raise fault

    monkeypatch.setattr(writing, "add_entry", fail_at_the_end)
    with pytest.raises((KeyboardInterrupt, lg.StoreError)):
        store.save(full_run)
    assert rows_of(store) == before


@pytest.mark.parametrize(
    "change",
    [
        "update stored_array_rows set floats = [0.04] where floats = [0.03]",
        "delete from stored_array_rows",
        "update stored_objects set document = replace(document, 'annual', 'continuous')",
    ],
)
def test_a_changed_file_is_noticed_on_loading(store, change):
    key = store.save(CURVE)
    with duckdb.connect(store.path) as outside:
        outside.execute(change)
    with pytest.raises(lg.StoreError, match="changed outside"):
        store.load(key)


@pytest.mark.parametrize(
    ("name", "content"), [("notes.duckdb", "text"), ("data.csv", "a,b"), ("old.db", "SQLite format 3\0")]
)
def test_a_file_that_is_no_duckdb_database_is_refused_untouched(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(lg.StoreError, match=f"{name} is not a DuckDB"):
        lg.Store(tmp_path / name)
    assert (tmp_path / name).read_text() == content


def test_a_path_that_duckdb_would_misread_is_refused(tmp_path):
    with pytest.raises(lg.StoreError, match="path without one"):
        lg.Store(tmp_path / "what?.duckdb")


@pytest.mark.parametrize(
    "query",
    [
        "delete from stored_objects",
        "select 1; select 2",
        "copy (select 1) to '{db}'",
        "select * from read_text('{other}')",
        "select * from '{other}'",
        "from enable_logging(storage = 'file', storage_path = '{other}')",
        "select (from query('from enable_profiling()'))",
        "pragma enable_profiling",
        "attach '{other}'",
        "",
    ],
)
def test_sql_cannot_change_the_store_or_touch_other_files(store, tmp_path, query):
    key = store.save(CURVE)
    (tmp_path / "other.txt").write_text("text")
    with pytest.raises(lg.StoreError):
        store.sql(query.format(db=store.path, other=tmp_path / "other.txt"))
    assert store.load(key) == CURVE


def test_runs_are_found_by_prefix_or_as_the_latest(store):
    first = lg.record_run({"curve": CURVE}, store)
    store.save(first.replace(study="later"))
    assert store.load_run().study == "later"
    assert store.load_run(first.id[:8]) == first
    with pytest.raises(lg.StoreError, match="Several ids"):
        store.load_run("")
    with pytest.raises(lg.StoreError, match="has no run 'x'"):
        store.load_run("x")


@pytest.mark.parametrize(
    "query",
    [
        "show tables",
        "describe runs",
        "summarize stored_format",
        "from range(3) -- it's",
        "select 'a''b';",
        "from duckdb_views()",
    ],
)
def test_sql_may_look_around(store, query):
    assert len(store.sql(query))


@pytest.mark.parametrize(
    "query",
    [
        "pivot (select range % 2 as odd, range as n, 'å;' as one from range(5)) on odd using sum(n) group by one",
        "with t as (select range % 2 as odd, range as n from range(5)) from (pivot t on odd using sum(n)); -- done",
    ],
)
def test_a_pivot_need_not_list_its_columns(store, query):
    assert store.sql(query)[["0", "1"]].to_numpy().tolist() == [[6, 4]]


@pytest.mark.parametrize(
    "query",
    [
        "create temp table t as select 'åå' as a; pivot t on a",
        "create temp table t as (pivot runs on study); select 1",
        "copy (pivot runs on study) to 'out.csv'",
        'pivot (from "Enable_Logging" /* */ ()) on Success',
    ],
)
def test_a_pivot_lets_no_write_through(store, query):
    with pytest.raises(lg.StoreError, match=r"exactly one SELECT|may not call enable_logging"):
        store.sql(query)
