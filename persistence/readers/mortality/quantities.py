"""What a table of mortality can hold, and the words by which its headers, title and name say so."""

import re
from typing import Literal, NamedTuple

from longevity.domain.base.errors import InputError
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import SCALED, spellings, without, words
from longevity.persistence.readers.mortality.downloads import hmd_name
from longevity.persistence.readers.sexes import SEXES, sex_in, split_sex

Quantity = Literal["deaths", "exposure", "population", "rate", "q"]
# What the lives at risk are: person-years, lives entering each age, or a count at some time of the year.
ExposureKind = Literal["central", "initial", "mid_year", "start_of_year", "end_of_year"]

Unit = Literal["ones", "thousands", "percent", "per_mille", "per_100000"]
# The power of ten that a figure is divided by.
PLACES: dict[Unit, int] = {"ones": 0, "thousands": -3, "percent": 2, "per_mille": 3, "per_100000": 5}
AT_RISK: tuple[Quantity, ...] = ("exposure", "population")

_QUANTITY_SPELLINGS: dict[Quantity, str] = {
    "deaths": "deaths, death, dxt, d, actual deaths, observed deaths, registered deaths, death registrations, décès, "
    "gestorbene, sterbefälle, döda, døde, kuolleet",
    "exposure": "exposure, exposures, expo, expos, ext, e, exposure to risk, exposed to risk, etr, person years, pyrs, "
    "life years",
    "population": "population, populations, pop, pops, population size, population estimate, population estimates, "
    "bevölkerung, folkmängd, medelfolkmängd, befolkning, folketal, väestö",
    "rate": "rate, rates, mx, mxt, nmx, death rate, death rates, mortality, mortality rate, mortality rates",
    "q": "q, qx, qxt, nqx, death probability, probability death, probability dying",
}
_QUANTITIES = spellings(_QUANTITY_SPELLINGS)
_KINDS: dict[ExposureKind, str] = {
    "initial": "initial",
    "central": "central|person years",
    "mid_year": "mid ?year|mid|average|mean|1(st)? july|july 1(st)?|30(th)? june|june 30(th)?",
    "start_of_year": "(1|1st|first) jan(uary)?|jan(uary)? ?1(st)?|start (of )?year",
    "end_of_year": "31(st)? dec(ember)?|dec(ember)? ?31(st)?|end (of )?year|year end",
}
_ANY_KIND = re.compile(rf"\b(?!person)({'|'.join(_KINDS.values())})\b")
_FILLERS = ("number", "no", "num", "of", "count", "counts", "on", "at")
_MENTIONS: dict[Quantity, str] = {
    "q": r"qxt?|probabilit(y|ies)( of (death|dying))?|death (probabilit(y|ies)|probs?)",
    "rate": r"(death |mortality )?rates?|mxt?",
    "deaths": r"deaths?|dxt?|gestorbene|sterbefälle|döda|døde|kuolleet",
    "exposure": r"exposures?|exposed|expo|ext|person years",
    "population": r"populations?|pops?|bevölkerung|(medel)?folkmängd|befolkning|folketal|väestö",
}
_HMD_TITLE = re.compile(
    r"(?P<place>.+?),? +(?:(?P<rate>Death rates)|(?P<deaths>Deaths)|(?P<exposure>Exposures?(?:.to.risk)?)"
    r"|(?P<population>Population size)|(?P<life_table>Life ?tables?)|(?P<other>Births|Life expectancy))"
    r"\b(?P<rest>.*?(?:\d+x\d+\)|Last modified).*)",
    re.IGNORECASE,
)
_EUROSTAT_TABLES = {"magec": "Deaths", **dict.fromkeys(("pjan", "pjangroup", "d2jan"), "Population on 1 January")}
_BY_COHORT = re.compile(r"\(cohort\b|\bcohort (life|death|exposure)|\byear of birth\b", re.IGNORECASE)


def _kind_in(text: str) -> ExposureKind | None:
    spaced = " ".join(words(text))
    return next((kind for kind, pattern in _KINDS.items() if re.search(rf"\b({pattern})\b", spaced)), None)


def quantity_of(header_words: list[str]) -> tuple[Quantity, ExposureKind | None] | None:
    """What a header like "Initial exposure" or "Number of deaths" stands for."""
    spaced = " ".join(header_words)
    quantity = _QUANTITIES.get(without(_ANY_KIND.sub("", spaced).split(), _FILLERS))
    kind = _kind_in(spaced)
    if quantity in AT_RISK:
        return quantity, kind
    return (quantity, None) if quantity and kind in (None, "central") else None


