"""The sexes, as headers, labels and titles name them."""

from longevity.domain.mortality.population import Sex
from longevity.persistence.files.words import key, spellings, words

_SEX_SPELLINGS: dict[Sex, str] = {
    "female": "female, females, f, w, fem, women, woman, femme, femmes, weiblich, frauen, mujeres, vrouw, vrouwen, "
    "kvinder",
    "male": "male, males, m, men, man, homme, hommes, männlich, männer, hombres, mannen, mænd",
    "total": "total, t, b, both, both sexes, all, all sexes, persons, all persons, unisex, uniseks, unisexe, combined, "
    "insgesamt",
}
SEXES = spellings(_SEX_SPELLINGS)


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
    named = {SEXES[word] for word in found if len(word) > 2 and word not in ("man", "fem") and word in SEXES}
    if len(named - {"total"}) == 1:
        return (named - {"total"}).pop()
    return "total" if named == {"total"} and {"unisex", "uniseks", "unisexe", "sexes"} & set(found) else None
