import math

import pytest

from heuristics.budget import Budget
from instances.instance import Instance
from instances.solution import InfeasibleError

INSTANCE = Instance([5, 4, 3], [2, 2, 2], 4, [(0, 1)])


def test_a_share_is_of_what_is_left_and_a_step_of_the_whole():
    budget = Budget(INSTANCE, work=1000)
    budget.spend(600)
    assert (budget.share(0.25).work_left, budget.step(0.25).work_left) == (100, 250)
    assert budget.step(0.9).work_left == 400
    part = budget.share(0.5)
    part.spend(200)
    assert part.exhausted and part.seconds_left == math.inf
    assert not budget.exhausted and budget.work_left == 200 and budget.fraction_used == 0.8


def test_only_checked_improvements_enter_the_trace():
    budget = Budget(INSTANCE, work=100)
    for items in [1], [2], [0, 2]:
        budget.spend(10)
        budget.report(items)
    with pytest.raises(InfeasibleError):
        budget.report([0, 1])
    assert budget.progress.trace == [(10, 4), (30, 8)]


def test_reaching_the_least_bound_ends_the_budget():
    budget = Budget(INSTANCE, work=100)
    budget.prove(8)
    budget.prove(9)
    budget.report([1, 2])
    assert not budget.exhausted
    budget.report([0, 2])
    assert budget.optimal and budget.exhausted
