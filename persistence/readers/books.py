"""Read a file of policies."""

from longevity.domain.errors import DataWarning
from longevity.domain.instruments.annuity_book import REQUIRED_COLUMNS, AnnuityBook
from longevity.persistence.readers.table import read_table
from longevity.persistence.readers.text import PathLike, read_text


def read_book(path: PathLike) -> AnnuityBook:
    """Annuities from a CSV file with the columns that `AnnuityBook.from_frame` takes."""
    table = read_table(read_text(path), REQUIRED_COLUMNS, {})
    frame = table.cells.assign(age=table.numbers("age"), annual_amount=table.numbers("annual_amount"))
    source = table.file.source
    book = AnnuityBook.from_table(frame, source.name, lambda row: f"line {frame.index[row]}", source)
    return book.announced(DataWarning)
