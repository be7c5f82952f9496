"""Time each job beside its peer, and check that their answers agree.

    python benchmarks/speed [JOB ...] [--no-peers]

LONGEVITY_DATA names a folder whose hmd/ holds the deaths and exposures of GBRCENW, GBRTENW, GBR_NP and CAN, whose
bases/ holds Pri-2012, and beside which cases/ holds scheme_members.csv. The peers are R's StMoMo and tsDyn (with
jsonlite) and pystmomo, each if it is installed. It exits with 1 if an answer differs or a target is missed.
"""

import argparse
import os
import platform
import sys
import warnings
from importlib.metadata import version

import growth
import machine_jobs
import mortality_jobs
import scheme_jobs
import study_jobs
import threshold_jobs
from peers import Peers

import longevity as lg

JOBS = {
    name: job
    for module in (mortality_jobs, threshold_jobs, machine_jobs, scheme_jobs, study_jobs, growth)
    for name, job in module.JOBS.items()
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(JOBS)} (default: all)")
    parser.add_argument("--no-peers", action="store_true", help="time longevity alone")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"there is no job {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", lg.LongevityWarning)
    peers = Peers(wanted=not options.no_peers)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "duckdb"))
    print(f"{os.cpu_count()} cores, {platform.platform()}, Python {platform.python_version()}, {libraries}")
    print(*peers.notes, "", sep="\n")
    print("| job | ours | beside | ratio | target | answers |\n|---|---|---|---|---|---|")
    rows = []
    for name in options.jobs or JOBS:
        for row in JOBS[name](peers):
            print(row, flush=True)
            rows.append(row)
    return int(any(row.failed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
