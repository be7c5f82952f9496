import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_records import PLAIN_BASIS

import longevity as lg
from support import CURVE, any_model_warnings, danish, longevity, longevity_here, project, quiet_hedge

MEMBERS = pd.DataFrame(
    {"policy_id": list("abc"), "population": "men", "age": [70, 75, 85], "annual_amount": [100, 200, 300]}
)
ORDER = ["payments", "interest", "deaths", "membership", "national_data", "model", "curve", "inflation"]


@functools.cache
def paths(spec=None, last_year=2011, date="2012-12-31"):
    men = danish("male", (55, 95)).select(years=(1974, last_year))
    if spec is None:
        return lg.project(men, paths=300, horizon=50, valuation_date=date)
    with any_model_warnings():
        return project(lg.fit(spec, men), 300, 50, valuation_date=date)


@functools.cache
def valuation(spec=None, last_year=2011, rate=0.03, inflation=0.02, rows=3):
    book = lg.AnnuityBook.from_frame(MEMBERS[:rows].assign(escalation_index="CPI"), inflation=inflation)
    return lg.value(book, paths(spec, last_year), lg.YieldCurve.flat(rate))


CHANGES = {
    "membership": {"rows": 2},
    "national_data": {"last_year": 2012},
    "model": {"spec": lg.CBD()},
    "curve": {"rate": 0.02},
    "inflation": {"inflation": 0.03},
}


@given(st.sets(st.sampled_from(list(CHANGES))), st.sampled_from([None, lg.LeeCarter()]))
def test_each_input_that_changed_has_its_own_step_and_no_other(changed, spec):
    settings, values = {"spec": spec}, [valuation(spec)]
    for step in CHANGES:
        settings |= CHANGES[step] if step in changed else {}
        values.append(valuation(**settings))
    bridge = lg.explain_change(values[0], values[-1])
    assert list(bridge.changes.index) == ORDER
    assert bridge.changes.tolist() == pytest.approx(
        [0, 0, 0, *np.diff([one.risk.mean.value for one in values])], abs=1e-8
    )
    assert set(bridge.changes.index[bridge.changes != 0]) == changed


def on_the_basis(frame, date, basis=PLAIN_BASIS):
    book = lg.AnnuityBook.from_frame(frame.assign(population="male"), valuation_date=date)
    return lg.value(book, lg.basis_projection(basis, date), CURVE)


@pytest.mark.parametrize("timing", ["arrears", "advance"])
def test_a_year_of_payments_interest_and_deaths_matches_a_calculation_by_hand(timing):
    members = MEMBERS.assign(timing=timing)
    older = members.assign(age=members["age"] + 1)
    earlier = on_the_basis(members, "2024-12-31")
    survival = np.array([1 - PLAIN_BASIS.q("male", age, 2025) for age in members["age"]])
    each = np.array([on_the_basis(older[at : at + 1], "2025-12-31").risk.mean.value for at in range(3)])
    payments = members["annual_amount"] @ (survival if timing == "arrears" else np.ones(3))
    interest = 0.03 * (earlier.risk.mean.value + (timing == "advance") * payments)

    changes = lg.explain_change(earlier, on_the_basis(older[:2], "2025-12-31")).changes
    assert changes.tolist() == pytest.approx([payments, interest, ([1, 1, 0] - survival) @ each, 0, 0, 0, 0, 0])
    left_alive = lg.explain_change(earlier, on_the_basis(older[:2], "2025-12-31"), leavers=["c"]).changes
    assert left_alive[["deaths", "membership"]].tolist() == pytest.approx([(1 - survival) @ each, -each[2]])


def test_a_widows_new_pension_belongs_to_the_deaths_and_a_new_member_does_not():
    older = MEMBERS.assign(age=MEMBERS["age"] + 1, status="pensioner")[:2]
    newcomer = pd.DataFrame([{"policy_id": "d", "age": 80, "annual_amount": 50}])
    earlier, worth = on_the_basis(MEMBERS, "2024-12-31"), on_the_basis(newcomer, "2025-12-31").risk.mean.value
    widow, joiner = (
        lg.explain_change(
            earlier, on_the_basis(pd.concat([older, newcomer.assign(status=status)]), "2025-12-31")
        ).changes
        for status in ("dependant", "pensioner")
    )
    assert (widow["membership"], joiner["membership"]) == (0, pytest.approx(worth))
    assert widow["deaths"] - joiner["deaths"] == pytest.approx(worth)


def test_books_that_cannot_be_traced_warn():
    earlier = on_the_basis(MEMBERS, "2024-12-31")
    with pytest.warns(lg.ModelWarning, match="the members are 0 years older"):
        lg.explain_change(earlier, on_the_basis(MEMBERS, "2025-12-31"))
    with pytest.warns(lg.ModelWarning, match="deaths cannot be told"):
        assert (
            lg.explain_change(earlier, on_the_basis(MEMBERS.drop(columns="policy_id"), "2025-12-31")).changes["deaths"]
            == 0
        )
    with pytest.raises(lg.InputError, match="the other way round"):
        lg.explain_change(on_the_basis(MEMBERS, "2025-12-31"), earlier)


