"""Time and memory to read policies from CSV, and how both grow with the rows.

Each reading runs in a process of its own. Memory is that process's peak, less its peak after the imports.
"""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from longevity.persistence.readers.books import read_book

SIZES = (100_000, 1_000_000)
REPEATS = 3


def policies(count):
    random = np.random.default_rng(1)
    married = random.random(count) < 0.5
    return pd.DataFrame(
        {
            "Policy No": [f"P{number:08}" for number in range(count)],
            "Sex": random.choice(["M", "F"], count),
            "Date of birth": pd.Timestamp("1925-01-01") + pd.to_timedelta(random.integers(0, 12_000, count), "D"),
            "Annual pension": random.lognormal(8.5, 1, count).round(2),
            "Escalation": random.choice([0, 0.025, 0.03], count),
            "Frequency": random.choice([1, 4, 12], count),
            "Guarantee": random.choice([0, 5, 10], count),
            "Reversion": 0.5 * married,
            "Spouse sex": np.where(married, random.choice(["M", "F"], count), ""),
            "Spouse age": np.where(married, random.uniform(50, 90, count).round(1), np.nan),
        }
    )


def continental(frame, path):
    amounts = [f"{amount:,.2f} €".translate(str.maketrans(",.", ".,")) for amount in frame["Annual pension"]]
    written = frame.assign(**{"Annual pension": amounts})
    written.to_csv(path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="cp1252")


FORMS = {
    "plain": lambda frame, path: frame.to_csv(path, index=False),
    "every cell quoted": lambda frame, path: frame.to_csv(path, index=False, quoting=csv.QUOTE_ALL),
    "semicolons, 1.234,50 €, 31.01.1950": continental,
}


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, the figure of getrusage starts from the parent's.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(path):
    before, start = peak_megabytes(), time.perf_counter()
    book = read_book(path, valuation_year=2012)
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, peak_megabytes() - before, book.policies, book.column("annual_amount").sum()]))


def compare():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "policies.csv")
        for size in SIZES:
            frame = policies(size)
            for form, write in FORMS.items():
                write(frame, path)
                for _ in range(REPEATS):
                    done = subprocess.run([sys.executable, __file__, path], stdout=subprocess.PIPE, check=True)
                    seconds, megabytes, count, total = json.loads(done.stdout)
                    assert (count, total) == (size, frame["Annual pension"].sum())
                    rows.append((form, size, seconds, megabytes))
    table = pd.DataFrame(rows, columns=["form", "policies", "seconds", "MiB"])
    medians = table.groupby(["form", "policies"], sort=False).median().unstack(sort=False)
    for figure in ("seconds", "MiB"):
        medians[figure, "growth"] = medians[figure, SIZES[1]] / medians[figure, SIZES[0]]
    print(medians[["seconds", "MiB"]].round(2).to_string())


if __name__ == "__main__":
    measure(sys.argv[1]) if len(sys.argv) > 1 else compare()
