import subprocess
import sys

import duckdb
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import longevity as lg
from longevity.domain.records import Entity, Record
from longevity.persistence import connection, writing
from support import CURVE, book_of, danish, project


def assert_same_bits(left, right):
    """Field by field, and without the help of ids."""
    assert type(left) is type(right)
    if isinstance(left, np.ndarray):
        assert (left.dtype, left.shape, left.tobytes()) == (right.dtype, right.shape, right.tobytes())
    elif isinstance(left, Record):
        assert_same_bits(left.field_values(), right.field_values())
    elif isinstance(left, tuple):
        for pair in zip(left, right, strict=True):
            assert_same_bits(*pair)
    elif hasattr(left, "items"):
        assert_same_bits(tuple(left.items()), tuple(right.items()))
    else:
        assert repr(left) == repr(right)


names = st.text(st.characters(codec="utf-8"), min_size=1).filter(lambda text: text == text.strip("\0").strip())
amounts = st.floats(0, allow_infinity=False)


@st.composite
def surfaces(draw):
    ages, years = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    deaths, exposures = (draw(arrays(float, (ages, years), elements=amounts | st.just(np.nan))) for _ in range(2))
    return lg.MortalitySurface.from_arrays(
        draw(names),
        ages=range(ages),
        years=range(years),
        deaths=deaths,
        exposures=exposures,
        open_ended=draw(st.booleans()),
    )


books = st.lists(st.tuples(names, st.integers(0, 119), amounts), min_size=1, max_size=4).map(
    lambda rows: book_of(*rows)
)
forwards = st.builds(lg.QForward, names, st.integers(0, 119), st.integers(1), st.none() | st.floats(0, 1), amounts)
portfolios = st.lists(st.tuples(books | forwards, amounts), min_size=1, max_size=3).map(
    lambda held: lg.Portfolio.of(*held)
)
projections = st.integers(0, 2**70).map(lambda seed: project(lg.fit(lg.CBD(), danish("male")), 3, 2, seed))


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    return lg.Store(tmp_path_factory.mktemp("store") / "it's a store #1 100%.duckdb")


@settings(max_examples=40)
@given(surfaces() | portfolios | projections | st.floats(-0.4, 0.4).map(lg.YieldCurve.flat))
def test_save_then_load_is_the_identity(shared_store, entity):
    loaded = shared_store.load(shared_store.save(entity))
    assert_same_bits(loaded, entity)
    assert loaded == entity


def test_every_kind_of_object_comes_back_bit_for_bit(store, full_run):
    loaded = store.load(store.save(full_run))
    assert {one.kind for one in loaded.lineage()} == set(Entity.kinds())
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
    before, add_run = rows_of(store), writing._add_run

    def fail_at_the_end(session, run):
        add_run(session, run)
        session.flush()
        raise fault

    monkeypatch.setattr(writing, "_add_run", fail_at_the_end)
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
    ("setup", "message"),
    [
        ("create table mine as select 1", "some other program"),
        ("create table stored_format as select 99 as version", "format 99"),
    ],
)
def test_a_foreign_or_newer_database_is_refused_untouched(tmp_path, setup, message):
    path = tmp_path / "other.duckdb"
    with duckdb.connect(path) as outside:
        outside.execute(setup)
    before = path.read_bytes()
    with pytest.raises(lg.StoreError, match=message):
        lg.Store(path)
    assert path.read_bytes() == before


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


def test_another_program_that_holds_the_file_is_reported(store, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0.2)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, store.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(lg.StoreError, match="Another program holds"):
            store.save(CURVE)
        holder.communicate(b"\n")
    assert store.load(store.save(CURVE)) == CURVE


@pytest.mark.parametrize(
    "query",
    [
        "delete from stored_objects",
        "select 1; select 2",
        "copy (select 1) to '{db}'",
        "select * from read_text('{other}')",
        "",
    ],
)
def test_sql_cannot_change_the_store_or_touch_other_files(store, tmp_path, query):
    key = store.save(CURVE)
    (tmp_path / "other.txt").write_text("text")
    with pytest.raises(lg.StoreError):
        store.sql(query.format(db=store.path, other=tmp_path / "other.txt"))
    assert store.load(key) == CURVE


def test_runs_are_found_by_prefix_or_as_the_latest(store, full_run):
    later = full_run.replace(study="later")
    for run in (full_run, later):
        store.save(run)
    assert store.load_run().study == "later"
    assert store.load_run(full_run.id[:8]) == full_run
    with pytest.raises(lg.StoreError, match="Several ids"):
        store.load_run("")
    with pytest.raises(lg.StoreError, match="has no run 'x'"):
        store.load_run("x")
