"""The sexes, as headers, labels and titles name them."""

import re

from longevity.domain.base.errors import InputError
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings, words

_SEX_SPELLINGS: dict[Sex, str] = {
    "female": "female, females, f, w, fem, women, woman, femme, femmes, weiblich, frauen, mujeres, vrouw, vrouwen, "
    "kvinder, kvinnor, kvinner, naiset, femmine, donne",
    "male": "male, males, m, men, man, homme, hommes, männlich, männer, hombres, mannen, mænd, män, menn, miehet, "
    "maschi, uomini",
    "total": "total, t, b, both, both sexes, all, all sexes, persons, all persons, unisex, uniseks, unisexe, combined, "
    "insgesamt, totalt, i alt, yhteensä",
}
SEXES = spellings(_SEX_SPELLINGS)
_BOTH = re.compile(
    r"\bpct (fe)?males?\b.*\bblend|\bblend(ed)?\b.*\bpct (fe)?males?\b|\bmales? (and )?females? combined|ambos sexos"
)


def sex_of(label: str) -> Sex | None:
    return SEXES.get(key(label))


def split_sex(header: str) -> tuple[Sex | None, list[str]]:
    """The sex that a header names, and its other words: "Deaths (F)" is female and deaths."""
    found = words(header)
    # Alone, or as in m(x, t), these letters are likelier to be symbols.
    symbols = {"t", "b", "w"} | ({"m"} if {"x", "t"} & set(found) else set())
    named = {SEXES[word] for word in found if word in SEXES and word not in symbols}
    if len(named) != 1:
        return None, found
    return named.pop(), [word for word in found if word not in ("sexes", *SEXES) or word in symbols]


def sex_in(text: str) -> Sex | None:
    """The one sex that a title or a name speaks of. "Total" is no sex there, as in "France, Total Population"."""
    found = words(text)
    if _BOTH.search(" ".join(found)):
        return "total"
    # The widows of male pensioners are women.
    if re.search(r"\bwidow(er)?s of\b", " ".join(found)):
        return "female" if "widows" in found else "male"
    named = {SEXES[word] for word in found if len(word) > 2 and word not in ("man", "fem") and word in SEXES}
    if len(named - {"total"}) == 1:
        return (named - {"total"}).pop()
    return "total" if named == {"total"} and {"unisex", "uniseks", "unisexe", "sexes"} & set(found) else None


def sex_of_column(table: Table, column: int) -> Sex | None:
    """From its own name, or else from any other cell of its header."""
    if key(table.headers[column]) == "w" and "m" in map(key, table.headers):
        return "female"
    others = (sex_of(cell) if len(cell) > 1 else None for cell in table.stack(column))
    return (
        split_sex(table.headers[column])[0]
        or next(filter(None, others), None)
        or sex_in(" / ".join(table.stack(column)))
    )


def sex_named(name: str) -> Sex | None:
    """The one sex, if any, that a user's name for a population says."""
    sex = sex_of(name) if len(name) > 1 else None
    return sex if (sex := sex or sex_in(name)) != "total" else None


def require_same_sex(name: str, label: str | None, owner: object) -> None:
    """A name that says one sex is never put on data that says the other, or both."""
    wanted, held = sex_named(name), sex_of(label or "") or sex_in(label or "")
    if wanted and held and wanted != held:
        what = "both sexes together" if held == "total" else f"{held} lives"
        raise InputError(
            f"{owner} is for {what}, and would be called {name!r}. Give the file for {wanted} lives, or a name that "
            "does not say another sex."
        )
