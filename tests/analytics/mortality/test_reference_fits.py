"""Against StMoMo 0.4.1."""

import numpy as np
import pytest

import longevity as lg
from support import any_model_warnings, hmd, reference

SPECS = {
    "lc": lg.LeeCarter(),
    "h1": lg.RenshawHaberman(),
    "rh": lg.RenshawHaberman("free"),
    "cbd": lg.CBD(),
    "apc": lg.APC(),
    "m6": lg.M6(),
    "m7": lg.M7(),
    "plat": lg.Plat(),
}
CASES = ["GBRTENW_male", "AUS_male", "NOR_female"]


def fits_of(case, only=SPECS):
    found = reference(f"fits_{case}.json")
    surface = hmd(found["population"], found["sex"], tuple(found["ages"]), tuple(found["years"]))
    for name, theirs in found["models"].items():
        if name in only:
            with any_model_warnings():
                model = lg.fit(SPECS[name], surface, clip_cohorts=theirs["clipped_cohorts"])
            yield model, theirs


@pytest.mark.parametrize("case", CASES)
def test_lee_carter_matches(case):
    [(model, theirs)] = fits_of(case, ["lc"])
    [name] = model.populations
    assert model.log_likelihood == pytest.approx(theirs["loglik"], abs=1e-3)
    for ours, key in ((model.age_terms, "a"), (model.age_terms, "b"), (model.indices, "k")):
        np.testing.assert_allclose(ours[f"{name}.{key}"], theirs[key], rtol=0, atol=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_every_model_fits_as_well_with_the_same_parameter_count(case):
    for model, theirs in fits_of(case):
        assert (model.link, model.n_parameters, model.n_cells) == (
            theirs["link"],
            theirs["parameters"],
            theirs["cells"],
        )
        assert model.log_likelihood >= theirs["loglik"] - 1e-6
        if theirs["converged"]:
            rates = model.fitted_rates()
            fitted = np.array([rates.loc[65].iloc[-1], rates.loc[80].iloc[0]])
            expected = [theirs["fitted_age65_last_year"], theirs["fitted_age80_first_year"]]
            np.testing.assert_allclose(-np.expm1(-fitted) if model.link == "logit" else fitted, expected, rtol=1e-5)


def test_free_renshaw_haberman_converges_where_stmomo_does_not():
    [(model, theirs)] = fits_of("GBRTENW_male", ["rh"])
    assert model.converged
    assert not theirs["converged"]
    assert model.deviance <= 2510.7
