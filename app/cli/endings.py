"""How a command ends when it does not finish: with one message, which says what was stored, and an exit code."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from typer.core import TyperGroup

from longevity.domain.base.errors import ConvergenceError, DamageError, LongevityError


class Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        # Typer would end in silence.
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            _say("\nInterrupted.", interrupt)
            sys.exit(130)


@contextmanager
def reported_endings() -> Iterator[None]:
    try:
        try:
            yield
        finally:
            # Or the last lines would fail as Python exits, too late to be reported.
            sys.stdout.flush()
    except LongevityError as error:
        _say(f"Error: {error}", error)
        sys.exit(1 if isinstance(error, ConvergenceError | DamageError) else 2)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # A reader such as `head` has had enough.
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        failed = f"{error.filename} cannot be used" if error.filename else "The output is incomplete"
        _say(f"Error: {failed}: {error.strerror or error}. Check the disk, or send it elsewhere.", error)
        sys.exit(2)


def _say(text: str, cause: BaseException) -> None:
    with suppress(OSError):
        print(text, *getattr(cause, "__notes__", ()), file=sys.stderr)
