"""What the study leaves out, from what is in it and what is not."""

from collections.abc import Iterator

from longevity.domain.hedging.assumed_away import assumed_away
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_split import RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import books_in
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.projection.blend import Blend, models_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation
from longevity.domain.results.model_checks import Backtest
from longevity.domain.results.valuation import Valuation
from longevity.reporting.paper.assumptions import inflation_in_words
from longevity.reporting.paper.benefits import assumed_terms
from longevity.reporting.paper.case import Case, same_position
from longevity.reporting.paper.decision import spread_of
from longevity.reporting.paper.liability import share_paid_after
from longevity.reporting.paper.options import has_own_price, is_priced
from longevity.reporting.words import counted, joined

Point = tuple[str, str]
# Below this share of the value, what a hedge leaves after its end is not worth a remark.
_NOTABLE_SHARE = 0.05


def omissions(case: Case) -> list[Point]:
    if case.valuation is None:
        return list(_of_research(case))
    valuation = case.valuation
    return [
        *_of_mortality(case, valuation),
        *_of_models(case, valuation.scenarios),
        *_of_benefits(case, valuation),
        *_of_hedges(case),
        *_of_markets(case, valuation),
    ]


def has_sources(case: Case) -> bool:
    return bool(case.appraisal or case.all(RiskSplit))


def _projections(case: Case) -> list[ScenarioSet]:
    return [*case.all(Simulation), *case.all(Blend)]


def _of_research(case: Case) -> Iterator[Point]:
    yield "A decision.", "The study values no liability and judges no hedge, so it recommends nothing."
    sets = _projections(case)
    if sets:
        yield from _of_models(case, sets[0])
    if any(getattr(subject.entity, "curve", None) for subject in case.subjects):
        yield "Interest rates.", "Every value is on a fixed curve, so the risk shown is that of mortality alone."


def _of_mortality(case: Case, valuation: Valuation) -> Iterator[Point]:
    spread = spread_of(case, valuation)
    if spread is None:
        yield "Longevity risk.", "Mortality follows one projection, so no risk is measured."
        return
    own_hedges = [hedge for hedge in case.hedges if same_position(hedge.unhedged, valuation)]
    omitted = {risk for hedge in own_hedges for risk in hedge.assumed_away}
    if not own_hedges:
        omitted = set(assumed_away(valuation.instrument, (), valuation.scenarios))
    flatters = " No index hedge removes that risk, so one looks better than it is." * bool(own_hedges)
    if "level" in omitted:
        yield "An error in the members' level of mortality.", f"Today's rates are taken as known.{flatters}"
    if "population_basis" in omitted:
        yield "The members' drift from the nation.", f"They are taken to follow it exactly.{flatters}"
    books = books_in([valuation.instrument])
    if not spread.has_sampling and not all(book.individual_deaths for book in books):
        yield "The chance in members' own deaths.", "They die exactly at their rates, so the risk is understated."
    if not has_sources(case):
        yield "The sources of the risk.", "They were not told apart. An appraisal or a risk split does that."
    risk = valuation.scenarios.scheme_risk
    if risk and risk.level_source != "records" and not case.all(ActualToExpected):
        yield "The scheme's own deaths.", "No records were used, so nothing here tests that the basis fits its members."
    if risk and risk.drift_source == "default":
        yield (
            "A measured drift.",
            f"The scheme's drift from the nation is a default, of {risk.drift:.2%} a year. A larger one would add risk "
            "that no index hedge removes.",
        )


def _of_models(case: Case, scenarios: ScenarioSet) -> Iterator[Point]:
    models = [model for model, _ in models_of(scenarios)]
    if not models:
        return
    if scenarios.date.year > scenarios.data_year:
        yield (
            "The latest deaths.",
            f"The national data ends in {scenarios.data_year}, and the valuation is in {scenarios.date.year}. What has "
            "happened since is projected, and not observed.",
        )
    shocks = sorted({year for one in models for year in one.dependence.shock_years or one.model.options.exclude_years})
    if shocks:
        yield "Unusual years.", f"The trend is fitted without {joined(map(str, shocks), 8)}."
    if not any(getattr(model.dependence.spec, "jumps", None) for model in models):
        yield "Events unlike the past.", "The paths have no pandemic or sudden cure beyond the swings in the data."
    if not any(model.model.bootstrap or model.dependence.trend for model in models):
        yield "Doubt about the model's estimates.", "They are taken as exact, so the risk is understated."
    judge = case.appraisal or (case.hedges[0].effectiveness if case.hedges else None)
    alternatives = {model.dependence for one in _projections(case) for model, _ in models_of(one)}
    if len(models) == 1 and len(judge.scenarios if judge else alternatives) == 1:
        tested = "" if case.all(Backtest) else " Its forecasts were not tested on the past."
        yield "Other models.", f"The figures rest on one model, and another could give other risks.{tested}"


def _of_benefits(case: Case, valuation: Valuation) -> Iterator[Point]:
    books = books_in([valuation.instrument])
    for book in books:
        if assumed := "; ".join(assumed_terms(case, book)):
            yield "Members' own details.", f"Wherever the data is silent, it is assumed that {assumed}."
    pensions = [book for book in books if isinstance(book, AnnuityBook) and not book.aggregate_of]
    if pensions and not any(book.policies_with_spouse.size for book in pensions):
        yield "Spouses' pensions.", "None is valued. If any is due, more is owed."
    if books:
        yield (
            "Expenses and members' options.",
            "Costs, tax, transfers, early retirement and new members are not valued.",
        )


def _of_hedges(case: Case) -> Iterator[Point]:
    if not case.hedges:
        yield "Hedges.", "None was tried, so the study does not say what removing the risk would cost."
        return
    unpriced, ending = [], []
    for hedge in case.hedges:
        appraised = case.appraisal_of(hedge)
        if not (is_priced(*appraised) if appraised else has_own_price(hedge)):
            unpriced.append(case.hedge_name(hedge))
        # A tail hedge pays at its end for the years after it too.
        if hedge.instruments_held and not any(contract.has_option for contract in hedge.instruments_held):
            years = max(_last_payment(part) for part in hedge.hedged.parts[1:])
            if (later := share_paid_after(hedge.unhedged, years)) > _NOTABLE_SHARE:
                ending.append(f"{case.hedge_name(hedge)} after {counted(years, 'year')} ({later:.0%} of the value)")
    if unpriced:
        yield "Prices.", f"There is none for {joined(unpriced)}. A seller will charge for the risk."
    if ending:
        yield "Renewing a hedge.", f"Payments go on when the contracts have ended: {joined(ending)}."
    replayed = [record.hedge for record in case.all(TrackRecord)]
    if (untried := [case.hedge_name(one) for one in case.hedges if one not in replayed]) and not case.all(Replay):
        yield "A track record.", f"History was not replayed for {joined(untried)}, so those figures rest on the model."
    yield (
        "The counterparty.",
        "It is taken always to pay. Collateral, legal costs and the cost of leaving are not counted.",
    )


def _last_payment(valuation: Valuation) -> float:
    return float(valuation.payment_times.max(initial=0))


def _of_markets(case: Case, valuation: Valuation) -> Iterator[Point]:
    markets = "Interest rates and inflation" if inflation_in_words(valuation) else "Interest rates"
    yield f"{markets}.", "They are the same on every path, so the risk shown is that of mortality alone."
    has_assets = case.appraisal and case.appraisal.settings.assets
    yield "Assets.", "They are taken as certain." if has_assets else "None were given, so there is no funding level."
