"""Paths that lie in a temporary file behave as those in memory do."""

import errno
import mmap
import tempfile

import duckdb
import numpy as np
import pytest

import longevity as lg
from longevity.domain.base import large_arrays
from support import book_of, project

BOOK, CURVE = book_of(("men", 80, 100)), lg.YieldCurve.flat(0.03)


@pytest.fixture
def on_disk(monkeypatch):
    monkeypatch.setattr(large_arrays, "LARGE_BYTES", 100_000)
    monkeypatch.setattr(large_arrays, "_PIECE_BYTES", 300_000)


@pytest.fixture(scope="module")
def in_memory(model):
    return project(model, 4500, 40)


@pytest.fixture
def large(model, in_memory, on_disk):
    scenarios = project(model, 4500, 40)
    assert isinstance(scenarios.values.base, mmap.mmap)
    return scenarios


def changed(store, statement):
    with duckdb.connect(store.path) as connection:
        connection.execute(statement)


def test_they_have_the_same_id_paths_and_values(large, in_memory):
    assert large.id == in_memory.id
    assert np.array_equal(large.index_paths("women.k"), in_memory.values[:, 40:])
    assert lg.value(BOOK, large, CURVE) == lg.value(BOOK, in_memory, CURVE)
    assert not large.values.flags.writeable


def test_they_are_stored_queried_verified_and_loaded_into_a_file_again(large, store):
    lg.record_run({"paths": large}, store)
    changed(store, "create or replace table stored_array_rows as from stored_array_rows order by hash(position // 700)")
    loaded = store.load(large.id)
    assert isinstance(loaded.values.base, mmap.mmap)
    assert np.array_equal(loaded.values, large.values)
    query = "select value from index_paths where parameter = 'men.k' and year = 2013 order by path"
    assert store.sql(query)["value"].tolist() == large.values[:, 0].tolist()
    assert {check.outcome for check in lg.verify(store).checks} == {"identical"}


@pytest.mark.parametrize(
    "damage",
    [
        "update stored_array_rows set floats = list_reverse(floats) where position = 4400",
        "update stored_array_rows set floats = floats[2:] where position = 4400",
        "update stored_array_rows set position = 4401 where position = 4400",
        "update stored_array_rows set position = 1e12 where position = 4400",
        "delete from stored_array_rows where position = 4400",
        "insert into stored_array_rows from stored_array_rows where position = 4400",
    ],
)
def test_damage_to_a_late_row_is_found(large, store, damage):
    lg.record_run({"paths": large}, store)
    changed(store, damage)
    assert lg.verify(store, recompute=False).damage
    with pytest.raises(lg.DamageError):
        store.load(large.id)


@pytest.mark.usefixtures("on_disk")
def test_a_full_disk_is_an_error_with_a_remedy(model, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(lg.InputError, match=r"No space left on device.*TMPDIR"):
        project(model, 4500, 40)
