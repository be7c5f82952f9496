"""Data and shortcuts that tests share."""

import functools
import io
import json
import os
import subprocess
import sys
import tracemalloc
import warnings
from contextlib import chdir, contextmanager
from importlib.resources import files
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.cli.main import main
from longevity.domain.base.records import Entity

DENMARK = Path(str(files("longevity.scenarios") / "examples" / "demo" / "denmark.csv"))
CURVE = lg.YieldCurve.flat(0.03)
SINGLE_MODELS = [
    lg.LeeCarter(),
    lg.LeeCarter(method="svd"),
    lg.LeeCarter(link="logit"),
    lg.RenshawHaberman(),
    lg.RenshawHaberman(hunt_villegas=True),
    lg.RenshawHaberman("free"),
    lg.APC(),
    lg.CBD(),
    lg.M6(),
    lg.M7(),
    lg.Plat(),
    lg.Plat(young_ages=True),
]
COHERENT_MODELS = [
    lg.LiLee(),
    lg.LiLee(augmented=True),
    lg.CoherentRenshawHaberman(),
    lg.CoherentRenshawHaberman("free", hunt_villegas=True),
    lg.M7M5(),
    lg.CommonAgeEffect(),
]


def data_folder():
    if folder := os.environ.get("LONGEVITY_DATA"):
        return Path(folder).resolve()
    reason = "LONGEVITY_DATA does not name the folder of Human Mortality Database files"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


def reference(name):
    path = data_folder().parent / "reference" / name
    return json.loads(path.read_text()) if name.endswith(".json") else pd.read_csv(path, index_col=0)


def hmd_files(country):
    return [data_folder() / "hmd" / f"{country}.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")]


@functools.cache
def hmd(country, sex, ages=None, years=None):
    if ages or years:
        return hmd(country, sex).select(ages, years)
    return lg.read_surface(*hmd_files(country), sex=sex)


@functools.cache
def both_sexes(country, years, ages=(55, 95)):
    sexes = {"men": "male", "women": "female"}
    return [lg.read_surface(*hmd_files(country), name=name, sex=sex).select(ages, years) for name, sex in sexes.items()]


@functools.cache
def danish(sex, ages=(55, 89)):
    return lg.read_surface(DENMARK, name={"male": "men", "female": "women"}[sex], sex=sex).select(ages=ages)


@contextmanager
def any_model_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.ModelWarning)
        yield


@functools.cache
def danish_fit(spec, width=1):
    """Men and women together, whatever the model has to say about them."""
    ages = (0, 89) if isinstance(spec, lg.HeligmanPollard) else (55, 89)
    surfaces = [danish(sex, ages).group_ages(width) for sex in ("male", "female")]
    with any_model_warnings(), warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.DataWarning)
        return lg.fit(spec, *surfaces, clip_cohorts=0 if isinstance(spec, lg.HeligmanPollard) else 3)


def project(model, paths=50, horizon=30, seed=1, drift_uncertainty=False, **options):
    return lg.simulate(lg.fit_dependence(lg.RandomWalk(drift_uncertainty), model), paths, horizon, seed, **options)


def lee_carter_truth(seed, ages=12, years=15):
    """Parameters that meet the constraints."""
    random = np.random.default_rng(seed)
    a = np.linspace(-5, -2.5, ages) + random.normal(0, 0.03, ages)
    b = random.uniform(0.3, 1, ages)
    k = np.cumsum(random.normal(-0.3, 0.2, years))
    return a, b / b.sum(), k - k.mean()


def surface_of(rates, exposure=1e5, seed=None, name="made", first_age=60):
    """Expected deaths at these rates, or with a seed Poisson ones."""
    exposures = np.full(rates.shape, float(exposure))
    deaths = rates * exposures if seed is None else np.random.default_rng(seed).poisson(rates * exposures)
    ages, years = first_age + np.arange(rates.shape[0]), 1980 + np.arange(rates.shape[1])
    return lg.MortalitySurface.from_arrays(name, ages=ages, years=years, deaths=deaths, exposures=exposures)


def lee_carter_surface(seed, ages=12, years=15, **options):
    a, b, k = lee_carter_truth(seed, ages, years)
    return surface_of(np.exp(a[:, None] + np.outer(b, k)), seed=seed, **options)


