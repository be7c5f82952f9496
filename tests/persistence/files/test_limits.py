"""Past a limit, a reader refuses without allocating. A limit that is slow to reach is lowered."""

import gzip
import struct

import pandas as pd
import pytest

import longevity as lg
from longevity.persistence.files import limits
from longevity.persistence.readers.pricing_tables import read_pricing_table
from saved_forms import write_workbook, write_zip
from support import refused

BOOK = "population,age,annual_amount\nmen,65,1\n"
ROWS = [line.split(",") for line in BOOK.split()]


def claiming(path, size):
    """The zip, with each entry of its directory changed to say that it unpacks to `size`."""
    first, *entries = path.read_bytes().split(b"PK\x01\x02")
    path.write_bytes(b"PK\x01\x02".join([first, *(one[:20] + struct.pack("<I", size) + one[24:] for one in entries)]))
    return path


@pytest.mark.parametrize(("read", "size", "limit"), [(lg.read_book, 2**30, "1,024"), (lg.run_study, 2**25, "32")])
def test_file_size(tmp_path, read, size, limit):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(size + 1)
    with refused(f"the limit is {limit} MiB"):
        read(tmp_path / "large")


def test_unpacked_size(tmp_path):
    one = claiming(write_zip(tmp_path / "one.zip", {"a.csv": BOOK}), 2**30 + 1)
    several = claiming(write_zip(tmp_path / "several.zip", dict.fromkeys(["a.csv", "b.csv", "c.csv"], BOOK)), 2**30)
    workbook = claiming(write_workbook(tmp_path / "a.xlsx", {"a": ROWS}), 2**30)
    for path, limit in ((one, "1,024"), (several, "2,048"), (workbook, "2,048")):
        with refused(f"the limit is {limit} MiB"):
            lg.read_book(path)


def test_a_zip_that_understates_its_size_is_not_unpacked(tmp_path):
    path = claiming(write_zip(tmp_path / "a.zip", {"a.csv": BOOK + "\n" * 2**25}), 100)
    with refused("damaged"):
        lg.read_book(path)


def test_gzip_is_counted_before_it_is_kept(saved, monkeypatch):
    path = saved(gzip.compress(b"\n" * 2**25, 1), "a.csv.gz")
    monkeypatch.setattr(limits, "MOST_BYTES", 2**24)
    with refused("unpacks to 17 MiB or more"):
        lg.read_book(path)


def test_cells_and_files(tmp_path, saved, monkeypatch):
    pd.DataFrame(ROWS[1:] * 2, columns=ROWS[0]).to_parquet(tmp_path / "a.parquet")
    paths = saved(BOOK), write_workbook(tmp_path / "a.xlsx", {"a": ROWS}), tmp_path / "a.parquet"
    assert all(lg.read_book(path).policies for path in paths)
    monkeypatch.setattr(limits, "MOST_CELLS", 5)
    for path in paths:
        with refused("more than 5 cells"):
            lg.read_book(path)
    monkeypatch.setattr(limits, "MOST_FILES", 2)
    for path in (tmp_path, write_zip(tmp_path / "a.zip", dict.fromkeys("abc", ""))):
        with refused("more than 2 files"):
            lg.read_book(path)


def test_nested_archives(tmp_path):
    path = write_zip(tmp_path / "1.zip", {"a.csv": BOOK})
    for depth in (2, 3, 4):
        assert lg.read_book(path).policies == 1
        path = write_zip(tmp_path / f"{depth}.zip", {path.name: path.read_bytes()})
    with refused("archives nested more than 3 deep"):
        lg.read_book(path)


def test_nested_folders_elements_and_lists(tmp_path, saved):
    saved(BOOK, "deep/" + "a/" * 33 + "a.csv")
    with refused("folders nested more than 32 deep"):
        lg.read_book(tmp_path / "deep")
    with refused("elements nested more than 32 deep"):
        read_pricing_table(saved("<XTbML>" + "<a>" * 50_000))
    for depth in (40, 50_000):
        with refused("tables or lists nested more than 32 deep"):
            lg.run_study(saved("a = " + "[" * depth + "]" * depth))


def test_paths_times_years(model):
    dependence = lg.fit_dependence(lg.RandomWalk(), model)
    with refused(r"would take [\d,]+ GiB of disk\. Simulate [\d,]+ or fewer"):
        lg.simulate(dependence, paths=10**8, horizon=70, seed=1)
    with refused("at most 500"):
        lg.simulate(dependence, paths=10, horizon=501, seed=1)


def test_a_text_that_is_stored_once_counts_each_time(tmp_path, monkeypatch):
    rows = [["x" * 30_000, 65, 1]] * 100
    pd.DataFrame(rows, columns=ROWS[0]).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 2**20)
    with refused("unpacks to 3 MiB"):
        lg.read_book(tmp_path / "a.parquet")
