"""Columns of death probabilities by age, and the rates that each gives a pricing table."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import Kannisto
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.numbers import numbers, shifted
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings, words
from longevity.persistence.readers import labels
from longevity.persistence.readers.populations import rows_by_label
from longevity.persistence.readers.sexes import sex_in, split_sex

ProbabilityUnit = Literal["fraction", "percent", "per_mille"]

_LABELS = {**labels.AGE_HEADERS, **labels.YEAR_HEADERS, **spellings({"sex": "sex, gender", "population": "population"})}
_Q = ("q", "qx", "qxt", "deathprobability", "probabilityofdeath", "probabilityofdying", "sterftekans")
_UNIT_WORDS = re.compile(r"(?P<percent>\bpct\b)|(?P<per_mille>\b(per )?1 ?000|\bper (mille|thousand)\b)")
_LIFE_TABLE = ("mx", "ax", "lx", "dx", "tx", "ex", "px")
_OF_A_SCALE = re.compile(r"improvement (scale|rate|factor)|projection scale", re.IGNORECASE)
_LAST_BIRTHDAY = re.compile(r"\bALB\b|age last birthday|\brévolu|verstreken (jaren|leeftijd)", re.IGNORECASE)
# No table has a q this high before this age, unless it is in per cent or per mille.
_HIGHEST_Q, _UP_TO_AGE = 0.3, 70


class QColumn(NamedTuple):
    """`label` is the sex or population that the table gives it. `rate` is a life table's column of m."""

    label: str | None
    table: Table
    age: int
    q: int
    rate: int | None = None
    has_neighbours: bool = False


def _q_header(header: str) -> tuple[str | None, str]:
    sex, rest = split_sex(header)
    return sex, key(_UNIT_WORDS.sub("", " ".join(rest)))


def names_q(header: str) -> bool:
    return _q_header(header)[1] in _Q


def _meaning_of(header: str) -> str | None:
    return _LABELS.get(key(header))


def q_column_names(columns: Mapping[str, str] | None = None) -> ColumnNames:
    return ColumnNames(columns, ("age", "q", "sex", "population", "year"), _meaning_of)


def is_q_header(names: ColumnNames, fields: list[str]) -> bool:
    found = names.meanings_in([*fields, *(_q_header(field)[1] for field in fields)])
    has_q = any(rest in _Q or (sex and not rest) for sex, rest in map(_q_header, fields))
    return "age" in found and (has_q or "q" in found)


def q_columns(table: Table, names: ColumnNames, year: int | None) -> tuple[list[QColumn], list[str]]:
    """Each population's column, and a caution about the columns that are not used."""
    placed, headers = names.placed(table), [_q_header(header) for header in table.headers]
    if "year" in placed:
        years = labels.plain_years(table, placed["year"])
        if year not in years and (year is not None or np.ptp(years)):
            raise InputError(f"{table} has the years {listing(np.unique(years), 3)}. Choose one with year.", ("year",))
        table = table.only(years == (year or years[0]))
    elif year is not None:
        raise InputError(f"{table} has no column of years. Remove year.", ("year",))

    def column(sex: str | None, *meanings: str) -> int | None:
        return next(
            (at for at, (own, rest) in enumerate(headers) if own == sex and _LABELS.get(rest, rest) in meanings), None
        )

    named = [at for at, (_, rest) in enumerate(headers) if rest in _Q]
    chosen = (
        [placed["q"]] if "q" in placed else named or [at for at, (sex, rest) in enumerate(headers) if sex and not rest]
    )
    if not named and "q" not in placed:
        _refuse_other_figures(table)
    found = []
    for at in chosen:
        sex = headers[at][0]
        age = placed.get("age", column(sex, "age"))
        if age is None:
            raise InputError(
                f"{table} has no column of ages for {table.name(at)!r}. Name it with columns.", ("columns",)
            )
        one = QColumn(sex or sex_in(table.title), table, age, at, column(sex, "mx"), len(chosen) > 1)
        found += _split(one, placed.get("population", placed.get("sex")), "population" not in placed)
    derived = [at for at, (_, rest) in enumerate(headers) if rest in _LIFE_TABLE]
    keys = [placed[name] for name in ("year", "population" if "population" in placed else "sex") if name in placed]
    return found, table.ignoring([*keys, *derived, *chosen, *(one.age for one in found)])


def _refuse_other_figures(table: Table) -> None:
    """For columns that are headed by a sex alone."""
    if said := _OF_A_SCALE.search(f"{table.sheet.name or ''} {table.title}"):
        raise InputError(
            f"{table} says {said[0]!r}. Read it with read_improvement_scale. If it holds q, put q in its headers."
        )
    if re.search(r"deaths|exposure|rates|population size", table.title, re.IGNORECASE):
        raise InputError(f"{table} does not say that it holds q. Put q in its headers, or use read_surface.")


def _split(whole: QColumn, by: int | None, is_sex: bool) -> list[QColumn]:
    if by is None:
        return [whole]
    return [whole._replace(label=name, table=own) for name, own in rows_by_label(whole.table, by, is_sex).items()]


