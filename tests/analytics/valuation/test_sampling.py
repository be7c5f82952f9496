import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.analytics.valuation.sampling import sampling_covariances, sampling_variances
from support import CURVE, crowd, project, quiet_hedge

ANNUITIES = pd.DataFrame(
    {
        "population": ["men", "women", "men", "women"],
        "age": [85.4, 88, 80, 90.7],
        "annual_amount": [100, 70, 150, 120],
        "deferment": [0, 0, 3, 1.5],
        "guarantee": [5, 0, 4, 0],
        "frequency": [1, 4, 2, 1],
        "timing": ["advance", "arrears", "arrears", "advance"],
        "escalation": [0, 0.03, 0, 0],
        "reversion": [0.5, 0, 1, 0],
        "spouse_population": ["women", "", "women", ""],
        "spouse_age": [83.5, None, 86, None],
    }
)
COVER = pd.DataFrame(
    {"population": "men", "age": [85, 80.5], "sum_assured": 100, "term": [None, 6], "annual_premium": [8, 0]}
)


def variance_of(book, scenarios, **options):
    [found] = sampling_variances({book: 1.0}, scenarios, CURVE, **options)
    return found


def test_a_single_lifes_variance_is_the_textbook_one(model):
    central = lg.central_projection(lg.fit_dependence(lg.RandomWalk(), model), 45)
    alive = np.append(central.survival("men", 75)[0], 0)
    dies, paid = -np.diff(alive), (1 - 1.03 ** -np.arange(46.0)) / 0.03
    mean = dies @ paid
    book = crowd(7, ("men", 75, 10))
    found = variance_of(book, central)
    assert found.variance == pytest.approx(700 * (dies @ paid**2 - mean**2), rel=0.015)
    assert found.effective_policies == pytest.approx(7, rel=0.01)
    # After a year, a life is worth nothing or mean / alive[1].
    first_year = variance_of(book, central, until=1).variance
    assert first_year == pytest.approx(700 * mean**2 * dies[0] / alive[1], rel=0.05)


@pytest.mark.parametrize(("kind", "frame"), [(lg.AnnuityBook, ANNUITIES), (lg.LifeInsuranceBook, COVER)])
def test_every_policy_feature_gives_the_variance_of_simulated_deaths(model, kind, frame):
    scenarios, book = project(model, 30_000, 41), kind.from_frame(frame)
    noise = book.replace(individual_deaths=True).cash_flows(scenarios) - book.cash_flows(scenarios)
    discount = CURVE.discount(book.payment_times())
    found = variance_of(book, scenarios)
    assert found.variance == pytest.approx((noise @ discount).var(), rel=0.03)
    assert 0 < found.standard_error < 0.01 * found.variance
    by_date = sampling_covariances([book], scenarios, lambda _: np.eye(discount.size)[[4, 9]])[:, 0, 0]
    np.testing.assert_allclose(by_date, noise.var().iloc[[4, 9]], rtol=0.06)


def test_a_hedge_is_judged_alike_with_normal_noise_and_with_individual_deaths(model):
    scenarios, book = project(model, 6000, 35), crowd(200, ("women", 85, 1))
    normal, exact = (
        quiet_hedge(one, lg.QForward("women", 87, 3), scenarios, CURVE, levels=[0.95]).to_frame()
        for one in (book, book.replace(individual_deaths=True))
    )
    np.testing.assert_allclose(normal[["unhedged", "hedged"]], exact[["unhedged", "hedged"]], rtol=0.06)
