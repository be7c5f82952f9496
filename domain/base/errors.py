"""Errors and warnings. Each says what is wrong, where, and what to do."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from longevity.domain.base.context import setting

_LONGEST_NAME, _LONGEST_ITEM = 200, 500


class LongevityError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(LongevityError, ValueError):
    """An argument, a file or a study cannot be used as it is.

    `place` is the path of keys to the offending setting, so that a study can point at its line. Each of `remedies`
    is a set of options that answers the error, if it is added to the call. Where there are several, the user must
    choose.
    """

    def __init__(
        self, message: str, place: tuple[str | int, ...] = (), remedies: Iterable[Mapping[str, object]] = ()
    ) -> None:
        super().__init__(message)
        self.place = place
        self.remedies = tuple(remedies)


def choose(option: str, choices: Iterable[object], message: str) -> InputError:
    """An error that any one of these values of the option answers."""
    return InputError(message, (option,), [{option: choice} for choice in choices])


class ProjectionError(InputError):
    """A model's projected rates have left the range in which they mean anything."""


class ConvergenceError(LongevityError):
    """A fit did not reach a maximum of its likelihood."""


class ClusterError(LongevityError):
    """A cluster cannot be reached, or cannot do the work."""


class StoreError(LongevityError):
    """The database cannot be opened, written or queried."""


class DamageError(StoreError):
    """What a store holds no longer matches its hashes."""


class LongevityWarning(UserWarning):
    """Base of every warning: the result stands, but should be read with this in mind."""


class DataWarning(LongevityWarning):
    """Part of the input was not used."""


class ModelWarning(LongevityWarning):
    """A fit, a projection or a hedge is weaker than its figures suggest."""


Caution = tuple[str, type[LongevityWarning]]
_held: ContextVar[list[Caution] | None] = ContextVar("held warnings", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[Caution]]:
    """Collect this package's warnings instead of raising them. Unlike a filter, it leaves other threads alone."""
    held: list[Caution] = []
    with setting(_held, held):
        yield held


def warn(texts: Iterable[str], category: type[LongevityWarning]) -> None:
    """Raise each text as a warning, attributed to the first caller outside this package."""
    if (held := _held.get()) is not None:
        held.extend((text, category) for text in texts)
        return
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("longevity."):
        frame, depth = frame.f_back, depth + 1
    for text in texts:
        warnings.warn(text, category, stacklevel=depth)


def shortened(text: str, most: int = 60) -> str:
    """For a message, which must not repeat a huge value."""
    return text if len(text) <= most else f"{text[:most]}..."


def unknown(what: str, given: object, valid: Iterable[object]) -> str:
    """Say that `given` is no valid `what`, and name one that is, if it is near."""
    choices = [shortened(str(choice), _LONGEST_NAME) for choice in valid]
    given = shortened(given, _LONGEST_NAME) if isinstance(given, str) else given
    if not choices:
        return f"Unknown {what} {given!r}: there are none to choose from."
    likeness = {choice: difflib.SequenceMatcher(None, str(given).lower(), choice.lower()).ratio() for choice in choices}
    nearest = max(likeness, key=likeness.__getitem__)
    guess = f" Did you mean {nearest!r}?" * (likeness[nearest] >= 0.5)
    return f"Unknown {what} {given!r}.{guess} Valid: {listing(choices, most=24)}."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, counting those beyond the first `most`."""
    texts = [shortened(str(item), _LONGEST_ITEM) for item in items]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"
