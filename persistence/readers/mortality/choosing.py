"""Of all the parts that the files hold, choose those of one region and one sex."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from longevity.domain.base.errors import InputError, choose, listing, unknown
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.words import key
from longevity.persistence.readers.mortality.downloads import matching_region
from longevity.persistence.readers.mortality.parts import Part
from longevity.persistence.readers.mortality.quantities import AT_RISK, ExposureKind, Quantity

# From the best to the least good.
_CHOICES: tuple[tuple[Quantity, ...], ...] = (
    ("deaths", "exposure"),
    ("deaths", "population"),
    ("rate", "exposure"),
    ("rate", "population"),
    ("rate",),
    ("q",),
)


def owners(parts: Sequence[Part]) -> str:
    """The files that the parts are from, for a message."""
    return " and ".join(dict.fromkeys(str(part.table.sheet.file or part) for part in parts))


def with_contents(tables: Sequence[list[Part]], contents: Sequence[Quantity] | None, is_pair: bool) -> list[Part]:
    """Say what each part holds, where its header does not: by `contents`, or else by its place in a pair."""
    if contents is not None and len(contents) != len(tables):
        found = listing(parts[0] for parts in tables)
        raise InputError(f"contents needs one entry for each of these {len(tables)} tables: {found}.", ("contents",))
    found_parts = []
    labelled = {id(part.table.sheet.file) for parts in tables for part in parts if part.quantity}
    for at, parts in enumerate(tables):
        for part in parts:
            if contents is not None and not part.is_headed:
                part = replace(part, quantity=contents[at], kind=part.kind or part.heading.kind_for(contents[at]))
            elif part.quantity is None and is_pair:
                part = replace(part, quantity=_CHOICES[0][at], kind=part.heading.kind_for(_CHOICES[0][at]))
            # A workbook's other sheets may be workings. They are reported as not used.
            if part.quantity is None and not (part.table.sheet.name and id(part.table.sheet.file) in labelled):
                raise InputError(
                    f"{part} does not say what it holds. Give the deaths file and then the exposures file, or say so "
                    f"for each table with contents: {listing(get_args(Quantity))}.",
                    ("contents",),
                    [{"contents": one} for one in ("rate", "q") if len(tables) == 1],
                )
            found_parts.append(part)
    return found_parts


def of_region(parts: Sequence[Part], region: str | None, folder_code: str | None) -> tuple[list[Part], str | None]:
    """The parts of one region, and its name."""
    regions = {part.region for part in parts if part.region}
    others = {name for part in parts for name in (part.heading.place, part.heading.code, folder_code) if name}
    if region is not None and key(region) in map(key, others) and len(regions) <= 1:
        region = None
    elif region is not None and not regions:
        raise InputError(f"{owners(parts)}: {unknown('region', region, sorted(others))}", ("region",))
    chosen = matching_region(owners(parts), regions, region)
    kept = [
        part for part in parts if part.region == chosen or (part.region is None and _goes_with(part, regions, chosen))
    ]
    _refuse_different([(part, part.heading.place) for part in kept if part.heading.place])
    # Titles that agree outrank names, which users change.
    if not all(part.heading.place for part in kept):
        _refuse_different([(part, part.heading.code) for part in kept if part.heading.code])
    return kept, chosen


def _goes_with(part: Part, regions: set[str], chosen: str | None) -> bool:
    """Whether a part that names no region is the chosen one's. Among several, only its title or name can say so."""
    return len(regions) <= 1 or key(chosen or "") in (key(part.heading.code or ""), key(part.heading.place or ""))


def _refuse_different(named: Sequence[tuple[Part, str]]) -> None:
    for part, name in named[1:]:
        if key(name) != key(named[0][1]):
            raise InputError(
                f"{named[0][0]} is for {named[0][1]!r}, but {part} is for {name!r}. "
                "Give deaths and exposures of the same population."
            )


