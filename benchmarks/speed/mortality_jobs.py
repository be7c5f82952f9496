"""Fits, the bootstrap and simulated rates, beside StMoMo and pystmomo, and the recommended projection."""

import time

import numpy as np
from peers import as_data, hmd, long_history
from timing import Row, against, duration, timed

import longevity as lg

# Each model with the cohorts that it clips.
EIGHT_MODELS = {
    "lc": (lg.LeeCarter(), 0),
    "cbd": (lg.CBD(), 0),
    "apc": (lg.APC(), 3),
    "m6": (lg.M6(), 3),
    "m7": (lg.M7(), 3),
    "plat": (lg.Plat(), 3),
    "h1": (lg.RenshawHaberman(), 3),
    "rh": (lg.RenshawHaberman("free"), 3),
}


def _fitted_by(pystmomo, surface):
    deaths, exposures = surface.counts()
    # By default it would leave out the corner cohorts.
    weights = np.ones(deaths.shape)
    return pystmomo.lc().fit(deaths.copy(), exposures.copy(), surface.ages, surface.years, wxt=weights)


def lee_carter(peers):
    surface = long_history()
    # A copy each time, so that nothing which a surface keeps is carried over.
    seconds, model = timed(lambda: lg.fit(lg.LeeCarter(), surface.replace()), 99)

    def compare(theirs):
        gap = model.deviance - theirs["deviance"]
        return f"our deviance less theirs: {gap:.0e}", abs(gap) < 2e-3

    job = "Lee-Carter, 40 ages, 90 years"
    yield against(job, seconds, "StMoMo", peers.r("StMoMo", "lee_carter", **as_data(surface)), 100, compare)
    if peers.pystmomo:
        their_seconds, fit = timed(lambda: _fitted_by(peers.pystmomo, surface))
        yield against(job, seconds, "pystmomo", {"seconds": their_seconds, "deviance": fit.deviance}, None, compare)


def eight_fits(peers):
    surface = hmd("GBRTENW", "male", (55, 89), (1961, 2011))
    seconds, models = timed(
        lambda: {name: lg.fit(spec, surface, clip_cohorts=clip) for name, (spec, clip) in EIGHT_MODELS.items()}
    )

    def compare(theirs):
        gaps = np.array([models[name].log_likelihood - found for name, found in theirs["log_likelihoods"].items()])
        equal, better = (np.abs(gaps) < 1e-3).sum(), (gaps >= 1e-3).sum()
        return f"{equal} log-likelihoods equal, {better} of ours higher", equal + better == len(EIGHT_MODELS)

    clips = {name: clip for name, (_, clip) in EIGHT_MODELS.items()}
    theirs = peers.r("StMoMo", "eight_fits", clips=clips, **as_data(surface))
    yield against("Eight models, 35 ages, 51 years", seconds, "StMoMo", theirs, 15, compare)


def bootstrap(peers, refits=1000):
    surface = long_history()
    model = lg.fit(lg.LeeCarter(), surface)
    begun = time.perf_counter()
    lg.bootstrap(model, refits, seed=1)
    first = time.perf_counter() - begun
    seconds, booted = timed(lambda: lg.bootstrap(model, refits, seed=1), 5)

    def compare(theirs):
        ratio = np.mean(booted.parameters.indices[0].values[1:].std(axis=0, ddof=1) / theirs["spread"])
        return f"the spread of k is {ratio:.3f} of theirs", abs(ratio - 1) < 0.02

    theirs = peers.r("StMoMo", "bootstrap", refits=refits, **as_data(surface))
    yield against(f"Bootstrap of Lee-Carter, {refits:,} refits, first call", first, "StMoMo", theirs, 100, compare)
    yield against("The same, once the worker processes run", seconds, "StMoMo", theirs, 100, compare)


def rates(peers, paths=5000, horizon=50):
    surface = long_history()
    model = lg.fit(lg.LeeCarter(), surface)

    def simulated():
        # The peers take the drift as known, and estimate the random walk inside their simulation.
        walk = lg.fit_dependence(lg.RandomWalk(drift_uncertainty=False), model)
        return lg.simulate(walk, paths, horizon, seed=1).rates(surface.name, ages=(50, 89))

    seconds, ours = timed(simulated, 19)
    last = np.log(ours[:, :, -1])

    def compare(theirs):
        errors = np.abs(last.mean(axis=0) - theirs["mean"]) / (last.std(axis=0) * np.sqrt(2 / paths))
        ratio = np.mean(last.std(axis=0) / theirs["spread"])
        text = f"means {errors.max():.1f} standard errors apart, spread {ratio:.3f} of theirs"
        return text, errors.max() < 4 and abs(ratio - 1) < 4 / np.sqrt(paths)

    job = f"Rates for {paths:,} paths, {horizon} years, 40 ages"
    theirs = peers.r("StMoMo", "rates", paths=paths, horizon=horizon, **as_data(surface))
    yield against(job, seconds, "StMoMo", theirs, 50, compare)
    if peers.pystmomo:
        fit = _fitted_by(peers.pystmomo, surface)
        their_seconds, found = timed(lambda: peers.pystmomo.simulate(fit, paths, horizon, seed=1).rates, 3)
        ends = np.log(found[:, -1])
        theirs = {"seconds": their_seconds, "mean": ends.mean(axis=1), "spread": ends.std(axis=1)}
        yield against(job, seconds, "pystmomo", theirs, None, compare)


def project(peers, paths=10_000, horizon=85):
    both = [hmd(country, "male", (50, 99), (1970, 2019)) for country in ("CAN", "GBRTENW")]
    seconds, _ = timed(lambda: lg.project(*both, paths=paths, horizon=horizon, seed=1), 5)
    job = f"`project`, two populations, {paths:,} paths, {horizon} years"
    yield Row(job, duration(seconds), target="3 s", met=seconds <= 3)


JOBS = {job.__name__: job for job in (lee_carter, eight_fits, bootstrap, rates, project)}
