"""The file that an input came from."""

from longevity.domain.base.records import Entity


class SourceFile(Entity, kind="source_file"):
    """An input file. Its folder is left out, so that moving a study changes no id."""

    name: str
    sha256: str
    size: int
