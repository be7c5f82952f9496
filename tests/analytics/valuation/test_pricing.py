import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from made_series import cointegrated, paths_of
from support import CURVE, any_model_warnings, book_of, danish_fit, data_folder, hmd, project

BOND = lg.LongevityBond({"men": 0.6, "women": 0.4}, (75, 85), 8, percentiles=(0.8, 0.95))
BOOK = book_of(("men", 80, 100), ("women", 85, 60))
lambdas = st.floats(-0.5, 0.5)


@pytest.fixture(scope="module")
def short(model):
    return project(model, paths=500, horizon=40)


def test_the_index_is_the_weighted_improvement_on_the_fitted_last_year(model, short):
    ages, weights = {"men": (75, 85), "women": (55, 65)}, {"men": 1, "women": -1}
    expected = 0
    for name, span in ages.items():
        ratios = short.rates(name, span, 2020)[:, :, 0] / model.fitted_rates(name).loc[slice(*span), 2012].to_numpy()
        expected += weights[name] * (1 - ratios ** (1 / 8)).mean(axis=1)
    np.testing.assert_allclose(lg.LongevityBond(weights, ages, 8).index(short), expected, atol=1e-14)


def test_the_base_is_the_level_that_the_paths_start_from(men):
    observed = project(danish_fit(lg.APC()), jump_off="observed").period_table()
    np.testing.assert_allclose(observed.rates["men"][:35], men.rates[2012])
    deaths = men.deaths
    deaths[2012] *= 1.5
    spoilt = men.replace(death_values=deaths)
    with any_model_warnings():
        excluded = lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), spoilt, exclude_years=[2012]))
        removed = lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), spoilt), remove_outliers=True)
    for dependence in (excluded, removed):
        central = lg.central_projection(dependence, 2)
        first, second = central.rates("men", 70).ravel()
        assert central.period_table().rates["men"][15] == pytest.approx(first**2 / second)


@given(st.floats(-0.05, 0.05), st.floats(1e-4, 0.05), st.lists(st.floats(-0.2, 0.2), min_size=2))
def test_the_principal_reduction_stays_in_the_unit_interval_and_rises_with_the_index(low, width, indices):
    bond = lg.LongevityBond({"men": 1}, 70, 5, low, low + width)
    lost = bond.reduction_at([-1, *sorted(indices), 1])
    assert (lost[0], lost[-1]) == (0, 1)
    assert (np.diff(lost) >= 0).all()
    assert bond.reduction_at(low + width / 4) == pytest.approx(0.25)


def test_a_layer_at_percentiles_has_those_probabilities_and_the_bond_is_worth_par(short):
    prices = lg.price(BOND, short, CURVE)
    assert prices.figure("attachment_probability").value == pytest.approx(0.2)
    assert prices.figure("exhaustion_probability").value == pytest.approx(0.05)
    assert prices.figure("expected_loss").value == BOND.principal_reduction(short).mean()
    assert prices.figure("value").value == pytest.approx(1, abs=1e-12)
    assert prices.instrument.spread == pytest.approx(prices.figure("par_spread").value)


def test_a_riskless_floater_needs_no_spread_and_a_fixed_reference_rate_is_paid(short):
    curve = lg.YieldCurve([1, 5, 10], [0.01, 0.02, 0.04])
    assert BOND.par_spread(0, curve) == pytest.approx(0, abs=1e-15)
    bond = BOND.replace(reference_rate=0.01, spread=0.02, notional=100)
    flows = bond.cash_flows(short)
    np.testing.assert_allclose(flows.iloc[:, :-1], 0.75)
    np.testing.assert_allclose(flows[8], 100.75 - 100 * bond.principal_reduction(short))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"attachment": 0.02, "exhaustion": 0.02}, "not above the attachment"),
        ({"attachment": 2.2, "exhaustion": 2.5}, r"0\.02 for 2%"),
        ({"attachment": 0.02}, "both attachment and exhaustion"),
        ({}, "no attachment and exhaustion"),
        ({"percentiles": (0.9, 0.95), "term": 41}, "horizon of 41"),
        ({"percentiles": (0.9, 0.95), "ages": (50, 60)}, "from age 50"),
        ({"percentiles": (0.9, 0.95), "weights": {"ew": 1}}, "not projected"),
    ],
)
def test_a_bond_that_cannot_be_valued_says_what_to_change(short, terms, message):
    with pytest.raises(lg.InputError, match=message):
        lg.value(lg.LongevityBond(**{"weights": {"men": 1}, "ages": 70, "term": 5} | terms), short, CURVE)


