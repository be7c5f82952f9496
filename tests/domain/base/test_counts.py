"""A count that could never be worked through is refused. One that costs nothing by being large is not."""

import itertools

import pytest

import longevity as lg
from longevity.domain.base.cores import core_count
from longevity.domain.base.ranges import at_least

ABSURD = 10**12
CALLS = {
    "refits": lambda model: lg.bootstrap(model, ABSURD, seed=1),
    "paths": lambda model: lg.backtest([lg.LeeCarter()], model.surfaces[0], paths=ABSURD),
    "bootstraps": lambda model: lg.recommend_structure(model, bootstraps=ABSURD),
    "lags": lambda model: lg.johansen_test(model, lags=ABSURD),
    "max_lags": lambda model: lg.select_lags(model, max_lags=ABSURD),
    "max_q": lambda model: lg.ARIMA(max_q=ABSURD),
    "differences": lambda model: lg.unit_root_tests(model, differences=ABSURD),
    "frequency": lambda model: lg.LongevityBond({"men": 1.0}, 70, 8, 0.01, 0.02, frequency=ABSURD),
    "cores": lambda model: lg.compute_on(cores=ABSURD).__enter__(),
    "max_iterations": lambda model: lg.fit(lg.LeeCarter(), *model.surfaces, max_iterations=10**100),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_absurd_count(model, name):
    with pytest.raises(lg.InputError, match=rf"^{name} can be [\d,]+ at most\. Lower it\.$"):
        CALLS[name](model)


def test_limits_are_inclusive_and_spare_what_costs_nothing():
    for name, value in (("refits", 10**6), ("max_iterations", ABSURD), ("window", ABSURD), ("seed", 2**128)):
        assert at_least(value, 0, name) == value


def test_orders_are_searched_only_as_far_as_the_years_allow(model):
    with pytest.warns(lg.ModelWarning, match="Lower max_lags"):
        most, fewer = (lg.select_lags(model, max_lags=lags).rows for lags in (10**6, 30))
    assert most.equals(fewer)


def test_a_bandwidth_beyond_the_years(model):
    with pytest.raises(lg.InputError, match="Lower lags or bandwidth"):
        lg.unit_root_tests(model, bandwidth=1000)


def test_a_backtest_must_hold_its_rates(men):
    with pytest.raises(lg.InputError, match=r"has room for [\d,]+ paths"):
        lg.backtest([lg.LeeCarter()], men, paths=10**8)


def test_ranges_and_endless_lists(men):
    with pytest.raises(lg.InputError, match="exclude_years: A list can have 10,000,000 values at most"):
        lg.fit(lg.LeeCarter(), men, exclude_years=range(ABSURD))
    for values in (range(ABSURD), itertools.count()):
        with pytest.raises(lg.InputError, match="1,000 variants at most"):
            lg.sweep(lambda seed: men, {"seed": values})


def test_cores_in_the_environment(monkeypatch):
    monkeypatch.setenv("LONGEVITY_CORES", "9" * 5000)
    with pytest.raises(lg.InputError, match=r"is '9{60}\.\.\.'\. Set it to a number of cores from 1 to 4,096"):
        core_count()
