"""Local branching (Fischetti and Lodi): branch and bound within a radius of the incumbent."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import subproblem
from heuristics.budget import Budget
from heuristics.parameters import integer, real
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.model import build_model
from heuristics.stage import Items, Stage, always
from instances.instance import Instance


@dataclass(frozen=True)
class LocalBranchingParams:
    radius: int = integer(
        4, 1, 30, log=True, help="How many of the incumbent's items may be dropped at first."
    )
    model: str = model_choice("clique")
    subproblem_time_share: float = real(
        0.3, 0.03, 1.0, log=True, maximum=1, help="The limit of one subproblem, as a share of the stage's."
    )


def local_branching(
    instance: Instance, params: LocalBranchingParams, budget: Budget, rng: np.random.Generator, start: Items
) -> Items:
    """Improve the incumbent by local branching, and return the best solution.

    1. Add the constraint ``sum(x[i] for i in incumbent) >= len(incumbent) - radius``, and solve with SCIP.
    2. If that improves the incumbent, centre the constraint on the new one.
    3. If the neighbourhood is proved to hold nothing better, enlarge the radius by half.
    4. If the solve timed out, bisect towards the largest radius that was searched completely. If no
       radius lies between the two, double the subproblem's limit.
    """
    return isolated(_incumbents(instance, params, budget), budget)


def _incumbents(instance: Instance, params: LocalBranchingParams, budget: Budget) -> Iterator[Items]:
    problem = subproblem.subproblem(instance)
    if (model := build_model(problem.instance, params.model, budget)) is None:
        return
    model.make_binary(np.arange(problem.instance.n))
    radius, share = params.radius, params.subproblem_time_share
    exhausted_radius = 0
    while not budget.exhausted:
        before, centre = budget.best.profit, problem.project(budget.best_items)
        unrestricted = radius >= len(centre)
        row = None if unrestricted else model.require(centre, len(centre) - radius)
        result = model.solve(budget.step(share), centre, lambda found: budget.report(problem.lift(found)))
        budget.report(problem.lift(result.items))
        yield budget.best_items
        if not unrestricted:
            model.remove(row)
        elif problem.whole and result.bound is not None:
            budget.prove(result.bound)
        if unrestricted and result.solved:
            return
        if budget.best.profit > before:
            exhausted_radius = 0
        elif result.solved:
            exhausted_radius, radius = radius, radius + (radius + 1) // 2
        elif radius > exhausted_radius + 1:
            radius = (exhausted_radius + radius) // 2
        else:
            # No smaller radius is left to try, and the same solve would end the same way.
            share = min(1.0, 2 * share)


STAGE = Stage(
    "local_branching",
    "improvement",
    LocalBranchingParams,
    local_branching,
    warm_up=subproblem.warm_up,
    help="Solve the whole model with SCIP, allowing only a few of the incumbent's items to be dropped.",
    uses_scip=always,
)