def only_sex(parts: Sequence[Part]) -> Sex | None:
    sexes = sorted({part.sex for part in parts if part.sex})
    by_table = {id(part.layout): {other.sex for other in parts if other.layout is part.layout} for part in parts}
    if (
        len(by_table) == 2
        and len({part.quantity for part in parts}) == 2
        and all(len(one) == 1 for one in by_table.values())
    ):
        _refuse_different([(part, part.sex) for part in parts if part.sex])
    if len(sexes) > 1:
        raise choose("sex", sexes, f"{owners(parts)} holds several sexes: {listing(sexes)}. Choose one with sex.")
    return sexes[0] if sexes else None


def is_enough(parts: Sequence[Part]) -> bool:
    return any(set(choice) <= {part.quantity for part in parts} for choice in _CHOICES)


def best_parts(parts: Sequence[Part], sex: Sex | None, exposure: ExposureKind | None) -> dict[Quantity, list[Part]]:
    """For each quantity that is to be used, its part, or the two sexes' parts if they are to be added up."""
    held = {quantity: _of_sex([p for p in parts if p.quantity == quantity], sex) for quantity in get_args(Quantity)}
    stated = {part.quantity for part in parts if part.quantity}
    choices = [choice for choice in _CHOICES if set(choice) <= stated]
    named = {part.quantity for part in parts if part.is_named}
    choices = [choice for choice in choices if named <= set(choice)] or choices
    for choice in choices:
        if all(held[quantity] for quantity in choice):
            return {quantity: _only(held[quantity], sex, exposure) for quantity in choice}
    if not choices:
        for quantity in stated:
            _only(held[quantity], sex, exposure)
        lacking = "exposure" if "deaths" in stated else "deaths"
        raise InputError(
            f"{owners(parts)}: found {listing(sorted(stated))}, but no {lacking}. Give a file with that too. If it "
            'holds rates or probabilities, say so with contents="rate" or "q".',
            remedies=[{"contents": one} for one in ("rate", "q") if not any(part.is_headed for part in parts)],
        )
    short = next(quantity for quantity in choices[0] if not held[quantity])
    others = [part for part in parts if part.quantity == short]
    sexes = sorted({str(part.sex) for part in others})
    if sex == "total" and sexes == ["female", "male"]:
        raise InputError(f"{owners(others)} has no total, and its sexes cannot be added up. Choose one.", ("sex",))
    raise InputError(f"{owners(others)} has no data for {sex}, only for {listing(sexes)}. Choose from those.", ("sex",))


def _of_sex(parts: Sequence[Part], sex: Sex | None) -> list[Part]:
    if own := [part for part in parts if part.sex in (sex, None)]:
        return own
    adds_up = sex == "total" and {part.sex for part in parts} == {"female", "male"}
    return list(parts) if adds_up and parts[0].quantity not in ("rate", "q") else []


def _only(parts: list[Part], sex: Sex | None, exposure: ExposureKind | None) -> list[Part]:
    # Of an initial and a central exposure side by side, the one that is asked for.
    parts = [part for part in parts if part.kind == (exposure or "central")] or parts
    for at, part in enumerate(parts):
        for other in parts[:at]:
            if other.sex == part.sex or {other.sex, part.sex} == {sex, None}:
                if other.layout is part.layout:
                    names = " and ".join(repr(one.table.name(one.column)) for one in (other, part))
                    remedy = f"{part} has two columns that both mean {part.quantity}: {names}. Choose with columns."
                    addresses = (one.table.address(one.column) for one in (other, part))
                    raise choose("columns", ({part.quantity: address} for address in addresses), remedy)
                raise InputError(
                    f"{other} and {part} both hold {part.quantity}. Give one table of deaths and one of exposures, "
                    "by their paths or with sheet."
                )
    if exposure and parts and parts[0].quantity in AT_RISK:
        if contrary := [part for part in parts if part.kind not in (None, exposure)]:
            raise InputError(
                f"{contrary[0]} says that its {contrary[0].quantity} is {contrary[0].kind}, not {exposure}. "
                "Remove the option exposure, or correct the file.",
                ("exposure",),
            )
        return [replace(part, kind=exposure) for part in parts]
    return parts
