"""The same bits on one thread, on several, in other processes, and on a cluster that loses a worker."""

import logging
import os
import signal
import socket
import sys
import time
from concurrent.futures import wait

import pytest
from distributed import Client, LocalCluster

import longevity as lg
from longevity.analytics.execution import workers
from longevity.analytics.execution.progress import reporting_to
from longevity.scenarios.runs import clusters
from support import any_model_warnings, book_of, danish, longevity, small_study

CURVE = lg.YieldCurve.flat(0.03)
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def old(sex):
    return danish(sex, (70, 89)).select(years=(1990, 2012))


def walk(model):
    return lg.fit_dependence(lg.RandomWalk(), model)


def book():
    return book_of(("men", 80, 100), ("women", 85.5, 60)).resized(400)


def paths():
    """Five of the widest blocks, with a short one at the end."""
    return lg.simulate(walk(lg.fit(lg.APC(), old("male"), old("female"), clip_cohorts=3)), 35_000, 40, seed=1)


def value():
    return lg.value(book(), paths(), CURVE)


def deaths():
    scenarios = lg.simulate(walk(lg.fit(lg.CBD(), old("male"), old("female"))), 4200, 40, seed=2)
    return lg.value(book().replace(individual_deaths=True), scenarios, CURVE)


def refits():
    return lg.fit_dependence(lg.VAR(lags=1), lg.bootstrap(lg.fit(lg.LeeCarter(), old("male"), old("female")), 60, 1))


def hedge(count=2100, age=85):
    scenarios = lg.simulate(walk(lg.fit(lg.CBD(), old("male"), old("female"))), count, 40, seed=3)
    return lg.hedge(book(), [lg.QForward("men", age, 5), lg.LongevitySwap.on_index("women", 85, 10)], scenarios, CURVE)


def nested():
    return lg.capital(hedge(), refits=40)


def sweep():
    return lg.sweep(hedge, {"count": [300, 400], "age": [80, 85, 89]})


def backtest():
    return lg.backtest({"cbd": lg.CBD(), "lc": lg.LeeCarter()}, danish("male"), origins=[2002, 2006], paths=100)


JOBS = [paths, value, deaths, refits, nested, sweep, backtest]
each_job = pytest.mark.parametrize("job", JOBS, ids=lambda job: job.__name__)


@pytest.fixture(autouse=True)
def quiet():
    with any_model_warnings():
        yield


@pytest.fixture(scope="module")
def alone():
    with lg.compute_on(cores=1), any_model_warnings():
        return {job: job().id for job in JOBS}


@pytest.fixture
def processes(monkeypatch):
    """Three cores, whose processes take even the shortest job. It lists what they were sent."""
    monkeypatch.setattr(workers, "WORTH_STARTING", 0)
    monkeypatch.setattr(workers, "WORTH_SENDING", 0)
    with lg.compute_on(cores=3):
        local, sent = workers.current_workers(), []
        pool = local._running()
        wait(local._started)
        submit = pool.submit
        monkeypatch.setattr(pool, "submit", lambda *task: sent.append(task) or submit(*task))
        yield pool, sent


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=2, **settings) as cluster, Client(cluster) as client:
        yield client


