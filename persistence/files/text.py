"""The one place where a user's bytes become text."""

import codecs
import re
from dataclasses import dataclass

from longevity.domain.base.errors import InputError
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.opening import PathLike as PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_WEB_PAGE = re.compile(r"\s*(?=<).*?<(!doctype html|html|head|body|form|script)\b", re.IGNORECASE | re.DOTALL)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Text:
    """`text` has plain line feeds. `is_guessed` if the file was not Unicode, and was taken as Windows-1252."""

    text: str
    is_guessed: bool


def text_of(file: InputFile, encoding: str | None = None) -> Text:
    """Decoded by the file's byte-order mark, else by `encoding`, else by what it declares, else as UTF-8."""
    content = file.content
    known, is_guessed = _marked(content) or encoding or _declared(content), False
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f'{file}: unknown encoding {known!r}. Give one like "cp1252".', ("encoding",)) from None
    except UnicodeError as error:
        if known:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            claimed = known.removesuffix("-sig")
            raise InputError(f"{file}, line {line}: the text is not {claimed}. Save it again as UTF-8.") from None
        text, is_guessed = content.decode("cp1252", errors="replace"), True
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{file} is empty. Save or download it again.")
    start = text[:4096]
    if _WEB_PAGE.match(start):
        raise InputError(f"{file} is a web page, such as a login page. Log in, and download the data again.")
    if start.startswith("%PDF") or len(_CONTROLS.findall(start)) > 4 + len(start) / 25:
        raise InputError(f"{file} is not text, an Excel workbook, Parquet or a zip. Save its table as CSV.")
    return Text(text, is_guessed)


def _marked(content: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    if content[:4].count(0) == 2 and content[:4:2] in (b"\0\0", content[:4].replace(b"\0", b"")):
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def _declared(content: bytes) -> str | None:
    """An XML file's own word. One that claims UTF-16 in single bytes has been saved again since."""
    found = _DECLARED.match(content[:200])
    return found[1].decode() if found and not found[1].lower().startswith(b"utf-16") else None
