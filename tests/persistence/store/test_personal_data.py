"""Members' details stay out of reports, and out of exports and stores that are not to have them."""

import gzip
import re
import shutil
import struct
import zipfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.persistence.store import pruning
from longevity.persistence.store.integrity import Integrity
from support import CURVE, DENMARK, any_model_warnings, longevity, longevity_here, small_study

STUDY = """
name = "Without zq0009-ZQ0010"
valuation_date = 2012-12-31
[populations.men]
files = ["denmark.csv"]
sex = "male"
ages = [55, 95]
[models.main]
type = "cbd"
[dependence.main]
type = "random_walk"
[scenarios.base]
paths = 50
seed = 1
[curves.flat]
rate = 0.03
[records.ours]
file = "records.csv"
[instruments.book]  # ZQ0007 has complained
type = "annuity_book"
file = "members.csv"
keep = ["surname"]
[instruments.listed]
type = "annuity_book"
policies = [
    { policy_id = "listee", population = "men", age = 71.2468, annual_amount = 86420 },
    { population = "men", age = 80, annual_amount = 1 },
]
[instruments.chosen]
book = "book"
type = "annuity_book"
where = { policy_id = ["ZQ0001", "ZQ0002", "ZQ0003", "ZQ0004", "Ørsted"] }
[instruments.swap]
type = "longevity_swap"
underlying = "book"
[valuations.book]
instrument = "book"
[valuations.listed]
instrument = "listed"
[sweeps.listed]
results = ["valuations.listed"]
vary."instruments.listed.policies" = [[
    { population = "men", age = 71.2468, annual_amount = 86420 },
    { population = "men", age = 81, annual_amount = 1 },
]]
[hedges.main]
liability = "book"
instruments = ["swap"]
"""
# The lone dependant, and the oldest member.
LONE_AMOUNT, OLDEST_BIRTH = 975_318, "1914-03-17"
WORDS = (
    "ZQ0",
    "zq0",
    "Featherstonehaugh",
    "Ørsted",
    "listee",
    "71.2468",
    "86420",
    "975318",
    "975,318",
    "Lord Footnote",
)


