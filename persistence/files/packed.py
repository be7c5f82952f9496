"""Eurostat's TSV, which packs a row's labels into its first cell, and writes a flag after a figure."""

import re

_PACKED_HEADER = re.compile(r"\w+(,\w+)*\\\w+\t")
_FLAG = re.compile(r"(?<=[0-9:]) [a-z]* *(?=\t|$)", re.MULTILINE)


def unpacked(text: str) -> str:
    """As a plain table with tabs. Any other text stays as it is."""
    if not _PACKED_HEADER.match(text):
        return text
    header, *rows = (line.partition("\t") for line in _FLAG.sub("", text).split("\n"))
    labels = header[0].partition("\\")[0]
    return "\n".join(first.replace(",", "\t") + tab + rest for first, tab, rest in ((labels, *header[1:]), *rows))
