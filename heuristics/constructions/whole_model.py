"""SCIP's branch and bound on the whole model: the baseline, and the source of proofs of optimality."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import subproblem
from heuristics.budget import Budget
from heuristics.parameters import choice
from heuristics.scip.exact import solve_exactly
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.stage import Items, Stage, always
from instances.instance import Instance


@dataclass(frozen=True)
class WholeModelParams:
    model: str = model_choice("clique")
    emphasis: str = choice(
        "default",
        ("default", "fast", "feasibility"),
        help="SCIP's own settings, its fast presolving, cuts and heuristics, or its feasibility emphasis.",
    )


def whole_model(
    instance: Instance, params: WholeModelParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    def solutions() -> Iterator[Items]:
        yield solve_exactly(subproblem.subproblem(instance), params.model, budget, params.emphasis)[0]

    return isolated(solutions(), budget)


STAGE = Stage(
    "scip",
    "construction",
    WholeModelParams,
    whole_model,
    warm_up=subproblem.warm_up,
    help="Branch and bound on the whole model, truncated at the limit.",
    uses_scip=always,
)
