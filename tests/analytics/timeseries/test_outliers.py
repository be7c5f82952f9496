import numpy as np
import pytest
from scipy.signal import lfilter

import longevity as lg
from made_series import framed, walks
from support import hmd

ALL = ["additive", "temporary_change", "level_shift", "innovational"]
AFTER = np.arange(100) - 40
PATTERNS = {
    "additive": 1.0 * (AFTER == 0),
    "temporary_change": 0.7 ** np.abs(AFTER) * (AFTER >= 0),
    "level_shift": 1.0 * (AFTER >= 0),
    "innovational": lfilter([1], [1, -1.6, 0.6], 1.0 * (AFTER == 0)),
}
CLEAN = lfilter([1], [1, -1.6, 0.6], np.random.default_rng(1).normal(-0.3, 1, 100))


@pytest.mark.parametrize("kind", ALL)
def test_each_type_is_told_apart_and_removed(kind):
    spoilt = CLEAN + 12 * PATTERNS[kind]
    found = lg.find_outliers(framed(spoilt[:, None]), types=ALL, order=(1, 1, 0))
    [row] = found.rows.itertuples()
    assert (row.year, row.type, row.size) == (1940, kind, pytest.approx(12, abs=2))
    adjusted = found.adjusted.values[:, 0]
    np.testing.assert_allclose(np.diff(adjusted), np.diff(CLEAN), atol=2)
    # A lasting effect is taken out of the past, so that projections start from the present level.
    assert adjusted[-1] == pytest.approx(spoilt[-1])


def test_a_clean_series_is_left_alone():
    found = lg.find_outliers(framed(CLEAN[:, None]), types=ALL)
    assert found.rows.empty
    np.testing.assert_array_equal(found.adjusted.values[:, 0], CLEAN)


def test_what_a_structure_removed_is_recorded():
    data = walks(1)
    data.loc[1940, "y"] += 10
    data.loc[1960] = np.nan
    dependence = lg.fit_dependence(lg.RandomWalk(), data, remove_outliers=lg.OutlierSearch(order=(1, 1, 0)))
    assert dependence.outliers.rows[["series", "year"]].to_numpy().tolist() == [["y", 1940]]
    assert dependence.covariance.loc["y", "y"] < 1.3 < lg.fit_dependence(lg.RandomWalk(), data).covariance.loc["y", "y"]


def test_an_outlying_last_year_warns_whether_it_stays_or_goes():
    data = walks(1, count=1)
    data.loc[1979] += 8
    with pytest.warns(lg.ModelWarning, match=r"last years are outlying \(x in 1979\)"):
        lg.fit_dependence(lg.RandomWalk(), data)
    with pytest.warns(lg.ModelWarning, match="takes them to be temporary"):
        lg.fit_dependence(lg.RandomWalk(), data, remove_outliers=True)


def test_the_pandemic_warns_until_it_is_excluded_and_the_years_before_it_are_not_blamed():
    surface = hmd("USA", "male", (55, 89), (1970, 2021))
    model = lg.fit(lg.LeeCarter(), surface)
    with pytest.warns(lg.ModelWarning, match="USA.k in 2020"):
        lg.fit_dependence(lg.RandomWalk(), model)
    with pytest.warns(lg.ModelWarning, match="shifts by .* from 2020 on"):
        assert lg.find_outliers(model).rows.empty
    assert not lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), surface, exclude_years=[2020, 2021])).warnings