def write_scheme(folder, heading=""):
    random = np.random.default_rng(1)
    births = pd.Timestamp("1925-01-01") + pd.to_timedelta(random.integers(0, 9000, 60), "D")
    members = pd.DataFrame(
        {
            "policy_id": ["Ørsted", "ZQ0002", *(f"ZQ{number:04}" for number in range(1, 59))],
            "population": "men",
            "date_of_birth": [OLDEST_BIRTH, *births[1:].strftime("%Y-%m-%d")],
            "annual_amount": [*random.uniform(1000, 9000, 59).round(2), LONE_AMOUNT],
            "status": ["pensioner"] * 59 + ["dependant"],
            "surname": "Featherstonehaugh",
        }
    )
    text = members.to_csv(index=False) + "\nNote: Lord Footnote is disputed\n"
    (folder / "members.csv").write_bytes(text.encode("cp1252"))
    deaths = pd.Timestamp("2005-01-01") + pd.to_timedelta(random.integers(0, 2900, 60), "D")
    records = members.rename(columns={"policy_id": "member_id"}).drop(columns=["status", "population"])
    records = records.assign(member_id=range(60), sex="M", date_of_entry="2004-01-01", date_of_death=deaths.date)
    records.loc[30:, "date_of_death"] = None
    records.to_csv(folder / "records.csv", index=False)
    shutil.copy(DENMARK, folder / "denmark.csv")
    study = STUDY.replace('"records.csv"', '"records.csv"\nstart = 2004-01-01\nend = 2012-12-31')
    (folder / "study.toml").write_text(heading + study, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    with any_model_warnings(), pytest.warns(lg.DataWarning):
        lg.run_study(write_scheme(folder), store := lg.Store(folder / "whole.duckdb"))
    return store


@pytest.fixture(scope="module")
def pruned(whole):
    lg.prune(whole, path := whole.path.with_name("pruned.duckdb"), keep_members=False)
    return lg.Store(path)


@pytest.fixture(scope="module")
def aggregate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aggregate")
    write_scheme(folder, "keep_members = false")
    longevity_here(folder, "run", "study.toml")
    return lg.Store(folder / "longevity.duckdb")


def private_numbers(run):
    book, spells = run["instruments", "book"], run["records", "ours"].spells
    numbers = np.concatenate([book.column("age"), book.column("annual_amount"), spells.exit[spells.died]])
    return {*numbers[numbers % 1 != 0].tolist(), float(LONE_AMOUNT)}


def found_in(path, run):
    """In the file's bytes, and in every table as DuckDB unpacks it."""
    content, numbers = path.read_bytes(), private_numbers(run)
    in_bytes = {word for word in WORDS if word.encode() in content}
    in_bytes |= {number for number in numbers if struct.pack("<d", number) in content}
    with duckdb.connect(path, read_only=True) as connection:
        tables = [name for (name,) in connection.execute("select table_name from duckdb_tables()").fetchall()]
        text = str([connection.execute(f"select * from {table}").fetchall() for table in tables])
        floats = {abs(one) for (one,) in connection.execute("select unnest(floats) from stored_array_rows").fetchall()}
    return in_bytes, {word for word in WORDS if re.search(rf"(?<![\w.]){word}", text)} | (numbers & floats)


def test_the_search_finds_the_members_in_a_whole_store(whole):
    in_bytes, in_tables = found_in(whole.path, run := whole.load_run())
    assert {"ZQ0", "Featherstonehaugh", "71.2468", "Lord Footnote"} <= in_bytes
    assert private_numbers(run) <= in_tables


@pytest.mark.parametrize("name", ["pruned", "aggregate"])
def test_a_store_without_members_has_none_and_the_same_figures(request, whole, name):
    store, before = request.getfixturevalue(name), whole.load_run()
    assert found_in(store.path, before) == (set(), set())
    after = store.load_run()
    for key in (("valuations", "book"), ("hedges", "main")):
        assert str(after[key].key_figures()) == str(before[key].key_figures())
    rows = store.sql("select count, count * annual_amount as amount from policies where book = 'book'")
    assert rows["count"].min() >= 5
    assert rows.sum().tolist() == pytest.approx([60, before["instruments", "book"].amounts.sum()])
    cells = store.sql("select sum(deaths), sum(exposure), min(exposure) >= 5 from experience")
    assert cells.iloc[0].tolist() == pytest.approx([30, before["records", "ours"].exposure, True])
    [(value,)] = store.sql("select sum(value) from value_breakdowns where analysis like 'book%'").to_numpy()
    assert value == pytest.approx(before["valuations", "book"].risk.mean.value)
    assert store.sql("select bool_and(in_aggregate) from member_data").iloc[0, 0]


def test_what_rests_on_no_member_is_still_computed_again(aggregate):
    found = lg.verify(aggregate)
    outcomes = found.to_frame().set_index("name")["outcome"]
    assert found.verdict == "identical"
    assert set(outcomes[["models.main", "scenarios.base"]]) == {"identical"}
    assert set(outcomes[["valuations.book", "hedges.main"]]) == {"not_recomputed"}


def test_an_aggregate_is_shown_but_never_valued(aggregate):
    run = aggregate.load_run()
    assert "60 policies on lives of men, in aggregate" in repr(run["instruments", "book"])
    assert b"hedges.main" in longevity_here(aggregate.path.parent, "show").stdout
    for use in (
        lambda: lg.value(run["instruments", "book"], run["scenarios", "base"], CURVE),
        lambda: lg.value(run["instruments", "swap"], run["scenarios", "base"], CURVE),
        lambda: lg.check_book(run["instruments", "book"]),
        lambda: run["records", "ours"].surface("male"),
        lambda: lg.actual_to_expected(run["records", "ours"], {"male": run["populations", "men"]}),
    ):
        with pytest.raises(lg.InputError, match="stored in aggregate"):
            use()


def test_a_later_run_with_members_reuses_nothing_in_aggregate(store, tmp_path):
    lg.run_study(small_study(tmp_path, ("populations", "keep_members = false\npopulations")), store)
    run = lg.run_study(small_study(tmp_path), store)
    assert run.to_frame().set_index("name")["reused"][["base", "book"]].tolist() == [True, False]
    assert {check.outcome for check in lg.verify(store).checks} == {"identical"}
    with pytest.warns(lg.DataWarning, match=f"still holds members' details, in run {run.id[:12]}"):
        lg.record_run({"again": run["valuations", "book"]}, store, keep_members=False)


def test_keep_members_is_true_or_false(tmp_path):
    with pytest.raises(lg.InputError, match="keep_members: Give true or false"):
        lg.run_study(small_study(tmp_path, ("populations", 'keep_members = "no"\npopulations')))


def words_of_report(store, folder):
    """Without the charts' coordinates and pixels, among which any digits turn up."""
    page = lg.report(store, folder / "r.html").read_text(encoding="utf-8")
    return re.sub(r'\b(d|x|y|transform|href|src)="[^"]*"', "", page)


@pytest.mark.parametrize("name", ["whole", "aggregate"])
def test_a_report_names_no_member(request, tmp_path, name):
    store = request.getfixturevalue(name)
    page = words_of_report(store, tmp_path)
    assert [word for word in (*WORDS, "98.79") if word in page] == []
    assert "repeats the policy_id (left out). Every row" in page
    assert "keep = [&#34;surname&#34;]" in page
    assert store.run_ids()[0] in page
    # A perfect hedge leaves nothing, and not 2e-08.
    assert not re.search(r"\de-(0[7-9]|[1-9]\d)\b", page)


def test_a_small_book_from_python_is_not_listed_among_the_settings(scenarios, store, tmp_path):
    frame = pd.DataFrame({"policy_id": ["ann", "bob"], "population": "men", "age": [71.2468, 80], "annual_amount": 1})
    part = lg.AnnuityBook.from_frame(frame).where(policy_id="ann")
    run = lg.record_run({"value": lg.value(part, scenarios, CURVE, levels=np.array([0.9, 0.95]))}, store)
    private = re.compile(r"\b(ann|bob|71\.2\d+)\b")
    assert private.search(str(run.results[0].settings))
    assert not private.search(words_of_report(store, tmp_path))
    assert not private.search(lg.without_members(run).document.text)


def exported_text(path):
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return "".join(book.read(name).decode() for name in book.namelist())
    if path.is_dir():
        return "".join(file.read_text(encoding="utf-8") for file in path.iterdir())
    return path.read_bytes().decode(errors="ignore")


@pytest.mark.parametrize(("name", "layout"), [("out", "csv"), ("out.xlsx", "xlsx"), ("out.duckdb", "duckdb")])
def test_an_export_says_that_it_has_members_and_can_leave_them_out(whole, tmp_path, name, layout):
    with pytest.warns(lg.DataWarning, match="holds members' details.*--no-members"):
        assert "ZQ0" in exported_text(lg.export(whole, tmp_path / name, format=layout))
    text = exported_text(lg.export(whole, tmp_path / f"no_{name}", format=layout, keep_members=False))
    assert [word for word in WORDS if re.search(rf"(?<![\w.]){word}(?![a-z]|Str)", text)] == []
    assert sorted(file.name for file in tmp_path.iterdir()) == [f"no_{name}", name]


def test_an_export_is_quiet_if_it_has_no_members_or_was_asked_for_them(whole, aggregate, tmp_path):
    assert lg.export(whole, tmp_path / "a", views=["hedges"]).exists()
    assert lg.export(whole, tmp_path / "b", views=["policies"], keep_members=True).exists()
    assert lg.export(aggregate, tmp_path / "c", views=["policies"]).exists()


@pytest.fixture
def three_runs(store, scenarios, model):
    lg.record_run({"first": CURVE}, store)
    lg.record_run({"large": lg.simulate(scenarios.dependence, 4000, 60, 5)}, store, name="ZQ0 to remove")
    store.save(lg.YieldCurve.flat(0.04), "alone")
    lg.record_run({"last": model}, store)
    return store


def test_pruning_removes_a_run_frees_its_space_and_says_so(three_runs, tmp_path):
    first, removed, last = three_runs.run_ids()
    before, anchors = three_runs.path.read_bytes(), three_runs.sql("select hash from runs")["hash"].tolist()
    longevity(tmp_path, "prune", "--db", three_runs.path, "--to", "new.duckdb", "--remove", "previous")
    new = lg.Store(tmp_path / "new.duckdb")
    assert (new.run_ids(), three_runs.path.read_bytes() == before) == ([first, last], True)
    assert new.path.stat().st_size < len(before) - 3_000_000
    assert (b"ZQ0" in before, b"ZQ0" in new.path.read_bytes()) == (True, False)
    assert new.sql("select spot_rate from curves where curve = 'alone'").iloc[0, 0] == 0.04
    record = new.sql("select action, former_id from prunings where former_run_number > 0 order by former_entry")
    assert record.to_numpy().tolist() == [["kept", first], ["removed", removed], ["kept", last]]

    verdicts = [lg.verify(new, anchor=anchor) for anchor in anchors]
    assert [one.verdict for one in verdicts] == ["identical", "damaged", "identical"]
    assert "no longer here" in verdicts[1].summary
    assert "vouches for no other" in verdicts[2].notes[0]


def test_an_anchor_does_not_vouch_for_a_run_that_was_put_in_aggregate(whole, pruned):
    found = lg.verify(pruned, anchor=lg.verify(whole, recompute=False).head, recompute=False)
    assert "put in aggregate" in found.damage[0]


def test_pruning_writes_nothing_unless_all_is_well(three_runs, tmp_path, monkeypatch):
    target = tmp_path / "new.duckdb"
    with pytest.raises(lg.InputError, match="exists already"):
        lg.prune(three_runs, three_runs.path)
    with pytest.raises(lg.StoreError, match="has no run 'xyz'"):
        lg.prune(three_runs, target, remove=["xyz"])
    monkeypatch.setattr(pruning, "check_integrity", lambda *_: Integrity([], ["A bad block."], []))
    with pytest.raises(lg.StoreError, match="failed its check"):
        lg.prune(three_runs, target)
    with duckdb.connect(three_runs.path) as connection:
        connection.execute("update stored_names set name = 'other' where name = 'alone'")
    with pytest.raises(lg.StoreError, match="changed outside longevity"):
        lg.prune(three_runs, target)
    assert [file.name for file in tmp_path.iterdir()] == [three_runs.path.name]


@pytest.mark.parametrize("name", ["format_1", "faults_0_1_0"])
def test_a_released_store_can_be_rid_of_its_members(tmp_path, name):
    kept = Path(__file__).parent / "kept_stores" / f"{name}.duckdb.gz"
    (old := tmp_path / "old.duckdb").write_bytes(gzip.decompress(kept.read_bytes()))
    assert lg.prune(old, tmp_path / "new.duckdb", keep_members=False).runs("aggregated")
    before, after = (lg.Store(path, read_only=True) for path in (old, tmp_path / "new.duckdb"))
    query = "select valuation, mean from valuations where valuation not like '%.%' order by all"
    assert after.sql(query).equals(before.sql(query))
    assert after.sql("from member_data where not in_aggregate").empty
    assert "may be wrong" in longevity_here(tmp_path, "show", after.run_ids()[0], "--db", after.path).stderr.decode()


def test_every_kind_of_result_can_be_put_in_aggregate_and_reported(full_run, store, tmp_path):
    store.save(run := lg.without_members(full_run))
    assert (store.load_run() == run, lg.without_members(run) is run, run.aggregate_of) == (True, True, full_run.id)
    for before, after in zip(full_run.results, run.results, strict=True):
        if isinstance(before.object, lg.Hedge):
            assert repr(after.object) == repr(before.object)
    assert "Stored in aggregate" in lg.report(store, tmp_path / "r.html").read_text(encoding="utf-8")


def test_an_unchanged_rerun_adds_no_array_and_takes_back_its_free_space(store, tmp_path):
    study, sizes, arrays = small_study(tmp_path), [], set()
    for _ in range(6):
        lg.run_study(study, store)
        sizes.append(store.path.stat().st_size)
        arrays.add(len(store.sql("select id from stored_arrays")))
    assert len(arrays) == 1
    assert max(sizes[3:]) <= max(sizes[:3])


def test_a_run_that_is_there_both_whole_and_in_aggregate_is_written_once(whole, store, tmp_path):
    store.save(run := whole.load_run())
    store.save(aggregated := lg.without_members(run))
    lg.prune(store, tmp_path / "new.duckdb", keep_members=False)
    assert lg.Store(tmp_path / "new.duckdb").run_ids() == [aggregated.id]


def test_a_sweep_from_python_over_members_names_none(scenarios):
    frame = pd.DataFrame({"policy_id": ["90817", "Bjørn"], "population": "men", "age": 80, "annual_amount": 1})
    book = lg.AnnuityBook.from_frame(frame)
    swept = lg.sweep(lambda who: lg.value(book.where(policy_id=str(who)), scenarios, CURVE), {"who": [90817, "Bjørn"]})
    run = lg.record_run({"each": swept}, keep_members=False)
    assert run["each"].settings["who"].tolist() == ["(left out)"] * 2
    assert not re.search(r"\b90817\b|Bj", str([one.document.text for one in run.lineage()]) + str(run["each"].rows))
