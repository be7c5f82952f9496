"""The sections on the members and on the mortality that is assumed for them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from longevity.domain.base.ranges import label
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scheme_risk import SchemeRisk
from longevity.domain.results.book_checks import BookChecks
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.plots.experience import factor_title
from longevity.plots.findings.values import is_liability
from longevity.reporting.charts import Drawing
from longevity.reporting.paper.assumptions import assumptions, basis_of, improvements_in_words, name_of
from longevity.reporting.paper.benefits import terms_as_valued
from longevity.reporting.paper.case import Case, lives_in
from longevity.reporting.paper.parts import Block, Bullets, Part, Writers, from_frame, tenths, titled, whole
from longevity.reporting.tables import share
from longevity.reporting.words import amount, capitalised, counted, day, joined, plain

_GROUP: Writers = {"status": ("Status", capitalised), "population": ("Population", plain)}
_WITHHELD = "A total over fewer than five people is withheld."


def members(case: Case) -> Iterator[Part]:
    checks = case.all(BookChecks)
    owed = books_in([case.valuation.instrument]) if case.valuation else []
    unchecked = [book for book in owed if book not in {one.book for one in checks}]
    for book in unchecked:
        title = titled("Members", case.name_of(book, book.label), [*unchecked, *checks])
        yield Part(title, [book], [f"{_size_of(book)} The study ran no checks on this data."])
    for one in checks:
        yield Part(titled("Members", case.name_of(one.book), [*unchecked, *checks]), [one], list(_membership(one)))
    summaries = [one for one in case.all(ValuationSummary) if len(one.breakdown.rows)]
    for summary in summaries:
        title = case.title_of("Where the value lies", summary)
        yield Part(title, [summary], list(_breakdown(summary)))


def _size_of(book: Book) -> str:
    populations = book.populations_in_aggregate or sorted(set(book.columns["population"].tolist()))
    return f"The {book.label} has {counted(lives_in(book), 'life', 'lives')}, of {joined(map(plain, populations))}."


def _membership(found: BookChecks) -> Iterator[Block]:
    yearly = "Pensions a year" if isinstance(found.book, AnnuityBook) else "Sums assured"
    checks = len(found.checks.rows)
    outcome = (
        f"All {checks} checks on the data pass: they look for duplicates, and for unlikely ages, dates and amounts."
    )
    if not found.passed:
        outcome = f"{len(found.failures)} of {checks} checks on the data find records to look into."
    yield f"The data has {counted(found.totals.columns['people'][-1], 'member')}. {outcome}"
    rows = found.totals.rows
    rows["ages"] = [
        "" if ages.isna().any() else f"{ages['youngest']:.0f} to {ages['oldest']:.0f}"
        for _, ages in rows[["youngest", "oldest"]].iterrows()
    ]
    writers: Writers = {
        **_GROUP,
        "people": ("People", whole),
        **({"policies": ("Records", whole)} if (rows["policies"] != rows["people"]).any() else {}),
        "amount": (yearly, amount),
        "mean_age": ("Mean age", tenths),
        "weighted_age": ("By amount", tenths),
        "ages": ("Ages", str),
    }
    yield from_frame("", rows, writers, keys=2, note=_WITHHELD if rows["amount"].isna().any() else "")
    if not found.passed:
        writers = {"description": ("Check", str), "policies": ("Records", whole), "amount": (yearly, amount)}
        yield from_frame("To look into", found.failures, writers, note="These records are valued as they are.")


def _breakdown(summary: ValuationSummary) -> Iterator[Block]:
    is_owed, total = is_liability(summary.valuation), summary.breakdown.columns["value"].sum()
    figures: Writers = {
        "policies": ("Records", whole),
        "amount": ("Benefits", amount),
        "value": ("Owed", lambda value: amount(-value)) if is_owed else ("Value to the holder", amount),
        "share": ("Share", share),
    }
    for caption, keys in (("By status", _GROUP), ("By age", {"age": ("Age", str)})):
        rows = summary.breakdown.by(*keys).reset_index()
        rows["share"] = rows["value"] / total if total else float("nan")
        yield from_frame(caption, rows, {**keys, **figures}, keys=len(keys))


def basis(case: Case) -> Iterator[Part]:
    if case.valuation:
        yield Part("The assumptions", [case.valuation.scenarios], [Bullets(list(_assumed(case, case.valuation)))])
    summaries = [one for one in case.all(ValuationSummary) if len(one.life_expectancies.rows)]
    for summary in summaries:
        title = case.title_of("Life expectancy", summary)
        yield Part(title, [summary], list(_life_expectancies(summary)))
    for experience in (studies := case.all(ActualToExpected)):
        title = titled("The scheme's own experience", case.name_of(experience), studies)
        yield Part(title, [experience], list(_experience(experience)))
    for ratings in (rated := case.all(RatingFactors)):
        yield Part(titled("Differences among members", case.name_of(ratings), rated), [ratings], _ratings(ratings))


def _assumed(case: Case, valuation: Valuation) -> Iterator[tuple[str, str]]:
    if own := basis_of(valuation):
        yield "Mortality today.", _table_in_words(own)
        yield "Future improvements.", f"{capitalised(improvements_in_words(own))}."
    models = [model for model, _ in models_of(valuation.scenarios)]
    if models:
        data = dict.fromkeys(surface for model in models for surface in model.model.surfaces)
        names = joined(dict.fromkeys(plain(model.model.spec.kind) for model in models))
        centred = " They are centred on the basis, so they set the risk and not the best estimate." * bool(own)
        yield (
            "The range of futures." if own else "Mortality.",
            f"{counted(valuation.scenarios.paths, 'path')} of the {names} model, fitted to "
            f"{data_in_words(data)}.{centred}",
        )
    if risk := valuation.scenarios.scheme_risk:
        yield from _own_risks(risk)
    for one in assumptions(valuation, None)[2:]:
        yield f"{one.subject}.", f"{capitalised(one.taken)}."
    pensions = [book for book in books_in([valuation.instrument]) if isinstance(book, AnnuityBook)]
    for book in pensions:
        yield f"{titled('Benefits', case.name_of(book), pensions)}.", terms_as_valued(book)


def data_in_words(surfaces: Iterable[MortalitySurface]) -> str:
    """Populations with the same ages and years are named together."""
    names: dict[str, list[str]] = defaultdict(list)
    for surface in surfaces:
        top = f"{surface.ages[-1]}+" if surface.last_age is None else surface.last_age
        names[f"aged {surface.ages[0]}-{top} in {label(surface.year_span)}"].append(plain(surface.name))
    return "; ".join(f"{joined(dict.fromkeys(own), 8)} {span}" for span, own in names.items())


def _table_in_words(own: MortalityBasis) -> str:
    def by_population(given: float | Mapping[str, float], form: str) -> str:
        if isinstance(given, Mapping):
            return joined(f"{value:{form}} for {plain(name)}" for name, value in given.items())
        return format(given, form)

    text = f"The table {name}," if (name := name_of(own)) else "A table"
    text += f" for {joined(map(plain, own.populations))}" + (f", as at {own.base_year}" if own.base_year else "")
    if own.multiplier != 1:
        text += f", multiplied by {by_population(own.multiplier, '.1%')}"
    if own.age_shift != 0:
        text += f", with ages shifted by {by_population(own.age_shift, '+d')}"
    if own.adjustment:
        text += f", at the scheme's level of {by_population(own.adjustment.factors, '.1%')}"
    for who, table in (("Deferred members", own.before_retirement), ("Dependants", own.dependants)):
        if table:
            text += f". {who} have a table of their own" + (f", {name}" if (name := name_of(table)) else "")
    return f"{text}."


def _own_risks(risk: SchemeRisk) -> Iterator[tuple[str, str]]:
    how = {"records": "by its records", "stated": "as stated", "default": "by default"}
    doubts = [f"{share(row['uncertainty'])} for {plain(str(name))}" for name, row in risk.to_frame().iterrows()]
    level = "It is taken as known."
    if risk.has_any_of(["level"]):
        level = f"One standard deviation is {joined(doubts)}, {how[risk.level_source]}."
    yield "Doubt about the scheme's level.", level
    drift = f"One standard deviation is {risk.drift:.2%} a year, {how[risk.drift_source]}."
    yield "Its drift from the nation.", drift if risk.drift else "It is taken never to drift."


def _life_expectancies(summary: ValuationSummary) -> Iterator[Block]:
    year = summary.valuation.scenarios.date.year
    writers: Writers = {
        "population": ("Population", plain),
        "age": ("Aged", whole),
        "years_ahead": ("In", lambda ahead: str(year + ahead)),
        "cohort": ("Years left, with improvements", tenths),
        "period": ("At that year's rates", tenths),
    }
    note = "The first figure is the cohort life expectancy, which the value rests on. The second is the period one."
    yield from_frame("", summary.life_expectancies.rows, writers, keys=3, note=note)


def _experience(experience: ActualToExpected) -> Iterator[Block]:
    records, settings = experience.members, experience.settings
    lower, upper = experience.interval
    left_out = f" Years left out: {joined(map(str, settings.exclude_years))}." if settings.exclude_years else ""
    yield (
        f"The records cover {counted(records.people, 'person', 'people')} from {day(records.start)} to "
        f"{day(records.end)}, with {counted(records.deaths, 'death')}. By {settings.weights}, deaths were "
        f"{share(experience.ratio)} of those expected, or {share(lower)} to {share(upper)} with "
        f"{100 * settings.confidence:g}% confidence.{left_out}"
    )
    writers: Writers = {
        "population": ("Population", plain),
        "deaths": ("Deaths", whole),
        "ratio": ("Actual to expected", share),
        "credibility": ("Credibility", share),
        "estimate": ("Level taken", share),
        "lower": ("From", share),
        "upper": ("To", share),
    }
    note = (
        "Credibility is the weight of the scheme's own deaths against the prior view. A lower level is a longer life."
    )
    yield from_frame("", experience.credibility.rows, writers, note=note)
    yield Drawing(experience, "ratios")


def _ratings(ratings: RatingFactors) -> list[Block]:
    writers: Writers = {
        "factor": ("By", lambda factor: plain(factor_title(factor))),
        "band": ("Band", plain),
        "deaths": ("Deaths", whole),
        "relativity": ("Relative mortality", share),
        "lower": ("From", share),
        "upper": ("To", share),
    }
    note = "Each band against the scheme's level, all else being equal."
    return [from_frame("", ratings.rows, writers, keys=2, note=note), Drawing(ratings, "relativities")]
