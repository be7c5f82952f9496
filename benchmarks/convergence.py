"""Fit every single-population model to every population, at ages 55-89 over its last 50 years.

Exits with 1 if a fit fails, unless its likelihood has no finite maximum and the Hunt-Villegas form converges.
"""

import itertools
import sys
import time
import warnings

from hmd import MODELS, last_years, populations

import longevity as lg


def attempt(spec, surface, clip):
    """The fit's warnings or error, and whether that is acceptable."""
    try:
        return lg.fit(spec, surface, clip_cohorts=clip).warnings, "converged"
    except lg.ConvergenceError as error:
        if "no finite maximum" not in str(error) or getattr(spec, "hunt_villegas", True):
            return [str(error)], "failed"
        notes, outcome = attempt(spec.replace(hunt_villegas=True), surface, clip)
        return [str(error), *notes], "no finite maximum" if outcome == "converged" else "failed"


def main():
    warnings.simplefilter("ignore", lg.LongevityWarning)
    surfaces = [last_years(surface, 50) for surface in populations()]
    remarks, failures = [], 0
    print("| model | fits | converged | no finite maximum | failed | median time |\n|---|--:|--:|--:|--:|--:|")
    for name, spec in MODELS.items():
        outcomes, seconds = [], []
        for surface, clip in itertools.product(surfaces, (0, 3)):
            begun = time.perf_counter()
            notes, outcome = attempt(spec, surface, clip)
            seconds.append(time.perf_counter() - begun)
            outcomes.append(outcome)
            remarks += [f"{name}, {surface.name}, {clip} cohorts clipped: {outcome}. {note}" for note in notes]
        counts = [outcomes.count(outcome) for outcome in ("converged", "no finite maximum", "failed")]
        failures += counts[-1]
        median = sorted(seconds)[len(seconds) // 2]
        print("", name, len(outcomes), *counts, f"{1000 * median:.0f} ms", "", sep=" | ")
    print("", *remarks, sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
