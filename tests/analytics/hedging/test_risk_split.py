import numpy as np
import pytest

import longevity as lg
from support import CURVE, crowd, project, quiet_hedge

SOURCES = ["structural", "population_basis", "parameter", "sampling"]
BOOK = crowd(5000, ("women", 80, 1))


def hedge_without(model, source=None, paths=3000):
    scenarios = project(model, paths, 40, drift_uncertainty=source != "parameter")
    index = lg.QForward("women" if source == "population_basis" else "men", 83, 4)
    return quiet_hedge(BOOK, index, scenarios, CURVE, sampling=source != "sampling")


@pytest.mark.parametrize("source", [None, *SOURCES[1:]])
def test_a_source_that_is_switched_off_is_zero_and_the_rest_add_up(model, source):
    hedge = hedge_without(model, source)
    rows = lg.split_risk(hedge).to_frame()
    for name in SOURCES:
        variance, error = rows.loc[name, ["variance", "standard_error"]]
        assert variance == 0 if name == source else variance > 2 * error > 0
    assert rows["variance"][SOURCES].sum() == pytest.approx(rows["variance"]["total"])
    assert rows["variance"]["total"] == pytest.approx(hedge.to_frame()["hedged"][0])
    assert 1 - rows["share_of_unhedged"]["total"] == pytest.approx(hedge.variance_reduction.value)


def test_a_matching_instrument_leaves_no_structural_risk(model):
    hedge = quiet_hedge(BOOK, lg.LongevitySwap.on_index("women", 80, 40), project(model, 1100, 40, 1, True), CURVE)
    assert lg.split_risk(hedge).to_frame()["share"][SOURCES].tolist() == pytest.approx([0, 0, 0, 1])


def test_each_source_is_its_closed_form_in_a_gaussian_case(model):
    class LogRate(lg.QForward):
        def _floating_rate(self, block):
            return -np.log(block.rates(self.population, 80, 80, block.valuation_year + self.term)[0]) / 100

    scenarios = project(model, 40_000, 10, drift_uncertainty=True)
    hedge = quiet_hedge(LogRate("women", 80, 10), LogRate("men", 80, 6), scenarios, CURVE)
    (men, both), (_, women) = scenarios.dependence.covariance.to_numpy()
    own = model.age_terms["women.b"][80] / 100 / 1.03**10
    index = hedge.notionals.iloc[0] * model.age_terms["men.b"][80] / 100 / 1.03**6
    follows = own * both / men
    exact = {
        "structural": men * (6 * (follows + index) ** 2 + 4 * follows**2),
        "population_basis": 10 * own**2 * (women - both**2 / men),
        "parameter": (100 * own**2 * women + 120 * own * index * both + 36 * index**2 * men) / 38,
    }
    rows = lg.split_risk(hedge).to_frame()
    for name, variance in exact.items():
        assert abs(rows["variance"][name] - variance) < 3.5 * rows["standard_error"][name] < 0.15 * variance


def test_bootstrap_refits_are_parameter_risk(model):
    hedge = hedge_without(lg.bootstrap(model, 150, seed=1), "parameter", 1100)
    rows = lg.split_risk(hedge).to_frame()
    # The same shocks, met with another bootstrap's refits.
    one, other = (
        lg.value(hedge.portfolio, project(lg.bootstrap(model, 150, seed), 1100, 40), CURVE).present_values
        for seed in (2, 3)
    )
    variance, error = rows.loc["parameter", ["variance", "standard_error"]]
    assert abs(variance - np.mean((one - other) ** 2) / 2) < 3 * error < 0.6 * variance
    assert rows["variance"]["total"] == pytest.approx(hedge.to_frame()["hedged"][0])


def test_another_size_is_what_a_scheme_of_that_size_gives(model):
    hedge = hedge_without(model, paths=1100)
    table = lg.split_risk(hedge, sizes=[100]).by_size()
    small = quiet_hedge(BOOK.resized(100), hedge.wanted.positions[1].instrument, hedge.hedged.scenarios, CURVE)
    assert table.index.tolist() == [100, 5000]
    assert table["variance_reduction"][100] == pytest.approx(small.variance_reduction.value, rel=0.02)
    assert table["sampling"][100] > 0.8 > table["sampling"][5000]


def test_individual_deaths_are_sampling_risk_and_no_other(model):
    scenarios, book = project(model, 500, 40), BOOK.resized(50)
    simulated, expected = (
        lg.split_risk(quiet_hedge(one, lg.QForward("men", 83, 4), scenarios, CURVE, bounds=(100, 100))).to_frame()
        for one in (book.replace(individual_deaths=True), book)
    )
    np.testing.assert_allclose(simulated["variance"], expected["variance"])
