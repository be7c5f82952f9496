"""Write one run of a store as files."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import duckdb
import pyarrow as pa

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, StoreError, listing, unknown, warn
from longevity.domain.privacy.removal import has_members, without_members
from longevity.persistence.files.drafts import draft_for
from longevity.persistence.store.cells import FORMULA_START
from longevity.persistence.store.formats import reading
from longevity.persistence.store.integrity import require_intact
from longevity.persistence.store.loading import Loader
from longevity.persistence.store.query import warn_of_waiting_runs
from longevity.persistence.store.store import Store, as_store, store_alone
from longevity.persistence.views.catalogue import all_views

ExportFormat = Literal["parquet", "csv", "xlsx", "duckdb"]

# Views that are exported only on request, for their size.
_LEFT_OUT = {
    "parquet": ("scenario_rates",),
    "csv": ("scenario_rates", "index_paths"),
    "xlsx": ("scenario_rates", "index_paths", "path_values"),
}
_BY_MEMBER = ("policies", "policy_labels")
# These can quote a member, or have a total over very few.
_ABOUT_MEMBERS = (
    *("runs", "settings", "computations", "warnings", "sweeps"),
    *("experience", "actual_to_expected", "membership_totals", "data_checks", "value_breakdowns"),
)
_SHEET_ROWS, _CELL_CHARACTERS = 1_048_575, 32_767
_Rows = Callable[[str], pa.RecordBatchReader]


def export(
    store: Store | str | os.PathLike[str],
    to: str | os.PathLike[str] | None = None,
    run: str = "latest",
    *,
    format: ExportFormat | None = None,
    views: Iterable[str] | None = None,
    keep_members: bool | None = None,
) -> Path:
    """Write a run as a folder of Parquet or CSV files, one for each view; as a workbook; or as a store of its own.

    The format defaults to the ending of `to`, or else to Parquet. `views` default to all that have rows, less
    scenario_rates; in CSV less index_paths too; and in a workbook less path_values too. Nothing is overwritten.

    Members' details are written with a warning, unless `keep_members` says to keep them, or to put them in aggregate.
    """
    source = as_store(store, read_only=True)
    target = _usual_name(source, run, format) if to is None else Path(to)
    layout = checked(format, ExportFormat | None, "format") or _format_of(target)
    wanted = checked(views, tuple[str, ...] | None, "views")
    checked(keep_members, bool | None, "keep_members")
    if target.exists():
        raise InputError(f"{target} exists already. Export to a new name, or delete it first.", ("to",))
    if layout == "duckdb" and wanted is not None:
        raise InputError("A database holds the whole run. Leave out the views, or choose another format.", ("views",))
    warn_of_waiting_runs(source.path)
    try:
        with draft_for(target) as draft:
            if keep_members is False:
                source, run = _in_aggregate(source, run, draft.with_name("aggregate.duckdb")), "latest"
            personal = _write(source, run, layout, wanted, draft)
            draft.rename(target)
    except OSError as error:
        raise StoreError(f"{target} cannot be written: {error.strerror or error}. Choose another place.") from None
    if personal and keep_members is None:
        text = (
            f"{target} {'holds' if personal[0] not in _ABOUT_MEMBERS else 'can hold'} members' details, in "
            f"{listing(personal, 4)}. To leave them out, give --no-members, or in Python keep_members=False."
        )
        warn([text], DataWarning)
    return target


def _in_aggregate(source: Store, run: str, path: Path) -> Store:
    with reading(source.path) as connection:
        require_intact(connection, source.path)
        loaded = Loader(connection, source.path).run(run)
    store_alone(without_members(loaded), path)
    return Store(path, read_only=True)


def _usual_name(source: Store, run: str, layout: str | None) -> Path:
    with reading(source.path) as connection:
        key = Loader(connection, source.path).run_id(run)
    return Path(f"run-{key[:12]}{'.' if layout in ('xlsx', 'duckdb') else '-'}{layout or 'parquet'}")


def _format_of(target: Path) -> str:
    ending = target.suffix.lower().removeprefix(".")
    if ending in ("csv", "parquet"):
        raise InputError(f"A run is a folder of {ending} files, one for each view. Name a folder, and give the format.")
    return ending if ending in ("xlsx", "duckdb") else "parquet"


def _write(source: Store, run: str, layout: str, wanted: Sequence[str] | None, draft: Path) -> list[str]:
    """Returns where in it members' details can be."""
    with reading(source.path) as connection:
        loader = Loader(connection, source.path)
        # A database is rebuilt from objects that are checked as they load. The other formats trust the views.
        if layout != "duckdb":
            require_intact(connection, source.path)
            key = loader.run_id(run)
            names = _chosen(connection, key, layout, wanted)
            _WRITERS[layout](
                draft, names, lambda name: _select(connection, "* exclude (is_latest)", name, key).to_arrow_reader()
            )
            [(is_whole,)] = _select(connection, "bool_or(not in_aggregate)", "member_data", key).fetchall()
            return _personal(names) if is_whole else []
        loaded = loader.run(run)
    store_alone(loaded, draft)
    return ["its books or records"] if has_members(loaded) else []


