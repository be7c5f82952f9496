import pytest

import longevity as lg
from longevity.persistence.readers.curves import read_curve

ANNUAL = {"compounding": "annual"}


@pytest.mark.parametrize(
    ("text", "options", "compounding"),
    [
        ("Tenor,Zero rate (%)\n6M,0.5\n10Y,1.1\n", ANNUAL, "annual"),
        ("Term (months),Spot bps semi-annual\n120,110\n6,50\n", {}, "semiannual"),
        ("Spot rates in per cent, continuously compounded\nYears;Rate\n0,5;0,5\n10;1,1\n", {}, "continuous"),
        ("maturity,Annual spot rate\n0.5,0.5%\n10,1.1%\n", {}, "annual"),
        ("t,x\n0.5,0.5\n10,1.1\n", {"columns": {"spot_rate": "x"}, "unit": "percent", **ANNUAL}, "annual"),
    ],
)
def test_units_and_compounding_are_read_where_they_are_stated(saved, text, options, compounding):
    curve = read_curve(saved(text), extrapolation="none", **options)
    assert curve.replace(source=None) == lg.YieldCurve([0.5, 10], [0.005, 0.011], compounding, extrapolation="none")
    assert (curve.source.name, curve.source.size) == ("data.csv", len(text))


def test_what_was_assumed_is_kept_as_a_warning(saved):
    with pytest.warns(lg.DataWarning):
        curve = read_curve(saved("maturity,rate\n0,2\n1,2.5\n"))
    assert curve.discount([1]) == pytest.approx(1 / 1.025)
    for caution, words in zip(curve.cautions, ("read as per cent", "annual effective", "maturity 0"), strict=True):
        assert words in caution


def test_discount_factors_are_preferred_since_they_have_one_reading(saved):
    with pytest.warns(lg.DataWarning, match="ignored: spot_rate"):
        curve = read_curve(saved("maturity,spot_rate,discount_factor\n0,0.2,1\n1,0.2,0.99\n5,0.2,0.8\n"))
    assert curve.discount([1, 5]).tolist() == pytest.approx([0.99, 0.8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maturity,rate\n1,0.2\n2,0.45\n", 'Give unit="percent"'),
        ("maturity,rate (%)\n1,0.02\n2,0.03\n", 'Give unit="percent"'),
        ("Per cent\nmaturity,rate\n1,0.02\n2,0.03\n", 'Give unit="percent"'),
        ("maturity,rate\n1,2%\n2,0.03\n", 'Give unit="percent"'),
        ("maturity,rate\n1,120\n2,150\n", 'Give unit="percent"'),
        ("maturity,rate\n1,0.02\n2,0.02\n3,2.1\n4,0.02\n", 'Give unit="percent"'),
        ("maturity,forward rate\n1,0.02\n", "Forward rates are not read"),
        ("Par yields\nmaturity,yield\n1,0.02\n", "speaks of par rates"),
        ("maturity,GBP,USD\n1,0.02,0.03\n", "GBP, USD.*columns="),
        ("maturity,rate\n1,0.02\n1,0.03\n", "line 2 has '1', line 3 has '1'. Give each maturity once"),
        ("maturity,rate\n1,\n2,0.03\n3,NA\n", "line 2 has '', line 4 has 'NA'"),
        ("year,rate\n2025,0.02\n", "years from the valuation date"),
        ("term,rate\n3,0.02\n6,0.02\n12,0.02\n24,0.02\n", "look like months"),
        ("term,rate\n36,0.02\n60,0.02\n120,0.02\n", "look like months"),
        ("maturity,discount factor\n1,97\n", "price of 1"),
        ("maturity,spot continuous\n1,0.02\n", "continuous, not annual"),
    ],
)
def test_a_doubtful_curve_is_refused(saved, text, message):
    with pytest.raises(lg.InputError, match=rf"data\.csv.*{message}"):
        read_curve(saved(text), **({} if "factor" in text else ANNUAL))
