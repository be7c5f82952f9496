"""What a run is about: its liability, its hedges and their appraisal, under the names that a reader knows."""

from typing import TypeVar

from longevity.domain.base.records import Entity
from longevity.domain.hedging.appraisal import Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scheme import Scheme
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.domain.runs.run import Run
from longevity.reporting.outline import addresses, subjects
from longevity.reporting.words import cut, plain

_Entity = TypeVar("_Entity", bound=Entity)
_LONGEST_NAME = 40


def shown_name(name: str) -> str:
    return cut(plain(name), _LONGEST_NAME)


def lives_in(book: Book) -> float:
    """A book in aggregate has its counts, and cannot be asked for more."""
    return float(book.columns["count"].sum()) if book.aggregate_of else book.people


def _is_owed(valuation: Valuation) -> bool:
    """Benefits, with or without hedges in force, and not a swap or a profit on them."""
    contract = valuation.instrument
    return valuation.risk.mean.value < 0 and contract.is_funded and bool(books_in([contract]))


def same_position(one: Valuation, other: Valuation) -> bool:
    return (one.instrument, one.scenarios, one.curve) == (other.instrument, other.scenarios, other.curve)


class Case:
    """The first page is about the first appraisal, or else the first hedge, or else the first liability.

    `valuation` is of that position, without any hedge. A study of none of these has none.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.addresses = addresses(run)
        self.subjects = subjects(run, self.addresses)
        self._names = {one.entity: one.name for one in reversed(self.subjects) if one.name}
        self.appraisal = next(iter(self.all(Appraisal)), None)
        # A hedge that is offered at several prices goes by the best of them.
        self._appraised: dict[Hedge, tuple[Appraisal, str]] = {}
        for appraisal in self.all(Appraisal):
            for name in appraisal.ranking:
                if isinstance(option := appraisal.options.get(name), Hedge):
                    self._appraised.setdefault(option, (appraisal, name))
        self._names |= {hedge: name for hedge, (_, name) in self._appraised.items()}
        self.hedges = list(dict.fromkeys([*self._appraised, *self.all(Hedge)]))
        self.valuations = list(
            dict.fromkeys([*self.all(Valuation), *(summary.valuation for summary in self.all(ValuationSummary))])
        )
        positions = [*(hedge.unhedged for hedge in self.hedges), *filter(_is_owed, self.valuations)]
        self.valuation = positions[0] if positions else None

    def all(self, sort: type[_Entity]) -> list[_Entity]:
        """Of those that the report shows."""
        return list(dict.fromkeys(one.entity for one in self.subjects if isinstance(one.entity, sort)))

    def name_of(self, entity: Entity, otherwise: str = "") -> str:
        return shown_name(self._names.get(entity, otherwise))

    def title_of(self, title: str, summary: ValuationSummary) -> str:
        """With its valuation's name, unless it is the only summary and is of the first page's position."""
        if self.all(ValuationSummary) == [self.summary]:
            return title
        return (
            f"{title}: {self.name_of(summary.valuation) or self.name_of(summary, summary.valuation.instrument.label)}"
        )

    def hedge_name(self, hedge: Hedge) -> str:
        number = f" {self.hedges.index(hedge) + 1}" if self.hedges[1:] and hedge in self.hedges else ""
        return self.name_of(hedge, f"hedge{number}")

    def appraisal_of(self, hedge: Hedge) -> tuple[Appraisal, str] | None:
        """The first that has it, and its name there."""
        return self._appraised.get(hedge)

    @property
    def summary(self) -> ValuationSummary | None:
        """Of the position on the first page."""
        own = self.valuation
        return next((one for one in self.all(ValuationSummary) if own and same_position(one.valuation, own)), None)

    @property
    def scheme(self) -> Scheme | None:
        models = models_of(self.valuation.scenarios) if self.valuation else []
        return models[0][0].scheme if models else None
