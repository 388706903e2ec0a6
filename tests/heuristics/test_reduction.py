import numpy as np
import pytest

from heuristics import reduction
from instances.instance import Instance
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import optimum, random_instance


@pytest.mark.slow
def test_an_optimum_survives():
    dominated = 0
    for seed in range(400):
        instance = awkward_instance(seed)
        kept = reduction.reduce(instance)
        assert optimum(instance.subinstance(kept)) == optimum(instance), seed
        dominated += np.sum((instance.weights <= instance.capacity) & (instance.profits > 0)) - len(kept)
    assert dominated > 100


def test_items_that_do_not_fit_or_earn_nothing_go():
    assert reduction.reduce(Instance([5, 0, 5, 1], [11, 1, 10, 0], 10)).tolist() == [2, 3]


def test_one_of_two_equal_rivals_stays():
    assert len(reduction.reduce(Instance([5, 5], [2, 2], 10, [(0, 1)]))) == 1


def test_it_agrees_with_the_definition_beyond_64_items():
    instance = random_instance(0, n=300, density=0.006)
    closed = [{item} for item in range(instance.n)]
    for one, other in instance.conflicts.tolist():
        closed[one].add(other)
        closed[other].add(one)
    profits, weights, kept = instance.profits, instance.weights, reduction.reduce(instance).tolist()

    assert len(kept) < 290
    left = set(range(instance.n))
    for item in range(instance.n):
        rivals = closed[item] & left - {item}
        better = [i for i in rivals if profits[i] >= profits[item] and weights[i] <= weights[item]]
        if item in kept:
            assert not any(closed[rival] <= closed[item] for rival in better)
        else:
            assert any(closed[rival] & left <= closed[item] for rival in better)
            left.remove(item)
