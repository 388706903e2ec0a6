"""Relax&Fix (Alves and Hoshino, Algorithm 3).

The items are split into parts. For each part in turn, the model is solved with that part binary, the
later parts continuous and the earlier parts fixed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import filling, subproblem
from heuristics.budget import Budget
from heuristics.orders import ORDERS, ORDERS_HELP, ordered
from heuristics.parameters import choice, flag, integer, real
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.model import Answer, build_model
from heuristics.stage import Items, Stage, always
from instances.instance import Instance


@dataclass(frozen=True)
class PartsParams:
    """What both uses of Relax&Fix share."""

    partition: str = choice(
        "sequential",
        ("sequential", "independent_set", "random"),
        help="Parts are consecutive items of the order, independent sets taken in that order, or random.",
    )
    order: str = choice("ratio", ORDERS, when="partition != 'random'", help=f"Items go by {ORDERS_HELP}.")
    part_size: int = integer(
        20, 2, 500, log=True, help="Items in a part. The paper's f = 0.05, 0.1 and 0.2 are 20, 10 and 5."
    )
    model: str = model_choice("clique")
    fix: str = choice(
        "all",
        ("all", "ones"),
        help="Fix the whole part, or only its chosen items, the others staying binary.",
    )
    subproblem_time_share: float = real(
        0.3, 0.01, 1.0, log=True, maximum=1, help="The limit of one subproblem, as a share of the stage's."
    )


@dataclass(frozen=True)
class RelaxFixParams(PartsParams):
    fill_up: bool = flag(True, help="At the end, greedily add the items that still fit.")


def relax_fix(
    instance: Instance, params: RelaxFixParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    items = isolated(_solutions(instance, params, budget, rng), budget)
    return filling.fill_up(instance, items) if params.fill_up else items


def _solutions(
    instance: Instance, params: RelaxFixParams, budget: Budget, rng: np.random.Generator
) -> Iterator[Items]:
    problem = subproblem.subproblem(instance)
    parts = partition(problem.instance, params, rng)
    for fixed, answer in fix_part_by_part(problem.instance, parts, params, budget):
        budget.report(problem.lift(fixed))
        yield problem.lift(answer)


def partition(instance: Instance, params: PartsParams, rng: np.random.Generator) -> Iterator[Items]:
    left = ordered(instance, "random" if params.partition == "random" else params.order, rng)
    while len(left):
        candidates = (
            filling.independent_set(instance, left) if params.partition == "independent_set" else left
        )
        part = candidates[: params.part_size]
        yield part
        left = left[~np.isin(left, part)]


def fix_part_by_part(
    instance: Instance, parts: Iterable[Items], params: PartsParams, budget: Budget
) -> Iterator[tuple[Items, Items]]:
    """After each part: the items fixed in the knapsack, and the solution to use if the method ends there.

    That is the best set of items at 1 in any subproblem so far, but after the last part the fixed items.
    """
    if (model := build_model(instance, params.model, budget)) is None:
        return
    fixed = best = binary = filling.NO_ITEMS
    answer: Answer | None = None
    for part in parts:
        model.make_binary(part)
        binary = part if params.fix == "all" else np.concatenate((binary, part))
        # An optimum that is already integral on this part is an optimum of the next subproblem too.
        if answer is None or not answer.solved or not _is_integral(answer.values[part]):
            if budget.exhausted:
                return
            answer = model.solve(budget.step(params.subproblem_time_share), fixed)
            best = max(best, answer.items, key=lambda items: filling.profit_of(instance, items))
        # Filling keeps the fixed items feasible in integers, whatever SCIP's tolerances let through.
        fixed = filling.fill(instance, np.concatenate((fixed, np.intersect1d(binary, answer.items))))
        model.fix(np.intersect1d(binary, fixed), 1)
        if params.fix == "all":
            model.fix(np.setdiff1d(part, fixed), 0)
        yield fixed, best
        if budget.exhausted and not answer.solved:
            return
    yield fixed, fixed


def _is_integral(values: np.ndarray) -> bool:
    return bool((np.abs(values - values.round()) <= 1e-6).all())


STAGE = Stage(
    "relax_fix",
    "construction",
    RelaxFixParams,
    relax_fix,
    warm_up=subproblem.warm_up,
    help="Make one part of the items binary at a time, solve the relaxed model and fix that part.",
    uses_scip=always,
)
