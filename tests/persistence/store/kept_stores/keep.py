"""Write the kept store of the present format. Once a format is released, its store must never be written again.

PYTHONPATH=tests python tests/persistence/store/kept_stores/keep.py
"""

import gzip
import tempfile
from pathlib import Path

import longevity as lg
from longevity.persistence.store.formats import FORMAT_VERSION
from support import CURVE, any_model_warnings, write_study

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, any_model_warnings():
        store = lg.Store(Path(name) / "kept.duckdb")
        run = lg.run_study(write_study(Path(name), ("paths = 2000", "paths = 100")), store)
        store.save(CURVE, "saved alone")
        lg.record_run({"again": lg.value(run["instruments", "cover"], run["scenarios", "base"], CURVE)}, store)
        lg.prune(store, pruned := Path(name) / "pruned.duckdb")
        Path(__file__).with_name(f"format_{FORMAT_VERSION}.duckdb.gz").write_bytes(
            gzip.compress(pruned.read_bytes(), mtime=0)
        )
