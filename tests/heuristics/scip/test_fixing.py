import numpy as np
import pytest

from heuristics import filling
from heuristics.budget import Budget
from heuristics.scip.fixing import fewest_items, fix_by_bounds
from heuristics.subproblem import subproblem
from instances.instance import Instance
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import profit, random_instance, solutions


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_instance, awkward_instance])
def test_no_better_solution_is_lost(make):
    dropped = forced = 0
    for seed in range(80):
        instance = make(seed)
        useful = [s for s in solutions(instance) if all(instance.profits[item] for item in s)]
        profits = sorted({profit(instance, items) for items in useful})
        for known in {profits[-1], max(profits[-1] - 1, 0), *profits[-3:], profits[len(profits) // 2]}:
            better = [items for items in useful if profit(instance, items) > known]
            whole = subproblem(instance)
            fixing = fix_by_bounds(instance, whole, known, Budget(instance))
            assert fixing.upper_bound >= profits[-1]
            assert all(len(items) >= fewest_items(instance, known) for items in better)
            if (rest := fixing.problem) is None:
                assert not better
                continue
            assert all(set(rest.fixed) <= items <= {*rest.fixed, *rest.free} for items in better)
            dropped += len(whole.free) - len(rest.free) - len(rest.fixed)
            forced += len(rest.fixed)
    assert dropped > 50 and forced > 50


def test_a_good_solution_decides_most_items_of_a_sparse_instance():
    instance = random_instance(0, n=500, density=0.002, tightness=0.1)
    greedy = filling.profit_of(instance, filling.fill_up(instance, []))
    rest = fix_by_bounds(instance, subproblem(instance), greedy, Budget(instance)).problem
    assert rest is None or rest.instance.n < 150


def test_where_profit_is_weight_plus_ten_a_better_solution_needs_one_item_more():
    weights = np.arange(1, 41)
    assert fewest_items(Instance(weights + 10, weights, 100), 100 + 10 * 12) == 13
