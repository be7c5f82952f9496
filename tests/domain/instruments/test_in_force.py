import numpy as np
import pytest

import longevity as lg
from made_bases import book_from, made_basis
from support import CURVE, any_model_warnings, both_sexes, danish, project, quiet_hedge


def from_data_to(year, surface=None, **options):
    surface = surface or danish("male", (55, 95))
    with any_model_warnings():
        return project(lg.fit(lg.LeeCarter(), surface.select(years=(1980, year))), 200, 60, **options)


@pytest.fixture(scope="module")
def then():
    return from_data_to(2008)


@pytest.fixture(scope="module")
def now():
    return from_data_to(2012)


OBSERVED = danish("male", (55, 95)).rates


def rate(scenarios, age, year, observed=OBSERVED):
    """By path: as it was published, or else as simulated."""
    if year <= scenarios.data_year:
        return np.full(scenarios.paths, observed.loc[age, year])
    return scenarios.rates("men", age, year)[:, 0, 0]


def test_a_swap_struck_on_data_to_2015_and_valued_on_data_to_2019_matches_a_calculation_by_hand():
    men, _ = both_sexes("GBRTENW", (1980, 2019))
    in_2015, in_2019 = from_data_to(2015, men), from_data_to(2019, men)
    swap = lg.LongevitySwap.on_index("men", 65, 20, notional=1e6, premium=0.02).struck(in_2015, CURVE)

    agreed, alive, by_hand = np.ones(200), np.ones(200), np.zeros(200)
    for elapsed, year in enumerate(range(2016, 2036)):
        agreed = agreed * np.exp(-rate(in_2015, 65 + elapsed, year))
        alive = alive * np.exp(-rate(in_2019, 65 + elapsed, year, men.rates))
        if year > 2019:
            by_hand += 1e6 * (alive - 1.02 * agreed.mean()) / 1.03 ** (year - 2019)
    valuation = lg.value(swap, in_2019, CURVE)
    assert valuation.payment_times.tolist() == list(range(1, 17))
    assert valuation.present_values == pytest.approx(by_hand, rel=1e-9)


def test_last_years_q_forward_keeps_its_rate_its_year_and_its_maturity(then, now):
    forward = lg.QForward("men", 80, 10, notional=1e6).struck(then)
    valuation = lg.value(forward, now, CURVE)
    by_hand = 1e6 * (forward.fixed_rate + np.expm1(-rate(now, 80, 2018))) / 1.03**6
    assert valuation.present_values == pytest.approx(by_hand)
    assert (str(forward.start_date), str(valuation.instrument.maturity)) == ("2008-12-31", "2018-12-31")
    assert valuation.instrument.horizon == 6
    assert lg.value(valuation.instrument, now, CURVE) == valuation
    assert lg.value(forward.replace(start_date=None), now, CURVE).payment_times.tolist() == [10]


def test_an_average_takes_published_years_and_then_simulated_ones():
    later = from_data_to(2012, valuation_date="2014-03-31")
    forward = lg.QForward("men", 80, 5, 0.06, averaged_years=4, start_date="2010-06-30")
    q = np.mean([-np.expm1(-rate(later, 80, year)) for year in range(2011, 2015)], axis=0)
    assert lg.value(forward, later, CURVE).present_values == pytest.approx((0.06 - q) / 1.03**1.25)


def test_a_survivor_index_from_mid_year_spans_calendar_years(now):
    forward = lg.SForward("men", 70, 6, 0.8, start_date="2009-03-31")
    forces = [0.75 * rate(now, 70 + k, 2009 + k) + 0.25 * rate(now, 70 + k, 2010 + k) for k in range(6)]
    by_hand = (np.exp(-np.sum(forces, axis=0)) - 0.8) / 1.03**2.25
    assert lg.value(forward, now, CURVE).present_values == pytest.approx(by_hand)


def test_a_bond_keeps_its_layer_and_its_coupons_and_is_measured_from_its_start(then, now):
    bond = lg.LongevityBond({"men": 1}, 80, 8, percentiles=(0.3, 0.9)).struck(then, CURVE)
    index = 1 - (rate(now, 80, 2016) / OBSERVED.loc[80, 2008]) ** (1 / 8)
    coupons = (np.array(bond.reference_rate[16:]) + bond.spread) / 4 @ 1.03 ** -(np.arange(1, 17) / 4)
    kept = 1 - np.clip((index - bond.attachment) / (bond.exhaustion - bond.attachment), 0, 1)
    with pytest.warns(lg.ModelWarning, match="observed rates at its start"):
        assert lg.value(bond, now, CURVE).present_values == pytest.approx(coupons + kept / 1.03**4)


@pytest.mark.parametrize("timing", ["arrears", "advance"])
def test_a_swap_on_a_book_pays_for_its_survivors_against_the_fixed_leg_that_is_left(then, now, timing):
    member = {"population": "men", "date_of_birth": "1939-01-01", "annual_amount": 100, "timing": timing}
    swap = lg.LongevitySwap(book_from(member, member, valuation_date="2008-12-31"), premium=0.03).struck(then)
    years = swap.fixed_times - 4
    is_due = years >= (0 if timing == "advance" else 1)
    fixed = 1.03 * swap.fixed_leg[is_due] @ 1.03 ** -years[is_due]

    survivor = book_from(member, valuation_date="2012-12-31")
    owed = -lg.value(survivor, now, CURVE).present_values
    assert lg.value(swap.replace(underlying=survivor), now, CURVE).present_values == pytest.approx(owed - fixed)

    expected_survivors = 2 * np.exp(-sum(OBSERVED.loc[70 + k, 2009 + k] for k in range(4)))
    with pytest.warns(lg.ModelWarning, match="taken to have died at its populations' rates up to 2012-12-31"):
        rolled = lg.value(swap, now, CURVE)
    assert rolled.present_values == pytest.approx(expected_survivors * owed - fixed)


