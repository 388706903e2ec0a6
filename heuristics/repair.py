"""The compiled repair step of the adaptive large neighbourhood search."""

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search import annealing
from heuristics.stage import Items
from instances.instance import Instance
from instances.solution import check_solution


def repair(instance: Instance, work: int, rng: np.random.Generator, start: Items | None = None) -> Items:
    """Anneal a small residual instance for about ``work``. Return a solution no worse than ``start``."""
    if start is not None:
        start = np.array(check_solution(instance, start).items, np.int64)
    return annealing.run(instance, annealing.AnnealParams(), Budget(instance, work=work), rng, start)


def warm_up() -> None:
    annealing.warm_up()
