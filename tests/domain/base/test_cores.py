import threading

import loky
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import longevity as lg
from longevity.domain.base.cores import core_count, on_threads, one_blas_thread


def blas_threads(_=None):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_threads_work_at_the_same_time_and_answer_in_order():
    together = threading.Barrier(3, timeout=60)
    with lg.compute_on(cores=3):
        assert list(on_threads(lambda item: (together.wait(), item)[1], range(9))) == list(range(9))


def test_only_a_few_items_are_taken_ahead():
    taken = []
    with lg.compute_on(cores=2):
        next(on_threads(str, (taken.append(item) for item in range(1000))))
    assert len(taken) <= 5


def test_blas_has_one_thread_during_work_and_its_own_number_after():
    with one_blas_thread():
        pass
    with threadpool_limits(2, "blas"), lg.compute_on(cores=2):
        assert blas_threads() == {2}
        assert list(on_threads(blas_threads, range(4))) == [{1}] * 4
        assert blas_threads() == {2}


def test_by_default_every_core_is_used(monkeypatch):
    monkeypatch.delenv("LONGEVITY_CORES", raising=False)
    assert core_count() == loky.cpu_count()


def test_the_environment_sets_the_cores_unless_the_program_does(monkeypatch):
    monkeypatch.setenv("LONGEVITY_CORES", "5")
    assert core_count() == 5
    with lg.compute_on(cores=2):
        assert core_count() == 2
    monkeypatch.setenv("LONGEVITY_CORES", "all")
    with pytest.raises(lg.InputError, match="LONGEVITY_CORES is 'all'"):
        core_count()
