import numpy as np
import pytest
from scipy.optimize import linprog

from heuristics.bounds import upper_bound
from instances.best_known import read_best_known
from instances.collection import iter_instances
from instances.instance import Instance
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import optimum, random_instance


@pytest.mark.slow
def test_no_solution_is_above_the_bound():
    for seed in range(600):
        instance = awkward_instance(seed)
        assert upper_bound(instance) >= optimum(instance), seed


@pytest.mark.parametrize("seed", range(5))
def test_it_is_as_tight_as_the_linear_relaxation_of_the_knapsack(seed):
    instance = random_instance(seed, n=200, density=0, largest=1000)
    relaxed = linprog(-instance.profits, [instance.weights], [instance.capacity], bounds=(0, 1))
    assert upper_bound(instance) <= -relaxed.fun + 1e-6


def test_it_counts_the_items_that_fit():
    weights = np.repeat(np.arange(20, 40), 8)
    assert upper_bound(Instance(weights + 10, weights, 150)) == 150 + 7 * 10


def test_it_takes_one_item_of_a_clique():
    assert upper_bound(Instance([7, 9, 8, 4], [1, 1, 1, 1], 10, [(0, 1), (0, 2), (1, 2)])) == 9 + 4


def test_no_published_value_is_above_the_bound(published_data):
    table = read_best_known(published_data / "best-known.csv")
    samples = list(iter_instances([published_data / "samples"]))
    values = [(named.instance, known.value) for named in samples if (known := table.lookup(named))]
    assert values
    assert all(upper_bound(instance) >= value for instance, value in values)