def _personal(names: Sequence[str]) -> list[str]:
    return [name for name in names if name in _BY_MEMBER] + [name for name in names if name in _ABOUT_MEMBERS]


def _select(connection: duckdb.DuckDBPyConnection, columns: str, view: str, run_id: str) -> duckdb.DuckDBPyConnection:
    return connection.execute(f"select {columns} from {view} where run_id = ?", [run_id])


def _chosen(connection: duckdb.DuckDBPyConnection, run_id: str, layout: str, wanted: Sequence[str] | None) -> list[str]:
    every = [view.name for view in all_views()]
    for name in set(wanted or ()) - set(every):
        raise InputError(unknown("view", name, every), ("views",))
    usual = [name for name in every if name not in _LEFT_OUT[layout]]
    sizes = {name: _select(connection, "count(*)", name, run_id).fetchall()[0][0] for name in wanted or usual}
    if long := [name for name, rows in sizes.items() if layout == "xlsx" and rows > _SHEET_ROWS]:
        problem = f"{listing(long)} would pass a sheet's {_SHEET_ROWS:,} rows"
        if wanted:
            raise InputError(f"{problem}. Export as Parquet or CSV.", ("views",))
        warn([f"{problem}, and is left out. Export it as Parquet or CSV."], DataWarning)
    return sorted(
        (name for name, rows in sizes.items() if (rows or wanted) and name not in long), key=lambda name: name != "runs"
    )


def _write_parquet(folder: Path, names: Sequence[str], rows: _Rows) -> None:
    import pyarrow.parquet

    folder.mkdir()
    for name in names:
        batches = rows(name)
        with pyarrow.parquet.ParquetWriter(folder / f"{name}.parquet", batches.schema) as writer:
            for batch in batches:
                writer.write_batch(batch)


def _write_csv(folder: Path, names: Sequence[str], rows: _Rows) -> None:
    import pyarrow.compute
    import pyarrow.csv

    def as_text(column: pa.Array) -> pa.Array:
        textual = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        return (
            pyarrow.compute.replace_substring_regex(column, f"^({FORMULA_START})", r"'\1", max_replacements=1)
            if textual
            else column
        )

    folder.mkdir()
    for name in names:
        batches = rows(name)
        with pyarrow.csv.CSVWriter(folder / f"{name}.csv", batches.schema) as writer:
            for batch in batches:
                writer.write_batch(pa.RecordBatch.from_arrays(list(map(as_text, batch.columns)), schema=batches.schema))


def _write_workbook(path: Path, names: Sequence[str], rows: _Rows) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = {"constant_memory": True, "tmpdir": str(path.parent), "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    workbook, cut = Workbook(path, options), set()
    for name in names:
        sheet, batches = workbook.add_worksheet(name), rows(name)
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(batches.schema) - 1, 18)
        sheet.write_row(0, 0, batches.schema.names, workbook.add_format({"bold": True}))
        records = (record.values() for batch in batches for record in batch.to_pylist())
        for row, values in enumerate(records, start=1):
            for column, value in enumerate(values):
                _write_cell(sheet, row, column, value)
                if isinstance(value, str) and len(value) > _CELL_CHARACTERS:
                    cut.add(f"{name}.{batches.schema.names[column]}")
    try:
        workbook.close()
    except FileCreateError as error:
        raise OSError(str(error)) from None
    warn(
        [f"Text in {place} was cut to a cell's {_CELL_CHARACTERS:,} characters." for place in sorted(cut)], DataWarning
    )


def _write_cell(sheet: Any, row: int, column: int, value: object) -> None:
    """Text is never taken for a formula or a link."""
    if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
        # XlsxWriter would pass text between these tags through as its own markup.
        sheet.write_string(row, column, f" {value}" if str(value).startswith("<r>") else str(value))
    elif value is not None and value == value:
        sheet.write(row, column, value)


_WRITERS: dict[str, Callable[[Path, Sequence[str], _Rows], None]] = {
    "parquet": _write_parquet,
    "csv": _write_csv,
    "xlsx": _write_workbook,
}
