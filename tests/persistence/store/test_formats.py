import gzip
import shutil
from pathlib import Path

import duckdb
import pytest

import longevity as lg
from longevity.persistence.store import formats
from longevity.persistence.views.catalogue import all_views
from support import CURVE, entity_kinds

KEPT = Path(__file__).with_name("kept_stores")


@pytest.mark.parametrize("version", range(1, formats.FORMAT_VERSION + 1))
def test_a_store_of_every_released_format_opens_whole(tmp_path, version):
    path = tmp_path / "kept.duckdb"
    path.write_bytes(content := gzip.decompress((KEPT / f"format_{version}.duckdb.gz").read_bytes()))
    store, found = lg.Store(path, read_only=True), lg.verify(path, recompute=False)
    assert found.verdict == "intact", found
    runs = [store.load_run(key) for key in store.run_ids()]
    assert [run.id for run in runs] == store.run_ids()
    assert len(runs) == 2
    if version == formats.FORMAT_VERSION:
        assert {one.kind for one in runs[0].lineage()} == entity_kinds()
        with formats.reading(path) as connection:
            assert all(len(connection.execute(f"from {view.name} limit 1").df()) for view in all_views())
    [(mean,)] = store.sql("select mean from valuations where valuation = 'book' and not is_latest").to_numpy()
    assert mean == runs[0]["valuations", "book"].present_values.mean()
    assert path.read_bytes() == content
    lg.record_run({"curve": CURVE}, path)
    assert lg.verify(path, anchor=found.head)


@pytest.fixture
def later_version(store, monkeypatch):
    """The store has a run, and is one format behind."""
    lg.record_run({"curve": CURVE}, store)
    later = formats.FORMAT_VERSION + 1
    monkeypatch.setattr(formats, "FORMAT_VERSION", later)
    monkeypatch.setitem(
        formats.MIGRATIONS, later, lambda database: database.execute("alter table stored_entries add signed text")
    )
    return later


def test_an_older_store_is_read_untouched_and_migrated_when_written(store, later_version):
    before, head = store.path.read_bytes(), lg.verify(store).head
    assert lg.Store(store.path, read_only=True).sql("select signed from stored_entries")["signed"].isna().tolist() == [
        True
    ]
    assert store.path.read_bytes() == before
    lg.record_run({"curve": CURVE}, store.path)
    assert store.sql("select version from stored_format order by 1")["version"].tolist() == [
        later_version - 1,
        later_version,
    ]
    assert lg.verify(store, anchor=head)


def test_a_migration_that_fails_leaves_the_store_as_it_was(store, later_version, monkeypatch):
    monkeypatch.setitem(
        formats.MIGRATIONS, later_version, lambda database: database.execute("delete from stored_names; from nothing")
    )
    with pytest.raises(lg.StoreError, match="what it held is intact"):
        lg.Store(store.path)
    monkeypatch.undo()
    assert lg.verify(store).verdict == "intact"


def test_a_newer_store_is_refused_untouched(store, later_version, monkeypatch):
    lg.Store(store.path)
    monkeypatch.undo()
    before = store.path.read_bytes()
    for use in (lg.Store, lg.verify, lambda _: store.save(CURVE), lambda _: store.sql("from runs")):
        with pytest.raises(lg.StoreError, match=rf"has store format {later_version}.*Upgrade"):
            use(store.path)
    assert store.path.read_bytes() == before


def test_another_programs_database_is_refused_untouched_even_with_a_log(tmp_path):
    with duckdb.connect(tmp_path / "open.duckdb") as outside:
        outside.execute("pragma disable_checkpoint_on_shutdown; create table mine as select 1")
    copies = [
        Path(shutil.copy(tmp_path / f"open.{end}", tmp_path / f"other.{end}")) for end in ("duckdb", "duckdb.wal")
    ]
    before = [copy.read_bytes() for copy in copies]
    with pytest.raises(lg.StoreError, match="some other program"):
        lg.Store(copies[0])
    assert [copy.read_bytes() for copy in copies] == before


def test_the_releases_store_migrates_verifies_and_answers_its_sql_as_before(tmp_path):
    for name in ("before", "after"):
        (tmp_path / f"{name}.duckdb").write_bytes(gzip.decompress((KEPT / "format_1.duckdb.gz").read_bytes()))
    store = lg.Store(tmp_path / "after.duckdb")
    assert store.sql("select max(version) from stored_format").iloc[0, 0] == formats.FORMAT_VERSION
    assert {lg.verify(store, run).verdict for run in store.run_ids()} <= {"identical", "within_tolerance", "corrected"}
    with duckdb.connect(config={"threads": 1}) as both:
        for name in ("before", "after"):
            both.execute(f"attach '{tmp_path / name}.duckdb' as {name}_ (read_only)")
        views = both.execute("select view_name from duckdb_views() where database_name = 'before_'").fetchall()
        assert {name for (name,) in views} == {view.name for view in all_views() if view.since == 1}
        for (view,) in views:
            # Later columns come last. Rows may come in any order, and a sum's last bits may differ.
            columns = both.execute(f"describe before_.{view}").fetchall()
            assert both.execute(f"describe after_.{view}").fetchall()[: len(columns)] == columns
            row = ", ".join(f'"{name}"' + "::float" * (kind == "DOUBLE") for name, kind, *_ in columns)
            then, now = (
                both.execute(f"select count(*), sum(hash({row})) from {name}_.{view}").fetchone()
                for name in ("before", "after")
            )
            assert then == now, view
            assert then[0]
