import numpy as np

from heuristics.repair import repair
from tests.heuristics.truth import is_feasible, optimum, profit, random_instance


def test_small_instances_are_solved():
    for seed in range(20):
        instance = random_instance(seed)
        items = repair(instance, 5000, np.random.default_rng(seed))
        assert is_feasible(instance, items)
        assert profit(instance, items) == optimum(instance)


def test_the_start_is_never_lost():
    instance, rng = random_instance(0, n=300, density=0.05), np.random.default_rng(0)
    start = repair(instance, 20_000, rng)
    assert profit(instance, repair(instance, 1, rng, start)) == profit(instance, start)
    assert profit(instance, repair(instance, 1, rng)) < profit(instance, start)
