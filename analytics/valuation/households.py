"""The lives of some books, in households that are independent of one another given the death rates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import AnyArray, IntArray
from longevity.domain.instruments.lives import COPY_MARK, Lives, life_numbers


class Seats(NamedTuple):
    """For each person of one book: the number of the household, and the life's place in it."""

    household: IntArray
    place: IntArray


def households_of(books: Sequence[Lives]) -> list[Seats]:
    """Two lives are in one household if a policy depends on both.

    Households are numbered in the order of their ids, so the order of the rows has no say. Those without ids follow.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    numbers = life_numbers(books)
    life_of_person = np.concatenate(numbers)
    life_of_holder = np.concatenate([own[lives.policies] for own, lives in zip(numbers, books, strict=True)])
    count = int(life_of_person.max()) + 1
    links = coo_array((np.ones(life_of_person.size), (life_of_person, life_of_holder)), shape=(count, count))
    _, component_of_life = connected_components(links, directed=False)

    lives_in_order = _by_first_appearance(life_of_person[_order_of_persons(books)])
    household_of_life = np.argsort(_by_first_appearance(component_of_life[lives_in_order]))[component_of_life]
    by_household = lives_in_order[np.argsort(household_of_life[lives_in_order], kind="stable")]
    sorted_households = household_of_life[by_household]
    place_of_life = np.empty(count, np.int64)
    place_of_life[by_household] = np.arange(count) - np.searchsorted(sorted_households, sorted_households)
    return [Seats(household_of_life[own], place_of_life[own]) for own in numbers]


def _by_first_appearance(values: AnyArray) -> IntArray:
    distinct_values, first_places = np.unique(values, return_index=True)
    return np.asarray(distinct_values[np.argsort(first_places)], np.int64)


def _order_of_persons(books: Sequence[Lives]) -> IntArray:
    """By id, with P9 before P10 and a policy before its copies, and under one id holders before spouses."""
    everyone = Lives.together(books)
    has_id = everyone.ids != ""
    if not has_id.any():
        return np.arange(has_id.size)
    stem, _, copy_number = np.char.partition(everyone.ids, COPY_MARK).T
    row_without_id = np.where(has_id, -1, np.arange(has_id.size))
    most_significant_first = (
        row_without_id,
        np.char.str_len(stem),
        stem,
        np.char.str_len(copy_number),
        copy_number,
        everyone.is_spouse,
        everyone.populations,
        everyone.ages,
    )
    return np.asarray(np.lexsort(most_significant_first[::-1]), np.int64)
