"""The command line. Heavy imports wait inside the commands, so that each starts quickly."""

import sys
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from longevity.cli.endings import Commands, reported_endings
from longevity.cli.examples import examples

app = typer.Typer(
    cls=Commands,
    help="Longevity hedging studies, from mortality data to a hedge, stored in DuckDB.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_DEFAULT_DB = Path("longevity.duckdb")
_MEMBERS = "Keep members' details, or put them in aggregate."
_RUNS = """
    select left(run_id, 12) as run, study, date_trunc('second', started_at) as started_at_utc,
        round(seconds, 2) as seconds, converged, warnings
    from runs order by number
"""


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


class ExportFormat(StrEnum):
    parquet = "parquet"
    csv = "csv"
    xlsx = "xlsx"
    duckdb = "duckdb"


RunName = Annotated[str, typer.Argument(help="An id, the start of one, latest, or previous.")]
Database = Annotated[Path, typer.Option("--db", help="The store.", metavar="FILE")]
Layout = Annotated[Format, typer.Option("--format", help="How to write the rows.")]
Scheduler = Annotated[str | None, typer.Option(help="Compute on this Dask cluster.", metavar="ADDRESS")]
Cores = Annotated[int | None, typer.Option(help="The local cores to use. [default: all]", metavar="N", min=1)]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"longevity {version('longevity-risk')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="Where to write the example.")] = Path("longevity-demo"),
    db: Annotated[Path | None, typer.Option("--db", help="The store. [default: in FOLDER]", metavar="FILE")] = None,
) -> None:
    """Run the demo. It writes the example study with its data, runs it, and writes its report."""
    from longevity.cli.reporting import written_report
    from longevity.cli.running import run_and_print
    from longevity.scenarios.demo import write_demo

    for kept in write_demo(folder):
        print(f"Note: {kept} differs from the example, and is used as it is.", file=sys.stderr)
    finished = run_and_print(folder / "study.toml", store := db or folder / _DEFAULT_DB, None, reuse=True)
    written = written_report(store, folder / "report.html", finished.id, known=[finished])
    print(f"The report is in {written}. Open it in a browser.", file=sys.stderr)


app.command()(examples)


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A study, in TOML.")],
    db: Database = _DEFAULT_DB,
    data: Annotated[
        Path | None, typer.Option("--data", help="Where its files are. [default: beside it]", metavar="FOLDER")
    ] = None,
    reuse: Annotated[bool, typer.Option(help="Take unchanged steps from earlier runs.")] = True,
    scheduler: Scheduler = None,
    cores: Cores = None,
) -> None:
    """Run a study and store it. Steps that an earlier run computed from the same inputs are reused."""
    from longevity.cli.running import run_and_print
    from longevity.scenarios.runs.clusters import compute_on

    with compute_on(scheduler, cores=cores):
        run_and_print(study, db, data, reuse=reuse)
    print("For its report, run: longevity report" + f' --db "{db}"' * (db != _DEFAULT_DB), file=sys.stderr)


@app.command()
def runs(db: Database = _DEFAULT_DB, layout: Layout = Format.table) -> None:
    """List the stored runs, oldest first."""
    sql(_RUNS, db, layout)


@app.command()
def show(run: RunName = "latest", db: Database = _DEFAULT_DB) -> None:
    """Show a stored run: its steps, results and warnings."""
    from longevity.cli.summary import print_run
    from longevity.persistence.store.store import Store
    from longevity.scenarios.runs.corrections import correction_notice

    stored = Store(db, read_only=True).load_run(run)
    print_run(stored, every_step=True)
    for text in correction_notice(stored):
        print(f"\nWarning: {text}", file=sys.stderr)


@app.command()
def sql(
    query: Annotated[str, typer.Argument(help="One SELECT statement.")],
    db: Database = _DEFAULT_DB,
    layout: Layout = Format.table,
) -> None:
    """Query the store. `show tables` lists its views."""
    from longevity.cli.rows import WRITERS
    from longevity.persistence.store.query import selecting

    with selecting(db, query) as result:
        WRITERS[layout](result)


