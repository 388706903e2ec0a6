"""PyVRP's iterated local search for a fixed number of iterations. The cost is the distance driven."""

import warnings
from functools import cache
from typing import Any

import numpy as np
import pyvrp
from pyvrp import search
from pyvrp.stop import MaxIterations

from benchmarks.tuners.scenario import Scenario
from tuner.space import Real, Space
from tuner.targets.solvers.declarations import count, switch

DEFAULT_OPERATORS = ["Relocate1", "Relocate2", "Swap11", "Swap21", "Swap22", "SwapTails"]
OTHER_OPERATORS = ["Relocate3", "Swap31", "Swap32", "Swap33"]

SPACE = Space(
    [
        *(switch(name, name in DEFAULT_OPERATORS) for name in DEFAULT_OPERATORS + OTHER_OPERATORS),
        count("num_neighbours", 2, 50, 50),
        Real("weight_wait_time", 0, 2, default=0.2),
        switch("symmetric_proximity", True),
        count("min_perturbations", 1, 15, 1),
        count("extra_perturbations", 1, 30, 24),
        count("history_length", 1, 1000, 300),
        switch("exhaustive_on_best", True),
        count("solutions_between_updates", 1, 1000, 500),
        Real("penalty_increase", 1, 5, default=1.5),
        Real("penalty_decrease", 0.1, 1, default=0.9),
        Real("target_feasible", 0.05, 0.95, default=0.65),
        Real("max_penalty", 1, 1e5, log=True, default=1e5),
    ]
)


@cache
def _instance(instance: int, clients: int) -> Any:
    rng, model = np.random.default_rng([7, instance]), pyvrp.Model()
    places = [model.add_location(x, y) for x, y in rng.integers(0, 1000, (clients + 1, 2)).tolist()]
    model.add_depot(places[0])
    model.add_vehicle_type(clients // 2, capacity=100)
    for place in places[1:]:
        opens = int(rng.integers(1500, 5000))
        model.add_client(place, int(rng.integers(5, 30)), tw_early=opens, tw_late=opens + 1200)
    for one in places:
        for other in places:
            distance = round(float(np.hypot(one.x - other.x, one.y - other.y)))
            model.add_edge(one, other, distance, distance)
    return model.data()


def solve(params: Any, instance: int, seed: int, limit: float) -> float:
    """An infeasible result costs a return trip to each client."""
    data = _instance(instance, 30)
    penalty = ["solutions_between_updates", "penalty_increase", "penalty_decrease", "target_feasible"]
    least = params["min_perturbations"]
    settings = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(
            history_length=params["history_length"], exhaustive_on_best=params["exhaustive_on_best"] == "on"
        ),
        penalty=pyvrp.PenaltyParams(**{name: params[name] for name in [*penalty, "max_penalty"]}),
        neighbourhood=search.NeighbourhoodParams(
            params["weight_wait_time"], params["num_neighbours"], params["symmetric_proximity"] == "on"
        ),
        operators=[getattr(search, n) for n in DEFAULT_OPERATORS + OTHER_OPERATORS if params[n] == "on"],
        perturbation=search.PerturbationParams(least, least + params["extra_perturbations"]),
    )
    with warnings.catch_warnings(action="ignore"):
        result = pyvrp.solve(data, MaxIterations(12), seed, collect_stats=False, params=settings)
    return result.cost() if result.is_feasible() else 2 * int(data.distance_matrix(0)[0].sum())


SCENARIO = Scenario(SPACE, solve)
