"""How much a reader takes on. Each limit is checked before the memory that it guards is allocated."""

from longevity.domain.base.errors import InputError

MOST_BYTES = 2**30
MOST_UNPACKED_BYTES = 2**31
# For study files and XML, which take far more memory than their size.
MOST_MARKUP_BYTES = 2**25
MOST_CELLS = 200_000_000
MOST_FILES = 100_000
DEEPEST_ARCHIVES = 3
DEEPEST_NESTING = 32


def require_size(owner: object, size: int, most: int, state: str = "is") -> None:
    if size > most:
        raise InputError(
            f"{owner} {state} {size / 2**20:,.0f} MiB or more, and the limit is {most / 2**20:,.0f} MiB. "
            "Split it, or remove what is not needed."
        )


def require_unpacked_size(owner: object, size: int) -> None:
    require_size(owner, size, MOST_UNPACKED_BYTES, "unpacks to")


def require_cells(owner: object, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{owner} has more than {MOST_CELLS:,} cells. Split it, or remove columns.")


def require_depth(owner: object, depth: int, most: int, what: str) -> None:
    if depth > most:
        raise InputError(f"{owner} has {what} nested more than {most} deep, which is the limit. Flatten it.")
