"""The Human Mortality Database files in the folder that LONGEVITY_DATA names, and the models to try on them."""

import os
import sys
from pathlib import Path

import longevity as lg

MODELS = {
    "Lee-Carter": lg.LeeCarter(),
    "Lee-Carter, SVD": lg.LeeCarter(method="svd"),
    "Renshaw-Haberman": lg.RenshawHaberman(),
    "Renshaw-Haberman, Hunt-Villegas": lg.RenshawHaberman(hunt_villegas=True),
    "Renshaw-Haberman, free": lg.RenshawHaberman("free"),
    "Renshaw-Haberman, free, Hunt-Villegas": lg.RenshawHaberman("free", hunt_villegas=True),
    "APC": lg.APC(),
    "CBD": lg.CBD(),
    "M6": lg.M6(),
    "M7": lg.M7(),
    "Plat": lg.Plat(),
}


def populations(ages=(55, 89)):
    """Every country's females and males."""
    files = sorted(Path(os.environ.get("LONGEVITY_DATA", ""), "hmd").glob("*.Deaths_1x1.txt"))
    if not files:
        sys.exit("Set LONGEVITY_DATA to a folder whose hmd/ holds *.Deaths_1x1.txt and *.Exposures_1x1.txt files.")
    for deaths in files:
        exposures = deaths.with_name(deaths.name.replace("Deaths", "Exposures"))
        for sex in ("female", "male"):
            name = f"{deaths.name.partition('.')[0]} {sex}"
            yield lg.read_surface(deaths, exposures, name=name, sex=sex).select(ages=ages)


def last_years(surface, count):
    first, last = surface.year_span
    return surface.select(years=(max(first, last - count + 1), last))
