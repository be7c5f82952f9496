"""What `project` promised on history and what it delivered, beside APC with a random walk on 30 years.

    python benchmarks/promises.py [--countries all|tuned|held-out|others] [--together] [--end YEAR]

Each sex of each country is projected from every origin, with nothing that was not known then. The priors of `project`
were chosen on the tuned countries. Outcomes are followed to `--end`, and what is still to be paid then is revalued.
"""

import argparse
import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from hmd import last_years, populations

import longevity as lg
from longevity.analytics.validation.replay import followed
from longevity.domain.base.cores import one_blas_thread

TUNED = ("AUS", "CHE", "FRATNP", "GBR_NP", "ITA", "JPN", "NOR", "USA")
HELD_OUT = ("CAN", "ESP", "FIN", "NZL_NP")
COUNTRIES = {"all": TUNED + HELD_OUT, "tuned": TUNED, "held-out": HELD_OUT, "others": ("GBRTENW", "HKG", "TWN")}
# Their observed rates have little noise, so they can stand for true ones.
LARGE = ("CAN", "ESP", "FRATNP", "GBR_NP", "GBRTENW", "ITA", "JPN", "USA")
ORIGINS = range(1979, 2010, 5)
METHODS = ("APC, random walk", "project")
AGES = range(65, 81)
CURVE = lg.YieldCurve.flat(0.03)
PATHS, HORIZON, LEAST_HISTORY = 2000, 56, 20


def up_to(surface, year):
    return surface.select(years=(surface.year_span[0], year))


def projected(method, surfaces, year):
    past = [up_to(surface, year) for surface in surfaces]
    if method == "project":
        return lg.project(*past, paths=PATHS, horizon=HORIZON)
    model = lg.fit(lg.APC(), *(last_years(one, 30).select(ages=(55, 99)) for one in past), clip_cohorts=3)
    return lg.simulate(lg.fit_dependence(lg.RandomWalk(), model), PATHS, HORIZON, seed=1)


def whole_life(population):
    return lg.AnnuityBook.from_frame(pd.DataFrame({"population": population, "age": AGES, "annual_amount": 1.0}))


def for_19_years(population):
    return lg.Portfolio.of(*((lg.SurvivorBond(population, age, 19), -1) for age in AGES))


BOOKS = {"19-year annuities": for_19_years, "whole life": whole_life}


def forecast_scores(scenarios, surfaces, end):
    """Of log m at ages 55-89."""
    scored = [up_to(surface, end).select(ages=(55, 89)) for surface in surfaces]
    for horizon in (10, 20):
        year = scenarios.valuation_year + horizon
        for surface in scored if year <= end else ():
            deaths, exposures = (grid[:, year - surface.year_span[0]] for grid in surface.counts())
            drawn = np.random.default_rng(1).poisson(scenarios.rates(surface.name, (55, 89), year)[:, :, 0] * exposures)
            low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
            forecasts, observed = np.log(np.maximum(drawn, 0.5)), np.log(np.maximum(deaths, 0.5))
            crps = np.abs(forecasts - observed).mean() - np.abs(forecasts - np.roll(forecasts, 1, axis=0)).mean() / 2
            yield {"what": horizon, "crps": crps, "inside": ((low <= deaths) & (deaths <= high)).mean()}


def hedge_scores(scenarios, outlook, surfaces):
    data = {surface.name: surface for surface in surfaces}
    for name, (book_name, make_book) in itertools.product(data, BOOKS.items()):
        book = make_book(name)
        single_ages = {"near": lg.QForward(name, 75, 5), "far": lg.QForward(name, 85, 15)}
        for design, forwards in (("single ages", single_ages), ("menu", lg.forward_menu(book))):
            hedge = lg.hedge(book, forwards, scenarios, CURVE, sampling=False)
            surprise = followed(hedge, data, outlook).surprise
            liability = -hedge.unhedged.risk.mean.value
            yield {
                "what": f"{book_name}, {design}",
                "foreseen": (hedge.unhedged.risk.standard_deviation.value / liability) ** 2,
                "foreseen_hedged": (hedge.hedged.risk.standard_deviation.value / liability) ** 2,
                "real": (surprise["total"]["unhedged"] / liability) ** 2,
                "real_hedged": (surprise["total"]["hedged"] / liability) ** 2,
                "inside": float(0.025 <= surprise["percentile"]["hedged"] <= 0.975),
            }