def rates_only(surface):
    return surface.replace(death_values=None, exposure_values=None, given_rates=surface.rate_values)


def book_of(*policies):
    return lg.AnnuityBook.from_frame(pd.DataFrame(policies, columns=["population", "age", "annual_amount"]))


def crowd(policies, *lives):
    """That many policies, spread evenly over these."""
    return book_of(*lives).resized(policies)


def quiet_hedge(*arguments, **options):
    with any_model_warnings():
        return lg.hedge(*arguments, **options)


def write_study(folder, *changes, text=None):
    """The study that uses every section, with its data, after replacing each (old, new) in its text."""
    text = text or Path(__file__).with_name("full_study.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "denmark.csv").write_bytes(DENMARK.read_bytes())
    (folder / "book.csv").write_text("population,age,annual_amount\nmen,80,100\nwomen,85,60\n")
    (folder / "cover.csv").write_text("population,age,sum_assured,term\nmen,70,1000,10\nwomen,85,500,\n")
    (folder / "scale.csv").write_text("age,improvement\n" + "".join(f"{age},0.01\n" for age in range(100, 120)))
    (folder / "table.csv").write_text("age,male\n" + "".join(f"{age},0.4\n" for age in range(100, 120)))
    rows = "".join(f"{age},0.45,0.44\n" for age in range(100, 120))
    (folder / "by_year.csv").write_text(f"age,2012,2013\n{rows}")
    exits = [
        (f"{100 + years:.3f}", True) if years < 3 else (103, False) for years in np.linspace(0.01, 4, 100) ** 2 / 4
    ]
    rows = "".join(
        f"M,1911.0{at:02},100,{age},{died},{int(at % 4 == 0 or at > 70)},pensioner\n"
        for at, (age, died) in enumerate(exits)
    )
    (folder / "records.csv").write_text(f"sex,date_of_birth,enter,exit,died,section,status\n{rows}")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def longevity(folder, *arguments, expect=0):
    """The command in a new process, which shows that it imports all that it needs. That takes seconds."""
    done = subprocess.run([sys.executable, "-m", "longevity", *arguments], cwd=folder, capture_output=True, check=False)
    return _ended(done, expect)


def longevity_here(folder, *arguments, expect=0):
    """The same entry point in this process, with a new process's streams and its treatment of warnings."""
    out, err = (io.TextIOWrapper(io.BytesIO(), write_through=True) for _ in range(2))
    with (
        chdir(folder),
        mock.patch.multiple(sys, argv=["longevity", *map(str, arguments)], stdout=out, stderr=err),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("default", lg.LongevityWarning)
        with pytest.raises(SystemExit) as ending:
            main()
    done = subprocess.CompletedProcess(arguments, ending.value.code, out.buffer.getvalue(), err.buffer.getvalue())
    return _ended(done, expect)


def _ended(done, expect):
    assert done.returncode == expect, done.stderr.decode()
    assert b"Traceback" not in done.stderr
    return done


SMALL_STUDY = """
populations.men = { files = ["denmark.csv"], sex = "male", ages = [60, 89] }
models.main = { type = "cbd" }
dependence.main = { type = "random_walk" }
scenarios.base = { paths = 50, seed = 1 }
curves.flat = { rate = 0.03 }
instruments.annuities = { type = "annuity_book", file = "book.csv" }
valuations.book = {}
"""


def small_study(folder, *changes):
    path = write_study(folder, *changes, text=SMALL_STUDY)
    (folder / "book.csv").write_text("population,age,annual_amount\nmen,80,100\n")
    return path


def entity_kinds():
    """The package's own, without those that tests define. A pruning is part of no run."""
    return {kind for kind, found in Entity.kinds().items() if found.__module__.startswith("longevity.")} - {"pruning"}


@contextmanager
def refused(message):
    """Briefly, and with little memory."""
    tracemalloc.start()
    try:
        with pytest.raises(lg.InputError, match=message) as caught:
            yield
        assert tracemalloc.get_traced_memory()[1] < 2**23
        assert len(str(caught.value)) < 1000
    finally:
        tracemalloc.stop()
