"""Tables in outline, where a group's name stands once, on a row of its own, and its rows are indented below it."""

import numpy as np

from longevity.domain.base.arrays import IntArray
from longevity.persistence.files.rows import Cells, Rows


def without_headings(rows: Rows, body: IntArray) -> tuple[IntArray, dict[int, Cells]]:
    """The other rows, and each column that only headings use, with the heading that each of those rows is under."""
    filled = rows.filled()[body]
    is_alone = filled == 1
    if not is_alone[0] or is_alone[-1]:
        return body, {}
    indent = 0
    while (rows.filled(indent + 1)[body] == filled)[~is_alone].all():
        indent += 1
    is_heading = is_alone & (rows.filled(indent)[body] == 0)
    groups = {}
    for at in range(indent):
        is_written = rows.filled(at)[body] > rows.filled(at + 1)[body]
        latest = np.maximum.accumulate(np.where(is_written, np.arange(body.size), 0))
        groups[at] = rows.column(at, body[latest[~is_heading]])
    return body[~is_heading], groups
