"""The one-year VaR by regression, which needs no refit."""

from collections.abc import Sequence

import numpy as np

from longevity.analytics.capital.first_year_deaths import FirstYearDeaths
from longevity.analytics.capital.future_values import ValuesAfter, revised
from longevity.analytics.capital.news import News
from longevity.analytics.valuation.risk import Figure, tail_figures
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet


def one_year_by_regression(
    contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, level: float, *, sampling: bool
) -> tuple[list[Figure], list[str]]:
    """Each contract's VaR of `E[value | a year's data] - E[value]`, and any warnings."""
    deaths = FirstYearDeaths(contracts, scenarios, curve, scenarios.paths, sampling=sampling)
    own = deaths.of_the_scheme
    news = News(scenarios, 1, None if own is None else own.excess[None] / np.sqrt(own.effective_deaths))
    values, revision = ValuesAfter(scenarios, curve, [0]), news.revision_by(1)
    revisions = np.array([revised(contract, values.after(0), revision) for contract in contracts])
    outcomes = revisions[:, None].copy()
    deaths.add_to(outcomes)

    figures = []
    for contract, of_news, [outcome] in zip(contracts, revisions, outcomes, strict=True):
        quantile = tail_figures(outcome, level)["value_at_risk_from_mean"]
        # The slopes have an error too. It moves the standard deviation, and the VaR in proportion.
        [whole] = values.of(with_expected_deaths(contract))
        of_slopes = quantile.value * of_news * (whole - whole.mean() - of_news) / (outcome.var() or 1)
        figures.append(Figure(quantile.value, quantile.influence + of_slopes))
    return figures, list(deaths.cautions(outcomes))
