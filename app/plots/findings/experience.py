"""What a scheme's own deaths show."""

from collections.abc import Collection

import pandas as pd

from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.experience import Experience
from longevity.domain.privacy.small_groups import FEWEST
from longevity.plots.words import counted, from_to, percent, plain, together

_TRENDS = {"age": "with age", "year": "over time"}


def of_records(members: Experience) -> str:
    if members.people < FEWEST:
        return "The records are of too few people to show"
    return f"The records hold {counted(members.deaths, 'death')} in {plain(members.exposure)} years of exposure"


def of_ratios(experience: ActualToExpected, factors: Collection[str]) -> str:
    """Trends are those of the `factors` that are drawn. They share the chance of a false alarm."""
    by_amounts, (lower, upper) = experience.settings.weights == "amounts", experience.interval
    if experience.columns["deaths" if by_amounts else "exposure"][0] < FEWEST:
        return "The records are too few to compare with the deaths expected"
    deaths = "Deaths by amounts" if by_amounts else "Deaths"
    finding = f"{deaths} were {percent(experience.ratio, 0)} of those expected"
    finding += ", which is within chance" * (lower <= 1 <= upper)
    trends = experience.trends.to_frame().dropna()
    if (trends := trends[trends.index.isin(list(factors))]).empty:
        return finding
    clear = trends[trends["p_value"] < (1 - experience.settings.confidence) / len(trends)]
    if clear.empty:
        return f"{finding}, with no clear trend by {' or '.join(trends.index)}"
    moves = (f"{'rises' if slope > 0 else 'falls'} {_TRENDS[str(term)]}" for term, slope in clear["slope"].items())
    return f"{finding}; the ratio {together(moves)}"


def of_ratings(rows: pd.DataFrame, confidence: float) -> str:
    """The factors share the chance of a false alarm."""
    p_values = rows.groupby("factor", sort=False)["p_value"].first().sort_values(kind="stable")
    clear = p_values.index[p_values < (1 - confidence) / len(p_values)]
    if clear.empty:
        return f"Mortality shows no clear difference by {' or '.join(p_values.index)}"
    sizes = rows.loc[(rows["factor"] == clear[0]) & (rows["deaths"] >= FEWEST), "relativity"].dropna()
    if len(clear) > 1 or len(sizes) < 2:
        return f"Mortality differs by {together(clear)}"
    spread = from_to(percent(sizes.min(), 0), percent(sizes.max(), 0))
    return f"Mortality differs by {clear[0]}: it is {spread} of that of the band with the most deaths"
