"""Keep users' text as text in a spreadsheet."""

import re

FORMULA_START = r" *[=+\-@\t\r]"


def as_text_cell(value: object) -> object:
    """A spreadsheet would run text that begins like a formula. An apostrophe keeps it text."""
    return f"'{value}" if isinstance(value, str) and re.match(FORMULA_START, value) else value
