"""Backtest every model, and each setting for uncertainty, on every population at ages 55-89.

Each forecast is fitted to 30 years, with three cohorts clipped, from the origins 1979, 1984, ... 2009. Years from
2020 are left out. A forecast counts only if every model in its table converged there.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from hmd import MODELS, populations

import longevity as lg

WINDOW, LAST_YEAR, HORIZONS = 30, 2019, (10, 20)
DRIFT = {"structure": lg.RandomWalk(drift_uncertainty=True)}
SETTINGS = {
    "innovations alone": {"structure": lg.RandomWalk(drift_uncertainty=False)},
    "drift uncertainty": DRIFT,
    "drift uncertainty, 100 refits": DRIFT | {"refits": 100},
    "drift uncertainty, observed jump-off": DRIFT | {"jump_off": "observed"},
}
CASES = [(model, "drift uncertainty") for model in MODELS] + [
    (model, setting)
    for model in ("Lee-Carter", "APC", "CBD", "Plat")
    for setting in SETTINGS
    if setting != "drift uncertainty"
]


def score(surface):
    warnings.simplefilter("ignore", lg.LongevityWarning)
    first, last = surface.year_span[0], min(surface.year_span[1], LAST_YEAR)
    origins = [year for year in range(1979, 2010, 5) if first + WINDOW - 1 <= year <= last - min(HORIZONS)]
    tables = []
    for model, setting in CASES if origins else ():
        try:
            result = lg.backtest(
                {model: MODELS[model]},
                surface.select(years=(first, last)),
                origins=origins,
                window=WINDOW,
                clip_cohorts=3,
                **SETTINGS[setting],
            )
        except lg.ConvergenceError as error:
            print(f"{model}, {surface.name}: {error}")
        else:
            tables.append(result.rows.assign(setting=setting))
    return tables


def report(rows, by):
    rows = rows[rows["horizon"].isin(HORIZONS)]
    entries = rows.groupby(["population", "origin", "horizon"])["model"].transform("size")
    shared = rows[entries == entries.max()]
    for horizon, part in shared.groupby("horizon"):
        forecasts = len(part) // entries.max()
        every = len(rows[rows["horizon"] == horizon].groupby(["population", "origin"]))
        print(f"\n{horizon} years: {forecasts} of {every} forecasts, {part['population'].nunique()} populations")
    print(f"\n| {' | '.join(by)} |", *(f" error {h} | bias {h} | ages {h} | total {h} |" for h in HORIZONS), sep="")
    print("|---" * len(by) + "|--:" * 4 * len(HORIZONS) + "|")
    for key, part in shared.groupby(by, sort=False):
        means = part.groupby("horizon")[["mean_absolute_error", "bias", "coverage", "total_covered"]].mean()
        cells = [
            f"{error:.3f} | {bias:+.3f} | {ages:.0%} | {total:.0%}" for error, bias, ages, total in means.to_numpy()
        ]
        print("|", " | ".join([*key, *cells]), "|")


def main():
    # The civilian series of England and Wales equals the total one in these years.
    surfaces = [surface for surface in populations() if not surface.name.startswith("GBRCENW")]
    with ProcessPoolExecutor() as pool:
        rows = pd.concat([table for tables in pool.map(score, surfaces) for table in tables], ignore_index=True)
    report(rows[rows["setting"] == "drift uncertainty"], ["model"])
    varied = rows[rows["model"].isin(rows.loc[rows["setting"] != "drift uncertainty", "model"])]
    report(
        varied.sort_values(["model", "setting"], key=lambda names: names.map([*MODELS, *SETTINGS].index)),
        ["model", "setting"],
    )


if __name__ == "__main__":
    main()
