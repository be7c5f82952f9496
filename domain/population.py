"""Whose mortality is measured, and the files that it came from."""

from typing import Literal

from longevity.domain.errors import InputError
from longevity.domain.records import Entity

Sex = Literal["female", "male", "total"]


class Population(Entity, kind="population"):
    """A group of lives. Books, instruments and SQL refer to it by `name`."""

    name: str
    sex: Sex | None = None
    description: str | None = None

    def _check(self) -> None:
        if not self.name or self.name != self.name.strip():
            raise InputError(
                f"The population name {self.name!r} is empty or has spaces around it. Choose another.", ("name",)
            )


class SourceFile(Entity, kind="source_file"):
    """An input file. Its folder is left out, so that moving a study changes no id."""

    name: str
    sha256: str
    size: int
