"""Progress bars, on a terminal only."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from longevity.analytics.execution.progress import reporting_to


@contextmanager
def progress_bars() -> Iterator[None]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as bars:

        def listen(items: Iterable[Any], total: int, what: str) -> Iterator[Any]:
            task = bars.add_task(what, total=total)
            for item in items:
                yield item
                bars.advance(task)
            bars.remove_task(task)

        with reporting_to(listen):
            yield
