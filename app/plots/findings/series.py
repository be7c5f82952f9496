"""What yearly series, their components and the checks of a model show."""

import numpy as np
import pandas as pd

from longevity.plots.words import NOTHING, counted, from_to, level_of, plain, share_of, together


def of_series(table: pd.DataFrame) -> str:
    """From year x series. It compares the ends, and claims no trend."""
    ends = {str(name): column.dropna() for name, column in table.items() if column.count()}
    if len(ends) == 1:
        [(name, one)] = ends.items()
        first, last = (f"{plain(one.iloc[at])} in {one.index[at]}" for at in (0, -1))
        return f"The series {name} went from {first} to {last}" if len(one) > 1 else f"The series {name} was {first}"
    signs = pd.Series([np.sign(one.iloc[-1] - one.iloc[0]) for one in ends.values()])
    counts = signs.map({-1: "lower than", 1: "higher than", 0: "where"}).value_counts()
    how_many = (
        f"{counts.iloc[0]} of the {len(ends)}" if len(counts) > 1 else "Both" if len(ends) == 2 else f"All {len(ends)}"
    )
    return f"{how_many} series ended {counts.index[0]} {'it' if counts.iloc[0] == 1 else 'they'} began"


def of_outliers(years: pd.Series) -> str:
    if years.empty:
        return "No outlier was found"
    distinct = sorted(set(years))
    when = f"in {together(distinct)}" if len(distinct) <= 3 else f"from {distinct[0]} to {distinct[-1]}"
    return f"The search found {counted(len(years), 'outlier')}, {when}"


def of_components(shares: pd.Series) -> str:
    first = f"The first component explains {share_of(shares.iloc[0])} of the variance"
    leading = shares.iloc[:3]
    return first + f", and the first {len(leading)} explain {share_of(leading.sum())}" * (len(leading) > 1)


def of_loadings(loadings: pd.Series, share: float, variables: str) -> str:
    """Of the first component. `variables` is "ages" or "series"."""
    moved = loadings[loadings.abs() > NOTHING]
    most, fewest = sorted(((moved > 0).sum(), (moved < 0).sum()), reverse=True)
    moves = f"all {variables}" if most == len(loadings) else f"{most} of the {len(loadings)} {variables}"
    others = f", and {fewest} the other" * bool(fewest)
    return f"The first component, with {share_of(share)} of the variance, moves {moves} one way{others}"


def of_scores(scores: pd.Series) -> str:
    return f"The first component was highest in {scores.idxmax()}, and lowest in {scores.idxmin()}"


def of_regimes(regimes: pd.Series) -> str:
    each = (
        f"{count} in the {name}{' regime' * (at == 0)}"
        for at, (name, count) in enumerate(regimes.value_counts().items())
    )
    return f"Of {counted(len(regimes), 'year')}, the relation spent {together(each)}"


def of_pairs(means: pd.Series) -> str:
    """From each pair's mean h², the most alike first."""
    pair, lowest = together(means.index[0]), plain(means.iloc[0])
    if len(means) == 1:
        return f"The mean h² between {pair} is {lowest}"
    if lowest == plain(means.iloc[1]):
        return f"The pairs have a mean h² of {from_to(lowest, plain(means.iloc[-1]))}, and no one is the most alike"
    return f"The most alike are {pair}, with a mean h² of {lowest} against {plain(means.iloc[-1])} for the least"


def of_heterogeneity(table: pd.DataFrame, standard: str) -> str:
    """From year x population."""
    means = table.mean().sort_values(kind="stable")
    low, high = (f"{plain(means.iloc[at])} for {means.index[at]}" for at in (0, -1))
    return f"Against {standard}, h² averages {f'from {low} to {high}' if len(means) > 1 else low}"


def of_backtest(coverage: pd.Series, level: float) -> str:
    """From each model's share of rates inside its intervals."""
    intervals = f"Past {level_of(level)} intervals held"
    if (coverage := coverage.dropna().sort_values(kind="stable")).empty:
        return "No forecast had an interval to test"
    if (low := share_of(coverage.iloc[0])) == (high := share_of(coverage.iloc[-1])):
        return f"{intervals} {low} of the rates that followed"
    worst, best = coverage.index[[0, -1]]
    return f"{intervals} {high} of the rates that followed for {best}, and {low} for {worst}"
