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

# Of a study.
MOST_STEPS = 10_000
MOST_TABLES = 200_000
LONGEST_WORD = 300

# Of a workbook. Excel itself stops at 65,490 cell formats, and at 255 characters in a number format.
LAST_ROW = 2**20
MOST_SHEETS = 10_000
MOST_PART_BYTES = 2**26
MOST_ENTRIES = 250_000
LONGEST_FORMAT = 1000
# A tag that becomes an object costs about ten times as much as one that is passed over.
MOST_TAGS = 1_000_000
MOST_SKIMMED_TAGS = 4_000_000
# What its shared texts may have beyond that, for each byte of the file.
TEXT_TAGS_PER_BYTE = 2
TEXT_BYTES_PER_BYTE = 100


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
