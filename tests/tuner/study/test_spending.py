import pytest

from tuner.core.target import Limit, Outcome
from tuner.study.definition import Budget
from tuner.study.spending import Spending
from tuner.study.store import StoredRun


def runs_allowed(budget, limit, outcome):
    spending = Spending(budget, [], limit)
    while spending.allows_another(0, 1):
        spending.count(outcome)
        spending.charge(outcome)
    return spending.runs


@pytest.mark.parametrize(
    ("budget", "runs"),
    [
        (Budget(runs=7, solver_seconds=100), 7),
        (Budget(runs=70, solver_seconds=100, seconds=600), 50),
        (Budget(solver_work=90), 30),
    ],
)
def test_the_first_amount_to_be_used_up_ends_the_study(budget, runs):
    assert runs_allowed(budget, Limit(), Outcome(3, 2.0, time=3)) == runs


def test_a_limit_as_large_as_the_budget_does_not_keep_it_from_being_spent():
    assert runs_allowed(Budget(solver_seconds=100), Limit(100), Outcome(1, 1.0)) == 96


def test_a_budget_of_reported_time_admits_only_runs_that_fit():
    spending = Spending(Budget(solver_seconds=10), [], Limit())
    for _ in range(4):
        spending.charge(Outcome(1, 2.0))
    assert spending.planned_runs() == 5
    assert spending.allows_another(uncharged=0, workers=2)
    assert not spending.allows_another(uncharged=1, workers=2)


def test_a_budget_of_time_counts_the_wait_for_a_worker():
    spending = Spending(Budget(seconds=1400), [StoredRun(None, Outcome(1, 400.0), 400.0)], Limit())
    assert spending.allows_another(uncharged=3, workers=2)
    assert not spending.allows_another(uncharged=4, workers=2)
