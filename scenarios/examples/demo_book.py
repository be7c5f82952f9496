"""The made-up book of annuities that the examples share."""

import numpy as np

_POLICIES = 10_000


def made_up_book() -> str:
    """As the text of a CSV file, the same at every call."""
    random = np.random.default_rng(2012)
    men = random.random(_POLICIES) < 0.5
    ages = random.triangular(60, 66, 95, _POLICIES).astype(int)
    amounts = np.round(random.lognormal(np.log(np.where(men, 72_000, 58_000)), 0.5), -2).astype(int)
    rows = (
        f"MADE-UP-{number:05},{'men' if man else 'women'},{age},{amount}\n"
        for number, (man, age, amount) in enumerate(zip(men, ages, amounts, strict=True), start=1)
    )
    return "policy_id,population,age,annual_amount\n" + "".join(rows)
