"""The bundled Danish examples, as release 0.1.0 stored them at 60 paths. That store is never written again."""

import gzip
from pathlib import Path

import pytest

import longevity as lg
from stores import run_named

KEPT = Path(__file__).with_name("kept_stores") / "examples_0_1_0.duckdb.gz"
STUDIES = [
    "Danish annuity hedge",
    "My study",
    "Key q-durations",
    "S-forwards and a survivor bond",
    "Index and indemnity swaps",
    "Minimum CTE on a budget",
    "A natural hedge",
]


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    path = tmp_path_factory.mktemp("kept") / "examples.duckdb"
    path.write_bytes(gzip.decompress(KEPT.read_bytes()))
    return lg.Store(path, read_only=True)


@pytest.mark.parametrize("study", STUDIES)
def test_a_released_example_gives_its_figures_again(kept, study):
    found = lg.verify(kept, run_named(kept.path, study))
    assert found.passed, found.summary
    assert {"fit", "simulate", "hedge"} <= {check.function for check in found.checks}
    assert "not_recomputed" not in {check.outcome for check in found.checks}