def test_survivors_between_a_swaps_dates_need_their_next_payment_and_increase(then):
    member = {"population": "men", "date_of_birth": "1939-01-01", "annual_amount": 100, "escalation": 0.03}
    swap = lg.LongevitySwap(book_from(member, valuation_date="2008-12-31")).struck(then)
    in_april = from_data_to(2008, valuation_date="2009-04-30")

    def valued(**dates):
        return lg.value(
            swap.replace(underlying=book_from(member | dates, valuation_date="2009-04-30")), in_april, CURVE
        )

    with pytest.warns(lg.ModelWarning, match="Give the book next_payment"):
        valued(next_increase=8 / 12)
    with pytest.warns(lg.ModelWarning, match="Give the book next_increase"):
        valued(next_payment=8 / 12)
    in_step = valued(next_payment=8 / 12, next_increase=8 / 12)
    assert in_step.payment_times[:3] == pytest.approx([8 / 12, 20 / 12, 32 / 12])
    # All that has changed is that the member is known to have lived for four months.
    gain = 1 / np.exp(-rate(then, 70, 2009).mean() / 3) - 1
    assert in_step.expected_cash_flows[:3] == pytest.approx(gain * swap.fixed_leg[:3], rel=0.25)


def test_a_member_who_retired_during_a_swap_has_an_anniversary_of_their_own(then, now):
    member = {"population": "men", "date_of_birth": "1945-06-30", "annual_amount": 1, "escalation": 0.03}
    member |= {"retirement_age": 65, "frequency": 12}
    swap = lg.LongevitySwap(book_from(member, valuation_date="2008-12-31")).struck(then)
    with pytest.warns(lg.ModelWarning, match="Give the book next_increase"):
        lg.value(swap.replace(underlying=book_from(member, valuation_date="2012-12-31")), now, CURVE)


def test_a_swap_in_force_hedges_its_survivors_entirely(then, now):
    member = {"population": "men", "date_of_birth": "1939-01-01", "annual_amount": 100}
    swap = lg.LongevitySwap(book_from(member, valuation_year=2008)).struck(then)
    book = book_from(member, valuation_year=2012)
    hedge = quiet_hedge(book, swap.replace(underlying=book), now, CURVE)
    assert (hedge.notionals.item(), hedge.variance_reduction.value) == pytest.approx((1, 1))
    with pytest.raises(lg.InputError, match="in force since 2008-12-31"):
        lg.replay(hedge, 2000)


def test_a_hedge_dates_even_the_contracts_whose_rates_were_given(then, now):
    book = book_from({"population": "men", "age": 70, "annual_amount": 1})
    [held] = quiet_hedge(book, lg.QForward("men", 80, 10, 0.06), then, CURVE).instruments_held
    assert lg.value(held, now, CURVE).payment_times.tolist() == [6]


def test_a_stress_leaves_what_was_published_alone(now):
    forward = lg.QForward("men", 80, 6, 0.06, averaged_years=4, start_date="2008-12-31")
    loss = lg.capital(lg.value(forward, now, CURVE), refits=0, level=0.9).to_frame()["unhedged"]["solvency_ii_stress"]
    two_years_to_come = sum(-np.expm1(-rate(now, 80, year)).mean() for year in (2013, 2014))
    assert loss == pytest.approx(-0.2 * two_years_to_come / 4 / 1.03**2, rel=0.02)


def test_a_basis_has_no_observed_rates_and_says_so():
    bond = lg.SurvivorBond("male", 70, 5, start_date="2010-12-31")
    basis = made_basis()
    alive = np.cumprod([1 - basis.q("male", 70 + k, 2011 + k) for k in range(5)])
    with pytest.warns(lg.ModelWarning, match="basis has no observed rates"):
        assert lg.value(bond, lg.basis_projection(basis, "2012-12-31"), CURVE).cash_flows.tolist() == pytest.approx(
            alive[2:]
        )


@pytest.mark.parametrize(
    ("contract", "message"),
    [
        (lg.QForward("men", 80, 4, 0.05, start_date="2008-12-31"), "matured on 2012-12-31"),
        (lg.QForward("men", 80, 9, start_date="2008-12-31"), "fixed rate is not open"),
        (lg.LongevitySwap.on_index("men", 70, 9, start_date="2008-12-31"), "fixed leg is not open"),
        (lg.LongevityBond({"men": 1}, 80, 8, percentiles=(0.3, 0.9), start_date="2008-12-31"), "layer is not open"),
        (lg.SForward("men", 70, 9, 0.5, start_date="2014-06-30"), "starts on 2014-06-30, after.*2012-12-31"),
        (lg.SForward("men", 55, 40, 0.5, start_date="1975-12-31"), "rate of 'men' at age 55 in 1976"),
    ],
)
def test_what_cannot_be_valued_in_force_is_refused(now, contract, message):
    with pytest.raises(lg.InputError, match=message):
        lg.value(contract, now, CURVE)


def test_a_fixed_leg_from_elsewhere_needs_its_times_beside_a_later_book():
    book = book_from({"population": "men", "age": 118, "annual_amount": 1}, valuation_year=2012)
    with pytest.raises(lg.InputError, match="Give fixed_times"):
        lg.LongevitySwap(book, [1.0, 1.0], start_date="2008-12-31")
