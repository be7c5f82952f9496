"""What stands behind a scheme's level and its drift from the nation. Give the parts to run, or none for all.

python benchmarks/scheme_risks.py [neighbours] [schemes] [national] [speed]
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import longevity as lg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from made_records import PLAIN_BASIS, as_dates, basis_forces, simulated_records

REST_OF_BRITAIN = "Scotland and Northern Ireland"
NEIGHBOURS = [
    (REST_OF_BRITAIN, "GBRTENW"),
    *(pair.split("-") for pair in ("NZL_NP-AUS", "CAN-USA", "CHE-FRATNP", "CHE-ITA", "ESP-FRATNP", "ESP-ITA")),
    *(pair.split("-") for pair in ("ITA-FRATNP", "FIN-NOR")),
]
CURVE, FOLLOWS, AGES = lg.YieldCurve.flat(0.03), {"male": "men"}, np.array([65, 70, 75, 80])
SCHEMES = 2000


def surface(country, sex, ages, years):
    files = [Path(os.environ["LONGEVITY_DATA"], "hmd", f"{country}.{kind}_1x1.txt") for kind in ("Deaths", "Exposures")]
    return lg.read_surface(*files, name="men", sex=sex).select(ages, years)


def counts(country):
    """(Deaths, exposure) x sex x age x year."""
    if country == REST_OF_BRITAIN:
        return counts("GBR_NP") - counts("GBRTENW")
    return np.stack([surface(country, sex, (65, 89), (1970, 2019)).counts() for sex in ("male", "female")], axis=1)


def neighbours():
    """A walk's changes over 15 years have 14 sigma² more variance than those over one, whatever the yearly noise."""
    drifts = {}
    for one, other in NEIGHBOURS:
        (deaths, exposure), standard = counts(one), counts(other)
        ratios = np.log(deaths.sum(axis=(0, 1)) / (exposure * standard[0] / standard[1]).sum(axis=(0, 1)))
        short, long = (np.mean(np.square(ratios[lag:] - ratios[:-lag])) for lag in (1, 15))
        drifts[f"{one} against {other}"] = (np.sqrt((long - short) / 14), np.sqrt(np.mean(np.square(ratios))))
    table = pd.DataFrame(drifts, ["drift", "gap in level"]).T
    print(table.round(4), table.median().round(4), sep="\n")


