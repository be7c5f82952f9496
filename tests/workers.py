"""A plugin that shares the tests, and the machine's cores, among pytest-xdist's workers."""

import importlib
import os
import pkgutil

import pytest
from loky import cpu_count

# The longest files begin first, so that the workers end together.
FIRST = ("tests/app/", "tests/test_", "tests/scenarios/", "tests/persistence/store/")
# The files of this folder share the report on every kind of result.
TOGETHER = "tests/app/reporting/"
PACKAGES = ("longevity", "longevity.analytics", "longevity.domain", "longevity.persistence", "longevity.scenarios")


def pytest_addoption(parser, pluginmanager):
    """The options in pyproject.toml must still parse under `-p no:xdist`."""
    if pluginmanager.is_blocked("xdist"):
        for option in ("--numprocesses", "--maxprocesses", "--dist"):
            parser.addoption(option, help="Ignored without pytest-xdist.")
        parser.addoption("--no-loadscope-reorder", action="store_true", help="Ignored without pytest-xdist.")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """A container's quota counts."""
    return cpu_count()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(specs):
    """Workers inherit these. Tests of threads and processes ask for their own cores."""
    os.environ.setdefault("LONGEVITY_CORES", str(max(cpu_count() // len(specs), 1)))
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadFileScheduling

    class ByFile(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return TOGETHER if nodeid.startswith(TOGETHER) else super()._split_scope(nodeid)

    return ByFile(config, log) if config.getoption("dist") == "loadfile" else None


def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in FIRST])
    # Hypothesis draws on the constants of loaded modules. Its examples must not depend on what a worker ran before.
    for package in PACKAGES:
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            importlib.import_module(module.name)
