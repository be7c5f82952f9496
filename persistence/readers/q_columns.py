"""Columns of death probabilities by age, and the rates that each gives a pricing table."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from longevity.domain.base.errors import InputError, choose, listing
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import Kannisto
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.numbers import numbers, shifted
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings, words
from longevity.persistence.readers import labels
from longevity.persistence.readers.populations import rows_by_label
from longevity.persistence.readers.sexes import sex_in, sex_of_column, split_sex

ProbabilityUnit = Literal["fraction", "percent", "per_mille"]

_LABELS = {**labels.AGE_HEADERS, **labels.YEAR_HEADERS, **spellings({"sex": "sex, gender", "population": "population"})}
_Q = (
    "q",
    "qx",
    "qxt",
    "qy",
    "sterbewahrscheinlichkeit",
    "deathprobability",
    "probabilityofdeath",
    "probabilityofdying",
    "sterftekans",
)
_UNIT_WORDS = re.compile(r"(?P<percent>\bpct\b)|(?P<per_mille>\b(per )?1 ?000|\bper (mille|thousand)\b)")
_Q_IN_BRACKETS = re.compile(r"[\[(]q ?\(?x\)?[\])]$", re.IGNORECASE)
# A table that ends with this q has as good as ended. One that ends before this age says nothing of old age.
_NEARLY_ALL, _YOUNGEST_CLOSED = 0.99, 60
# Over more ages than this, no q falls at this share of them.
_FEWEST_FALLING, _MOSTLY = 20, 0.8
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
    figure: int
    rate: int | None = None
    has_neighbours: bool = False


def _q_header(header: str) -> tuple[str | None, str]:
    """Its sex, and the key of the rest. That is "q" if its words end in that symbol, as in "Sterberisiko [q(x)]"."""
    sex, rest = split_sex(header)
    name = key(_UNIT_WORDS.sub("", " ".join(rest)))
    # A last letter may mark a footnote.
    if len(rest) > 2 and len(rest[-1]) == 1 and "".join(rest[:-1]) in _Q:
        name = "".join(rest[:-1])
    return sex, "q" if _Q_IN_BRACKETS.search(header) else name


def names_q(header: str) -> bool:
    return _q_header(header)[1] in _Q


def _q_headers(table: Table) -> list[tuple[str | None, str]]:
    """By column. Any cell of its header may say its sex, or that it is q. Beside qy, which is women's, qx is men's."""
    found: list[tuple[str | None, str]] = []
    for at, header in enumerate(table.headers):
        is_q = bool(header) and _q_header(header)[1] not in _LIFE_TABLE and any(map(names_q, table.stack(at)[-2:]))
        found.append((sex_of_column(table, at), "q" if is_q and not names_q(header) else _q_header(header)[1]))
        if found[-1] == ("female", "w"):
            found[-1] = "female", ""
    if {(None, "qx"), (None, "qy")} <= set(found):
        pair: dict[tuple[str | None, str], tuple[str | None, str]] = {
            (None, "qx"): ("male", "qx"),
            (None, "qy"): ("female", "qx"),
        }
        return [pair.get(one, one) for one in found]
    return found


def _meaning_of(header: str) -> str | None:
    return _LABELS.get(key(header))


def q_column_names(columns: Mapping[str, str] | None = None) -> ColumnNames:
    return ColumnNames(columns, ("age", "q", "sex", "population", "year"), _meaning_of)


def is_q_header(names: ColumnNames, fields: list[str]) -> bool:
    found = names.meanings_in([*fields, *(_q_header(field)[1] for field in fields)])
    has_q = any(rest in _Q or (sex and not rest) for sex, rest in map(_q_header, fields))
    is_unnamed_side = bool(fields) and not fields[0] and (any(map(names_q, fields)) or "q" in found)
    return ("age" in found or is_unnamed_side) and (has_q or "q" in found)


def q_columns(table: Table, names: ColumnNames, year: int | None) -> tuple[list[QColumn], list[str]]:
    """Each population's column, and a caution about the columns that are not used."""
    headers, ages = _q_headers(table), _ages_of_blocks(table, names)
    once = tuple("" if at in ages[1:] else header for at, header in enumerate(table.headers))
    placed = names.placed(replace(table, headers=once))
    if "year" in placed:
        years = labels.plain_years(table, placed["year"])
        if year not in years and (year is not None or np.ptp(years)):
            choices = np.unique(years).tolist()
            raise choose("year", choices, f"{table} has the years {listing(choices, 3)}. Choose one with year.")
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
        before = [one for one in ages if one < at] if len(ages) > 1 and ages[0] < chosen[0] else []
        age = before[-1] if before else placed.get("age", column(sex, "age"))
        if age is None:
            age = _unnamed_ages(table, at)
        one = QColumn(sex or sex_in(table.title), table, age, at, column(sex, "mx"), len(table.headers) > 2)
        found += _split(one, placed.get("population", placed.get("sex")), "population" not in placed)
    derived = [at for at, (_, rest) in enumerate(headers) if rest in _LIFE_TABLE]
    keys = [placed[name] for name in ("year", "population" if "population" in placed else "sex") if name in placed]
    return found, table.ignoring([*keys, *derived, *chosen, *(one.age for one in found)])


