import numpy as np
import pytest

import longevity as lg
from support import danish_fit


def test_models_are_ranked_by_bic():
    models = [danish_fit(spec) for spec in (lg.LeeCarter(), lg.APC(), lg.Plat())]
    table = lg.compare_models(models).to_frame().set_index("model")
    assert table["bic"].is_monotonic_increasing
    apc = models[1]
    assert table.loc["apc", "aic"] == pytest.approx(2 * apc.n_parameters - 2 * apc.log_likelihood)
    assert table.loc["apc", "bic"] == pytest.approx(
        np.log(2 * (35 * 39 - 12)) * apc.n_parameters - 2 * apc.log_likelihood
    )


def test_other_cells_or_another_likelihood_make_another_basis(model):
    models = {"all cells": model, "clipped": danish_fit(lg.LeeCarter()), "binomial": danish_fit(lg.CBD())}
    with pytest.warns(lg.ModelWarning, match="only within a basis"):
        assert lg.compare_models(models).to_frame()["basis"].tolist() == [1, 2, 3]
