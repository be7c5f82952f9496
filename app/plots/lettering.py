"""Put users' names on a chart as they were written, in fonts that have their characters."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from longevity.plots.style import FONT

if TYPE_CHECKING:
    from matplotlib.text import Text

_HARMLESS = "\u00a0\u200c\u200d\u3000"
_for_browser: ContextVar[bool] = ContextVar("for a browser", default=False)


@contextmanager
def for_browser() -> Iterator[None]:
    """Text will be set in the reader's fonts, so it does not matter what this machine's lack."""
    token = _for_browser.set(True)
    try:
        yield
    finally:
        _for_browser.reset(token)


def is_for_browser() -> bool:
    return _for_browser.get()


def printable(text: str) -> str:
    """With control characters written out. Joiners and spaces, which some scripts need, stay."""
    return "".join(char if char.isprintable() or char in _HARMLESS else repr(char)[1:-1] for char in text)


def drawable(text: str) -> str:
    """A character that no font has is written as its code, since empty boxes would make two names look the same."""
    shown = printable(text)
    if shown.isascii() or _for_browser.get():
        return shown
    return "".join(char if _family_with(char) else f"<U+{ord(char):04X}>" for char in shown)


def as_written(artist: "Text") -> None:
    text = artist.get_text()
    artist.set_usetex(False)
    if "$" in text:
        artist.set_parse_math(False)
    if not (text.isascii() or _for_browser.get()):
        artist.set_fontfamily(list(dict.fromkeys([FONT, *filter(None, map(_family_with, text))])))


def width_of(text: str, weight: str) -> float:
    """In ems, without kerning. A character that the font lacks is taken to be square."""
    return sum(_advance(char, weight) for char in text)


@functools.cache
def _advance(char: str, weight: str) -> float:
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[FONT], weight=weight)))
    if not font.get_char_index(ord(char)):
        return 1.0
    font.set_size(100, 72)
    glyph, em_dash = font.load_char(ord(char)), font.load_char(0x2014)
    return glyph.linearHoriAdvance / em_dash.linearHoriAdvance


@functools.cache
def _family_with(char: str) -> str | None:
    from matplotlib import font_manager

    regular = {font.name for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)}
    # The last resort has a box for every character, and TeX's fonts have other symbols in the places of letters.
    usable = sorted(name for name in regular if not name.replace(" ", "").startswith(("LastResort", ".", "cm")))
    for family in (FONT, *usable):
        try:
            font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        except (OSError, RuntimeError):
            continue
        if ord(char) in font.get_charmap():
            return family
    return None