def _ages_of_blocks(table: Table, names: ColumnNames) -> list[int]:
    """Blocks side by side may each start with ages of their own. Beside qy, y is the age of women."""
    rests = [rest for _, rest in map(_q_header, table.headers)]
    ages = [at for at, rest in enumerate(rests) if _LABELS.get(rest) == "age" or (rest == "y" and "qy" in rests)]
    are_apart = all(later - earlier > 1 for earlier, later in itertools.pairwise(ages))
    return ages if are_apart and "age" not in names.given else []


def _unnamed_ages(table: Table, q: int) -> int:
    """The first column, if it has no header and cannot be only the numbers of the rows."""
    counts_rows = table.text(0, 0) in ("0", "1")
    if table.headers[0] or counts_rows or not table.where(0, labels.age_group).all():
        message = f"{table} has no column of ages for {table.name(q)!r}. Name it with columns, or give first_age."
        raise choose("columns", [{"age": table.address(0)}] * (q > 0), message)
    return 0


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
    if column.has_neighbours and not table.blank(column.age).all():
        # A block may be shorter than the one beside it.
        column = column._replace(table=(table := table.only(~(table.blank(column.age) & table.blank(column.figure)))))
    firsts, lasts = labels.age_groups(table, column.age)
    table.refuse(column.age, (lasts > firsts) & np.isfinite(lasts), "A pricing table needs single ages.")
    table.refuse(column.age, pd.Index(firsts).duplicated(keep=False), "Give each age once, for each sex.")
    table.refuse(column.age, np.isinf(lasts) & (firsts < firsts.max()), "Only the last age can be an open group.")
    if firsts.size > 2 and np.median(np.diff(np.sort(firsts))) > 1:
        raise InputError(f"{table} is by groups of ages: {listing(firsts, 4)}. A pricing table needs single ages.")
    if (gaps := np.setdiff1d(np.arange(firsts.min(), firsts.max()), firsts)).size:
        raise InputError(f"{table} has no row for the ages {listing(gaps)}. Give a q for each age.")
    values, given = q_as_fractions(column, firsts, unit), ~table.blank(column.figure)
    # Columns side by side may start and end at different ages.
    covered = firsts[given] if column.has_neighbours and given.any() else firsts
    inside = (firsts >= covered.min()) & (firsts <= covered.max())
    table.refuse(
        column.figure, inside & ~((values >= 0) & (values <= 1)), "Give a probability from 0 to 1 at each age."
    )
    q = pd.Series(values, firsts)[inside & np.isfinite(lasts)].sort_index()
    # Some tables are padded with zeros after their q of 1.
    last_alive = firsts[(values > 0) & (values < 1)].max(initial=-1)
    table.refuse(
        column.figure, (values == 1) & (firsts < last_alive), "No life is left for the ages above. Correct it."
    )
    if (q == 1).any() and q.iloc[-1] == 0:
        q = q.loc[: (q == 1).idxmax()]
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
    if (q.iloc[-1] >= _NEARLY_ALL).all():
        return pd.concat([q, pd.DataFrame(1.0, rest[:1], q.columns)])
    if q.index[-1] < _YOUNGEST_CLOSED:
        raise InputError(
            f"{table} stops at age {q.index[-1]}, which is too young to say anything of old age, so it cannot be "
            f"closed. Give a table that goes on to {_YOUNGEST_CLOSED} or beyond."
        )
    if not close:
        raise InputError(
            f"{table} stops at the single age {q.index[-1]}, with lives left. Give close=True to extend it to 119 by "
            "the Kannisto curve, or end it with a single age whose q is 1.",
            ("close",),
            [{"close": True}],
        )
    base = q.iloc[-Kannisto().fit_ages :]
    if len(base) < 2:
        raise InputError(f"{table} has one age, and closing it needs two or more. Add them.")
    if (base.iloc[-1] == 1).any():
        raise InputError(f"{table} has a q of 1 at age {q.index[-1]} in some years only. Remove that age.")
    forces = -np.log1p(-base.to_numpy())
    if (forces >= 1).any():
        # The curve levels off at a force of 1, so a table that is beyond that keeps its last.
        rates = np.tile(forces[-1], (rest.size, 1))
    else:
        rates = Kannisto().extend(base.index.to_numpy(float), forces, rest.to_numpy(float), str(table))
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
    table, header = column.table, column.table.headers[column.figure]
    found = numbers(table, column.figure)
    plain = np.where(found.in_percent, 0, found.values)
    by_age = plain[np.argsort(ages)]
    could_be_q = by_age[0] <= (1 if np.ptp(ages) > _FEWEST_FALLING else 1000)
    if not could_be_q and ages.size > 1 and np.mean(np.diff(by_age) < 0) > _MOSTLY:
        raise InputError(
            f"{table} falls with age from {by_age[0]:,.0f}, so it holds survivors, not probabilities of death. "
            "Give a table of q = 1 - l(x + 1) / l(x)."
        )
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
                column.figure,
                doubtful,
                'The unit is in doubt. Give unit="per_mille", "percent" or "fraction".',
                "unit",
                get_args(ProbabilityUnit),
            )
    places = {"percent": 2, "per_mille": 3}.get(unit or "")
    return found.values if places is None else np.where(found.in_percent, found.values, shifted(found.values, places))
