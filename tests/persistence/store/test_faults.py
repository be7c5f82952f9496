"""Other programs, full disks and kills, with real processes."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import sqlalchemy

import longevity as lg
from longevity.cli import running
from longevity.persistence.store import connection, writing
from longevity.scenarios.studies import schedule
from support import CURVE, longevity, longevity_here, small_study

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
    assert b"1 finished run(s) are not in" in longevity_here(tmp_path, "runs", "--db", store.path).stderr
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


@pytest.fixture
def ctrl_c():
    """A shell tells its background jobs to ignore the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(("moment", "runs"), [("before the commit", 0), ("after the commit", 1), ("printing", 1)])
def test_ctrl_c_says_whether_the_run_was_stored(store, tmp_path, monkeypatch, ctrl_c, moment, runs):
    added = []

    def interrupt_after(owner, name, when):
        function = getattr(owner, name)

        def interrupted(*given, **named):
            result = function(*given, **named)
            added.extend([True] * (name == "add"))
            if added and moment == when:
                ctrl_c()
            return result

        monkeypatch.setattr(owner, name, interrupted)

    interrupt_after(writing, "add", "before the commit")
    interrupt_after(sqlalchemy.Engine, "dispose", "after the commit")
    interrupt_after(running, "print_outcome", "printing")
    said = longevity_here(tmp_path, "run", small_study(tmp_path), "--db", store.path, expect=130).stderr.decode()
    assert len(store.run_ids()) == runs
    assert re.search(f"Interrupted. The run .{{12}} was {'' if runs else 'not '}stored in", said)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("rows", "layout"), [(1, "table"), (1, "csv"), (100_000, "csv"), (100_000, "json"), (100_000, "parquet")]
)
def test_output_to_a_full_disk_is_one_error(store, rows, layout):
    command = [sys.executable, "-m", "longevity", "sql", f"from range({rows})", "--db", store.path, "--format", layout]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "The output is incomplete: No space left" in done.stderr


def test_no_file_is_made_in_a_folder_that_windows_would_keep_for_its_owner(tmp_path, monkeypatch):
    mkdir, modes = os.mkdir, []

    def noting(path, mode=0o777):
        modes.extend([mode] * Path(path).is_relative_to(tmp_path))
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", noting)
    lg.run_study(small_study(tmp_path), path := tmp_path / "s.duckdb")
    lg.export(path, tmp_path / "one.duckdb", keep_members=True)
    lg.export(path, tmp_path / "tables", keep_members=False)
    lg.report(path, tmp_path / "report.html")
    assert len(modes) >= 4
    assert 0o700 not in modes
