"""Execute the notebooks again, in place: `python notebooks/refresh.py [FILE...]`. By default, all of them."""

import importlib
import os
import sys
import time
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).resolve().parent


def executed(path: Path) -> Any:
    """The notebook with the outputs of a new kernel. Its file stays as it is."""
    # Otherwise the first kernel on a machine may report, among the outputs, that it builds this cache.
    importlib.import_module("matplotlib.font_manager")
    notebook = nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    client = NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True)
    return client.execute(cwd=FOLDER, env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"})


def main(paths: list[Path]) -> int:
    failed = False
    for path in paths:
        started = time.perf_counter()
        try:
            notebook = executed(path)
        except (CellExecutionError, OSError) as error:
            print(f"{path.name} was left as it is. {error}", file=sys.stderr)
            failed = True
        else:
            path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
            print(f"{path.name}: {time.perf_counter() - started:.0f} s")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb"))))
