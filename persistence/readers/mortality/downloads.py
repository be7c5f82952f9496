"""The names of the Human Mortality Database's files, and the ones to take from a folder or a zip of them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from longevity.domain.base.errors import InputError, choose, listing, unknown
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.words import key
from longevity.persistence.readers.sexes import SEXES

_NAME = re.compile(
    r"(?:(?P<code>.+?)[._])?(?:(?P<cohort>c)?(?P<contents>deaths|exposures|mx|(?P<sex>[fmb])lt(?:per|coh))"
    r"_(?P<ages>[15])x(?P<years>1|5|10)|(?P<population>population)(?P<grouped>5)?)(?: ?\(\d+\))?\.(?P<ending>txt|csv)",
    re.IGNORECASE,
)
# The folders of a download that are named after what they hold, not after a population.
_TOPICS = re.compile(r"stats|.*\d+x\d+|population5?|deaths|exposures|death_rates|lt_\w+", re.IGNORECASE)
# From the best to the least good.
_CHOICES = ({"deaths", "exposures"}, {"deaths", "population"}, {"mx", "exposures"}, {"mx"}, {"life_table"})


class HmdName(NamedTuple):
    """`is_certain` is false for a name that anyone might choose, such as population.csv."""

    code: str | None
    contents: str
    sex: Sex | None
    age_width: int
    year_width: int
    is_cohort: bool
    is_certain: bool


def hmd_name(path: Path) -> HmdName | None:
    if not (found := _NAME.fullmatch(path.name)):
        return None
    contents = "life_table" if found["sex"] else (found["contents"] or found["population"]).lower()
    is_certain = not found["population"] or bool(re.fullmatch(r"([A-Z_]+\.)?Population5?\.txt", path.name))
    return HmdName(
        found["code"] if is_certain else None,
        contents,
        SEXES[found["sex"].lower()] if found["sex"] else None,
        int(found["ages"] or found["grouped"] or 1),
        int(found["years"] or 1),
        bool(found["cohort"]) or "ltcoh" in path.name.lower(),
        is_certain,
    )


def matching_region(owner: object, regions: Iterable[str], region: str | None) -> str | None:
    """The one of `regions` that is meant. None if there are none."""
    choices = sorted(set(regions))
    if region is None and len(choices) > 1:
        raise choose(
            "region", choices, f"{owner} holds several populations: {listing(choices, 60)}. Choose one with region."
        )
    found = [choice for choice in choices if region is None or key(choice) == key(region)]
    if choices and not found:
        raise InputError(f"{owner}: {unknown('region', region, choices)}", ("region",))
    return region if region in found else next(iter(found), None)


class Download(NamedTuple):
    region: str | None
    files: list[InputFile]


def best_files(owner: object, files: Sequence[InputFile], region: str | None) -> Download | None:
    """The files that give one population best: by single years, and by single ages if there are such.

    None if the files are not named as the database names them.
    """
    named = [(file, name) for file in files if (name := hmd_name(file.path))]
    named = [(file, name) for file, name in named if name.year_width == 1 and not name.is_cohort]
    if not any(name.is_certain for _, name in named):
        return None
    regions = [name.code or _folder_of(file.path) for file, name in named]
    # With one population there is no choice to make, and its files may know it by another name.
    code = matching_region(owner, regions, region) if len(set(regions)) > 1 else regions[0]
    own = [pair for pair, found in zip(named, regions, strict=True) if found == code]
    for wanted in _CHOICES:
        for width in (1, 5):
            fitting = [(file, name) for file, name in own if name.contents in wanted and name.age_width == width]
            if {name.contents for _, name in fitting} == wanted:
                return Download(code, _without_copies(fitting))
    return Download(code, [file for file, _ in own])


def _folder_of(path: Path) -> str:
    return next((Path(part).stem for part in reversed(path.absolute().parent.parts) if not _TOPICS.fullmatch(part)), "")


def _without_copies(named: Sequence[tuple[InputFile, HmdName]]) -> list[InputFile]:
    """A zip often lies beside its unpacked self, and the US database has each table as both text and CSV."""
    texts = {file.path.with_suffix("") for file, _ in named if file.path.suffix.lower() == ".txt"}
    kept = [file for file, _ in named if file.path.suffix.lower() == ".txt" or file.path.with_suffix("") not in texts]
    return list({(file.path.name, file.source.sha256): file for file in kept}.values())
