"""Find a user's files, whether loose, in a folder or in a zip, and get their bytes."""

import difflib
import functools
import gzip
import hashlib
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from longevity.domain.base.errors import InputError
from longevity.domain.base.source_file import SourceFile
from longevity.persistence.files import limits
from longevity.persistence.files.held import pieces_of

PathLike = str | os.PathLike[str]

ZIP_MARK = b"PK\x03\x04"
_DATA_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".xml", ".gz", ".zip")
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}


@dataclass(frozen=True)
class InputFile:
    """`path` may run through a zip. `is_named` is false for a file that was found in a folder or a zip."""

    path: Path
    size: int
    load: Callable[[], bytes]
    is_named: bool = True

    def __str__(self) -> str:
        return str(self.path)

    @functools.cached_property
    def _stored(self) -> bytes:
        limits.require_size(self, self.size, limits.MOST_BYTES)
        with _unpacking(self.path):
            stored = self.load()
        limits.require_size(self, len(stored), limits.MOST_BYTES)
        return stored

    @functools.cached_property
    def content(self) -> bytes:
        if not self._stored.startswith(b"\x1f\x8b"):
            return self._stored
        with _unpacking(self.path), gzip.open(io.BytesIO(self._stored)) as stream:
            # The size that gzip records can wrap around, so the bytes are counted before they are kept.
            while stream.read(2**20):
                limits.require_size(self, stream.tell(), limits.MOST_BYTES, "unpacks to")
            stream.seek(0)
            return stream.read()

    @functools.cached_property
    def source(self) -> SourceFile:
        return SourceFile(self.path.name, hashlib.sha256(self._stored).hexdigest(), len(self._stored))


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Download it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give a file that you may read.") from None


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    if not str(path).isprintable() and not os.path.lexists(path):
        raise InputError(f"{str(path)!r} does not exist. Write paths with forward slashes, not backslashes.")
    return Path(path)


def loose_file(path: Path, is_named: bool = True) -> InputFile:
    def load() -> bytes:
        if path.is_file():
            return b"".join(pieces_of(path))
        with path.open("rb") as stream:
            return stream.read(limits.MOST_BYTES + 1)

    with _unpacking(path):
        if not path.exists():
            raise _absent(path, (other.name for other in path.parent.iterdir()) if path.parent.is_dir() else ())
        return InputFile(path, path.stat().st_size, load, is_named)


def files_at(given: PathLike) -> list[InputFile]:
    """The file itself, or the data files in a folder or a zip. A path may go on inside a zip."""
    path = checked_path(given)
    with _unpacking(path):
        archive = None if path.exists() else next((parent for parent in path.parents if parent.is_file()), None)
        found = list(_in_folder(path)) if path.is_dir() else [loose_file(archive or path)]
    files = list(_unpacked(found, 1, []))
    if archive:
        if named := [InputFile(path, file.size, file.load) for file in files if file.path == path]:
            return named
        if not any(path in file.path.parents for file in files):
            raise _absent(path, (file.path.relative_to(archive).as_posix() for file in files if not file.is_named))
        files = [file for file in files if path in file.path.parents]
    if not files:
        raise InputError(f"{path} holds no file that ends in {', '.join(_DATA_ENDINGS)}. Give the data file itself.")
    return files


def _absent(path: Path, others: Iterable[str]) -> InputError:
    def likeness(other: str) -> float:
        given = "/".join(path.parts[-other.count("/") - 1 :])
        return difflib.SequenceMatcher(None, given.lower(), other.lower()).ratio()

    nearest = max(sorted(others), key=likeness, default="")
    hint = f"Did you mean {nearest!r}?" if likeness(nearest) > 0.75 else "Check the path."
    return InputError(f"{path} does not exist. {hint}")


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _in_folder(folder: Path) -> Iterator[InputFile]:
    seen = 0
    for parent, folders, names in os.walk(folder):
        limits.require_depth(folder, len(Path(parent).relative_to(folder).parts), limits.DEEPEST_NESTING, "folders")
        _require_count(folder, seen := seen + len(names) + len(folders))
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        for name in sorted(names):
            if name.lower().endswith(_DATA_ENDINGS) and not _is_hidden(name):
                yield loose_file(Path(parent, name), is_named=False)


def _require_count(owner: object, count: int) -> None:
    if count > limits.MOST_FILES:
        raise InputError(f"{owner} holds more than {limits.MOST_FILES:,} files. Give the data files themselves.")


def open_zip(file: InputFile) -> zipfile.ZipFile:
    # Each entry of the directory has this mark, and listing them costs more than counting them.
    _require_count(file, file.content.count(b"PK\x01\x02"))
    with _unpacking(file.path):
        return zipfile.ZipFile(io.BytesIO(file.content))


def _unpacked(files: list[InputFile], depth: int, inner_sizes: list[int]) -> Iterator[InputFile]:
    """The files, with each zip replaced by what it holds. `inner_sizes` gathers the sizes of zips within zips."""
    for file in files:
        if not file.is_named and file.path.suffix.lower() != ".zip":
            yield file
            continue
        limits.require_depth(file, depth, limits.DEEPEST_ARCHIVES, "archives")
        if depth > 1:
            inner_sizes.append(file.size)
            limits.require_unpacked_size(file, sum(inner_sizes))
        if not file.content.startswith(ZIP_MARK) or _OFFICE_PARTS & set((archive := open_zip(file)).namelist()):
            yield file
        else:
            yield from _unpacked(list(_members(file, archive)), depth + 1, inner_sizes)


def _members(file: InputFile, archive: zipfile.ZipFile) -> Iterator[InputFile]:
    def load(entry: zipfile.ZipInfo) -> bytes:
        if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{file} has a password or an unusual compression. Unpack it, and give its files.")
        with archive.open(entry) as stream:
            return stream.read(entry.file_size + 1)

    for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
        parts = [part for part in PurePosixPath(entry.filename.replace("\\", "/")).parts if part != "/"]
        if entry.filename.lower().endswith(_DATA_ENDINGS) and not any(map(_is_hidden, parts)):
            yield InputFile(file.path.joinpath(*parts), entry.file_size, functools.partial(load, entry), False)
