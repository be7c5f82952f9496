import numpy as np
import pytest

import longevity as lg
from support import CURVE, any_model_warnings, both_sexes, quiet_hedge

AGES = (65, 75)
LIABILITY = lg.Portfolio.of(*((lg.SurvivorBond("men", age, 12), -1) for age in AGES))
FORWARD = lg.QForward("men", (76, 85), 8, averaged_years=3)


def hedged(surface, paths=500):
    with any_model_warnings():
        return lg.hedge(LIABILITY, FORWARD, lg.project(surface, paths=paths, horizon=12), CURVE)


def record_of(hedge, starts, **options):
    with any_model_warnings():
        return lg.track_record(hedge, starts, **options)


@pytest.fixture(scope="module")
def record(men, women):
    return record_of(hedged(men), [1990, 1995, 2000], populations={"women": women})


def test_each_row_is_a_plain_replay_on_what_was_known_then(record, women):
    row = record.rows.set_index(["populations", "start_year"]).loc["women", 1995]
    known = women.select(years=(1974, 1995))
    then = hedged(known.replace(population=known.population.replace(name="men")))
    m, years = women.rates, np.arange(1, 13)
    paid = sum(np.exp(-np.cumsum([m.loc[age + t - 1, 1995 + t] for t in years])) @ 1.03**-years for age in AGES)
    struck = then.portfolio.holdings()[1].instrument.fixed_rate
    received = then.notionals.item() * (struck - (1 - np.exp(-m.loc[76:85, 2001:2003])).mean(axis=None)) / 1.03**8
    liability = -then.unhedged.risk.mean.value
    assert row["unhedged_surprise"] == pytest.approx(1 - paid / liability, abs=1e-9)
    assert row["hedged_surprise"] == pytest.approx(1 - (paid - received) / liability, abs=1e-9)
    assert row["hedged_risk"] == pytest.approx(then.hedged.present_values.std() / liability, rel=0.01)


def test_promised_and_delivered_are_ratios_of_mean_squares(record):
    squares = (record.rows.select_dtypes(float) ** 2).mean()
    assert record.promised == pytest.approx(1 - squares["hedged_risk"] / squares["unhedged_risk"])
    assert record.delivered == pytest.approx(1 - squares["hedged_surprise"] / squares["unhedged_surprise"])
    assert "span only 2.2 times" in record.verdict
    assert "cannot prove" in record.verdict


def test_later_data_changes_nothing_that_was_promised(record, men):
    changed = men.replace(death_values=men.death_values * np.where(men.years > 1995, 1.2, 1))
    other = record_of(hedged(changed), [1995]).rows.iloc[0]
    own = record.rows.iloc[1]
    assert (other["liability"], other["hedged_risk"]) == (own["liability"], own["hedged_risk"])
    assert other["unhedged_surprise"] > own["unhedged_surprise"] + 0.03


def test_a_late_start_warns_that_little_was_observed(men):
    with pytest.warns(lg.ModelWarning, match="from 2008, less than half of the liability has been paid"):
        lg.track_record(hedged(men), [2008])


def test_starts_and_populations_that_cannot_be_replayed_are_refused(men, women):
    with pytest.raises(lg.InputError, match="From 1975, in the populations 'own'"):
        lg.track_record(hedged(men), [1975])
    with pytest.raises(lg.InputError, match="Give 'both' a surface for each of men"):
        lg.track_record(hedged(men), [1995], populations={"both": [men, women]})


def test_on_history_the_recommended_projection_keeps_its_promise_and_a_random_walk_does_not():
    histories = {name: both_sexes(name, (1950, 2019), (55, 99))[0] for name in ("FIN", "CAN", "ESP", "NZL_NP")}
    men = histories.pop("FIN")
    liability = lg.Portfolio.of(*((lg.SurvivorBond("men", age, 19), -1) for age in (65, 70, 75, 80)))
    forwards = [lg.QForward("men", 75, 5), lg.QForward("men", 85, 15)]
    with any_model_warnings():
        walk = lg.simulate(lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.APC(), men, clip_cohorts=3)), 500, 19, 1)
        sets = (lg.project(men, paths=500, horizon=19), walk)
    trend, walked = (
        record_of(quiet_hedge(liability, forwards, one, CURVE), [1979, 1989, 1999], populations=histories)
        for one in sets
    )
    assert trend.promised - trend.delivered < 0.06 < walked.promised - walked.delivered
