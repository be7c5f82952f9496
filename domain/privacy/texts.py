"""Members' details in words: in warnings, in settings, and in the text of a study."""

import functools
import json
import re
from collections.abc import Iterable, Mapping, MutableMapping, Sized
from typing import Any

from longevity.domain.base.records import Entity
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.lives import COPY_MARK
from longevity.domain.mortality.experience import Experience
from longevity.domain.privacy.small_groups import FEWEST

LEFT_OUT = "(left out)"

# Warnings that list ids. A stored run keeps the wording of its release.
_LISTS_OF_IDS = re.compile(
    r"(?<=repeats the policy_id ).*(?=\. Every row is valued)|(?<=ages agree: see ).*(?=\.$)", re.S
)
# Those that quote a cell or a line, of any file.
_QUOTATIONS = re.compile(r"(?<=has a note below its table: ).*(?=\.$)|(?<=which gives ).*(?=\. If that is wrong)", re.S)
_JOINED_WORDS, _WORD = re.compile(r"\w+(?:[-/]\w+)*"), re.compile(r"[^\W_]+")
# Ids such as 17 or "men" cannot be told from other words.
_LIKE_AN_ID = re.compile(r"(?=.*[^\W\d])(?=.*\d).{4,}|[\d/-]{7,}")
# The places of settings whose values are members, or their ids.
_PRIVATE_VALUE = re.compile(r"(^|\.)(leavers|(where|conditions)\.policy_id|policies\[.*)$", re.IGNORECASE)
# The same, if the value is a list. A small book from Python has its columns among its settings.
_PRIVATE_LIST = re.compile(r"(^|\.)(policies|(columns|labels|spells)\..*)$", re.IGNORECASE)


class Redactor:
    """For the texts of one object and of all that it was made from."""

    def __init__(self, entities: Iterable[Entity]) -> None:
        self._members = [one for one in entities if isinstance(one, Book | Experience)]
        self._from_their_files = {text for one in self._members for text in one.cautions}

    @functools.cached_property
    def _ids(self) -> set[str]:
        books = [one for one in self._members if isinstance(one, Book) and "policy_id" in one.columns]
        return {text.partition(COPY_MARK)[0] for book in books for text in book.columns["policy_id"].tolist()}

    @functools.cached_property
    def _distinctive_ids(self) -> set[str]:
        return {text.casefold() for text in self._ids if _LIKE_AN_ID.fullmatch(text)}

    def words(self, text: str) -> str:
        """For an id that a user has written somewhere else, such as in a comment."""
        # An id may have a hyphen in it, or be joined to another by one.
        for word in (_JOINED_WORDS, _WORD):
            text = word.sub(lambda found: LEFT_OUT if self._is_an_id(found[0]) else found[0], text)
        return text

    def _is_an_id(self, word: str) -> bool:
        return bool(_LIKE_AN_ID.fullmatch(word)) and word.casefold() in self._distinctive_ids

    def variant(self, settings: str) -> str:
        """A sweep's settings, as JSON. From Python they can have any names, so any value that is an id goes."""

        def without_ids(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: without_ids(item) for key, item in value.items()}
            if isinstance(value, list):
                return list(map(without_ids, value))
            is_an_id = value in self._ids if isinstance(value, str) else str(value) in self._picked_ids
            return LEFT_OUT if is_an_id and value != "" else value

        given = json.loads(settings)
        redacted = without_ids(self.values(given))
        return settings if redacted == given else json.dumps(redacted, ensure_ascii=False)

    @functools.cached_property
    def _picked_ids(self) -> set[str]:
        """Of books that were narrowed to a member or two. Only there is a number likelier an id than a setting."""
        books = [one for one in self._members if isinstance(one, Book) and "policy_id" in one.columns]
        each = [set(book.columns["policy_id"].tolist()) for book in books]
        return {text for ids in each if len(ids) < FEWEST for text in ids}

    def warning(self, text: str, *, is_of_the_study: bool = False) -> str:
        for quoting in self._from_their_files | ({text} if is_of_the_study else set()):
            text = text.replace(quoting, _QUOTATIONS.sub(LEFT_OUT, quoting))
        return self.words(_LISTS_OF_IDS.sub(LEFT_OUT, text))

    def settings(self, by_place: Mapping[str, str]) -> dict[str, str]:
        """Each value is JSON."""
        found = {}
        for place, text in by_place.items():
            book, is_of_a_policy, _ = place.partition("policies[")
            if is_of_a_policy:
                found[f"{book}policies"] = json.dumps(LEFT_OUT)
            elif re.fullmatch(r"(.*\.)?variants\[\d+\]\.settings", place):
                found[place] = json.dumps(self.variant(json.loads(text)), ensure_ascii=False)
            else:
                found[place] = self._json(text, place)
        return found

    def _json(self, text: str, place: str) -> str:
        given = json.loads(text)
        redacted = self.values(given, place)
        return text if redacted == given else json.dumps(redacted, ensure_ascii=False)

    def values(self, value: Any, place: str = "") -> Any:
        if _is_private(place, value) and value is not None and not (isinstance(value, Sized) and len(value) == 0):
            return LEFT_OUT
        if isinstance(value, Mapping):
            return {key: self.values(item, f"{place}.{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(self.values(item, place) for item in value)
        return self.words(value) if isinstance(value, str) else value

    def study(self, text: str) -> str:
        """Its comments and its layout stay."""
        import tomlkit

        if not re.search(r"policies|leavers|policy_id|\\u", text, re.IGNORECASE):
            return self.words(text)
        try:
            document = tomlkit.parse(text.replace("\u00a0", " "))
            has_changed = _leave_out_of(document, "")
            return self.words(tomlkit.dumps(document) if has_changed else text)
        except (tomlkit.exceptions.TOMLKitError, ValueError):
            return f"# {LEFT_OUT}: its members' details could not be told from the rest.\n"


def _is_private(place: str, value: object) -> bool:
    return bool(_PRIVATE_VALUE.search(place) or (_PRIVATE_LIST.search(place) and isinstance(value, list | tuple)))


def _leave_out_of(part: Any, place: str) -> bool:
    """Change a parsed study in place, and say whether there was anything to change."""
    if isinstance(part, list):
        return any([_leave_out_of(item, place) for item in part])  # noqa: C419  (every item must be visited)
    has_changed = False
    for key in list(part) if isinstance(part, MutableMapping) else ():
        if _is_private(f"{place}.{key}", part[key]):
            part[key], has_changed = LEFT_OUT, True
        else:
            has_changed |= _leave_out_of(part[key], f"{place}.{key}")
    return has_changed
