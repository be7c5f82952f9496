"""How version 0.1.0 wrote tranches_0_1_0.duckdb.gz: members of two rows each, resized. It needs that version."""

import gzip
import tempfile
from pathlib import Path

import pandas as pd

import longevity as lg

if __name__ == "__main__":
    assert not hasattr(lg, "project")
    rows = [
        {"policy_id": f"P{age}", "population": "men", "age": age, "annual_amount": amount, "escalation": rise}
        for age in range(70, 80)
        for amount, rise in ((1000, 0), (3000, 0.03))
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tranches.duckdb"
        lg.record_run({"resized": lg.AnnuityBook.from_frame(pd.DataFrame(rows)).resized(10)}, path)
        Path(__file__).with_name("tranches_0_1_0.duckdb.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