@given(
    st.sampled_from([lg.RandomWalk(), lg.ARIMA((1, 1, 1)), lg.VAR(1), lg.VECM(1), lg.ThresholdVECM(1, beta=1)]),
    lambdas,
    lambdas,
)
def test_wang_keeps_the_covariance_and_moves_the_mean_by_sigma_r_lambda(spec, first, second):
    with any_model_warnings():
        dependence = lg.fit_dependence(spec, cointegrated(1))
    real, moved = (
        paths_of(lg.simulate(dependence, 20, 1, 3, measure=m))[:, 0] for m in (None, lg.Wang({"y": second, "x": first}))
    )
    sigma = np.sqrt(np.diag(dependence.covariance))
    correlation = dependence.covariance.to_numpy() / np.outer(sigma, sigma)
    np.testing.assert_allclose(moved - real, np.tile(sigma * (correlation @ [first, second]), (20, 1)), atol=1e-12)


def test_every_year_is_shifted_and_lambda_zero_is_the_real_world(short):
    np.testing.assert_array_equal(lg.under_measure(short, lg.Wang(0)).values, short.values)
    moved = paths_of(lg.under_measure(short, lg.Wang(-0.2))) - paths_of(short)
    np.testing.assert_allclose(moved, np.broadcast_to(moved[0, 0] * np.arange(1, 41)[:, None], moved.shape), atol=1e-11)
    with pytest.raises(lg.InputError, match=r"one for each of: men\.k, women\.k"):
        lg.under_measure(short, lg.Wang({"men.k": 0.1}))


@settings(max_examples=8)
@given(st.floats(0, 0.3), st.floats(0.01, 0.1))
def test_the_spread_rises_with_the_price_of_risk(short, size, more):
    sets = {"less": lg.under_measure(short, lg.Wang(-size)), "more": lg.under_measure(short, lg.Wang(-size - more))}
    prices = lg.price(BOND, sets, CURVE, struck_on=short)
    assert prices.figure("par_spread", "more").value > prices.figure("par_spread", "less").value


@given(
    st.sampled_from(
        [
            lg.QForward("men", 70, 9),
            lg.SForward("men", 70, 9),
            lg.LongevitySwap.on_index("men", 70, 9),
            lg.LongevitySwap(BOOK),
        ]
    ),
    st.floats(-0.3, 0.3),
)
def test_a_contract_at_its_fair_rate_is_worth_nothing(short, contract, price_of_risk):
    with any_model_warnings():
        pricing = lg.under_measure(short, lg.Wang(price_of_risk))
    prices = lg.price(contract, {"pricing": pricing, "real": short}, CURVE)
    assert prices.figure("value", "pricing").value == pytest.approx(0, abs=1e-10)
    # Protection that is bought at a price of risk loses in the real world.
    assert prices.figure("value", "real").value * price_of_risk >= -1e-12


def test_a_swap_is_a_strip_of_s_forwards(short):
    strip = lg.Portfolio.of(*(lg.SForward("women", 70, term, notional=50) for term in range(1, 16)))
    np.testing.assert_allclose(
        lg.LongevitySwap.on_index("women", 70, 15, 50).cash_flows(short), strip.cash_flows(short), atol=1e-12
    )


def test_survivor_contracts_follow_survival_and_quote_their_fixed_legs(short):
    survival, bond = short.survival("men", 70, 10)[:, 1:], lg.SurvivorBond("men", 70, 10, 100)
    np.testing.assert_allclose(bond.cash_flows(short), 100 * survival)
    prices = lg.price(bond, short, CURVE)
    assert prices.figure("fair_fixed_coupon").value * (1 - 1.03**-10) / 0.03 == pytest.approx(
        prices.figure("value").value
    )
    assert (
        lg.price(lg.SForward("men", 70, 10, 0.5), short, CURVE).figure("fair_fixed_rate").value
        == survival[:, -1].mean()
    )
    pricing = lg.under_measure(short, lg.Wang(-0.1))
    quoted = lg.price(lg.LongevitySwap(bond), pricing, CURVE, struck_on=short)
    fair = quoted.instrument.replace(premium=quoted.figure("fair_premium").value)
    assert fair.premium > 0
    assert lg.value(fair, pricing, CURVE).risk.mean.value == pytest.approx(0, abs=1e-10)


