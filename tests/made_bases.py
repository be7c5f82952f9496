"""Made-up tables, and survival worked out one step at a time."""

import math

import numpy as np
import pandas as pd

import longevity as lg

FOLLOWS = {"male": "men", "female": "women"}


def gompertz(level=1.0, first_age=0):
    ages = np.arange(first_age, 120)
    q = pd.Series(np.minimum(0.0003 + 0.011 * np.exp(0.105 * (ages - 65)), 0.5), ages)
    return lg.PricingTable.from_q({"male": level * q, "female": 0.7 * level * q})


def made_basis(**changes):
    """With lighter mortality before retirement, and heavier for dependants."""
    others = {"before_retirement": gompertz(0.5), "dependants": gompertz(1.3)}
    return lg.MortalityBasis(gompertz(), **{"base_year": 2010, "improvement": 0.0125, **others, **changes})


def book_from(*policies, **options):
    return lg.AnnuityBook.from_frame(pd.DataFrame(policies), **options)


def alive(force, age, months, assumption="uniform_deaths"):
    """`force(age, years since the valuation date)` holds through a year of life."""
    if age != int(age):
        parts = ((1 - age % 1, int(age)), (age % 1, int(age) + 1))
        return sum(share * alive(force, whole, months, assumption) for share, whole in parts)
    if age + months / 12 > 120:
        return 0.0
    chance = 1.0
    for year in range(math.ceil(months / 12)):
        through, part = math.exp(-force(int(age) + year, year)), min(months / 12 - year, 1)
        chance *= through**part if assumption == "constant_force" else 1 - part * (1 - through)
    return chance
