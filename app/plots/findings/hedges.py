"""What a hedge removes, what it leaves, what it is worth, and how it did in the past."""

import math

import numpy as np
import pandas as pd

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_split import SOURCES
from longevity.domain.hedging.track_record import TrackRecord
from longevity.plots.words import NOTHING, cash, counted, from_to, is_clear, level_of, share_of, together

NO_VARIANCE = "There is no variance for the hedge to remove"
# Only the verdict knows the error of one option's lead over another on the same paths.
CLOSE_LEAD = "is within the simulation's error"
SOURCE_WORDS = {source: source.replace("_", " ").capitalize() for source in SOURCES} | {"structural": "Trend"}


def of_change(what: str, before: float, after: float, *errors: float) -> str:
    """What the hedge does to an amount that is not negative."""
    if after <= NOTHING * before:
        return (
            f"The hedge removes all of {what}, {cash(before)}"
            if before
            else f"With or without the hedge, {what} is nil"
        )
    if cash(before) == cash(after) or not is_clear(after - before, *errors):
        return f"The hedge leaves {what} at about {cash(before)}"
    return f"The hedge {'cuts' if after < before else 'raises'} {what} from {cash(before)} to {cash(after)}"


def _removal(share: float, *, past: bool = False) -> str:
    if share < 0:
        return f"{'added' if past else 'adds'} {share_of(-share)} to the variance"
    return f"{'removed' if past else 'removes'} {'all' if share > 1 - NOTHING else share_of(share)} of the variance"


def of_effectiveness(found: HedgeEffectiveness) -> str:
    own, *others = (found.figure(judged_on=name) for name in found.scenarios)
    if not math.isfinite(own.value):
        return NO_VARIANCE
    is_effective = is_clear(own.value, own.standard_error)
    finding = f"The hedge {_removal(own.value) if is_effective else 'has no clear effect on the variance'}"
    shares = [one.value for one in others if math.isfinite(one.value)]
    if not shares:
        return finding
    where = "on another model" if len(shares) == 1 else "on other models"
    if min(shares) < 0:
        return f"{finding}; {'at worst ' * (len(shares) > 1)}it {_removal(min(shares))} {where}"
    removed = from_to(share_of(min(shares)), share_of(max(shares)))
    return f"{finding}{', and' if is_effective and own.value > 0 else '; it removes'} {removed} {where}"


def of_sources(table: pd.DataFrame) -> str:
    """From a risk split's table by source."""
    if not table["variance"]["total"] > 0 or table["share_of_unhedged"]["total"] < NOTHING:
        return "The hedge leaves no risk"
    parts = table.drop("total").sort_values("variance", ascending=False, kind="stable")
    first = parts.iloc[0]
    is_level = [
        not is_clear(first["variance"] - variance, first["standard_error"], error)
        for variance, error in zip(parts["variance"], parts["standard_error"], strict=True)
    ]
    largest = parts[np.array(is_level) & (parts["variance"] > 0)]
    if len(largest) > 1:
        names = together(f"{SOURCE_WORDS[name].lower()} risk" for name in largest.index)
        return (
            f"The largest risks left are about equal: {names}, with {share_of(largest['share'].sum())} of the variance"
        )
    source = str(parts.index[0])
    meaning = SOURCES[source][0].lower() + SOURCES[source][1:]
    return f"{SOURCE_WORDS[source]} risk is {share_of(first['share'])} of the variance left: {meaning}"


def of_sizes(removed: pd.Series) -> str:
    """From the variance reduction by the number of policies."""
    if (removed := removed.dropna()).empty:
        return NO_VARIANCE
    (fewest, most), (first, last) = removed.index[[0, -1]], removed.iloc[[0, -1]]
    then = share_of(last) if min(first, last) >= 0 else _removal(last)
    policies = "policy" if fewest == 1 else "policies"
    return f"The hedge {_removal(first)} at {fewest:,} {policies}, and {then} at {most:,}"


