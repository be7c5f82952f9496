import matplotlib
import pytest

# No test needs a screen.
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _closed_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")