def risk(method, surface, year):
    figures = lg.value(whole_life(surface.name), projected(method, [surface], year), CURVE).risk
    return figures.standard_deviation.value / -figures.mean.value


def with_lives(surface, lives):
    """The same rates in a population of this size, with deaths by chance."""
    exposures = surface.counts()[1] * lives / surface.counts()[1][:, -1].sum()
    deaths = np.random.default_rng(lives).poisson(exposures * surface.rate_values)
    return surface.replace(death_values=deaths.astype(float), exposure_values=exposures)


def risk_ratios(method, surface):
    if surface.year_span[1] >= 2023:
        yield {"what": "pandemic", "ratio": risk(method, surface, 2023) / risk(method, surface, 2019)}
    if surface.name.split()[0] in LARGE:
        recent = last_years(up_to(surface, 2019), 30)
        small, large = (risk(method, with_lives(recent, lives), 2019) for lives in (100_000, 8_000_000))
        yield {"what": "small", "ratio": small / large}


def rows_of(case):
    method, surfaces, last_year = case
    end = min(last_year, *(surface.year_span[1] for surface in surfaces))
    with warnings.catch_warnings(), one_blas_thread():
        warnings.simplefilter("ignore")
        rows = [row for surface in surfaces for row in risk_ratios(method, surface)]
        outlook = projected(method, surfaces, end)
        for origin in ORIGINS:
            if surfaces[0].year_span[0] + LEAST_HISTORY - 1 <= origin <= end - 10:
                scenarios = projected(method, surfaces, origin)
                rows += [*forecast_scores(scenarios, surfaces, end), *hedge_scores(scenarios, outlook, surfaces)]
    return [row | {"method": method} for row in rows]


def column(own, baseline):
    means, base = (rows.drop(columns="method").groupby("what", sort=False).mean() for rows in (own, baseline))
    horizons = [horizon for horizon in (10, 20) if horizon in means.index]
    lines = {
        "CRPS of log m, at 10 and 20 years": ", ".join(f"{means.crps[h] / base.crps[h]:.2f}" for h in horizons),
        "Coverage of 95% intervals, at both": ", ".join(f"{means.inside[h]:.0%}" for h in horizons),
    }
    for book in BOOKS:
        single = means.loc[f"{book}, single ages"]
        lines[f"{book}: foreseen over real risk"] = f"{np.sqrt(single.foreseen / single.real):.2f}"
        for design in ("single ages", "menu"):
            found = means.loc[f"{book}, {design}"]
            promised, delivered = 1 - found.foreseen_hedged / found.foreseen, 1 - found.real_hedged / found.real
            lines[f"{book}, {design}: promised, delivered"] = f"{promised:.1%}, {delivered:.1%}"
            lines[f"{book}, {design}: inside the 95% band"] = f"{found.inside:.0%}"
    ratios = {"small": "Risk from 100,000 lives over 8 million", "pandemic": "Risk with data to 2023 over 2019"}
    for what, name in ratios.items():
        if len(found := own.ratio[own.what == what]):
            lines[name] = f"{found.mean():.2f} ({found.min():.2f}-{found.max():.2f})"
    return lines


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--countries", choices=COUNTRIES, default="all")
    parser.add_argument("--together", action="store_true", help="project each country's two sexes in one call")
    parser.add_argument("--end", type=int, default=2019)
    options = parser.parse_args()
    surfaces = [one for one in populations(ages=(50, 99)) if one.name.split()[0] in COUNTRIES[options.countries]]
    groups = [surfaces[at : at + 1 + options.together] for at in range(0, len(surfaces), 1 + options.together)]
    with ProcessPoolExecutor() as pool:
        found = pool.map(rows_of, itertools.product(METHODS, groups, [options.end]))
        rows = pd.DataFrame(itertools.chain.from_iterable(found))
    baseline = rows[rows.method == METHODS[0]]
    print(pd.DataFrame({method: column(rows[rows.method == method], baseline) for method in METHODS}).to_string())
    print(f"{len(surfaces)} populations, {(baseline.what == 'whole life, menu').sum()} starts, to {options.end}")


if __name__ == "__main__":
    main()
