"""Nothing that looks at a file may drop the lock that the same process has on it."""

import gzip
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

import longevity as lg
from longevity.persistence.store import connection, formats
from longevity.persistence.store.writing import transaction
from support import CURVE

pytestmark = pytest.mark.skipif(os.name == "nt", reason="only POSIX drops locks so")


def is_locked(path):
    take = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+b'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    return subprocess.run([sys.executable, "-c", take, path], capture_output=True, check=False).returncode != 0


def attached(path):
    return duckdb.connect().execute(f"attach '{path}' as held")


def by_another_name(path):
    os.link(path, other := path.with_name("other.db"))
    return lg.Store(other)


LOOKS = {
    "store": lg.Store,
    "read only": lambda path: lg.Store(path, read_only=True),
    "link": by_another_name,
    "verify": lg.verify,
    "reader": lg.read_surface,
    "folder": lambda path: lg.read_surface(path.parent),
    "study": lg.run_study,
    "report": lambda path: lg.report(path, path),
}


@pytest.mark.parametrize("name", ["k.db", "k.duckdb", "k.dat", "k.html"])
@pytest.mark.parametrize("hold", [duckdb.connect, attached])
def test_a_refused_look_leaves_the_users_lock(tmp_path, name, hold):
    lg.Store(path := tmp_path / name)
    with hold(path):
        for what, look in LOOKS.items():
            with pytest.raises(lg.LongevityError):
                look(path)
            assert is_locked(path), what
    assert not is_locked(path)


@pytest.mark.parametrize("hold", [transaction, formats.reading])
def test_a_second_thread_leaves_the_first_ones_lock(tmp_path, monkeypatch, hold):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0.1)
    store = lg.Store(tmp_path / "k.db")
    with hold(store.path), ThreadPoolExecutor() as pool:
        refusal = pool.submit(store.run_ids).exception()
        assert isinstance(refusal, lg.StoreError) if hold is transaction else refusal is None
        assert is_locked(store.path)


def test_an_old_store_is_copied_while_writers_are_kept_out(tmp_path, monkeypatch):
    kept = Path(__file__).parent / "kept_stores" / "strike_0_1_0.duckdb.gz"
    (path := tmp_path / "old.db").write_bytes(gzip.decompress(kept.read_bytes()))
    copy_file, locked = formats.copy_file, []
    monkeypatch.setattr(formats, "copy_file", lambda *paths: (copy_file(*paths), locked.append(is_locked(path))))
    assert lg.Store(path, read_only=True).run_ids()
    assert locked
    assert all(locked)


def test_a_file_that_is_only_being_read_is_no_obstacle(store):
    with store.path.open("rb") as file:
        file.read(5)
        assert store.load(store.save(CURVE)) == CURVE
        assert file.tell() == 5
