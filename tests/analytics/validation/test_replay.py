import numpy as np
import pytest

import longevity as lg
from support import CURVE, any_model_warnings, crowd, project, quiet_hedge

BOOK = crowd(1000, ("men", 65, 1))
FORWARD = lg.QForward("women", 74, 10)


def hedge_on(*surfaces, book=BOOK):
    scenarios = project(lg.fit(lg.LeeCarter(), *surfaces), 300, 55)
    return quiet_hedge(book, FORWARD, scenarios, CURVE, pricing=lg.Wang(-0.1))


@pytest.fixture(scope="module")
def replayed(men, women):
    with any_model_warnings():
        return lg.replay(hedge_on(men, women), 1995, end=2010)


def test_the_past_hedge_knows_nothing_of_later_years(men, women, replayed):
    # Danish women in their sixties did worsen in those years.
    with any_model_warnings():
        past = hedge_on(*(surface.select(years=(1974, 1995)) for surface in (men, women)))
    assert replayed.hedge.notionals.equals(past.notionals)


def test_cash_flows_and_surprises_are_those_of_a_plain_loop(men, women, replayed):
    rows, hedge = replayed.to_frame(), replayed.hedge
    alive = np.cumprod([np.exp(-men.rates[1996 + year][65 + year]) for year in range(15)])
    later = project(lg.fit(lg.LeeCarter(), *(s.select(years=(1974, 2010)) for s in (men, women))), 300, 40)
    actual = -1000 * np.append(alive, alive[-1] * later.survival("men", 80).mean(axis=0)[1:])
    np.testing.assert_allclose(rows["unhedged_actual"], actual)
    assert rows["is_observed"].sum() == 15
    forward = hedge.portfolio.positions[1]
    payoff = forward.quantity * (forward.instrument.fixed_rate - 1 + np.exp(-women.rates[2005][74]))
    assert (rows["hedged_actual"] - rows["unhedged_actual"])[2005] == pytest.approx(payoff)
    surprise = actual @ 1.03 ** -np.arange(1.0, 56) - hedge.unhedged.risk.mean.value
    totals = replayed.surprise["total"]
    assert totals.tolist() == pytest.approx([surprise, surprise + payoff / 1.03**10 + hedge.cost.value])


def test_a_book_with_a_date_and_individual_deaths_is_replayed_at_the_observed_rates(men, women, replayed):
    book = BOOK.resized(10).replace(valuation_year=2012, individual_deaths=True)
    with any_model_warnings():
        found = lg.replay(hedge_on(men, women, book=book), 1995, end=2010)
    np.testing.assert_allclose(100 * found.rows["unhedged_surprise"], replayed.rows["unhedged_surprise"], atol=1e-9)


def test_ages_above_the_data_and_within_groups_follow_the_observed_rates(men, women):
    book = crowd(1000, ("men", 85, 1))
    with any_model_warnings():
        single, grouped = (
            lg.replay(hedge_on(men.group_ages(width), women.group_ages(width), book=book), 1995).rows["unhedged_actual"]
            for width in (1, 5)
        )
    closed = men.life_table(2001)["m"][90]
    assert single[5] / single[4] == pytest.approx(np.exp(-closed))
    np.testing.assert_allclose(grouped[:8], single[:8], rtol=0.04)


def test_years_that_cannot_be_replayed_are_refused(men, women):
    with pytest.raises(lg.InputError, match="The data covers 1974-2012"):
        lg.replay(hedge_on(men, women), 1995, end=2013)
    deaths = men.deaths
    deaths.loc[66, 1997] = np.nan
    with pytest.warns(lg.DataWarning):
        hedge = hedge_on(men.replace(death_values=deaths.to_numpy()), women)
    with pytest.raises(lg.InputError, match="no usable rate at age 66 in 1997"):
        lg.replay(hedge, 1995)
