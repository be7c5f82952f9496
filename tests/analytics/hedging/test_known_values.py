"""What is remembered between hedges and their reviews changes no figure, and saves the work."""

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.analytics.projection.simulation import redrawn
from longevity.domain.instruments.expected_flows import ExpectedFlows
from longevity.domain.projection import known_values
from longevity.domain.projection.known_values import first_paths, knowing, known
from support import any_model_warnings

CURVE = lg.YieldCurve.flat(0.03)
AGES = np.arange(50, 120)
BOOK = lg.AnnuityBook.from_frame(
    pd.DataFrame(
        {
            "population": "male",
            "age": [75.0, 80.0, 85.0],
            "annual_amount": 1000.0,
            "count": 500,
            "policy_id": list("abc"),
        }
    )
)


def scheme_of(men, paths):
    table = lg.PricingTable.from_q({"male": pd.Series(np.minimum(0.013 * 1.1 ** (AGES - 65), 0.5), AGES)})
    with any_model_warnings():
        national = lg.project(men, paths=paths, horizon=45, seed=3)
    return lg.add_scheme(national, {"male": "men"}, lg.MortalityBasis(table), level=lg.SchemeLevel(1, 0.05))


@pytest.fixture(scope="module")
def scheme(men):
    return scheme_of(men, 1100)


def a_copy(scenarios):
    """It has the same content, and nothing is known of it."""
    return scenarios.replace()


def tail_hedge(scenarios):
    layer = lg.TailHedge(lg.model_points(BOOK, {"male": "men"}), 8, percentiles=(0.5, 0.99))
    return lg.hedge(BOOK, layer, scenarios, CURVE, bounds=(1, 1))


def swap_hedge(scenarios):
    return lg.hedge(BOOK, lg.LongevitySwap(BOOK.where({"age": {"from": 80}}), premium=0.02), scenarios, CURVE)


def test_results_are_the_same_to_the_last_bit_whatever_was_found_before(scheme):
    with any_model_warnings():
        with knowing():
            lg.value(BOOK, scheme, CURVE)
            together = [swap_hedge(scheme), tail_hedge(scheme)]
            together += [lg.capital(hedge, refits=0) for hedge in together]
        alone = [swap_hedge(a_copy(scheme)), tail_hedge(a_copy(scheme))]
        alone += [lg.capital(hedge, refits=0) for hedge in alone]
    assert [result.id for result in together] == [result.id for result in alone]


def test_a_second_hedge_of_a_book_does_not_value_it_again(scheme, monkeypatch):
    paths, discounted = [], ExpectedFlows.discounted

    def counted(self, source, factors, *, with_totals):
        paths.append(source.size)
        return discounted(self, source, factors, with_totals=with_totals)

    scenarios = a_copy(scheme)
    monkeypatch.setattr(ExpectedFlows, "discounted", counted)
    with any_model_warnings():
        lg.hedge(BOOK, lg.QForward("men", (80, 89), 10), scenarios, CURVE)
        assert sum(size for size in paths if size > 1) == 2 * scheme.paths
        paths.clear()
        lg.hedge(BOOK, lg.QForward("men", (80, 89), 5), scenarios, CURVE)
    assert sum(size for size in paths if size > 1) == 0


def test_a_forward_is_not_taken_for_one_on_rates_without_noise(scheme):
    forward = lg.QForward("men", 80, 10, fixed_rate=0.05)
    exact = scheme.replace(exposures=None)
    with any_model_warnings():
        expected = [lg.value(forward, one, CURVE).present_values for one in (scheme, exact)]
        with knowing():
            found = [lg.value(forward, one, CURVE).present_values for one in (scheme, exact)]
    assert expected[0].std() > 1.02 * expected[1].std()
    assert np.array_equal(found, expected)


def test_the_first_paths_are_the_set_that_fewer_would_have_given(scheme):
    assert first_paths(redrawn(scheme, 7, 1100), 300) == redrawn(scheme, 7, 300)


def test_what_has_been_unused_for_longest_makes_room(monkeypatch):
    monkeypatch.setattr(known_values, "_MOST_BYTES_OF_VALUES", 1600)
    found = []
    with knowing():
        for name in "abacab":
            known(lambda name=name: name, lambda name=name: found.append(name) or np.zeros(100))
    assert found == list("abcb")


def test_a_tail_hedges_one_year_var_is_near_that_of_revaluing_every_pair(men):
    class Unabridged(lg.Instrument, kind="unabridged_option"):
        """The same payments, in a class that takes no short cut."""

        option: lg.TailHedge
        has_option = True

        def needs(self):
            return self.option.needs()

        def payment_times(self):
            return self.option.payment_times()

        def block_cash_flows(self, block):
            return self.option.block_cash_flows(block)

    with any_model_warnings():
        scenarios = lg.project(men, paths=400, horizon=36, seed=2)
        layer = lg.TailHedge(lg.SurvivorBond("men", 85, 15), 5, percentiles=(0.5, 0.99)).struck(scenarios, CURVE)
        quick, slow = (
            lg.capital(lg.value(lg.Portfolio.of((one, -1)), scenarios, CURVE), refits=100, level=0.9).to_frame()
            for one in (layer, Unabridged(layer))
        )
    assert quick["unhedged"]["one_year_var"] == pytest.approx(slow["unhedged"]["one_year_var"], rel=0.06)


def test_sources_from_the_first_paths_add_up_to_the_variance_on_all(men, monkeypatch):
    monkeypatch.setattr("longevity.analytics.hedging.risk_split._PATHS_FOR_SHARES", 100)
    with any_model_warnings():
        swap = swap_hedge(scheme_of(men, 400))
        appraisal = lg.appraise({"swap": swap})
    by_option = appraisal.risk_left.rows.groupby("option")["variance"].sum()
    assert np.sqrt(by_option).to_dict() == pytest.approx(appraisal.to_frame()["standard_deviation"].to_dict(), rel=0.01)
