"""What the papers' notebooks share: finding the HMD files, and setting a published table beside ours."""

import functools
import io
import os
import tomllib
import warnings
from pathlib import Path

import pandas as pd

import longevity as lg

_HERE = Path(__file__).parent


def hmd_folder() -> Path:
    return Path(os.environ.get("LONGEVITY_DATA") or _HERE) / "hmd"


def hmd_files(*countries: str) -> dict[str, list[Path]]:
    """The files of deaths and of exposures, by the country's code."""
    folder = hmd_folder()
    files = {code: [folder / f"{code}.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")] for code in countries}
    if missing := [file.name for pair in files.values() for file in pair if not file.is_file()]:
        raise lg.InputError(
            "This notebook needs files of the Human Mortality Database. Sign in at https://www.mortality.org, and from "
            f"each country's period data save Deaths and Exposure-to-risk, 1x1, in {folder} as: {', '.join(missing)}"
        )
    return files


def print_warnings() -> None:
    """Show each warning's text once among the outputs, without the kernel's temporary file as its source."""
    # Python's own memory of warnings is wiped whenever a library touches the filters.
    show_once = functools.cache(lambda text: print(f"Warning: {text}"))
    warnings.showwarning = lambda message, *_: show_once(str(message))


class Paper:
    """The tables in `published/NAME.toml`, each as CSV whose first columns label the rows."""

    def __init__(self, name: str) -> None:
        self._tables = tomllib.loads((_HERE / "published" / f"{name}.toml").read_text(encoding="utf-8"))

    def _printed(self, table: str, labels: int) -> pd.DataFrame:
        rows = pd.read_csv(io.StringIO(self._tables[table]), dtype=str, keep_default_na=False)
        return rows.set_index(list(rows.columns[:labels]))

    def figures(self, table: str, labels: int = 1) -> pd.DataFrame:
        return self._printed(table, labels).map(_number)

    def beside(self, table: str, ours: pd.DataFrame) -> pd.DataFrame:
        """Each figure that the paper prints, and ours of the same row and column, to as many decimals."""
        printed = self._printed(table, ours.index.nlevels)
        ours = ours.rename(index=str, columns=str).loc[printed.index, printed.columns]
        columns = {}
        for name, texts in printed.items():
            columns[name, "paper"] = texts.tolist()
            columns[name, "ours"] = [_written_like(text, value) for text, value in zip(texts, ours[name], strict=True)]
        return pd.DataFrame(columns, printed.index)


def _number(text: str) -> float:
    return float(text.removesuffix("%") or "nan") / (100 if text.endswith("%") else 1)


def _written_like(text: str, value: float) -> str:
    decimals = len(text.removesuffix("%").partition(".")[2])
    return f"{value:z.{decimals}{'%' if text.endswith('%') else 'f'}}" if text else ""
