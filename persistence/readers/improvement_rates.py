"""Make sure that figures are yearly rates of improvement, and settle their unit and their sign."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from longevity.domain.base.errors import InputError, choose
from longevity.domain.mortality.improvement import LARGEST_IMPROVEMENT, are_improvements
from longevity.persistence.files.numbers import Numbers, shifted
from longevity.persistence.files.words import SCALED, words
from longevity.persistence.readers.age_year_columns import AgeYearColumn
from longevity.persistence.readers.age_year_frames import birth_year_cautions, figures_of, frame_of, growth_with_age

ImprovementUnit = Literal["fraction", "percent"]

# These are matched against a text's words, in lower case.
OF_IMPROVEMENT = re.compile(r"\b(improvements?|scales?|mi|mp ?[0-9]{4}|g2|aa|bb|\w*verbetering\w*|am[eé]liorations?)\b")
OF_Q = re.compile(r"\b(q|qxt?|probabilit(y|ies|[eé]s?)|sterfte(kans|quoti)\w*|quotients?|prognosetafel\w*)\b")
OF_FACTORS = re.compile(r"\b(cumulative|cumulated|reduction factors?|reductiefactor\w*)\b")
_OF_FORCES = re.compile(r"\b(lamb?da|λ|trend ?(fa[ck]tor|fun[ck]tion)\w*)\b")

# Such as the long-term rate in a scale's name, which says nothing of its unit.
_QUOTED_RATE = re.compile(r"(?<![0-9])[0-9]{1,2}([.,][0-9]+)? ?(%|per ?cent|pct)", re.IGNORECASE)
# In fractions, half of a scale is below the first size, and nine tenths below the second.
_USUAL_FRACTION, _LARGE_FRACTION = 0.06, 0.1
# In per cent, some rate reaches this.
_SMALLEST_PEAK_IN_PERCENT = 0.2
_GROWTH_LIKE_Q = 1.05
_AS_FACTORS = "Give the yearly rates 1 - factor(t) / factor(t - 1), or 1 - factor if it is for one year."


def improvement_rates(
    column: AgeYearColumn, unit: ImprovementUnit | None, trend: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """Fractions by age x year, and cautions about them. With `trend`, they may be exponential trends."""
    _refuse_by_heading(column, trend)
    found = figures_of(column)
    written = frame_of(column, found.values)
    cautions = [*birth_year_cautions(column), *_doubts_of_q(column, written)]
    values = found.values
    stated = unit or _stated_unit(column, found, written)
    if stated == "percent":
        values = np.where(found.in_percent, values, shifted(values, 2))
        cautions += _doubts_of_percent(column, found, written)
    is_large = np.abs(values) >= LARGEST_IMPROVEMENT
    if not are_improvements(values):
        column.refuse(
            is_large,
            f"No improvement is {LARGEST_IMPROVEMENT:.0%} in a year. Check the unit. Are they reduction factors? "
            + _AS_FACTORS,
        )
    if is_large.any() and unit is None:
        message = f'{column.places(is_large)}. That is far above the rest. If it is meant, give unit="{stated}".'
        raise choose("unit", [stated], message)
    rates = frame_of(column, values)
    return rates, cautions + _doubts_of_sign(column, rates)


def grows_like_q(frame: pd.DataFrame) -> bool:
    growth = growth_with_age(frame)
    return growth is not None and growth > _GROWTH_LIKE_Q


def _reader_of_q(column: AgeYearColumn) -> str:
    return "read_pricing_table" if column.year is None else "read_generational_table"


def _refuse_by_heading(column: AgeYearColumn, trend: bool) -> None:
    table = column.table
    if said := column.says(OF_FACTORS):
        raise InputError(f"{table} says {said!r}, and a scale holds yearly rates, not factors. {_AS_FACTORS}")
    if (said := column.says(_OF_FORCES)) and not trend:
        message = f"{table} says {said!r}, so its improvements are 1 - exp(-trend). To read it so, give trend=True."
        raise choose("trend", [True], message)
    if (said := column.says(OF_Q)) and not column.says(OF_IMPROVEMENT):
        raise InputError(
            f"{table} says {said!r}, so it holds probabilities of death. Read it with {_reader_of_q(column)}."
        )


def _doubts_of_q(column: AgeYearColumn, written: pd.DataFrame) -> list[str]:
    if not grows_like_q(written):
        return []
    doubt = f"rises with age as probabilities of death do. If it holds those, read it with {_reader_of_q(column)}."
    if column.says(OF_Q):
        raise InputError(f"{column.table} {doubt}")
    if not column.says(OF_IMPROVEMENT):
        raise InputError(f"{column.table} {doubt} If it is a scale, put 'improvement' in its title or header.")
    return [f"{column.table.sheet.short_name} {doubt}"]


def _plain_sizes(found: Numbers) -> np.ndarray:
    """Of the figures whose unit matters: those that are not zero, and have no per cent sign."""
    return np.asarray(np.abs(found.values[~found.in_percent & (found.values != 0)]))


def _stated_unit(column: AgeYearColumn, found: Numbers, written: pd.DataFrame) -> ImprovementUnit:
    """Per cent must be stated, since a figure like 0.98 may also be a reduction factor."""
    sizes = _plain_sizes(found)
    if not sizes.size:
        return "fraction"
    says_percent = "pct" in words(_QUOTED_RATE.sub("", column.heading))
    if not found.in_percent.any() and not SCALED.search(column.heading):
        if says_percent and sizes.max() >= _SMALLEST_PEAK_IN_PERCENT:
            return "percent"
        is_small = np.median(sizes) <= _USUAL_FRACTION and np.quantile(sizes, 0.9, method="lower") <= _LARGE_FRACTION
        if not says_percent and is_small:
            return "fraction"
    remedy = 'The unit is in doubt. Give unit="percent" or "fraction".'
    if _are_sized_like_factors(written):
        remedy = f'They look like reduction factors. {_AS_FACTORS} If they are rates in per cent, give unit="percent".'
    raise InputError(f"{column.places(~found.in_percent & (found.values != 0))}. {remedy}", ("unit",))


def _are_sized_like_factors(written: pd.DataFrame) -> bool:
    """Factors are all above 0, and in some year, their base year or the next, they are all near 1."""
    is_near_one = (written > 0.9) & (written < 1.05)
    return bool((written > 0).all(axis=None) and is_near_one.all().any())


def _doubts_of_percent(column: AgeYearColumn, found: Numbers, written: pd.DataFrame) -> list[str]:
    name, sizes = column.table.sheet.short_name, _plain_sizes(found)
    if sizes.size and sizes.max() <= _USUAL_FRACTION:
        return [f"{name} was read as per cent, and so has no improvement above {sizes.max():g}%. Check unit."]
    falls_every_year = written.shape[1] > 2 and (np.diff(written.median()) < 0).all()
    if falls_every_year and _are_sized_like_factors(written):
        return [f"{name} was read as rates in per cent, but falls through 1 as cumulative reduction factors do."]
    return []


def _doubts_of_sign(column: AgeYearColumn, rates: pd.DataFrame) -> list[str]:
    # The last year counts apart, since its rates continue for ever.
    for where, values in (("", rates.to_numpy()), (" in its last year", rates.to_numpy()[:, -1])):
        if (values < 0).sum() > (values > 0).sum():
            whose = f" for {column.label}" if column.label else ""
            return [
                f"{column.table.sheet.short_name} has mostly negative rates{whose}{where}, so mortality rises. "
                "If the file gives a fall in mortality as negative, reverse its signs."
            ]
    return []