def tasks_done(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def midway(what, action):
    """Do `action` once, when the second item of a loop is there."""
    done = []

    def listen(items, total, label):
        for number, item in enumerate(items):
            if label.startswith(what) and number == 1 and not done:
                assert total > 3
                done.append(action())
            yield item

    return reporting_to(listen), done


@each_job
def test_several_threads_and_processes_change_nothing(job, alone, processes):
    assert job().id == alone[job]
    assert bool(processes[1]) == (job not in (paths, value, deaths))


def test_rates_are_the_same_on_any_number_of_threads():
    scenarios, found = paths(), []
    for cores in (1, 4):
        with lg.compute_on(cores=cores):
            found.append(scenarios.rates("men", (85, 95), 2030).tobytes() + scenarios.survival("men", 80).tobytes())
    assert found[0] == found[1]


def test_a_local_worker_that_is_killed_changes_nothing(alone, processes):
    listening, killed = midway("Bootstrapping", lambda: os.kill(next(iter(processes[0]._processes)), KILL))
    with listening, pytest.warns(lg.LongevityWarning, match="worker process was ended"):
        assert refits().id == alone[refits]
    assert killed


@each_job
def test_a_cluster_changes_nothing(job, alone, client):
    before = tasks_done(client)
    with lg.compute_on(client):
        assert job().id == alone[job]
    assert tasks_done(client) > before + 3


@pytest.mark.parametrize(("job", "loop"), [(value, "Valuing"), (refits, "Bootstrapping"), (sweep, "Sweeping")])
def test_a_cluster_that_loses_a_worker_changes_nothing(job, loop, alone, client, monkeypatch):
    # So that checks on the workers fall in the middle of transfers.
    monkeypatch.setattr(clusters, "_POLL_SECONDS", 0.005)
    client.wait_for_workers(2, timeout=120)
    pids = client.run(os.getpid)

    def kill_the_fullest():
        held = client.has_what()
        os.kill(pids[address := max(held, key=lambda one: len(held[one]))], KILL)
        return address

    listening, killed = midway(loop, kill_the_fullest)
    with lg.compute_on(client), listening:
        assert job().id == alone[job]
    while killed[0] in client.nthreads():
        time.sleep(0.05)


def test_a_sweep_on_a_cluster_is_stored_whole_and_verifies(client, store):
    with lg.compute_on(client):
        run = lg.record_run({"sweep": sweep()}, store)
    with lg.compute_on(cores=1):
        assert len(run.computations) == len(lg.record_run({"sweep": sweep()}).computations)
    assert {check.outcome for check in lg.verify(store).checks} == {"identical"}


def test_a_workers_warnings_and_errors_are_those_of_this_process(client):
    def valued(count):
        return lg.value(book(), lg.simulate(paths().dependence, count, 40, seed=1), CURVE, levels=[0.99])

    with lg.compute_on(client):
        with pytest.warns(lg.ModelWarning, match="Fewer than 10 of the 50 paths"):
            lg.sweep(valued, {"count": [1000, 1001, 50]})
        with pytest.raises(lg.InputError, match="-1") as raised:
            lg.sweep(valued, {"count": [1000, 1001, -1, -2]})
    assert raised.value.place == ("paths",)


class Doubled(lg.AnnuityBook, kind="doubled_on_this_machine"):
    def block_cash_flows(self, block):
        return 2 * super().block_cash_flows(block)


def test_a_users_own_class_stays_here_and_says_so(client):
    with lg.compute_on(client), pytest.warns(lg.LongevityWarning, match="Doubled is done in this process"):
        doubled = lg.value(Doubled(book().columns), paths(), CURVE)
    assert doubled.present_values.tolist() == lg.value(Doubled(book().columns), paths(), CURVE).present_values.tolist()
    # The plain book folds its discount factors in first, so its sums are in another order.
    assert doubled.present_values == pytest.approx(2 * value().present_values, rel=1e-14)


def test_a_worker_with_other_code_is_refused(client, monkeypatch):
    monkeypatch.setattr(clusters, "whole_code", lambda: "another version")
    with lg.compute_on(client), pytest.raises(lg.ClusterError, match="same versions"):
        paths()


def test_a_cluster_without_workers_is_reported(monkeypatch):
    monkeypatch.setattr(clusters, "WITHOUT_WORKERS_SECONDS", 0.5)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        lg.compute_on(empty.scheduler_address),
        pytest.raises(lg.ClusterError, match="no worker"),
    ):
        paths()


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(lg.ClusterError, match=f"No Dask scheduler answers at {address}"), lg.compute_on(address):
            pass


def test_the_command_runs_a_study_on_a_cluster(client, tmp_path):
    small_study(tmp_path, ("paths = 50", "paths = 5000"))
    before = tasks_done(client)
    longevity(tmp_path, "run", "study.toml", "--scheduler", client.scheduler.address)
    assert tasks_done(client) > before + 3
    with lg.compute_on(cores=1):
        assert {check.outcome for check in lg.verify(tmp_path / "longevity.duckdb").checks} == {"identical"}


@pytest.mark.parametrize(
    ("given", "message"), [({"cores": 0}, "cores"), ({"scheduler": 4}, "For local cores, give cores")]
)
def test_a_wrong_choice_is_refused(given, message):
    with pytest.raises(lg.InputError, match=message), lg.compute_on(**given):
        pass


def test_a_cluster_without_dask_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(lg.InputError, match=r"\[dask\]"), lg.compute_on("anywhere"):
        pass
