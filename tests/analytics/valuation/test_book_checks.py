import numpy as np
import pandas as pd
import pytest

import longevity as lg
from made_bases import book_from


def test_totals_count_people_once_and_weigh_ages_by_amounts():
    book = book_from(
        {"policy_id": "A", "population": "men", "age": 70, "annual_amount": 1, "escalation": 0.03},
        {"policy_id": "A", "population": "men", "age": 70, "annual_amount": 2},
        {"policy_id": "B", "population": "men", "age": 90, "annual_amount": 3, "count": 3},
        {"policy_id": "C", "population": "women", "age": 50, "annual_amount": 4, "retirement_age": 65},
    )
    found = lg.check_book(book)
    assert found.passed
    assert found.to_frame().loc["pensioner", "men"].tolist() == [3, 4, 12, 85, 85, 70, 90]
    assert found.to_frame().loc["all", "all"].tolist() == [4, 5, 16, 78, 76.25, 50, 90]


SOUND = {"population": "men", "age": 70.123, "annual_amount": 10.0, "status": "pensioner", "retirement_age": 65}
FAULTS = {
    "copies": [{"policy_id": "0", "age": 60.01, "annual_amount": 1}],
    "conflicting_ids": [{"policy_id": "0"}],
    "lookalikes": [{"age": 60.01, "annual_amount": 1}],
    "very_old": [{"age": 115.3}],
    "common_birthday": [{"annual_amount": amount} for amount in range(1, 13)],
    "no_amount": [{"annual_amount": 0}],
    "very_large": [{"annual_amount": 1e6}],
    "young_pensioner": [{"age": 30.2}],
    "deferred_age": [{"age": 10.2, "status": "deferred"}],
    "overdue": [{"status": "deferred"}],
    "retirement_date": [{"years_retired": -2}],
    "child_for_life": [{"age": 10.2, "status": "dependant"}],
    "ended": [{"end_age": 65}],
    "spouse_age": [{"reversion": 0.5, "spouse_population": "women", "spouse_age": 20}],
}


@pytest.mark.parametrize("check", FAULTS)
def test_each_fault_fails_its_own_check_alone(check):
    rows = [SOUND | {"policy_id": str(at), "age": 60.01 + 0.23 * at, "annual_amount": 1 + at % 7} for at in range(100)]
    rows += [SOUND | {"policy_id": f"X{at}"} | fault for at, fault in enumerate(FAULTS[check])]
    with pytest.warns(lg.DataWarning):
        found = lg.check_book(book_from(*rows))
    assert list(found.failures.index) == [check]
    assert found.failures["first_policies"].item().startswith("100")
    assert set(found.checks.rows["check"]) == set(FAULTS)


def test_whole_ages_are_no_shared_birthdays():
    frame = pd.DataFrame({"population": "men", "age": np.repeat([60, 70, 80], [200, 3, 3]), "sum_assured": 5})
    assert lg.check_book(lg.LifeInsuranceBook.from_frame(frame)).passed
