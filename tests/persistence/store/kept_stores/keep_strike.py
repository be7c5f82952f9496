"""How version 0.1.0 wrote strike_0_1_0.duckdb.gz: a forward that is valued a year later. It needs that version."""

import gzip
import tempfile
from importlib.resources import files
from pathlib import Path

import longevity as lg

if __name__ == "__main__":
    assert not hasattr(lg, "project")
    denmark = files("longevity.scenarios") / "examples" / "demo" / "denmark.csv"
    men = lg.read_surface(str(denmark), name="men", sex="male")
    models = [lg.fit(lg.LeeCarter(), men.select((70, 89), (1990, year))) for year in (2011, 2012)]
    then, later = (lg.simulate(lg.fit_dependence(lg.RandomWalk(), model), 50, 12, 1) for model in models)
    forward, curve = lg.QForward("men", 80, 10, notional=1e6).struck(then), lg.YieldCurve.flat(0.03)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "strike.duckdb"
        lg.record_run({"then": lg.value(forward, then, curve), "later": lg.value(forward, later, curve)}, path)
        Path(__file__).with_name("strike_0_1_0.duckdb.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
