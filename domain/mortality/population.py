"""Whose mortality is measured."""

from typing import Literal

from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Entity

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
