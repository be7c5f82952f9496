"""Give the labels in a file, such as M and F, the names of a study's populations."""

from collections.abc import Mapping

from longevity.domain.base.coercion import checked
from longevity.persistence.readers.sexes import sex_of

PopulationNames = str | Mapping[str, str]


def checked_names(population: PopulationNames | None) -> PopulationNames | None:
    names: PopulationNames | None = checked(population, str | Mapping[str, str] | None, "population")
    return names


def renamed(label: str, names: Mapping[str, str]) -> str | None:
    """A label matches as it is written, or else in any letter case, or else as any spelling of its sex."""
    for form in (str, str.casefold, sex_of):
        for written, name in names.items():
            if form(label) is not None and form(written) == form(label):
                return name
    return None
