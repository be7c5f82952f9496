"""The common names of a policy's columns, and the units that a header may add to them."""

from typing import Literal

from longevity.persistence.files.words import CURRENCY_CODES, spellings, without, words

PolicyUnit = Literal["fraction", "percent", "years", "months", "annual", "monthly", "thousands", "millions"]

_SPOUSE = ("spouse", "spouses", "dependant", "dependent", "joint", "second life", "partner", "survivor", "contingent")
_MEMBER = ("", "annuitant", "member", "primary", "insured", "policyholder", "first life", "pensioner")
_OF_A_LIFE = {
    "age": ("age", "attained age", "current age", "exact age", "valuation age", "age at valuation"),
    "date_of_birth": ("date of birth", "dob", "birth date", "birthday", "born"),
    "sex": ("sex", "gender"),
    "population": ("population",),
    "rating": ("rating", "rating factor", "rating multiplier", "mortality multiplier", "mortality factor"),
}
_PAYMENTS = ("amount", "income", "pension", "annuity", "payment", "benefit")
# These are known by their own names alone.
_OWN_NAMES = (
    *(f"{increase}_{part}" for increase in ("escalation", "revaluation") for part in ("index", "floor", "cap")),
    *("guarantee_from", "reversion_from", "next_payment", "next_increase", "years_retired"),
)
# A bare "amount", "pension" or "premium" is not here, since it may be for a month or for the whole policy.
_NAMES = spellings(
    {
        **{name: ",".join(f"{who} {one}" for who in _MEMBER for one in ways) for name, ways in _OF_A_LIFE.items()},
        **{
            f"spouse_{name}": ",".join(f"{who} {one}" for who in _SPOUSE for one in ways)
            for name, ways in _OF_A_LIFE.items()
        },
        "annual_amount": ",".join(
            f"annual {one}, yearly {one}, {one} pa, {one} per year, {one} per annum, {one} annual" for one in _PAYMENTS
        ),
        "policy_id": "policy id, policy, policy no, policy number, policy ref, member id, member no, contract id",
        "deferment": "deferment, deferral, deferment period, deferral period, deferred period",
        "escalation": "escalation, escalation rate, indexation, indexation rate, cola, cola rate, increase rate, "
        "increases, pension increase, pension increases, increases in payment",
        "guarantee": "guarantee, guarantee period, guaranteed period, remaining guarantee, certain, certain period",
        "frequency": "frequency, payment frequency, freq, payments per year",
        "timing": "timing, payment timing",
        "reversion": "reversion, reversion rate, reversionary rate, "
        + ",".join(f"{who} fraction, {who} proportion" for who in _SPOUSE),
        "status": "status, member status, membership status, member type",
        "retirement_age": "retirement age, normal retirement age, nra, pension age, normal pension age, npa",
        "revaluation": "revaluation, revaluation rate, revaluation in deferment, increases in deferment",
        "proportion_married": "proportion married, married proportion, probability married",
        "date_of_retirement": "date of retirement, retirement date, date retired",
        "date_of_death": "date of death, death date, dod",
        "end_age": "end age, cease age, cessation age",
        "count": "count, number of lives, number of members",
        **{name: name for name in _OWN_NAMES},
        "sum_assured": "sum assured, sum insured, face amount, face value, death benefit",
        "term": "term, policy term, remaining term, outstanding term",
        "annual_premium": "annual premium, yearly premium, premium pa, premium per year",
        "premium_term": "premium term, remaining premium term",
    }
)
_SHARES = spellings(
    {
        "reversion": ",".join(f"{who} pct, {who} pension pct" for who in _SPOUSE),
        "proportion_married": "pct married, married pct",
    }
)
_UNIT_WORDS: dict[str, PolicyUnit] = {
    "pct": "percent",
    "months": "months",
    "month": "months",
    "mths": "months",
    "monthly": "monthly",
}
_IN_YEARS = ("years", "yrs", "in")

RATES = tuple(f"{increase}{part}" for increase in ("escalation", "revaluation") for part in ("", "_floor", "_cap"))
RATIOS = (*RATES, "reversion", "proportion_married", "rating", "spouse_rating")
DURATIONS = ("deferment", "guarantee", "term", "premium_term", "next_payment", "next_increase")
YEARLY_AMOUNTS = ("annual_amount", "annual_premium")
AMOUNTS = (*YEARLY_AMOUNTS, "sum_assured")


def units_for(name: str) -> tuple[PolicyUnit, ...]:
    """The book's own unit, and the others that a file may have."""
    if name in RATIOS:
        return "fraction", "percent"
    if name in DURATIONS:
        return "years", "months"
    if name in YEARLY_AMOUNTS:
        return "annual", "monthly", "thousands", "millions"
    return ("thousands", "millions") if name in AMOUNTS else ()


def unit_in(header: str) -> PolicyUnit | None:
    return next((_UNIT_WORDS[word] for word in words(header) if word in _UNIT_WORDS), None)


def names_a_payment(header: str) -> bool:
    return not set(words(header)).isdisjoint(_PAYMENTS)


def meaning_of(header: str) -> str | None:
    found = words(header)
    if exact := _NAMES.get("".join(found)) or _SHARES.get("".join(found)):
        return exact
    name = _NAMES.get(without(found, (*_UNIT_WORDS, *_IN_YEARS, *CURRENCY_CODES, "s")))
    # "Age (months)" is not the age that a book takes.
    unit = unit_in(header)
    return name if name and (unit is None or (unit in units_for(name) and name not in AMOUNTS)) else None
