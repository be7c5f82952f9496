"""Plain text tables. No cell is ever cut short, since half a number reads as another number."""

import re
from collections.abc import Callable, Iterable, Sequence

from rich.cells import cell_len

_PERCENTAGE = re.compile(r"-?[\d.]+%( ±[\d.]+%)?")


def printable(text: str) -> str:
    """Users' text with control characters written out, so that a terminal does not act on them."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    number: Callable[[float], str] = repr,
    to_the_right: Sequence[bool] = (),
) -> str:
    """Numbers go to the right, and so does any column that `to_the_right` marks."""
    body = list(rows)
    columns = []
    for at, name in enumerate(header):
        values = [row[at] for row in body]
        texts = ["" if v is None else number(v) if isinstance(v, float) else printable(str(v)) for v in values]
        width = max(map(cell_len, [printable(name), *texts]))
        right = any(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
        right = right or (any(texts) and all(_PERCENTAGE.fullmatch(text) for text in texts if text))
        right = right or any(to_the_right[at : at + 1])
        cells = [(text, " " * (width - cell_len(text))) for text in (printable(name), "-" * width, *texts)]
        columns.append([gap + text if right else text + gap for text, gap in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
