"""How a contract reads a scenario set: which of its rates, and how many paths at a time."""

import math
from collections.abc import Hashable

from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.projection.known_values import with_only_rates_of
from longevity.domain.projection.scenario_block import BLOCK_PATHS, WIDEST_BLOCK
from longevity.domain.projection.scenario_set import ScenarioSet

# Rows x paths: of one population, which should stay in the cache, and of all together.
_CELLS_AT_ONCE = 2**19
_CELLS_IN_ALL = 2**22
# A book is cut into about this many blocks, if it has the paths, so that no core waits for long.
_FEWEST_BLOCKS = 10


def has_users_cash_flows(contract: Instrument) -> bool:
    """A subclass may change what a book or a swap pays, and then the quick ways that it inherits are wrong."""
    return not str(contract.block_cash_flows.__module__).startswith("longevity.")


def as_read_by(contract: Instrument, scenarios: ScenarioSet) -> ScenarioSet:
    """The scenarios without what makes no difference to the contract, so that more of its values are known already."""
    if has_users_cash_flows(contract):
        return scenarios
    return with_only_rates_of(scenarios, populations_of([contract]), published=_reads_published_rates(contract))


def _reads_published_rates(contract: Instrument) -> bool:
    if isinstance(contract, Book):
        return False
    underlyings = contract.underlyings()
    return not underlyings or any(_reads_published_rates(underlying) for underlying, _ in underlyings)


def name_of(what: str, contract: Instrument, scenarios: ScenarioSet) -> tuple[Hashable, ...]:
    """What a figure is remembered by. The class counts, as a user may define one anew with other cash flows."""
    return what, type(contract), contract.id, as_read_by(contract, scenarios).id


def block_width(contract: Instrument, paths: int) -> int:
    """Wide blocks leave little to Python, and so share well between threads, until they outgrow the cache.

    The number of cores has no say, since the last bits of a sum depend on the width.
    """
    if isinstance(contract, Book):
        if contract.individual_deaths:
            return BLOCK_PATHS
        rows = contract.life_flows.cohorts.ages.size + contract.horizon // 8
    elif contract.underlyings():
        return min(block_width(underlying, paths) for underlying, _ in contract.underlyings())
    else:
        rows = contract.payment_times().size // 8
    cells = min(_CELLS_AT_ONCE * len(populations_of([contract])), _CELLS_IN_ALL)
    blocks = max(cells // max(rows, 1) // BLOCK_PATHS, 1)
    if isinstance(contract, Book):
        blocks = min(blocks, math.ceil(paths / BLOCK_PATHS / _FEWEST_BLOCKS))
    return min(blocks * BLOCK_PATHS, WIDEST_BLOCK)
