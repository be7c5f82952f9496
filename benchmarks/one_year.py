"""The one-year VaR by regression, beside that by refits or by the trend's filter: the figures and the times."""

import io
import time
import warnings
from importlib.resources import files

import pandas as pd

import longevity as lg
from longevity.scenarios.examples.demo_book import made_up_book

warnings.simplefilter("ignore", lg.LongevityWarning)
denmark = files("longevity.scenarios") / "examples" / "demo" / "denmark.csv"
data = [lg.read_surface(denmark, name=name, sex=sex) for name, sex in (("men", "male"), ("women", "female"))]
book = lg.read_book(pd.read_csv(io.StringIO(made_up_book())))

sets = {"project": lg.project(*data, paths=10_000, horizon=60)}
for spec in (lg.APC(), lg.CBD(), lg.LeeCarter()):
    model = lg.fit(spec, *(one.select(ages=(55, 95)) for one in data), clip_cohorts=3)
    sets[spec.kind] = lg.simulate(lg.fit_dependence(lg.RandomWalk(), model), 10_000, 60, 1)

for name, scenarios in sets.items():
    hedge = lg.hedge(book, lg.forward_menu(book, ages=(55, 95)), scenarios, lg.YieldCurve.flat(0.03))
    seconds = {}
    for method, options in (
        ("none", {"refits": 0}),
        ("none", {"refits": 0}),
        ("refits", {}),
        ("regression", {"one_year": "regression"}),
    ):
        begun = time.perf_counter()
        rows = lg.capital(hedge, **options).to_frame()
        seconds[method] = time.perf_counter() - begun
        if method != "none":
            row = rows.loc["one_year_var"] / 1e6
            figures = (f"{row[side]:.0f} ±{row[f'{side}_standard_error']:.0f}" for side in ("unhedged", "hedged"))
            print(name, method, *figures, f"{seconds[method] - seconds['none']:.1f} s", sep=" | ")
