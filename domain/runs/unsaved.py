"""The error that holds a finished run."""

from pathlib import Path

from longevity.domain.base.errors import StoreError
from longevity.domain.runs.run import Run


class UnsavedRunError(StoreError):
    """A run finished, but its store could not take it. `kept_in` is another store that holds `run`, if any."""

    def __init__(self, message: str, run: Run | None = None, kept_in: Path | None = None) -> None:
        super().__init__(message)
        self.run, self.kept_in = run, kept_in
