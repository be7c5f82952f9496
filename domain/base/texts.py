"""Arrays of text. Each row is as wide as the longest, so one long text among many rows takes far more than its size."""

from collections.abc import Iterable

import numpy as np

from longevity.domain.base.arrays import TextArray
from longevity.domain.base.errors import InputError, shortened

# The usual width of a database's field, which any number of rows may have.
_ALWAYS_ALLOWED = 255
# At four bytes each, this is 256 MiB.
_MOST_CHARACTERS = 2**26


def longest_allowed(rows: int) -> int:
    return max(_ALWAYS_ALLOWED, _MOST_CHARACTERS // max(rows, 1))


def shortening(rows: int) -> str:
    """The remedy for a text that is too long."""
    return f"Among {rows:,} rows, a text may have {longest_allowed(rows):,} characters at most. Shorten it."


def require_short(texts: Iterable[str], rows: int) -> None:
    """Call it before these texts are spread over that many rows."""
    if len(longest := str(max(texts, key=len, default=""))) > longest_allowed(rows):
        raise InputError(f"{shortened(longest)!r} has {len(longest):,} characters. {shortening(rows)}")


def require_room(texts: TextArray, rows: int) -> None:
    """As `require_short`, without a pass over an array that is narrow enough."""
    if texts.itemsize > 4 * longest_allowed(rows):
        require_short(texts, rows)


def text_array(values: Iterable[object]) -> TextArray:
    texts = list(map(str, values))
    require_short(texts, len(texts))
    return np.array(texts, np.str_)
