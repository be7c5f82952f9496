"""The unit and the compounding of a column of spot rates."""

import re
from typing import Literal, get_args

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, choose
from longevity.domain.markets.curve import Compounding
from longevity.persistence.files.numbers import shifted
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import words

RateKind = Literal["spot", "par"]
RateUnit = Literal["fraction", "percent", "basis_points"]

UNITS: dict[str, RateUnit] = {"pct": "percent", "bp": "basis_points", "bps": "basis_points", "basis": "basis_points"}
UNITS |= {"fraction": "fraction", "decimal": "fraction"}
_COMPOUNDINGS: dict[Compounding, str] = {
    "continuous": r"continuous(ly)?|cont|cc",
    "semiannual": r"semi ?annual(ly)?",
    "annual": r"annual(ly)? compound(ed|ing)|compound(ed|ing) annual(ly)?|annual effective|effective",
}
# A curve with no rate above the first is in fractions, and one with a rate above the second is not.
_SURELY_FRACTIONS, _SURELY_NOT_FRACTIONS = 0.1, 1.0
_DOUBTFUL_IN_PERCENT, _HIGHEST_IN_PERCENT = 0.2, 25.0


def refuse_other_rates(table: Table, column: int, is_mapped: bool, stated: RateKind | None) -> None:
    """What the user has stated beats the file's words."""
    header = set(words(table.headers[column]))
    said = header if is_mapped or {"spot", "zero"} & header else header | set(words(table.title))
    if stated or {"spot", "zero"} & said:
        return
    if other := {"forward", "forwards", "fwd"} & said:
        message = (
            f'{table} speaks of {min(other)} rates, which are not read. If they are spot rates, give rates="spot".'
        )
        raise choose("rates", ["spot"], message)
    if other := {"par", "swap"} & said:
        message = (
            f'{table} speaks of {min(other)} rates. Give rates="par" to bootstrap them, or "spot" if they are that.'
        )
        raise choose("rates", ["par", "spot"], message)


def as_fractions(
    table: Table, column: int, values: FloatArray, in_percent: np.ndarray, unit: RateUnit | None, cautions: list[str]
) -> FloatArray:
    header, title = words(table.headers[column]), words(table.title)
    sizes = np.where(in_percent, 0, np.abs(values))
    if unit is None and sizes.any():
        said = next((UNITS[word] for word in header if word in UNITS), None)
        # A title's per cent sign may belong to another figure, so there it only has to agree with the rates' size.
        if in_percent.any() or (said == "percent" and sizes.max() < _DOUBTFUL_IN_PERCENT):
            unit = None
        elif said:
            unit = said
        elif _are_sized_like_percent(sizes) and not {"bp", "bps", "basis"} & set(title):
            unit = "percent"
            guess = f"{table.sheet.short_name} has rates up to {sizes.max():g}, so they were read as per cent."
            cautions += [guess] * ("pct" not in title)
        elif sizes.max() <= _SURELY_FRACTIONS and "pct" not in title:
            unit = "fraction"
        if unit is None:
            remedy = 'The unit is in doubt. Give unit="percent", "fraction" or "basis_points".'
            table.refuse(column, sizes > 0, remedy, "unit", get_args(RateUnit))
    places = {"percent": 2, "basis_points": 4}.get(unit or "")
    return values if places is None else np.where(in_percent, values, shifted(values, places))


def _are_sized_like_percent(sizes: FloatArray) -> bool:
    """One large figure among fractions is a slip, not a unit."""
    return bool(_SURELY_NOT_FRACTIONS <= sizes.max() < _HIGHEST_IN_PERCENT and np.median(sizes) > _SURELY_FRACTIONS)


def compounding_of(table: Table, column: int, given: Compounding | None, cautions: list[str]) -> Compounding:
    header, title = (" ".join(words(text)) for text in (table.headers[column], table.title))
    # Only in a header is a lone "annual", "effective" or "cont" about compounding.
    texts = (header.replace("annual", "annual effective"), title if re.search("compound|continuous", title) else "")
    said = next(
        (name for text in texts for name, way in _COMPOUNDINGS.items() if re.search(rf"\b({way})\b", text)), None
    )
    if given and said and given != said:
        raise InputError(f"{table} says that its rates are {said}, not {given}. Remove compounding.", ("compounding",))
    if not given and not said:
        cautions.append(
            f"{table.sheet.short_name} does not say how its rates compound, so they were read as annual effective. "
            "Give compounding to confirm or change that."
        )
    return given or said or "annual"