def of_frontier(rows: pd.DataFrame, measure: str, name: str) -> str:
    """The cheapest point that cannot be told from the best."""
    if (rows := rows.dropna(subset=measure)).empty:
        return NO_VARIANCE
    is_removed = measure == "variance_reduction"
    best = rows[measure].max() if is_removed else rows[measure].min()
    errors = rows.get(f"{measure}_standard_error", pd.Series(0.0, rows.index)).fillna(0)
    point = rows[(rows[measure] - best).abs() <= 2 * errors + NOTHING * abs(best)].sort_values("cost").iloc[0]
    price = f"an expected {'gain' if point['cost'] < 0 else 'cost'} of {cash(abs(point['cost']))}"
    if not is_removed:
        return f"The {name} is {cash(point[measure])} for {price}, and no budget does clearly better"
    if best < 0 or not is_clear(best, point["variance_reduction_standard_error"]):
        return "No budget buys a clear cut in the variance"
    return f"The hedge {_removal(point[measure])} for {price}, and no budget does clearly better"


def of_capital(rows: pd.DataFrame, *, is_hedged: bool) -> str:
    """The rows are named as the chart names them. A gain counts as no loss."""
    if not (rows["unhedged"].max() > 0 or (is_hedged and rows["hedged"].max() > 0)):
        return "No measure shows a loss"
    before, after = (rows.sort_values(side, ascending=False).iloc[0] for side in ("unhedged", "hedged"))
    if is_hedged:
        # On the same paths, the saving is known better than either loss.
        errors = [before["unhedged_standard_error"], after["hedged_standard_error"]]
        errors = [before["saved_standard_error"]] if before.name == after.name else errors
        return of_change("the largest loss", max(before["unhedged"], 0), max(after["hedged"], 0), *errors)
    names = [
        name
        for name, row in rows.dropna(subset="unhedged").iterrows()
        if not is_clear(
            before["unhedged"] - row["unhedged"], before["unhedged_standard_error"], row["unhedged_standard_error"]
        )
    ]
    return f"The largest loss is {'about ' * (len(names) > 1)}{cash(before['unhedged'])}: {together(names)}"


def of_appraisal(appraisal: Appraisal) -> str:
    rows = appraisal.to_frame().drop(DOING_NOTHING)
    name, net = rows.index[0], rows["net_value"].iloc[0]
    if not is_clear(net, rows["net_value_standard_error"].iloc[0]):
        return f"No option is clearly worth its price: {name} about breaks even"
    if appraisal.best == DOING_NOTHING:
        subject = f"the nearest, {name}," if len(rows) > 1 else name
        return f"No option is worth its price: {subject} costs {cash(-net)} too much"
    if CLOSE_LEAD in appraisal.verdict:
        return f"The best options are too close to rank: {name} and {appraisal.ranking[1]}"
    return f"The best option is {name}, worth {cash(net)} more than it costs"


def of_layers(layers: Layers) -> str:
    best, var = layers.to_frame().loc["best"].to_dict(), f"the {level_of(layers.level)} VaR"
    if not (best["relief"] > 0 and is_clear(best["relief"], best["relief_standard_error"])):
        return f"The best layer makes no clear cut in {var}"
    return f"The best layer removes {cash(best['relief'])} of {var}, at an expected cost of {cash(best['cost'])}"


def of_replay(replay: Replay) -> str:
    nil = NOTHING * abs(replay.hedge.unhedged.risk.mean.value)
    unhedged, hedged = (
        "nil" if abs(total) <= nil else f"a {'gain' if total > 0 else 'loss'} of {cash(abs(total))}"
        for total in replay.surprise["total"]
    )
    return f"From {replay.start} to {replay.end} the surprise was {unhedged} unhedged, and {hedged} hedged"


def of_track_record(record: TrackRecord) -> str:
    replays = counted(len(record.rows), "replay")
    if not (record.columns["unhedged_risk"].any() and record.columns["unhedged_surprise"].any()):
        return f"In {replays} there was no variance for the hedge to remove"
    delivered = _removal(record.delivered, past=True)
    return f"In {replays} the hedge {delivered}, against {share_of(record.promised)} promised"
