"""What a notebook shows, as text that can be compared between executions."""

import html
import itertools
import math
import re

_ID = re.compile(r"(?<![\w.])[0-9a-f]{12,}\b")
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?)")
_DECIMAL = re.compile(r"(?<![\w.])-?\d+\.\d+")


def shown(cell):
    """A cell's outputs in words and numbers, without their layout, ids and pictures."""
    texts = []
    for output in cell.get("outputs", ()):
        data = output.get("data", {})
        if "image/png" in data:
            texts.append("[picture]")
        elif "text/html" in data:
            texts.append(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]+>", " ", data["text/html"])))
        else:
            texts.append(output.get("text") or data["text/plain"])
    return _ID.sub("[id]", " ".join(" ".join(texts).split()))


def _decimals(number):
    return len(number.partition(".")[2])


def _agree(stored, fresh):
    """Rounding may move the last decimal. Years and counts must be equal."""
    one, other = (float(number.replace(",", "")) for number in (stored, fresh))
    if not _decimals(stored) and abs(one) < 10_000:
        return one == other
    return math.isclose(one, other, rel_tol=1e-4, abs_tol=1.001 * 10 ** -_decimals(stored))


def first_difference(stored, fresh):
    """The first words or number that differ, after the text that leads up to them, or None."""
    pieces = _NUMBER.split(stored)
    for at, (one, other) in enumerate(itertools.zip_longest(pieces, _NUMBER.split(fresh))):
        if None in (one, other) or not (_agree(one, other) if at % 2 else one == other):
            return f"after {''.join(pieces[:at])[-60:]!r}, {one!r} is now {other!r}"
    return None


def unsupported_figures(cells):
    """Decimal figures in the prose that no number in their section's code or outputs rounds to.

    Text between backticks is quoted from a paper, and a heading holds only the paper's numbering.
    """
    sections = [([], [])]
    for cell in cells:
        if cell["cell_type"] == "code":
            sections[-1][1].extend(_NUMBER.findall(f"{cell['source']} {shown(cell)}"))
            continue
        first, *others = re.split(r"(?m)^#.*$", re.sub(r"`[^`]*`", "", cell["source"]))
        sections[-1][0].extend(_DECIMAL.findall(first))
        sections += [(_DECIMAL.findall(text), []) for text in others]
    return [
        figure
        for figures, numbers in sections
        for figure in figures
        if not any(abs(float(figure) - float(n.replace(",", ""))) <= 0.5001 * 10 ** -_decimals(figure) for n in numbers)
    ]
