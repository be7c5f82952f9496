import copy
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import longevity as lg
from support import any_model_warnings, danish, project, write_study

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Or each process that a test starts would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def men():
    return danish("male")


@pytest.fixture(scope="session")
def women():
    return danish("female")


@pytest.fixture(scope="session")
def model(men, women):
    return lg.fit(lg.LeeCarter(), men, women)


@pytest.fixture(scope="session")
def scenarios(model):
    """More than one block of paths, and long enough for a life aged 55."""
    return project(model, paths=1100, horizon=65)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    return lg.Store(tmp_path_factory.mktemp("empty") / "store.duckdb")


@pytest.fixture
def store(empty_store, tmp_path):
    """A copy, since making the views takes half a second."""
    own = copy.copy(empty_store)
    own.path = Path(shutil.copy(empty_store.path, tmp_path))
    return own


@pytest.fixture(scope="session")
def full_run(tmp_path_factory):
    with any_model_warnings():
        return lg.run_study(write_study(tmp_path_factory.mktemp("study")))


@pytest.fixture(autouse=True)
def patched_code_runs_here(request):
    """A patch does not reach worker processes, which take work or not by how long it happens to last."""
    if "monkeypatch" in request.fixturenames:
        request.getfixturevalue("monkeypatch").setattr(
            "longevity.analytics.execution.workers.WORTH_SENDING", float("inf")
        )