def test_a_swap_on_the_books_own_lives_removes_even_its_sampling_risk(short):
    book = BOOK.replace(individual_deaths=True)
    hedge = lg.hedge(book, lg.LongevitySwap(book, premium=0.03), short, CURVE)
    assert (hedge.notionals.item(), hedge.variance_reduction.value) == (pytest.approx(1), pytest.approx(1))
    assert hedge.hedged.risk.mean.value == pytest.approx(1.03 * hedge.unhedged.risk.mean.value)


def test_lambda_is_recovered_from_a_price_or_a_spread(short):
    market = lg.under_measure(short, lg.Wang(-0.17))
    price = lg.value(BOOK, market, CURVE).risk.mean.value
    assert lg.calibrate_wang(BOOK, price, short, CURVE).price_of_risk == pytest.approx(-0.17, abs=1e-7)
    spread = lg.price(BOND, market, CURVE, struck_on=short).figure("par_spread").value
    assert lg.calibrate_wang(BOND, spread, short, CURVE, figure="par_spread").price_of_risk == pytest.approx(
        -0.17, abs=1e-7
    )
    with pytest.raises(lg.InputError, match="Check its sign"):
        lg.calibrate_wang(BOOK, -price, short, CURVE)
    with pytest.raises(lg.InputError, match="terms left open"):
        lg.calibrate_wang(BOND, 1, short, CURVE)


def test_a_price_states_its_measure(short, store):
    valuation = lg.value(BOOK, lg.under_measure(short, lg.Wang(-0.2)), CURVE)
    store.save(valuation)
    assert "wang(-0.2)" in repr(valuation)
    assert store.sql("select measure, price_of_risk from valuations").iloc[0].tolist() == ["wang", "-0.2"]


def test_profit_is_the_period_tables_value_against_the_simulated_one(model, short):
    life = pd.DataFrame({"population": ["men"], "age": [80]})
    annuity, cover = (
        lg.AnnuityBook.from_frame(life.assign(annual_amount=1)),
        lg.LifeInsuranceBook.from_frame(life.assign(sum_assured=100)),
    )
    table = short.period_table()
    np.testing.assert_allclose(table.rates["men"][:35], model.fitted_rates("men")[2012])
    priced = np.exp(-table.rates["men"][25:].cumsum()) @ 1.03 ** -np.arange(1, 41)
    on_annuity, on_cover = (lg.profit(book, table, short, CURVE) for book in (annuity, cover))
    np.testing.assert_allclose(
        on_annuity.present_values, priced + lg.value(annuity, short, CURVE).present_values, atol=1e-12
    )
    assert on_annuity.risk.mean.value < 0 < on_cover.risk.mean.value


def test_the_bond_of_zhou_xing_and_ji_from_the_raw_files():
    model = lg.fit(lg.LeeCarter(), *(hmd(country, "total", (50, 89), (1922, 2011)) for country in ("GBRCENW", "CAN")))
    bond = lg.LongevityBond({"GBRCENW": 0.625, "CAN": 0.375}, (75, 85), 8, reference_rate=0.0048)
    checked = {lg.VECM(3): [0.037, 0.091, 0.190, 0.335], lg.ThresholdVECM(3, beta=0.9663): [0.451, 0.628, 0.782, 0.891]}
    for spec, expected in checked.items():
        with any_model_warnings():
            real = lg.simulate(lg.fit_dependence(spec, model, remove_outliers=True), 50_000, 8, 1)
        bond = bond.with_percentiles(real, 0.94, 0.98) if bond.attachment is None else bond
        losses = [bond.principal_reduction(lg.under_measure(real, lg.Wang(-0.1 * step))).mean() for step in range(4)]
        assert losses == pytest.approx(expected, abs=0.015)
    assert [100 * bond.attachment, 100 * bond.exhaustion] == pytest.approx([1.88, 2.14], abs=0.02)
    spots = pd.read_csv(data_folder() / "curves" / "blc_spot_2011-12-30_DERIVED.csv")
    curve = lg.YieldCurve(spots["maturity_years"], spots["spot_pct_continuous"] / 100, "continuous")
    for discounting, spreads in ((curve, [1.92, 7.71]), (lg.YieldCurve.flat(0.0168, "continuous"), [1.62, 7.58])):
        assert 100 * bond.par_spread([0.0356, 0.5446], discounting) == pytest.approx(spreads, abs=0.01)
