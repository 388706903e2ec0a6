import numpy as np
import pytest

from heuristics.budget import Budget
from heuristics.exact import branch_bound
from heuristics.exact.settings import BranchBoundParams
from heuristics.parameters import declared
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import optimum

each_bound = pytest.mark.parametrize("bound", ["colouring", "linear"])


def run(instance, work, start=None, **values):
    budget = Budget(instance, work=work)
    if start is not None:
        budget.report(start)
    budget.report(
        branch_bound.run(instance, BranchBoundParams(**values), budget, np.random.default_rng(0), start)
    )
    return budget


def random_values(seed, **fixed):
    rng, values = np.random.default_rng(seed), {}
    for name, parameter in declared(BranchBoundParams).items():
        inside = parameter.low + (parameter.high - parameter.low) * rng.random() ** 4
        options = parameter.values or (parameter.low, parameter.high, type(parameter.default)(inside))
        values[name] = options[rng.integers(len(options))]
    return values | fixed


@each_bound
def test_awkward_instances_are_solved_and_proved_with_any_settings(bound):
    for seed in range(300):
        instance = awkward_instance(seed)
        budget = run(instance, 10**7, **random_values(seed, bound=bound))
        assert budget.best.profit == budget.upper_bound == optimum(instance), seed