@app.command()
def inspect(
    files: Annotated[list[Path], typer.Argument(help="Files, folders or zips.", metavar="FILE...")],
    sheet: Annotated[str | None, typer.Option("--sheet", help="One sheet of a workbook.")] = None,
    decimal: Annotated[str | None, typer.Option("--decimal", help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option("--encoding", help="A code page, such as cp1251.")] = None,
    header: Annotated[str | None, typer.Option("--header", help="The header's lines, such as 3 or 3-5.")] = None,
    cells: Annotated[str | None, typer.Option("--cells", help="A range, such as B4:F120.")] = None,
) -> None:
    """Show what data files hold, as the readers understand them."""
    from longevity.cli.inspection import print_inspections

    raise typer.Exit(print_inspections(files, sheet, decimal, encoding, header, cells))


@app.command()
def verify(
    run: RunName = "latest",
    db: Database = _DEFAULT_DB,
    tolerance: Annotated[float, typer.Option(help="The relative difference that still counts as equal.")] = 1e-6,
    recompute: Annotated[bool, typer.Option(help="Compute the run again, after checking the hashes.")] = True,
    anchor: Annotated[str | None, typer.Option(help="A hash that the chain must still have.", metavar="HASH")] = None,
    scheduler: Scheduler = None,
    cores: Cores = None,
) -> None:
    """Check a run. It checks the store's hashes, and computes the run again from the store alone."""
    from longevity.cli.audit import print_verification
    from longevity.cli.progress import progress_bars
    from longevity.scenarios.runs import verifying
    from longevity.scenarios.runs.clusters import compute_on

    with compute_on(scheduler, cores=cores), progress_bars():
        found = verifying.verify(db, run, tolerance=tolerance, recompute=recompute, anchor=anchor)
    print_verification(found)
    raise typer.Exit(0 if found.passed else 1)


@app.command()
def diff(
    before: RunName = "previous",
    after: RunName = "latest",
    db: Database = _DEFAULT_DB,
    every_row: Annotated[bool, typer.Option("--all", help="Show every difference of each step.")] = False,
) -> None:
    """Compare two runs. It shows the inputs, settings and results that differ."""
    from longevity.cli.audit import print_diff
    from longevity.persistence.store.store import Store
    from longevity.scenarios.runs import differences

    store = Store(db, read_only=True)
    print_diff(differences.diff(store.load_run(before), store.load_run(after)), every_row)


@app.command()
def explain(
    before: RunName = "previous",
    after: RunName = "latest",
    db: Database = _DEFAULT_DB,
    name: Annotated[str | None, typer.Option(help="The valuation or hedge, if a run has several.")] = None,
    later_name: Annotated[str | None, typer.Option(help="Its name in the later run, if that is another.")] = None,
    leaver: Annotated[list[str] | None, typer.Option(help="The id of a member who left alive. Repeat it.")] = None,
    chart: Annotated[Path | None, typer.Option(help="Write the waterfall to this .png, .svg or .pdf file.")] = None,
    save: Annotated[bool, typer.Option("--save", help="Store the bridge as a run.")] = False,
) -> None:
    """Explain, step by step, why a value has changed between two runs."""
    from longevity.analytics.appraisal.bridging import explain_change
    from longevity.cli.explaining import require_chart_format, valued_in, write_chart
    from longevity.cli.summary import print_run
    from longevity.domain.base.errors import holding_warnings
    from longevity.persistence.store.store import Store
    from longevity.scenarios.runs.runner import record_run

    if chart:
        require_chart_format(chart)
    store = Store(db, read_only=True)
    earlier = valued_in(store.load_run(before), name, "--name")
    later = valued_in(store.load_run(after), later_name or name, "--later-name")
    # The run prints them, after its figures.
    with holding_warnings():
        bridge = explain_change(earlier, later, leavers=leaver or ())
    print_run(record_run({"change": bridge}, db if save else None, name="The change in value"), every_step=False)
    if chart:
        write_chart(bridge, chart)


@app.command()
def export(
    run: RunName = "latest",
    db: Database = _DEFAULT_DB,
    to: Annotated[Path | None, typer.Option(help="A new folder or file. [default: run-ID]", metavar="PATH")] = None,
    layout: Annotated[
        ExportFormat | None, typer.Option("--format", help="[default: by the ending, or parquet]")
    ] = None,
    view: Annotated[list[str] | None, typer.Option(help="Only this view. May be repeated.", metavar="NAME")] = None,
    members: Annotated[bool | None, typer.Option(help=f"{_MEMBERS} [default: keep them, with a warning]")] = None,
) -> None:
    """Write out a run's tables. They can be Parquet or CSV files, a workbook, or a store of their own."""
    from longevity.persistence.store import exporting

    print(exporting.export(db, to, run, format=layout.value if layout else None, views=view, keep_members=members))


@app.command()
def report(
    run: RunName = "latest",
    db: Database = _DEFAULT_DB,
    to: Annotated[Path | None, typer.Option(help="An HTML file. [default: run-ID.html]", metavar="FILE")] = None,
) -> None:
    """Write a run as one HTML file. It has the result, data, models, diagnostics, warnings and audit trail."""
    from longevity.cli.reporting import written_report

    print(written_report(db, to, run))


@app.command()
def merge(
    others: Annotated[list[Path] | None, typer.Argument(help="[default: the runs that wait beside the store]")] = None,
    db: Database = _DEFAULT_DB,
) -> None:
    """Add the runs of other stores to this one."""
    from longevity.persistence.store.store import Store

    print(f"{len(Store(db).merge(*others or ()))} run(s) merged into {db}.")


@app.command()
def prune(
    to: Annotated[Path, typer.Option(help="The new store.", metavar="FILE")],
    db: Database = _DEFAULT_DB,
    remove: Annotated[list[str] | None, typer.Option(help="A run to leave out. Repeat it.", metavar="RUN")] = None,
    members: Annotated[bool, typer.Option(help=_MEMBERS)] = True,
) -> None:
    """Write a smaller store. It leaves out chosen runs, or members' details, and records that it did."""
    from longevity.cli.audit import print_pruning
    from longevity.persistence.store import pruning

    print_pruning(pruning.prune(db, to, remove=remove or (), keep_members=members), db, to)


def main() -> None:
    """Exit with 0 when done, 1 when a check failed, 2 on bad input, and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        # Names in any script must survive a pipe on Windows too.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
    with reported_endings():
        app(prog_name="longevity")
