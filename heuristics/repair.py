"""Solve a small residual instance with the compiled search, as a large neighbourhood search needs it."""

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search import annealing
from heuristics.stage import Items
from instances.instance import Instance
from instances.solution import check_solution


def repair(instance: Instance, work: int, rng: np.random.Generator, start: Items | None = None) -> Items:
    """The best solution found with about this much work. It is never worse than ``start``."""
    if start is not None:
        start = np.array(check_solution(instance, start).items, np.int64)
    return annealing.run(instance, annealing.AnnealParams(), Budget(instance, work=work), rng, start)


def warm_up() -> None:
    annealing.warm_up()
