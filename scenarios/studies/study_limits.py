"""Refuse TOML that would take far more time or memory than its size, before it is parsed."""

import re
from collections.abc import Iterator

from longevity.domain.base.errors import InputError
from longevity.persistence.files import limits

# One that is never closed runs to its end too, so that nothing is scanned twice. The parser refuses it.
_COMMENT_OR_TEXT = re.compile(
    r"""
    \#[^\n]*
    | \"{3} (?: [^"\\]++ | \\. | "(?!"") )*+ "{0,5}
    | '{3} .*? (?: '{3,5} | \Z )
    | " (?: [^"\\\n]++ | \\[^\n] )*+ "?
    | ' [^'\n]* '?
    """,
    re.VERBOSE | re.DOTALL,
)
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{limits.LONGEST_WORD + 1}}}")
# A number or a time has one dot at most, so only a key can match.
_DOTTED_KEY = re.compile(r'(?:\.[\w" \t-]++){2,}+')
_OPENING = re.compile(
    r"""
    ^ [ \t]*+ \[\[? (?P<header> [\w". \t-]++ ) \]
    | (?P<dotted> (?: \. [\w" \t-]++ )++ ) (?= = )
    | = [ \t]*+ [\[{]
    """,
    re.VERBOSE | re.MULTILINE,
)


def masked(text: str) -> str:
    """With spaces for comments, and quote marks for all that is in quotes. Everything keeps its line and column."""

    def mask(found: re.Match[str]) -> str:
        mark = " " if found[0].startswith("#") else '"'
        return "\n".join(mark * len(line) for line in found[0].split("\n"))

    return _COMMENT_OR_TEXT.sub(mask, text.replace("\u00a0", " "))


def require_modest(owner: object, text: str) -> None:
    bare = masked(text)

    def place(position: int) -> str:
        line = bare.count("\n", 0, position) + 1
        return f"{owner}, line {line}"

    if found := _LONG_WORD.search(bare):
        raise InputError(
            f"{place(found.start())} has a number or a key of more than {limits.LONGEST_WORD} characters. Shorten it."
        )
    for key in _DOTTED_KEY.finditer(bare):
        if (dots := key[0].count(".")) > limits.DEEPEST_NESTING:
            limits.require_depth(place(key.start()), dots, limits.DEEPEST_NESTING, "tables or lists")
    opened = 0
    for position, count in _openings(text, bare):
        if (opened := opened + count) > limits.MOST_TABLES:
            raise InputError(
                f"{place(position)}: the study has more than {limits.MOST_TABLES:,} named tables and lists. "
                "Split it, or move its data to files."
            )


def _openings(text: str, bare: str) -> Iterator[tuple[int, int]]:
    """Where tables and lists are named, and how many. The parser keeps about a kilobyte for each."""
    last_header = ""
    for found in _OPENING.finditer(bare):
        if found["header"] is None:
            yield found.start(), found[0].count(".") or 1
        elif (header := text[found.start() : found.end()]) != last_header:
            # The header of a list of tables, such as policies, comes again and names nothing new.
            last_header = header
            yield found.start(), found[0].count(".") + 1
