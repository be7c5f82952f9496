import numpy as np
import pandas as pd
import pytest

import longevity as lg
from made_series import walks
from support import DENMARK, rates_only


def test_differences_run_along_years_and_cohorts(men):
    rates = men.rates
    assert men.differences().loc[70, 1990] == rates.loc[70, 1990] - rates.loc[70, 1989]
    assert men.differences("diagonal").loc[70, 1990] == rates.loc[70, 1990] - rates.loc[69, 1989]
    with pytest.raises(lg.InputError, match="single ages"):
        lg.principal_components(men.group_ages(5), of="diagonal")


@pytest.mark.parametrize("of", ["levels", "horizontal", "diagonal"])
def test_components_are_the_eigenvectors_of_the_covariance(men, of):
    covariance = np.cov(men.rates if of == "levels" else men.differences(of))
    result = lg.principal_components(men, of=of)
    variances, first = result.rows["variance"], result.loadings["pc1"]
    np.testing.assert_allclose(variances[:5], np.linalg.eigvalsh(covariance)[::-1][:5])
    np.testing.assert_allclose(covariance @ first, variances[0] * first, atol=1e-15)
    np.testing.assert_allclose(result.scores.to_frame().var(), variances)
    count = result.needed(0.9)
    assert variances[: count - 1].sum() < 0.9 * np.trace(covariance) <= variances[:count].sum()


def test_own_weights_and_part_groups(men):
    groups = men.deaths.groupby(lambda age: age >= 70).sum() / men.exposures.groupby(lambda age: age >= 70).sum()
    found = lg.standardised_rates(men, weights={50: 4, 70: 1, 90: 9}).to_frame()["men"]
    np.testing.assert_allclose(found, [0.75, 0.25] @ groups)
    fives = men.group_ages(5)
    np.testing.assert_allclose(lg.standardised_rates(rates_only(fives)).values, lg.standardised_rates(men).values)


def test_an_open_group_takes_every_weight_above_it():
    whole = lg.read_surface(DENMARK, sex="male")
    flat = whole.replace(death_values=whole.exposures * np.where(whole.ages >= 95, 1, 0)[:, None])
    np.testing.assert_allclose(lg.standardised_rates(flat).values, 0.045 / 100.035)


def test_groups_that_straddle_the_weights_and_unlike_ages_are_refused(men, women):
    with pytest.raises(lg.InputError, match="inside one group"):
        lg.standardised_rates(men.group_ages(7))
    with pytest.raises(lg.InputError, match="different ages"):
        lg.standardised_rates(men, women.select((60, 89)))


def test_a_frame_needs_years_and_numbers():
    with pytest.raises(lg.InputError, match="whole years"):
        lg.select_lags(walks(1).set_axis(pd.date_range("2000", periods=80)))
    with pytest.raises(lg.InputError, match="note are not numbers"):
        lg.select_lags(walks(1).assign(note="a"))


def test_series_are_read_from_a_file_with_their_own_names(tmp_path):
    (tmp_path / "series.csv").write_text("Year;New Zealand;B\n2002;3,5;NA\n2000;1,5;-2\n")
    found = lg.read_series(tmp_path / "series.csv").to_frame()
    expected = pd.DataFrame({"New Zealand": [1.5, np.nan, 3.5], "B": [-2, np.nan, np.nan]}, [2000, 2001, 2002])
    assert found.equals(expected)
