"""A book's rows: how they are made from an extract, and checked."""

import dataclasses
import datetime
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, BoolArray, FloatArray, TextArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike, counted_date, end_of_year
from longevity.domain.base.errors import DataWarning, InputError, listing, unknown
from longevity.domain.base.source_file import SourceFile
from longevity.domain.instruments.assumptions import Assumptions, with_assumptions
from longevity.domain.instruments.cohorts import FractionalAges
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.membership import ignored_columns, repeated_ids, still_members
from longevity.domain.instruments.policy_columns import (
    ANY_TEXT,
    DATES,
    ENDINGS,
    NO_DATE,
    Column,
    Columns,
    Provenance,
    values_of,
    years_since,
)


class PolicyTable(Instrument):
    """`columns` has those of `specs` that were given. A row stands for `count` people, each with its amounts.

    Ages are at `valuation_date`, or at the end of `valuation_year`. With neither, they are at the scenarios' date.
    `labels` are further columns, to narrow the book by.
    """

    specs: ClassVar[Mapping[str, Column]]
    columns: Mapping[str, AnyArray]
    source: SourceFile | None = None
    valuation_year: int | None = None
    fractional_ages: FractionalAges = "uniform_deaths"
    individual_deaths: bool = False
    valuation_date: datetime.date | None = dataclasses.field(default=None, kw_only=True)
    labels: Mapping[str, TextArray] | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        date_of_ages(self.valuation_year, self.valuation_date)
        for name, values in self.columns.items():
            if name not in self.specs or self.specs[name].is_text != (values.dtype.kind == "U"):
                raise InputError("A book's columns must be its own text and number columns. Build it with from_frame.")
        self._check_policies(self.columns, Provenance("The book", "policy {}".format))
        if any(values.shape != (self.policies,) for values in (self.labels or {}).values()):
            raise InputError("A book needs each of its labels for every policy.")

    @classmethod
    def _check_policies(cls, columns: Columns, provenance: Provenance) -> None:
        owner = provenance.owner
        if missing := [name for name, spec in cls.specs.items() if spec.default is None and name not in columns]:
            raise InputError(f"{owner} has no column {listing(map(repr, missing))}. Add it, or rename one.")
        if {values.shape for values in columns.values()} != {(columns["age"].size,)} or not columns["age"].size:
            raise InputError(f"{owner} needs one policy or more, with an entry for each in every column.")
        rules = {}
        for name, values in columns.items():
            holds = cls.specs[name].holds(values)
            written = None if holds.all() else provenance.text(name, int(holds.argmin()))
            rules[f"{name} must {cls.specs[name].rule}" + (f", unlike {written[:60]!r}" if written else "")] = holds
        faults = [
            f"{rule} ({provenance.places(~holds)})"
            for rule, holds in (rules | cls._joint_rules(columns) | _count_rules(columns)).items()
            if not holds.all()
        ]
        if faults:
            raise InputError(f"{owner} has policies to correct: {'; '.join(faults)}.")

    @classmethod
    @abstractmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        """Rules on several columns at once, with the policies that meet them."""

    @classmethod
    def _filled(cls, columns: Columns, name: str) -> AnyArray:
        return columns[name] if name in columns else np.full(columns["age"].size, cls.specs[name].default)

    def column(self, name: str) -> AnyArray:
        """One value for each policy: the default, if the column was not given."""
        return self._filled(self.columns, name)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        valuation_year: int | None = None,
        fractional_ages: FractionalAges = "uniform_deaths",
        individual_deaths: bool = False,
        valuation_date: DateLike | None = None,
        assumptions: Assumptions | None = None,
        inflation: Any = None,
        keep: Iterable[str] = (),
        ignore: Iterable[str] = (),
    ) -> Self:
        """From a row for each policy. A blank takes its value in `assumptions`, or else its column's default.

        Dates of birth can stand in for ages, if `valuation_date` or `valuation_year` says when to take them.
        `inflation` is a rate, a curve or an `Inflation`, or one for each index. A column that is not known is reported,
        unless it is in `ignore`, or in `keep`, which makes it a label to narrow the book by.
        """
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a DataFrame, not {type(frame).__name__}. For a file, use read_book.")
        kept, ignored = (checked(names, tuple[str, ...], key) for key, names in (("keep", keep), ("ignore", ignore)))
        for name in (*kept, *ignored):
            if name not in frame:
                raise InputError(unknown("column", name, frame.columns), ("keep" if name in kept else "ignore",))
        provenance = Provenance("The frame", lambda row: f"row {frame.index[row]}")
        return cls.from_table(
            frame.drop(columns=[*ignored, *(name for name in kept if name not in cls.specs)]),
            provenance,
            labels={name: values_of(frame[name], ANY_TEXT, provenance) for name in kept},
            valuation_year=valuation_year,
            valuation_date=valuation_date,
            fractional_ages=fractional_ages,
            individual_deaths=individual_deaths,
            assumptions=assumptions,
            inflation=inflation,
        )

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        provenance: Provenance,
        *,
        labels: Mapping[str, TextArray] | None = None,
        valuation_year: int | None = None,
        valuation_date: DateLike | None = None,
        assumptions: Assumptions | None = None,
        inflation: Any = None,
        **settings: Any,
    ) -> Self:
        """As `from_frame`, for a reader that knows where each row came from."""
        owner = provenance.owner
        if table.columns.has_duplicates:
            raise InputError(f"{owner} has two columns of the same name. Keep one.")
        table, has_bad_dates = cls._with_years_for_dates(table, date_of_ages(valuation_year, valuation_date), owner)
        table, is_member, gone = still_members(table, provenance)
        if not is_member.all():
            provenance = provenance.of_rows(np.flatnonzero(is_member))
        ignored = list(cls.ignoring([name for name in table.columns if name not in cls.specs], owner))

        table = with_assumptions(table, assumptions, cls.specs)
        columns = {name: values_of(table[name], spec, provenance) for name, spec in cls.specs.items() if name in table}
        described = f"{owner}, whose dates must be written like 1950-03-31," if has_bad_dates else owner
        cls._check_policies(columns, provenance._replace(owner=described))
        doubts = [*repeated_ids(columns, cls.specs, owner), *cls._doubtful_policies(columns, provenance)]
        book = cls(
            columns,
            valuation_year=valuation_year,
            valuation_date=counted_date(valuation_date),
            labels={name: values[is_member] for name, values in (labels or {}).items()} or None,
            cautions=(*provenance.cautions, *ignored, *gone, *doubts),
            **cls._market_terms(columns, inflation),
            **settings,
        )
        return book.announced(DataWarning)

    @classmethod
    def takes(cls, name: str) -> bool:
        """Whether it reads a column of that name."""
        return DATES.get(name, name) in cls.specs or name in ENDINGS

    @classmethod
    def _with_years_for_dates(
        cls, table: pd.DataFrame, valuation_date: datetime.date | None, owner: str
    ) -> tuple[pd.DataFrame, bool]:
        """The table, and whether one of its dates could not be read."""
        has_bad_dates = False
        for date, years in DATES.items():
            if date in table and cls.takes(date):
                if years in table:
                    raise InputError(f"{owner} has both {years} and {date}. Keep one.")
                table = table.assign(**{years: years_since(table[date], valuation_date, owner)}).drop(columns=date)
                has_bad_dates |= bool((table[years] == NO_DATE).any())
        return table, has_bad_dates

    @classmethod
    def ignoring(cls, names: Sequence[object], owner: str) -> Iterator[str]:
        """A warning on columns that are not read."""
        return ignored_columns(names, owner)

    @classmethod
    def _doubtful_policies(cls, columns: Columns, provenance: Provenance) -> Iterator[str]:
        yield from ()

    @classmethod
    def _market_terms(cls, columns: Columns, inflation: Any) -> dict[str, Any]:
        if inflation is not None:
            raise InputError("Only annuities follow inflation. Leave it out.", ("inflation",))
        return {}

    @property
    def policies(self) -> int:
        return int(self.columns["age"].size)

    @property
    def amounts(self) -> FloatArray:
        """By policy, the yearly pensions or the sums assured of all its people."""
        name = next(name for name, spec in self.specs.items() if spec.is_amount)
        return np.asarray(self._filled(self.columns, "count") * self.columns[name])

    @property
    def date(self) -> datetime.date | None:
        """The month's end at which its lives have their ages, if it says."""
        return date_of_ages(self.valuation_year, self.valuation_date)

    def _labels_of(self, rows: AnyArray) -> dict[str, TextArray] | None:
        return None if self.labels is None else {name: values[rows] for name, values in self.labels.items()}

    def with_rows(self, rows: AnyArray) -> Self:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return self.replace(columns=columns, labels=self._labels_of(rows))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Its lives do not age, so its valuation date cannot simply be moved."""
        new_date = counted_date(changes.get("valuation_date"))
        if new_date and self.date not in (None, new_date) and "columns" not in changes:
            raise InputError(
                f"The {self.label} has its ages at {self.date}, and would keep them at {new_date}. Read the members "
                "again, with that valuation_date.",
                ("valuation_date",),
            )
        return super().replace(**changes)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({**(self.labels or {}), **self.columns}, copy=True)


def _count_rules(columns: Columns) -> dict[str, BoolArray]:
    if not {"count", "policy_id"} <= columns.keys():
        return {}
    ids, counts = columns["policy_id"], columns["count"]
    firsts, lives = distinct(ids, columns["population"], columns["age"])
    return {
        "rows with the same id, population and age must have the same count": (ids == "")
        | (counts == counts[firsts][lives])
    }


def date_of_ages(valuation_year: int | None, valuation_date: DateLike | None) -> datetime.date | None:
    date = counted_date(valuation_date)
    year = checked(valuation_year, int | None, "valuation_year")
    if year is None:
        return date
    if not 1 <= year < datetime.MAXYEAR:
        raise InputError("Give valuation_year as a calendar year, such as 2025.", ("valuation_year",))
    if date not in (None, end_of_year(year)):
        raise InputError(
            f"The book has the valuation_date {date} and the valuation_year {year}. Keep one.", ("valuation_year",)
        )
    return end_of_year(year)