def book_of(lives):
    return lg.AnnuityBook.from_frame(
        pd.DataFrame({"population": "male", "age": AGES, "annual_amount": 1, "count": lives // 4})
    )


def paid(forces, lives, random):
    """The present value of the book's pensions, with binomial deaths. `forces` is age from 0 x year."""
    alive, total = np.full(AGES.size, lives // 4), 0.0
    for year in range(55):
        ages = AGES + year
        alive = random.binomial(alive, np.exp(-forces[np.minimum(ages, 120), year])) * (ages < 120)
        total += alive.sum() / 1.03 ** (year + 1)
    return total


def schemes():
    """Each scheme has its own true level, drift, national future and deaths, none of which its hedge has seen."""
    men = surface("GBRTENW", "male", (50, 99), (1960, 2019))
    national, truth = (lg.project(men, paths=paths, horizon=56, seed=seed) for paths, seed in ((1000, 1), (SCHEMES, 2)))
    futures = truth.rates("men", years=(2020, 2074))
    futures *= PLAIN_BASIS.forces("male", np.arange(2020, 2075)) / futures.mean(axis=0)
    menu = lg.forward_menu(book_of(4), follows=FOLLOWS)
    struck = {name: lg.value(forward, national, CURVE).instrument for name, forward in menu.items()}
    payoffs = np.array([lg.value(forward, truth, CURVE).present_values for forward in struck.values()])

    random, rows = np.random.default_rng(1), []
    for number in range(SCHEMES):
        lives, level = int(10 ** random.uniform(3, 5)), np.exp(random.normal(0, 0.15))
        drift = 0.013 * random.normal(size=60).cumsum()
        multiples = level * np.exp(drift - drift[:5].mean())
        records = simulated_records(
            lives,
            basis_forces(),
            (2015, 2019),
            number,
            level=lambda _, year, own=multiples: own[year - 2015],
            sexes=("male",),
        )
        members = lg.read_experience(records, end="2019-12-31")
        by_lives, by_amounts = (
            lg.actual_to_expected(members, PLAIN_BASIS, weights=one) for one in ("lives", "amounts")
        )
        hedge = lg.hedge(
            book_of(lives), struck, lg.add_scheme(national, FOLLOWS, PLAIN_BASIS, experience=by_lives), CURVE
        )

        liability, promised = -hedge.unhedged.risk.mean.value, hedge.to_frame().iloc[0]
        surprise = liability - paid(futures[number] * multiples[5:], lives, random)
        intervals = (by_lives.level.interval("male"), by_amounts.level.interval("male"), by_amounts.interval)
        variances = [
            promised["unhedged"],
            promised["hedged"],
            surprise**2,
            (surprise + hedge.notionals @ payoffs[:, number]) ** 2,
        ]
        covered = [low < level < high for low, high in intervals]
        rows.append([lives, *covered, bool(members.warnings), *np.divide(variances, liability**2)])

    names = ["lives", "level by lives", "level by amounts", "ratio by amounts", "false alarm", "a", "b", "c", "d"]
    table = pd.DataFrame(rows, columns=names).astype(float)
    means = table.groupby(pd.cut(table["lives"], [0, 3000, 30_000, 100_000])).mean()
    means = pd.concat([means, table.mean().to_frame("all").T])
    shares = {"promised": 1 - means["b"] / means["a"], "delivered": 1 - means["d"] / means["c"]}
    print(means[names[1:5]].assign(**shares, foreseen_over_real=np.sqrt(means["a"] / means["c"])).round(3).to_string())


def national_rates():
    """Twenty schemes of 100,000 men, who die at England and Wales's own rates for twenty years."""
    men = surface("GBRTENW", "male", (55, 99), (1990, 2019))
    paths = lg.simulate(lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.APC(), men, clip_cohorts=3)), 5000, 56, 1)
    basis = lg.MortalityBasis(lg.PricingTable({"male": paths.period_table().rates["men"]}), 2019, 0.015)
    book = book_of(100_000)

    def told(**options):
        scenarios = lg.add_scheme(paths, FOLLOWS, basis, level=1, **options)
        hedge = lg.hedge(book, lg.forward_menu(book, follows=FOLLOWS), scenarios, CURVE, sampling=False)
        return scenarios.scheme_risk.drift, hedge.variance_reduction.value

    def forces(sex, year):
        return np.concatenate([np.zeros(55), men.rates[year], np.full(21, 0.6)])

    print(f"The truth is {told(drift=0)[1]:.1%}, and the default drift gives {told()[1]:.1%}.")
    for refilled in (True, False):
        found = []
        for seed in range(20):
            records = simulated_records(100_000, forces, (2000, 2019), seed, sexes=("male",), refilled=refilled)
            found.append(told(experience=lg.actual_to_expected(lg.read_experience(records, end="2019-12-31"), men)))
        table = pd.DataFrame(found, columns=["drift", "told"]).quantile([0, 0.1, 0.5, 1])
        print("With new members:" if refilled else "Closed:", table.round(4), sep="\n")


def speed():
    records = as_dates(simulated_records(1_000_000, basis_forces(), (2010, 2019), seed=1))
    with tempfile.TemporaryDirectory() as folder:
        records.rename_axis("id").to_csv(path := Path(folder, "members.csv"))
        begun = time.perf_counter()
        members = lg.read_experience(path, end="2019-12-31")
    read = time.perf_counter()
    lg.actual_to_expected(members, PLAIN_BASIS, weights="amounts", by="section")
    print(f"A million records: read in {read - begun:.1f} s, and compared in {time.perf_counter() - read:.1f} s.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lg.LongevityWarning)
    parts = {"neighbours": neighbours, "schemes": schemes, "national": national_rates, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
