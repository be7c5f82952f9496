import matplotlib
import pytest

import longevity as lg

# No test needs a screen.
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _closed_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def full_report(full_run, tmp_path_factory):
    """The path of the report on every kind of result. Its store lies beside it."""
    folder = tmp_path_factory.mktemp("report")
    (store := lg.Store(folder / "longevity.duckdb")).save(full_run)
    return lg.report(store, folder / "report.html")
