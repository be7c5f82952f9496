"""Put numbers into bands, each of which runs from its edge up to the next."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, FloatArray, TextArray
from longevity.domain.base.errors import InputError
from longevity.domain.mortality.spells import Label


def banded(values: AnyArray, edges: Sequence[float], *, whole: bool = False) -> Label:
    """`whole` numbers, such as ages, have bands like 60-64."""
    write = "{:.0f}" if whole else "{:,.10g}"
    names = [f"below {write.format(edges[0])}"]
    for low, high in itertools.pairwise(edges):
        if not whole:
            names.append(f"{write.format(low)} to under {write.format(high)}")
        else:
            names.append(write.format(low) if high - low == 1 else f"{low:.0f}-{high - 1:.0f}")
    names.append(f"{write.format(edges[-1])} and over")
    return Label(np.array(names), np.searchsorted(edges, values, side="right"))


def as_numbers(name: str, texts: TextArray) -> FloatArray:
    numbers = np.asarray(pd.to_numeric(texts, errors="coerce"), float)
    if np.isnan(numbers).any():
        text = str(texts[np.isnan(numbers)][0])
        raise InputError(f"{name} has {text!r}, and a band needs numbers like 1234.5. Correct it.", ("bands", name))
    return numbers


def pension_fifths(amounts: FloatArray, exposure: FloatArray) -> tuple[float, ...]:
    """Edges that leave about a fifth of the exposure in each band. They have two significant digits."""
    order = np.argsort(amounts)
    shares = np.cumsum(exposure[order]) / exposure.sum()
    quantiles = amounts[order][np.searchsorted(shares, [0.2, 0.4, 0.6, 0.8])]
    return tuple(sorted({float(f"{quantile:.2g}") for quantile in quantiles}))
