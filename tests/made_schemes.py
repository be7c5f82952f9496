"""Policies with every feature, and their payments worked out one period at a time."""

import functools
import math
import warnings

import pandas as pd
from hypothesis import strategies as st
from scipy import integrate, stats

import longevity as lg

INFLATION_CURVE = lg.YieldCurve([1, 5, 30], [0.05, 0.035, 0.025])
INFLATION = lg.Inflation(INFLATION_CURVE, 0.015, "bachelier")


def increases(name):
    fixed = st.fixed_dictionaries({name: st.sampled_from([0, 0.03])})
    limits = {f"{name}_floor": st.sampled_from([None, 0]), f"{name}_cap": st.sampled_from([None, 0.03])}
    return fixed | st.fixed_dictionaries({f"{name}_index": st.just("CPI"), **limits})


_populations, _ages = st.sampled_from(["men", "women"]), st.integers(56, 95) | st.floats(56, 95)
_terms = st.fixed_dictionaries(
    {
        "population": _populations,
        "age": _ages,
        "annual_amount": st.floats(1, 100),
        "count": st.sampled_from([1, 3]),
        "status": st.sampled_from(["pensioner", "deferred", "dependant"]),
        "retirement_age": st.sampled_from([60, 67.5, 75]),
        "frequency": st.sampled_from([1, 4, 12]),
        "timing": st.sampled_from(["advance", "arrears"]),
        "guarantee": st.sampled_from([0, 5, 10]),
        "guarantee_from": st.sampled_from(["valuation", "retirement"]),
        "rating": st.sampled_from([1, 1.5]),
        "reversion": st.sampled_from([0, 0.5]),
        "proportion_married": st.sampled_from([1, 0.7]),
        "reversion_from": st.sampled_from(["retirement", "death"]),
        "spouse_population": _populations,
        "spouse_age": _ages,
        "end_age": st.sampled_from([None, None, 97.3]),
        "term": st.sampled_from([None, None, 12.5]),
        "next_payment": st.sampled_from([None, None, 1 / 12]),
        "next_increase": st.sampled_from([None, None, 0.25]),
    }
)
policies = st.tuples(_terms, increases("escalation"), increases("revaluation")).map(
    lambda three: three[0] | three[1] | three[2]
)


def expected_increase(policy, name, month):
    """For the year up to that month."""
    if not policy.get(f"{name}_index"):
        return 1 + policy[name]
    floor, cap = (
        usual if policy[f"{name}_{limit}"] is None else policy[f"{name}_{limit}"]
        for limit, usual in (("floor", -1), ("cap", 1))
    )
    return 1 + mean_within(floor, cap, mean_inflation(month))


@functools.cache
def mean_inflation(month):
    end = max(month / 12, 1)
    return round(float(INFLATION_CURVE.discount(end - 1) / INFLATION_CURVE.discount(end)) - 1, 13)


@functools.cache
def mean_within(floor, cap, mean):
    """By integrating over the year's inflation."""
    low, high = max(floor, mean - 0.15), min(cap, mean + 0.15)
    between = integrate.fixed_quad(lambda rate: rate * stats.norm.pdf(rate, mean, 0.015), low, high, n=60)[0]
    return between + floor * stats.norm.cdf(floor, mean, 0.015) + cap * stats.norm.sf(cap, mean, 0.015)


def revalued(policy, month):
    whole_years = math.prod(expected_increase(policy, "revaluation", 12 * year) for year in range(1, month // 12 + 1))
    return whole_years * expected_increase(policy, "revaluation", 12 * (month // 12 + 1)) ** (month % 12 / 12)


def payments(policy, member_alive, spouse_alive):
    """The month and the amount of each payment to one of the policy's people, given each life's survival by month."""
    period, in_advance = 12 // policy["frequency"], policy["timing"] == "advance"
    to_retirement = policy["retirement_age"] - policy["age"]
    is_deferred = policy["status"] == "deferred"
    wait = round(12 * max(to_retirement, 0)) if is_deferred else 0
    start = wait
    if wait == 0 and policy["next_payment"] is not None:
        start = round(12 * policy["next_payment"]) - (0 if in_advance else period)
    end = min(
        math.inf if policy["end_age"] is None else round(12 * (policy["end_age"] - policy["age"])),
        math.inf if policy["term"] is None else wait + round(12 * policy["term"]),
    )
    guarantee = policy["guarantee"]
    if policy["guarantee_from"] == "retirement" and not is_deferred:
        guarantee = max(guarantee + min(to_retirement, 0), 0)
    guarantee = round(12 * guarantee)
    next_increase = start + 12 if policy["next_increase"] is None else round(12 * policy["next_increase"])
    while wait and next_increase <= wait:
        next_increase += 12

    amount = policy["annual_amount"] * revalued(policy, wait)
    first = start % period if wait and policy["reversion_from"] == "death" else start
    for begins in range(first, min(end, 800), period):
        if begins >= next_increase:
            amount *= expected_increase(policy, "escalation", next_increase)
            next_increase += 12
        ends = min(begins + period, end)
        due = begins if in_advance else ends
        member = member_alive(wait if guarantee and start <= begins < wait + guarantee else due)
        to_spouse = policy["reversion"] * spouse_alive(due) * (1 - member)
        if begins < start:
            yield due, policy["annual_amount"] * revalued(policy, begins) * (ends - begins) / 12 * to_spouse
        else:
            yield due, amount * (ends - begins) / 12 * (member + to_spouse)


def book_of_policies(rows, **options):
    is_indexed = any(name.endswith("_index") for row in rows for name in row)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*dependants whose pension is valued as going on to a spouse")
        return lg.AnnuityBook.from_frame(pd.DataFrame(rows), inflation=INFLATION if is_indexed else None, **options)