def _only_quantity_in(text: str) -> Quantity | None:
    spaced, found = " ".join(words(text)), []
    for quantity, pattern in _MENTIONS.items():
        spaced, count = re.subn(rf"\b({pattern})\b", "", spaced)
        found += [quantity] * bool(count)
    return found[0] if len(found) == 1 else None


class Heading(NamedTuple):
    """What a table's title and names say. `place` is from an HMD title, and `code` from an HMD file's name.

    `region` is what is left of a sheet's name, such as "UK" of "UK male deaths".
    """

    quantity: Quantity | None
    kind: ExposureKind | None
    sex: Sex | None
    place: str | None
    code: str | None
    region: str | None

    def kind_for(self, quantity: Quantity | None) -> ExposureKind | None:
        """Its kind, if that can describe the quantity: only exposure is initial, and only a count has a date."""
        return self.kind if quantity in AT_RISK and (self.kind == "initial") == (quantity == "exposure") else None


def measure_of(label: str) -> tuple[Quantity, ExposureKind | None] | None:
    """What a row's label, such as "Deaths by age", stands for."""
    if exact := quantity_of(words(label)):
        return exact
    mentioned = _only_quantity_in(label)
    return (
        None
        if mentioned is None or SCALED.search(label)
        else (mentioned, _kind_in(label) if mentioned in AT_RISK else None)
    )


def heading_of(table: Table, *, has_units: bool = False) -> Heading:
    file, sheet = table.sheet.file, table.sheet.name or ""
    stem, named = file.path.stem if file else "", hmd_name(file.path) if file else None
    titled = _HMD_TITLE.search(table.title)
    if _BY_COHORT.search(table.title) or (named and named.is_cohort):
        raise InputError(f"{table} is by year of birth, not by calendar year. Download the period file.")
    if titled and titled["other"]:
        raise InputError(f"{table} holds {titled['other'].lower()}. Give the deaths and the exposures files.")
    if not has_units and (scaled := SCALED.search(table.title)):
        raise InputError(
            f"{table} has {scaled[0]!r} in its title, so its figures may be scaled. Say so, as in "
            'units={"population": "thousands"} or {"rate": "per_mille"}, or give units={} if they are not.',
            ("units",),
            [{"units": dict.fromkeys(AT_RISK, "thousands")}, {"units": {"rate": "per_mille"}}, {"units": {}}],
        )
    texts = (sheet, table.title, stem, _eurostat_title(table, stem))
    stated = (quantity for quantity in _QUANTITY_SPELLINGS if titled and titled.groupdict().get(quantity))
    quantity = next(stated, None) or next(filter(None, map(_only_quantity_in, texts)), None)
    # "Initial" or "average" can be about something else, so it counts only beside the quantity, or in its place.
    at_risk = re.compile(rf"\b({_MENTIONS['exposure']}|{_MENTIONS['population']}|lives)\b")
    is_unnamed = quantity is None and not any(quantity_of(split_sex(header)[1]) for header in table.headers)
    kinds = (_kind_in(text) for text in texts if is_unnamed or at_risk.search(" ".join(words(text))))
    kind = next((kind for kind in kinds if kind and kind != "central"), None)
    if (titled and titled["population"]) or (named and named.contents == "population" and named.is_certain):
        kind = kind or "start_of_year"
    sex = next(filter(None, map(sex_in, texts)), named.sex if named else None)
    if titled and titled["life_table"] and re.match(r".*\),? *Total", titled["rest"], re.IGNORECASE):
        sex = "total"
    place = titled["place"].strip('", ') if titled else None
    return Heading(quantity, kind, sex, place, named.code if named else None, _region_in(sheet))


def _eurostat_title(table: Table, stem: str) -> str:
    """Eurostat names a table only by its code, in the file's name or in the first column of SDMX-CSV."""
    is_sdmx = len(table) and table.headers[0] in ("DATAFLOW", "STRUCTURE")
    flow = " ".join(table.text(at, 0) for at in (0, 1)) if is_sdmx else ""
    return next((_EUROSTAT_TABLES[word] for word in words(f"{flow} {stem}") if word in _EUROSTAT_TABLES), "")


def _region_in(sheet: str) -> str | None:
    if not _only_quantity_in(sheet) and not sex_in(sheet):
        return None
    known = "|".join((*_MENTIONS.values(), *_KINDS.values(), "data|table|sheet|to|risk|year|sexes|[0-9]+"))
    left = [
        word
        for word in re.findall(r"[^\W_]+", sheet)
        if not all(re.fullmatch(known, part) or (len(part) > 2 and part in SEXES) for part in words(word))
    ]
    return " ".join(left) or None
