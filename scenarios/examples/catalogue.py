"""The example studies that are installed with the package, and copying them with their data."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path, PurePosixPath

from longevity.domain.base.errors import InputError, unknown
from longevity.scenarios.examples.demo_book import made_up_book
from longevity.scenarios.examples.demo_scheme import made_up_members, made_up_pensioners, made_up_records, made_up_table

_MORTALITY = "denmark.csv"
_MADE_UP: dict[str, Callable[[], str]] = {
    "made_up_book.csv": made_up_book,
    "made_up_table.csv": made_up_table,
    "made_up_members.csv": made_up_members,
    "made_up_records.csv": made_up_records,
    "made_up_pensioners.csv": lambda: made_up_pensioners(0),
    "made_up_pensioners_a_year_on.csv": lambda: made_up_pensioners(1),
}


@dataclass(frozen=True)
class Example:
    """`study` is the path among the installed examples, and `credits` that of the note on the bundled data."""

    name: str
    shows: str
    study: str = ""
    credits: str = "data_sources.txt"

    @property
    def _study(self) -> str:
        return self.study or f"{self.name}.toml"

    @property
    def study_file(self) -> str:
        return PurePosixPath(self._study).name

    def _data_files(self) -> list[str]:
        tables = tomllib.loads(_installed(self._study).decode())
        mortality = [name for table in tables["populations"].values() for name in table["files"]]
        people = [*tables.get("instruments", {}).values(), *tables.get("records", {}).values()]
        books = [table["file"] for table in people if "file" in table]
        bases = [name for basis in tables.get("bases", {}).values() for name in basis["table"]["files"]]
        return list(dict.fromkeys(mortality + books + bases))

    @property
    def downloads(self) -> list[str]:
        """The Human Mortality Database's files that the study reads, which cannot be bundled."""
        return [name for name in self._data_files() if name not in (_MORTALITY, *_MADE_UP)]

    def contents(self) -> dict[str, bytes]:
        """The study and its bundled data, by file name."""
        needed, paths = self._data_files(), [self._study]
        if _MORTALITY in needed:
            paths += [f"demo/{_MORTALITY}", self.credits]
        found = {PurePosixPath(path).name: _installed(path) for path in paths}
        return found | {name: make().encode() for name, make in _MADE_UP.items() if name in needed}

    def write(self, folder: Path) -> list[Path]:
        """Write whichever files are not there yet. Return those that are there and differ, which stay as they are."""
        contents = self.contents()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, content in contents.items():
                if not (folder / name).exists():
                    (folder / name).write_bytes(content)
            return [folder / name for name, content in contents.items() if (folder / name).read_bytes() != content]
        except OSError as error:
            raise InputError(
                f"The example {self.name!r} cannot be written to {folder}: {error.strerror}. Name another folder."
            ) from None


EXAMPLES = (
    Example("demo", "A pension scheme, from its files to the choice of a hedge", "demo/study.toml", "demo/README.txt"),
    Example("own_data", "The same study, marked up for your own files"),
    Example("annuity_book", "An insurer's q-forwards on two models; risk left; capital"),
    Example("three_schemes", "Forwards, a tail hedge and a swap, appraised at three sizes"),
    Example("a_year_on", "A hedged scheme valued again, and the change explained"),
    Example("key_q_duration", "q-forwards by key q-duration, and by least variance"),
    Example("s_forwards", "S-forwards against a survivor bond"),
    Example("longevity_swaps", "An index swap against an indemnity swap"),
    Example("minimum_cte", "The least CTE on a budget, and the frontier"),
    Example("natural_hedge", "Annuities hedged with life cover"),
    Example("cross_border", "A Canadian book on an English index, replayed from 1990"),
    Example("longevity_bond", "Zhou, Xing and Ji: a bond under a threshold VECM"),
    Example("reinsurers", "Yang, Yeh, Yue and Huang: pooling across countries"),
    Example("mortality_trends", "Njenga and Sherris: unit roots, factors, cointegration"),
)


def find_example(name: str) -> Example:
    by_name = {example.name: example for example in EXAMPLES}
    if name not in by_name:
        raise InputError(unknown("example", name, by_name))
    return by_name[name]


def _installed(path: str) -> bytes:
    return files("longevity.scenarios").joinpath("examples", *path.split("/")).read_bytes()