def probabilities(column: QColumn, unit: ProbabilityUnit | None, close: bool) -> tuple[pd.Series, list[str]]:
    """q by single age, up to 119 or to a q of 1, and cautions about how it was got."""
    table, name = column.table, column.table.sheet.short_name
    firsts, lasts = labels.age_groups(table, column.age)
    table.refuse(column.age, (lasts > firsts) & np.isfinite(lasts), "A pricing table needs single ages.")
    table.refuse(column.age, pd.Index(firsts).duplicated(keep=False), "Give each age once, for each sex.")
    table.refuse(column.age, np.isinf(lasts) & (firsts < firsts.max()), "Only the last age can be an open group.")
    if (gaps := np.setdiff1d(np.arange(firsts.min(), firsts.max()), firsts)).size:
        raise InputError(f"{table} has no row for the ages {listing(gaps)}. Give a q for each age.")
    values, given = q_as_fractions(column, firsts, unit), ~table.blank(column.q)
    # Columns side by side may start and end at different ages.
    covered = firsts[given] if column.has_neighbours and given.any() else firsts
    inside = (firsts >= covered.min()) & (firsts <= covered.max())
    table.refuse(column.q, inside & ~((values >= 0) & (values <= 1)), "Give a probability from 0 to 1 at each age.")
    q = pd.Series(values, firsts)[inside & np.isfinite(lasts)].sort_index()
    last_alive = firsts[values < 1].max(initial=-1)
    table.refuse(column.q, (values == 1) & (firsts < last_alive), "No life is left for the ages above. Correct it.")
    if q.empty:
        raise InputError(f"{table} has no single age with a q. Add them.")
    if np.isinf(lasts).any() and column.rate is not None and not close:
        rate = numbers(table.only(np.isinf(lasts)), column.rate).values[0]
        if rate > 0:
            above = pd.Series(-np.expm1(-rate), pd.RangeIndex(q.index[-1] + 1, MAX_AGE))
            caution = f"{name} ends with the open group {firsts.max()}+. Its rate holds at each age from there."
            return pd.concat([q, above]), [caution]
    return closed(q.to_frame(), table, close).iloc[:, 0], []


def closed(q: pd.DataFrame, table: Table, close: bool) -> pd.DataFrame:
    """Each column of q by age, up to 119 or to a q of 1. If they stop short, `close` must allow extending them."""
    rest = pd.RangeIndex(q.index[-1] + 1, MAX_AGE)
    if rest.empty or (q.iloc[-1] == 1).all():
        return q
    if not close:
        raise InputError(
            f"{table} stops at the single age {q.index[-1]}, with lives left. Give close=True to extend it to 119 by "
            "the Kannisto curve, or end it with a single age whose q is 1.",
            ("close",),
        )
    base = q.iloc[-Kannisto().fit_ages :]
    if len(base) < 2:
        raise InputError(f"{table} has one age, and closing it needs two or more. Add them.")
    if (base.iloc[-1] == 1).any():
        raise InputError(f"{table} has a q of 1 at age {q.index[-1]} in some years only. Remove that age.")
    rates = Kannisto().extend(base.index.to_numpy(float), -np.log1p(-base.to_numpy()), rest.to_numpy(float), str(table))
    return pd.concat([q, pd.DataFrame(-np.expm1(-rates), rest, q.columns)])


def last_birthday_cautions(table: Table, title: str) -> list[str]:
    if not _LAST_BIRTHDAY.search(title):
        return []
    return [
        f"{table.sheet.short_name} is by age last birthday, and its q are used as if for exact ages. That "
        "makes each life half a year older than it is. Prefer the table by age nearest birthday."
    ]


def q_as_fractions(column: QColumn, ages: np.ndarray, unit: ProbabilityUnit | None) -> np.ndarray:
    """Each row's q. A unit that is in doubt is asked for."""
    table, header = column.table, column.table.headers[column.q]
    found = numbers(table, column.q)
    plain = np.where(found.in_percent, 0, found.values)
    if unit is None and np.nansum(plain):
        texts = (" ".join(words(text.replace("\u2030", " per mille"))) for text in (header, table.title))
        in_header, in_title = (_UNIT_WORDS.search(text) for text in texts)
        is_large = (plain > 1) | ((plain > _HIGHEST_Q) & (plain < 1) & (ages <= _UP_TO_AGE))
        if in_header and (plain > 1).any() and not found.in_percent.any():
            unit = "percent" if in_header["percent"] else "per_mille"
        else:
            is_unclear = in_header or found.in_percent.any() or (in_title and in_title["per_mille"])
            # One large figure among fractions is a bad row, not a unit.
            doubtful = plain > 0 if is_unclear else is_large & (is_large.sum() > 1)
            table.refuse(
                column.q, doubtful, 'The unit is in doubt. Give unit="per_mille", "percent" or "fraction".', "unit"
            )
    places = {"percent": 2, "per_mille": 3}.get(unit or "")
    return found.values if places is None else np.where(found.in_percent, found.values, shifted(found.values, places))
