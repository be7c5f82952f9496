"""A total over one or two members gives them away. These tables show none over fewer than five."""

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.arrays import AnyArray, BoolArray, IntArray
from longevity.domain.base.records import Entity
from longevity.domain.instruments.book import Book
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.experience import Experience
from longevity.domain.results.book_checks import BookChecks, DataChecks, MembershipTotals
from longevity.domain.results.valuation_summary import ValueBreakdown

FEWEST = 5
MIXED = "mixed"
_NEXT_TO_NONE = 1e-9


def too_small(counts: AnyArray) -> BoolArray:
    """The small groups, and with them the next smallest, if the total would otherwise give them away."""
    found = (counts > 0) & (counts < FEWEST)
    for at in np.argsort(counts, kind="stable"):
        if 0 < counts[found].sum() < FEWEST:
            found[at] = counts[at] > 0
    return np.asarray(found)


def joined(counts: AnyArray) -> IntArray:
    """A number for each group. Neighbours share one until they are enough, and any that are left join the last."""
    numbers, number, so_far = np.zeros(len(counts), np.int64), 0, 0.0
    for at, count in enumerate(counts):
        numbers[at], so_far = number, so_far + count
        if so_far >= FEWEST:
            number, so_far = number + 1, 0.0
    return np.minimum(numbers, max(number - 1, 0))


def with_small_groups_mixed(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of a status and a population that have too few `people` become one. A name that they share stays."""
    groups = rows.groupby(["status", "population"])
    is_small = too_small(groups["people"].sum().to_numpy() + _NEXT_TO_NONE)[groups.ngroup()]
    mixed = [name for name in ("status", "population") if rows.loc[is_small, name].nunique() > 1]
    return rows.assign(**{name: rows[name].mask(is_small, MIXED) for name in mixed})


def as_columns(table: Analysis, rows: pd.DataFrame) -> dict[str, AnyArray]:
    return table.tabulate({str(name): value for name, value in row.items()} for row in rows.to_dict("records"))


def without_small_groups(table: Entity) -> Entity:
    """As a report may show it."""
    if isinstance(table, MembershipTotals):
        is_small = np.append(too_small(table.columns["people"][:-1]), table.columns["people"][-1] < FEWEST)
        return _blanked(table, is_small, ("amount", "mean_age", "weighted_age", "youngest", "oldest"))
    if isinstance(table, DataChecks):
        policies = table.columns["policies"]
        # A row's number leads to its member.
        unnumbered = table.replace(columns={**table.columns, "first_policies": np.full(policies.size, "")})
        return _blanked(unnumbered if policies.any() else table, (policies > 0) & (policies < FEWEST), ("amount",))
    if isinstance(table, Experience) and table.has_amounts:
        # A report has their totals by population. One that has few people has few deaths too.
        has_few = (table.totals()["deaths"] < FEWEST).any()
        return _blanked(table, np.full(table.columns["deaths"].size, has_few), ("amount_exposure", "amount_deaths"))
    if isinstance(table, ActualToExpected):
        return _of_experience(table)
    if isinstance(table, ValueBreakdown) and len(table.rows):
        return _added_up(table, with_small_groups_mixed(_with_wider_bands(table.rows)))
    return table


def without_small_cells(table: ValueBreakdown) -> ValueBreakdown:
    """A report shows its margins alone. A store has each status and population by age."""
    groups = [_with_wider_bands(rows) for _, rows in table.rows.groupby(["status", "population"], sort=False)]
    return _added_up(table, pd.concat(groups)) if groups else table


def without_small_checks(found: BookChecks, book: Book) -> BookChecks:
    """A check counts rows. Those that fail it, or those that pass, may all be the tranches of a few members."""
    rows_of_a_few = np.sort(np.bincount(book.holders[1]))[1 - FEWEST :].sum()
    failing = found.checks.columns["policies"]
    passing = book.policies - failing
    is_small = (failing > 0) & (passing > 0) & (np.minimum(failing, passing) <= rows_of_a_few)
    return found.replace(checks=_blanked(found.checks, is_small, ("amount",))) if is_small.any() else found


def _blanked(table: Analysis, rows: BoolArray, names: tuple[str, ...]) -> Analysis:
    if not rows.any():
        return table
    return table.replace(
        columns={**table.columns, **{one: np.where(rows, np.nan, table.columns[one]) for one in names}}
    )


def _of_experience(table: ActualToExpected) -> Analysis:
    """The ratios go too, since two ratios and the totals would give both bands."""
    by_amounts = table.settings.weights == "amounts"
    sizes = table.columns["deaths" if by_amounts else "exposure"] + _NEXT_TO_NONE
    is_small = np.zeros(sizes.size, bool)
    for factor in table.factors:
        is_own = table.columns["factor"] == factor
        is_small[is_own] = too_small(sizes[is_own])
    hidden = table.columns["band"][is_small & (table.columns["factor"] == "population")]
    shown = _blanked(table, is_small, ("exposure", "actual", "expected", "ratio", "lower", "upper"))
    if hidden.size:
        is_hidden = np.isin(table.credibility.columns["population"], hidden)
        shown = shown.replace(credibility=_blanked(table.credibility, is_hidden, ("ratio", "effective_deaths")))
    # The whole scheme keeps its ratio, which is no amount.
    is_whole = np.arange(sizes.size) == 0
    return _blanked(shown, is_whole & (sizes < FEWEST) & by_amounts, ("actual", "expected"))


def _with_wider_bands(rows: pd.DataFrame) -> pd.DataFrame:
    sizes = rows.groupby("first_age")["people"].sum()
    bands = rows.groupby(rows["first_age"].map(pd.Series(joined(sizes.to_numpy()), sizes.index)))
    return rows.assign(first_age=bands["first_age"].transform("min"), last_age=bands["last_age"].transform("max"))


def _added_up(table: ValueBreakdown, rows: pd.DataFrame) -> ValueBreakdown:
    totals = rows.groupby(["status", "population", "first_age", "last_age"], sort=False, as_index=False).sum()
    return table.replace(columns=as_columns(table, totals))
