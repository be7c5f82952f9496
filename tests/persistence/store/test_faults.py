"""Other programs, full disks and kills, with real processes."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import longevity as lg
from longevity.persistence.store import connection
from longevity.scenarios.studies import schedule
from support import CURVE, longevity, small_study

POSIX = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")


@contextlib.contextmanager
def holder(path):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", hold, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        try:
            yield process
        finally:
            process.communicate(b"\n")


@pytest.fixture
def brief_wait(monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0.2)


@POSIX
@pytest.mark.usefixtures("brief_wait")
def test_the_holder_is_named_before_anything_is_computed(store, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule.Schedule, "compute", lambda *_: pytest.fail("work began"))
    with holder(store.path) as process:
        for use in (lambda: lg.run_study(small_study(tmp_path), store), lambda: store.save(CURVE)):
            with pytest.raises(lg.StoreError, match=rf"Another program holds .*[pP]ython.*\(PID {process.pid}\)"):
                use()
    assert store.load(store.save(CURVE)) == CURVE


@pytest.mark.usefixtures("brief_wait")
@pytest.mark.parametrize("adding", ["merge", "run"])
def test_a_run_that_meets_a_lock_at_its_end_waits_beside_the_store(store, tmp_path, monkeypatch, adding):
    with contextlib.ExitStack() as held, monkeypatch.context() as patched:
        compute = schedule.Schedule.compute
        patched.setattr(
            schedule.Schedule, "compute", lambda *given: held.enter_context(holder(store.path)) and compute(*given)
        )
        with pytest.raises(lg.UnsavedRunError, match="The finished run is kept in") as raised:
            lg.run_study(small_study(tmp_path), store)
    assert lg.verify(raised.value.kept_in).verdict == "identical"
    assert b"1 finished run(s) are not in" in longevity(tmp_path, "runs", "--db", store.path).stderr
    longevity(tmp_path, adding, *["study.toml"] * (adding == "run"), "--db", store.path)
    assert store.run_ids()[0] == raised.value.run.id
    assert not raised.value.kept_in.exists()
    assert lg.verify(store).verdict == "identical"


def test_runs_that_start_together_on_a_new_store_all_land(tmp_path):
    command = [sys.executable, "-m", "longevity", "run", small_study(tmp_path)]
    processes = [
        subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in range(3)
    ]
    errors = [process.communicate()[1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0, 0], errors
    store = lg.Store(tmp_path / "longevity.duckdb")
    assert len(set(store.run_ids())) == 3
    assert lg.verify(store).verdict == "identical"


@POSIX
@pytest.mark.parametrize("paths", [60_000, 140_000])
def test_a_full_disk_loses_no_earlier_run_and_still_prints_the_result(store, tmp_path, paths):
    import resource

    first, room = lg.run_study(small_study(tmp_path), store), store.path.stat().st_size + 300_000
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "longevity",
            "run",
            small_study(tmp_path, ("paths = 50", f"paths = {paths}")),
            "--db",
            store.path,
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        check=False,
    )
    assert (done.returncode, b"what it held is intact" in done.stderr) == (2, True), done.stderr
    assert b"standard_deviation" in done.stdout
    assert store.run_ids() == [first.id]
    assert lg.verify(store).verdict == "identical"


@POSIX
def test_killed_runs_leave_a_store_that_verifies():
    script = Path(__file__).parents[3] / "benchmarks" / "faults.py"
    done = subprocess.run([sys.executable, script, "--runs", "5"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert "absent" in done.stdout
