"""The programs that longevity is timed against, and the data that all are given."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import longevity as lg

_SCRIPT = Path(__file__).with_name("peers.R")


def hmd(country, sex, ages, years):
    files = [
        Path(os.environ.get("LONGEVITY_DATA", ""), "hmd", f"{country}.{what}_1x1.txt")
        for what in ("Deaths", "Exposures")
    ]
    if not all(file.exists() for file in files):
        sys.exit(f"Set LONGEVITY_DATA to a folder whose hmd/ holds {files[0].name} and {files[1].name}.")
    return lg.read_surface(*files, name=country, sex=sex).select(ages=ages, years=years)


def long_history(country="GBRCENW"):
    """40 ages and 90 years."""
    return hmd(country, "total", (50, 89), (1922, 2011))


def as_data(surface):
    deaths, exposures = surface.counts()
    return {"deaths": deaths, "exposures": exposures, "ages": surface.ages, "years": surface.years}


class Peers:
    def __init__(self, wanted):
        self.notes, self.pystmomo, self._packages, self._blas = [], None, {}, {}
        if not wanted:
            return
        if (
            shutil.which("Rscript")
            and not subprocess.run(["Rscript", "-e", "library(jsonlite)"], capture_output=True).returncode
        ):
            found = self._run("versions", {})
            self._packages = found["packages"] or {}
            self.notes.append(f"{found['r']}, BLAS {Path(found['blas']).parent.name}/{Path(found['blas']).name}")
        else:
            self.notes.append("R, or its package jsonlite, is not installed.")
        for name in ("StMoMo", "tsDyn"):
            self.notes.append(f"{name} {self._packages.get(name, 'is not installed, so it is not timed.')}")
        if "StMoMo" in self._packages:
            self._choose_blas_threads()
        if find_spec("pystmomo"):
            self.pystmomo = importlib.import_module("pystmomo")
        self.notes.append(
            f"pystmomo {version('pystmomo') if self.pystmomo else 'is not installed, so it is not timed.'}"
        )

    def _choose_blas_threads(self):
        """R gets one thread or all of them, whichever fits Lee-Carter sooner."""
        seconds, data = {}, as_data(long_history())
        for threads in {1, os.cpu_count()}:
            self._blas = {"OPENBLAS_NUM_THREADS": str(threads)}
            seconds[threads] = self._run("lee_carter", data)["seconds"]
        self._blas = {"OPENBLAS_NUM_THREADS": str(best := min(seconds, key=seconds.get))}
        self.notes.append(f"R is quickest on {best} BLAS thread(s). Lee-Carter's seconds by threads: {seconds}")

    def r(self, package, job, **data):
        """What the job of peers.R returns, or None if R lacks the package."""
        return self._run(job, data) if package in self._packages else None

    def _run(self, job, data):
        text = json.dumps(data, default=lambda array: array.tolist())
        command, environment = ["Rscript", _SCRIPT, job], os.environ | self._blas
        done = subprocess.run(command, input=text, capture_output=True, text=True, env=environment)
        if done.returncode:
            sys.exit(f"R failed in the job {job}:\n{done.stderr}")
        return json.loads(done.stdout.splitlines()[-1])
