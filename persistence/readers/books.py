"""Read a file of policies."""

from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.life_flows import FractionalAges
from longevity.domain.instruments.life_insurance_book import LifeInsuranceBook
from longevity.persistence.readers.table import read_table
from longevity.persistence.readers.text import PathLike, read_text


def read_book(
    path: PathLike,
    *,
    valuation_year: int | None = None,
    fractional_ages: FractionalAges = "uniform_deaths",
    individual_deaths: bool = False,
) -> Book:
    """Policies from a CSV file: life insurance if it has a column `sum_assured`, and otherwise annuities.

    The columns and the options are those of the book's `from_frame`.
    """
    table = read_table(read_text(path), ("population",), {})
    kind = LifeInsuranceBook if "sum_assured" in table.cells else AnnuityBook
    numbers = [name for name, spec in kind.specs.items() if name in table.cells and not spec.is_text]
    frame, source = table.cells.assign(**{name: table.numbers(name) for name in numbers}), table.file.source
    if "timing" in frame:
        frame["timing"] = frame["timing"].str.lower()
    settings = {"source": source, "fractional_ages": fractional_ages, "individual_deaths": individual_deaths}
    return kind.from_table(frame, source.name, lambda row: f"line {frame.index[row]}", valuation_year, **settings)