@pytest.mark.parametrize("timing", ["arrears", "advance"])
def test_a_full_swap_leaves_only_its_fixed_leg_and_a_matured_forward_drops_out(timing):
    book = lg.AnnuityBook.from_frame(MEMBERS.assign(timing=timing), valuation_year=2011)
    offered = {"swap": lg.LongevitySwap(book, premium=0.03), "forward": lg.QForward("men", 75, 1)}
    hedge = quiet_hedge(book, offered, paths(date="2011-12-31"), CURVE, bounds=(1, 1))
    survivors = lg.AnnuityBook.from_frame(MEMBERS.assign(timing=timing, age=MEMBERS["age"] + 1)[:2])
    later = lg.revalue(hedge, survivors, paths(last_year=2012))
    assert [position.label for position in later.instrument.holdings()] == ["liability", "swap"]
    with pytest.warns(lg.ModelWarning, match="q-forward .* matured between the dates"):
        changes = lg.explain_change(hedge, later).changes
    assert changes["payments"] == pytest.approx(1.03 * hedge.instruments_held[0].fixed_leg[0])
    assert changes.drop(["payments", "interest"]).abs().max() < 1e-6


def test_a_swap_never_gains_cover_for_nothing():
    rows = pd.concat([MEMBERS.assign(escalation=0.0), MEMBERS.assign(escalation=0.03)], ignore_index=True)
    book, older = lg.AnnuityBook.from_frame(rows), rows.assign(age=rows["age"] + 1)
    older["annual_amount"] *= 1 + older["escalation"]
    later, now = lg.AnnuityBook.from_frame(older), paths(last_year=2012)

    def hedged(covered):
        return quiet_hedge(book, lg.LongevitySwap(covered), paths(date="2011-12-31"), CURVE, bounds=(1, 1))

    one_tranche = hedged(book.where(escalation=0))
    with pytest.raises(lg.InputError, match="only part of some members' pensions"):
        lg.revalue(one_tranche, later, now)
    carried = lg.revalue(one_tranche, later, now, covered=later.where(escalation=0))
    assert carried.risk.standard_deviation.value == pytest.approx(
        lg.value(later.where(escalation=0.03), now, CURVE).risk.standard_deviation.value
    )
    assert lg.explain_change(one_tranche, carried).changes["membership"] == pytest.approx(0, abs=1e-6)
    for frame, message in (
        (older.assign(annual_amount=2 * older["annual_amount"]), "far larger pensions"),
        (older.assign(count=2), "more people"),
        (older.drop(columns="policy_id"), "no policy_id"),
    ):
        with pytest.raises(lg.InputError, match=message):
            lg.revalue(hedged(book), lg.AnnuityBook.from_frame(frame), now)


def test_life_cover_pays_its_claims_and_keeps_the_premium_that_is_due():
    def cover(age, date):
        policy = {"policy_id": "a", "population": "male", "age": age, "sum_assured": 1000, "annual_premium": 30}
        return lg.value(
            lg.LifeInsuranceBook.from_frame(pd.DataFrame([policy])), lg.basis_projection(PLAIN_BASIS, date), CURVE
        )

    with pytest.warns(lg.ModelWarning, match="only the change in the reserve"):
        changes = lg.explain_change(cover(60, "2024-12-31"), later := cover(61, "2025-12-31")).changes
    q = PLAIN_BASIS.q("male", 60, 2025)
    assert changes[["payments", "deaths", "membership"]].tolist() == pytest.approx(
        [1000 * q - 30, q * later.risk.mean.value, 0]
    )


def test_inflation_that_turns_out_as_its_curve_said_has_no_step_and_a_swap_on_it_warns():
    sloped = lg.YieldCurve.from_discount_factors([1, 2], [1 / 1.08, 1 / 1.08 / 1.025])
    indexed = MEMBERS.assign(escalation_index="CPI", timing="advance")
    older = indexed.assign(age=indexed["age"] + 1, annual_amount=1.08 * indexed["annual_amount"])
    book, later = (
        lg.AnnuityBook.from_frame(indexed, inflation=sloped),
        lg.AnnuityBook.from_frame(older, inflation=0.025),
    )
    then = paths(date="2011-12-31")
    changes = lg.explain_change(lg.value(book, then, CURVE), lg.value(later, paths(), CURVE)).changes
    assert changes[["membership", "inflation"]].tolist() == pytest.approx([0, 0], abs=1e-6)
    with pytest.warns(lg.ModelWarning, match="hedges inflation too"):
        lg.revalue(quiet_hedge(book, lg.LongevitySwap(book), then, CURVE), later, paths())


def test_two_stored_runs_are_bridged_from_the_command_line(tmp_path):
    for rate in (0.03, 0.02):
        lg.record_run({"owed": valuation(rate=rate), "other": valuation(rows=1)}, tmp_path / "longevity.duckdb")
    assert b"Choose one with --name" in longevity_here(tmp_path, "explain", expect=2).stderr
    printed = longevity(tmp_path, "explain", "--name", "owed", "--chart", "change.png", "--save").stdout.decode()
    change = valuation(rate=0.02).risk.mean.value - valuation().risk.mean.value
    assert f"{change:.4g}" in next(line for line in printed.splitlines() if line.startswith("Discount curve"))
    assert (tmp_path / "change.png").read_bytes().startswith(b"\x89PNG")
    assert lg.Store(tmp_path / "longevity.duckdb").sql("select sum(change) from bridges").iloc[0, 0] == pytest.approx(
        change
    )
