"""A version for each recorded function that nobody has to remember to raise: a hash of the code that it can reach."""

import ast
import functools
import importlib
import pkgutil
from importlib.metadata import version
from importlib.resources import files
from importlib.resources.abc import Traversable

from longevity.domain.base.arrays import digest
from longevity.domain.base.calls import FUNCTIONS, Call
from longevity.domain.base.records import Record, records_in
from longevity.scenarios.runs.corrections import with_corrections_counted

NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "arch")


@functools.cache
def import_functions() -> None:
    """Defining a recorded function registers it."""
    Record.kinds()
    for module in pkgutil.walk_packages(
        importlib.import_module("longevity.analytics").__path__, "longevity.analytics."
    ):
        importlib.import_module(module.name)


@functools.cache
def algorithm_of(function: str) -> str:
    """It covers the whole domain, whose classes can be arguments, and the analytics that the function imports."""
    analytics, reached, waiting = _sources("longevity.analytics"), set(), [FUNCTIONS[function].__module__]
    while waiting:
        if (module := waiting.pop()) in analytics and module not in reached:
            reached.add(module)
            # A package's own file imports the modules that register its estimators.
            waiting.append(module.rpartition(".")[0])
            waiting += _imports(analytics[module])
    code_hash = digest(_common().encode(), *(analytics[module].encode() for module in sorted(reached)))
    return with_corrections_counted(code_hash)


@functools.cache
def whole_code() -> str:
    """Two installations with the same hash compute the same."""
    return digest(_common().encode(), *(text.encode() for text in _sources("longevity.analytics").values()))


@functools.cache
def _imports(source: str) -> list[str]:
    """Every module that the source imports from, and every name that may be one."""
    found = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    return [name for node in found for name in (f"{node.module}", *(f"{node.module}.{one.name}" for one in node.names))]


def is_ours(call: Call) -> bool:
    """False if an argument is of a user's class, whose code no hash covers."""
    records = [*records_in(call.arguments), *(part for one in call.inputs() for part in records_in(one.field_values()))]
    return all(type(record).__module__.startswith("longevity.") for record in records)


@functools.cache
def _common() -> str:
    return digest(
        *(text.encode() for text in (*_sources("longevity.domain").values(), *map(version, NUMERICAL_LIBRARIES)))
    )


@functools.cache
def _sources(package: str) -> dict[str, str]:
    def below(folder: Traversable, name: str) -> dict[str, str]:
        found: dict[str, str] = {}
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if entry.is_dir():
                found |= below(entry, f"{name}.{entry.name}")
            elif entry.name.endswith(".py"):
                found[f"{name}.{entry.name[:-3]}".removesuffix(".__init__")] = entry.read_text(encoding="utf-8")
        return found

    return below(files(package), package)
