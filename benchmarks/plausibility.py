"""Project every model under every structure on every country, and count the implausible projections that do not warn.

Each case fits a country's men and women together, at ages 55-95 (0-90 for Heligman-Pollard) from 1970: to 2019, and
to the data's end if that is later. The verdicts here come from the simulated rates and the data alone. Only the
scenario set's own warnings count, so a remark on the fit does not excuse a projection.

The exit code is 1 if an implausible projection has no warning. For a part of the run, name some of each:

    python benchmarks/plausibility.py --countries JPN USA --models M6 APC --structures ARIMA
"""

import argparse
import functools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
from hmd import MODELS, populations

import longevity as lg

ALL_MODELS = MODELS | {
    "Li-Lee": lg.LiLee(),
    "Li-Lee, augmented": lg.LiLee(augmented=True),
    "Coherent Renshaw-Haberman": lg.CoherentRenshawHaberman(),
    "Coherent Renshaw-Haberman, Hunt-Villegas": lg.CoherentRenshawHaberman(hunt_villegas=True),
    "M7-M5": lg.M7M5(),
    "Common age effect": lg.CommonAgeEffect(),
    "Smooth APC": lg.SmoothAPC(),
    "Heligman-Pollard": lg.HeligmanPollard(),
}
STRUCTURES = {
    "RandomWalk": lg.RandomWalk(),
    "ARIMA": lg.ARIMA(),
    "VAR": lg.VAR(1),
    "VAR, differences": lg.VAR(1, differences=True),
    "VECM": lg.VECM(1),
    "ThresholdVECM": lg.ThresholdVECM(1, trim=0.2),
    "StochasticTrend": lg.StochasticTrend(),
}
PATHS, HORIZON = 1000, 21


class Limits(NamedTuple):
    """The most that each measure of `measures` may be."""

    rise: float
    jump: float
    jump_at_one_age: float
    jump_at_other_ages: float
    improvement: float
    volatility: float
    correlation: float
    lost_life: float


# A projection is implausible beyond any of the first, and sound within all of the second. The rise and the years lost
# allow for the error of a median of 1,000 paths. A jump is what two Poisson errors of the last year leave of it.
IMPLAUSIBLE = Limits(0.02, 0.08, 0.2, 0.5, 0.025, 2.5, 0.6, 0.02)
SOUND = Limits(-0.02, 0.06, 0.06, 0.25, 0.015, 1.5, 0.3, 0.0)


def measures(surfaces, simulated):
    """The worst of the populations. `simulated` holds each one's rates, path x age x year."""
    each = [of_population(surface, rates) for surface, rates in zip(surfaces, simulated, strict=True)]
    observed, projected = zip(*map(yearly_changes, surfaces, simulated), strict=True)
    correlation = abs(np.corrcoef(projected)[0, 1] - np.corrcoef(observed)[0, 1])
    return Limits(correlation=correlation, **{name: max(one[name] for one in each) for name in each[0]})


