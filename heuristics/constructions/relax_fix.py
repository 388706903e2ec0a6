"""Relax&Fix (Alves and Hoshino, Algorithm 3).

The items are split into parts. For each part in turn, the model is solved with that part binary, the
later parts continuous and the earlier parts fixed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heuristics import filling, subproblem
from heuristics.budget import Budget
from heuristics.completion import completed
from heuristics.orders import ORDERS, ORDERS_HELP, ordered
from heuristics.parameters import choice, flag, integer, real
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.model import Answer, Model, build_model
from heuristics.scip.settings import EFFORTS, effort_choice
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
    effort: str = effort_choice("fast")


@dataclass(frozen=True)
class RelaxFixParams(PartsParams):
    fill_up: bool = flag(True, help="At the end, greedily add the items that still fit.")


def relax_fix(
    instance: Instance, params: RelaxFixParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    items = isolated(_solutions(instance, params, budget, rng), budget)
    if len(items) == 0:  # Not even the first subproblem ended in time.
        return completed(instance, items, budget)
    return filling.fill_up(instance, items) if params.fill_up else items


def _solutions(
    instance: Instance, params: RelaxFixParams, budget: Budget, rng: np.random.Generator
) -> Iterator[Items]:
    """What to answer if time runs out now, and at last the method's own result."""
    problem = subproblem.subproblem(instance)
    parts = partition(problem.instance, params, rng)
    fallback = completed(instance, filling.NO_ITEMS, budget)
    for step in fix_part_by_part(problem.instance, parts, params, budget):
        budget.report(problem.lift(step.fixed))
        if step.finished:
            yield problem.lift(step.fixed)
        elif step.is_new:
            rounded = completed(instance, problem.lift(step.preferred), budget)
            fallback = max(fallback, rounded, key=lambda items: filling.profit_of(instance, items))
            yield fallback


def partition(instance: Instance, params: PartsParams, rng: np.random.Generator) -> Iterator[Items]:
    left = ordered(instance, "random" if params.partition == "random" else params.order, rng)
    while len(left):
        candidates = (
            filling.independent_set(instance, left) if params.partition == "independent_set" else left
        )
        part = candidates[: params.part_size]
        yield part
        left = left[~np.isin(left, part)]


class Step(NamedTuple):
    """Where Relax&Fix stands after a part."""

    fixed: Items
    """The items fixed in the knapsack."""
    preferred: Items
    """Those, then the others that the last subproblem uses, by their value in it. It may be infeasible."""
    is_new: bool
    """A subproblem was solved for this part."""
    finished: bool = False
    """This is the end, and no subproblem was cut short."""


def fix_part_by_part(
    instance: Instance, parts: Iterable[Items], params: PartsParams, budget: Budget
) -> Iterator[Step]:
    if (model := build_model(instance, params.model, budget, EFFORTS[params.effort])) is None:
        return
    fixed = binary = filling.NO_ITEMS
    is_out = np.zeros(instance.n, dtype=bool)
    by_ratio, all_solved = filling.by_ratio(instance), True
    answer: Answer | None = None
    for part in parts:
        model.make_binary(part)
        binary = part if params.fix == "all" else np.concatenate((binary, part))
        # An optimum that is already integral on this part is an optimum of the next subproblem too.
        if is_new := answer is None or not answer.solved or not _is_integral(answer.values[part]):
            if budget.exhausted:
                return
            if smaller := _without_idle_rows(model, is_out, params, budget):
                model = smaller
                model.make_binary(binary)
                model.fix(fixed, 1)
            answer = model.solve(budget.step(params.subproblem_time_share), fixed)
            all_solved &= answer.solved
        assert answer is not None
        # Filling keeps the fixed items feasible in integers, whatever SCIP's tolerances let through.
        fixed = filling.fill(instance, np.concatenate((fixed, np.intersect1d(binary, answer.items))))
        model.fix(np.intersect1d(binary, fixed), 1)
        if params.fix == "all":
            model.fix(np.setdiff1d(part, fixed), 0)
            is_out[np.setdiff1d(part, fixed)] = True
        for item in np.intersect1d(binary, fixed).tolist():
            is_out[instance.neighbours[instance.offsets[item] : instance.offsets[item + 1]]] = True
        used = by_ratio[answer.values[by_ratio] > 1e-6]
        yield Step(
            fixed, np.concatenate((fixed, used[filling.descending(answer.values[used].round(6))])), is_new
        )
        if budget.exhausted and not answer.solved:
            return
    yield Step(fixed, fixed, is_new=True, finished=all_solved)


def _without_idle_rows(model: Model, is_out: np.ndarray, params: PartsParams, budget: Budget) -> Model | None:
    """A new model, once half of the conflicts are of items fixed at 0: each solve copies all rows."""
    old = model.instance
    conflicts = old.conflicts[~is_out[old.conflicts].any(axis=1)]
    if len(old.conflicts) - len(conflicts) < max(len(conflicts), old.n):
        return None
    instance = Instance(old.profits, old.weights, old.capacity, conflicts)
    if smaller := build_model(instance, params.model, budget, EFFORTS[params.effort]):
        smaller.fix(np.flatnonzero(is_out), 0)
    return smaller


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
