"""The one place where a user's file becomes text."""

import codecs
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from longevity.domain.errors import InputError, unknown
from longevity.domain.population import SourceFile

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {b"PK\x03\x04": "a workbook or a zip archive", b"\xd0\xcf\x11\xe0": "a workbook", b"PAR1": "Parquet"}


@dataclass(frozen=True)
class TextFile:
    """`text` has plain line feeds, whatever the file had."""

    path: Path
    text: str
    source: SourceFile


def read_text(path: PathLike) -> TextFile:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    file = Path(path)
    try:
        content = file.read_bytes()
    except FileNotFoundError:
        beside = sorted(other.name for other in file.parent.iterdir()) if file.parent.is_dir() else []
        hint = unknown("file", file.name, beside).partition(" Valid:")[0] if beside else "Check the path."
        raise InputError(f"{file} does not exist. {hint}") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Give a file that you may read.") from None
    text = _decode(content, file).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{file} is empty. Save or download it again.")
    if text.lstrip()[:15].lower().startswith(("<!doctype html", "<html")):
        raise InputError(f"{file} is a web page, such as a login page. Log in, and download the data again.")
    return TextFile(file, text, SourceFile(file.name, hashlib.sha256(content).hexdigest(), len(content)))


def _decode(content: bytes, file: Path) -> str:
    if kind := _BINARY.get(content[:4]):
        raise InputError(f"{file} is {kind}, and only text files are read. Unpack it, or save it as CSV.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{file}, line {line}: the text is not UTF-8, and its code page cannot be known. Save it as UTF-8."
        ) from None
