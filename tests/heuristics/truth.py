"""Small random instances, and their optima by enumeration in Python integers."""

import itertools

import numpy as np

from instances.instance import Instance


def random_instance(seed, n=12, density=0.25, largest=60, tightness=0.35):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, largest, n)
    conflicts = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
    return Instance(rng.integers(1, largest, n), weights, int(tightness * weights.sum()), conflicts)


def solutions(instance):
    """Every feasible set of items."""
    weights, conflicts = instance.weights.tolist(), set(map(tuple, instance.conflicts.tolist()))
    found = [()]
    for item in range(instance.n):
        found += [
            (*items, item)
            for items in found
            if sum(weights[i] for i in (*items, item)) <= instance.capacity
            and not any((other, item) in conflicts for other in items)
        ]
    return [set(items) for items in found]


def profit(instance, items):
    return sum(int(instance.profits[item]) for item in items)


def optimum(instance, allowed=lambda items: True):
    return max(profit(instance, items) for items in solutions(instance) if allowed(items))


def is_feasible(instance, items):
    conflicts = set(map(tuple, instance.conflicts.tolist()))
    fits = sum(int(instance.weights[item]) for item in items) <= instance.capacity
    return fits and not conflicts & set(itertools.combinations(sorted(items), 2))


def alone(construction, **values):
    """The configuration that runs one construction on the instance as it is."""
    params = {f"{construction}.{name}": value for name, value in values.items()}
    return {"construction": construction, "improvement1": "none", "reduce": False, **params}


def after_greedy(improvement, **values):
    """The configuration that improves a weak greedy solution."""
    params = {f"{improvement}.{name}": value for name, value in values.items()}
    return alone("greedy", order="weight") | {"improvement1": improvement, "improvement2": "none", **params}
