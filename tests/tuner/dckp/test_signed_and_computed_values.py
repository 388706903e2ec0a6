"""Negative profits and computed floats are solved as brute force solves them."""

import math
from itertools import combinations

import numpy as np
import pytest

import tuner
from instances.packing import pack, unpack
from instances.solution import check_solution


def optimum(profits, weights, capacity, matrix):
    subsets = (
        list(items) for size in range(len(profits) + 1) for items in combinations(range(len(profits)), size)
    )
    return max(
        profits[items].sum()
        for items in subsets
        if weights[items].sum() <= capacity and not matrix[np.ix_(items, items)].any()
    )


@pytest.mark.parametrize("reduce", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_computed_values_of_either_sign(seed, reduce, caplog):
    rng = np.random.default_rng(seed)
    profits, weights = rng.normal(size=9) * np.logspace(0, -8, 9), rng.random(9) * np.logspace(-7, 1, 9)
    matrix, capacity = np.triu(rng.random((9, 9)) < 0.2, 1), weights.sum() / 3
    instance = tuner.from_matrix(matrix, profits=profits, weights=weights, capacity=capacity)
    assert "profits are rounded to" in caplog.text and "weights are rounded up to" in caplog.text
    solved = tuner.solve(instance, "prove", overrides={"reduce": reduce}, work_limit=100_000)
    assert math.isclose(solved.profit, optimum(profits, weights, capacity, matrix), rel_tol=1e-9)
    assert weights[list(solved.items)].sum() <= capacity


def test_an_item_of_negative_profit_is_feasible_but_never_chosen():
    instance = tuner.Instance([4, -2, -1], [1, 0, 1], 5)
    assert check_solution(instance, [0, 1]).profit == 2
    assert tuner.solve(instance, "default", start=[0, 1], work_limit=1000).items == (0,)
    nothing = tuner.solve(instance.subinstance([1, 2]), work_limit=1000)
    assert (nothing.items, nothing.profit, nothing.optimal) == ((), 0, True)


def test_negative_profits_survive_storing(tmp_path):
    instance = tuner.from_matrix(np.zeros((2, 2)), profits=[-0.25, 3])
    assert str(instance.units.profit(instance.profits[0])) == "-0.25"
    for name in "i.json", "i.lp":
        tuner.write_instance(instance, tmp_path / name)
    assert tuner.read_instance(tmp_path / "i.json") == unpack(pack(instance)) == instance
    assert "  - 0.25 x0\n" in (tmp_path / "i.lp").read_text()
    with pytest.raises(tuner.InputError, match="the profit -25 is negative"):
        tuner.write_instance(instance, tmp_path / "i.txt", "set-I")