def of_population(surface, rates):
    ages, median = surface.ages, np.median(rates, axis=0)
    deaths, exposures = surface.deaths.to_numpy(), surface.exposures.to_numpy()
    pension_ages = (ages >= 65) & (ages <= 90)
    jumps, other_jumps, improvements = [], [], []
    for band in [*(ages // 5 == five for five in np.unique(ages // 5)), pension_ages]:
        # Standardised to the last year's exposures, so that each is a number of deaths.
        past = exposures[band, -1] @ (deaths[band] / exposures[band])
        future = exposures[band, -1] @ median[band]
        if past.min() < 20:
            continue
        by_chance = 2 / np.sqrt(past[-1])
        jump = abs(future[0] / past[-1] - 1) - by_chance
        (jumps if pension_ages[band].all() else other_jumps).append(jump)
        trends = [np.polyfit(np.arange(part.size), np.log(part), 1)[0] for part in (past, past[-15:])]
        trend = np.log(future[-1] / future[0]) / (HORIZON - 1)
        improvements.append(max(min(trends) - trend, trend - max(trends)))
    single_jumps = np.abs(median[:, 0] * exposures[:, -1] / deaths[:, -1] - 1) - 2 / np.sqrt(deaths[:, -1])
    observed, projected = (np.std(changes) for changes in yearly_changes(surface, rates))
    from_65 = median[ages >= 65][:HORIZON]
    period, cohort = (np.exp(-np.cumsum(line)).sum() for line in (from_65[:, 0], from_65.diagonal()))
    return {
        "rise": (median[pension_ages, -1] / median[pension_ages, 0]).max() - 1,
        "jump": max(jumps),
        "jump_at_one_age": single_jumps[pension_ages].max(),
        "jump_at_other_ages": max(other_jumps),
        "improvement": max(improvements),
        "volatility": max(projected / observed, observed / projected),
        "lost_life": period - cohort,
    }


def yearly_changes(surface, rates):
    """The log of the standardised death rate: its observed changes, and its value in each path's first year."""
    standard = surface.exposures.to_numpy().mean(axis=1)
    return np.diff(np.log(standard @ surface.rates.to_numpy())), np.log(rates[:, :, 0] @ standard)


def judged(model, structure):
    scenarios = lg.simulate(lg.fit_dependence(structure, model), PATHS, HORIZON, seed=1)
    simulated = [scenarios.rates(one.name, (int(one.ages[0]), int(one.ages[-1]))) for one in model.surfaces]
    found = measures(model.surfaces, simulated)
    faults = [name for name, value, most in zip(Limits._fields, found, IMPLAUSIBLE, strict=True) if not value <= most]
    is_sound = all(value <= most for value, most in zip(found, SOUND, strict=True))
    return {
        "verdict": "implausible" if faults else "sound" if is_sound else "doubtful",
        "warns": bool(scenarios.cautions),
        "faults": ", ".join(f"{name} {getattr(found, name):.3f}" for name in faults),
        "warning": " ".join(scenarios.cautions),
    }


def cases_of(models, structures, data):
    warnings.simplefilter("ignore")
    country, surfaces, years = data
    rows = []
    for name in models:
        ages = (0, 90) if name == "Heligman-Pollard" else (55, 95)
        try:
            model = lg.fit(ALL_MODELS[name], *(surface.select(ages, years) for surface in surfaces))
        except lg.ConvergenceError:
            model = None
        for structure in structures:
            row = {"country": country, "last_year": years[1], "model": name, "structure": structure}
            try:
                rows.append(row | (judged(model, STRUCTURES[structure]) if model else {"verdict": "refused"}))
            except lg.LongevityError:
                rows.append(row | {"verdict": "refused"})
    return rows


def data_sets(countries):
    surfaces = list(populations(ages=(0, 95)))
    for women, men in zip(surfaces[::2], surfaces[1::2], strict=True):
        country, (first, last) = men.name.split()[0], men.year_span
        # The civilian series of England and Wales equals the total one in these years.
        if country in countries if countries else country != "GBRCENW":
            for end in sorted({min(last, 2019), last}):
                yield country, (men, women), (max(first, 1970), end)


def report(rows):
    """Returns how many implausible projections have no warning."""
    made = rows[rows["verdict"] != "refused"].astype({"warns": bool})
    print(f"{len(rows)} cases, of which {len(rows) - len(made)} were refused with an error.\n")
    made["years"] = np.where(made["last_year"] > 2019, "with 2020 on", "to 2019")
    for by in ("years", "structure", "model"):
        counts = made.groupby([by, "verdict"], sort=False)["warns"].agg(lambda warns: f"{warns.sum()} of {len(warns)}")
        print(f"Projections that warn, by {by}:\n{counts.unstack(fill_value='-').to_string()}\n")
    for verdict, warns in made.groupby("verdict")["warns"]:
        print(f"{verdict}: {warns.sum()} of {len(warns)} warn")
    silent = made[(made["verdict"] == "implausible") & ~made["warns"]]
    if len(silent):
        print(f"\nImplausible without a warning:\n{silent.drop(columns=['warns', 'warning', 'years']).to_string()}")
    return len(silent)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--countries", nargs="+", help="HMD codes")
    parser.add_argument("--models", nargs="+", choices=ALL_MODELS, default=list(ALL_MODELS), metavar="MODEL")
    parser.add_argument("--structures", nargs="+", choices=STRUCTURES, default=list(STRUCTURES), metavar="STRUCTURE")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--csv", help="write every case to this file")
    given = parser.parse_args()
    work = functools.partial(cases_of, given.models, given.structures)
    with ProcessPoolExecutor(given.processes) as pool:
        rows = pd.DataFrame([row for rows in pool.map(work, data_sets(given.countries)) for row in rows])
    if rows.empty:
        parser.error("The data has none of these countries.")
    if given.csv:
        rows.to_csv(given.csv, index=False)
    sys.exit(1 if report(rows) else 0)


if __name__ == "__main__":
    main()
