"""Relax&Fix (Alves and Hoshino, Algorithm 3).

1. Partition the items into parts of ``part_size`` items, and relax all variables to [0, 1].
2. Make the next part binary, and solve the mixed-integer model with SCIP.
3. Fix that part at its solution values (with ``fix="ones"``, only its chosen items), and go to step 2.

If time runs out, the best greedy rounding of the subproblems' solutions is returned instead.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heuristics import filling, subproblem
from heuristics.budget import Budget
from heuristics.completion import complete_greedily
from heuristics.orders import ORDERS, ORDERS_HELP, ordered
from heuristics.parameters import choice, flag, integer, real
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.model import Model, SolveResult, build_model
from heuristics.scip.settings import EFFORTS, effort_choice
from heuristics.stage import Items, Stage, always
from instances.instance import Instance


@dataclass(frozen=True)
class PartsParams:
    """The parameters that ``relax_fix`` and ``relax_fix_knapsack`` share."""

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
    """Run Relax&Fix in SCIP's child process, and return its solution."""
    items = isolated(_solutions(instance, params, budget, rng), budget)
    if len(items) == 0:  # Not even the first subproblem ended in time.
        return complete_greedily(instance, items, budget)
    return filling.fill_up(instance, items) if params.fill_up else items


def _solutions(
    instance: Instance, params: RelaxFixParams, budget: Budget, rng: np.random.Generator
) -> Iterator[Items]:
    """Yield a rounded fallback solution after each subproblem, and finally the result of Relax&Fix itself."""
    problem = subproblem.subproblem(instance)
    parts = partition(problem.instance, params, rng)
    fallback = complete_greedily(instance, filling.NO_ITEMS, budget)
    for step in fix_part_by_part(problem.instance, parts, params, budget):
        budget.report(problem.lift(step.fixed))
        if step.finished:
            yield problem.lift(step.fixed)
        elif step.was_solved:
            rounded = complete_greedily(instance, problem.lift(step.preferred), budget)
            fallback = max(fallback, rounded, key=lambda items: filling.profit_of(instance, items))
            yield fallback


def partition(instance: Instance, params: PartsParams, rng: np.random.Generator) -> Iterator[Items]:
    """Yield the parts: consecutive items of the order, independent sets in that order, or random sets."""
    left = ordered(instance, "random" if params.partition == "random" else params.order, rng)
    while len(left):
        candidates = (
            filling.independent_set(instance, left) if params.partition == "independent_set" else left
        )
        part = candidates[: params.part_size]
        yield part
        left = left[~np.isin(left, part)]


class Step(NamedTuple):
    """The state of Relax&Fix after one part."""

    fixed: Items
    """The items fixed in the knapsack."""
    preferred: Items
    """The fixed items, then the others by their value in the last subproblem. It may be infeasible."""
    was_solved: bool
    """Whether a subproblem was solved for this part, as opposed to reusing the last solution."""
    finished: bool = False
    """Whether this is the last step, and every subproblem was solved to optimality."""


def fix_part_by_part(
    instance: Instance, parts: Iterable[Items], params: PartsParams, budget: Budget
) -> Iterator[Step]:
    """Run the main loop of Relax&Fix over ``parts``, and yield the state after each."""
    if (model := build_model(instance, params.model, budget, EFFORTS[params.effort])) is None:
        return
    fixed = binary = filling.NO_ITEMS
    fixed_at_zero = np.zeros(instance.n, dtype=bool)
    by_ratio, all_solved = filling.by_ratio(instance), True
    result: SolveResult | None = None
    for part in parts:
        model.make_binary(part)
        binary = part if params.fix == "all" else np.concatenate((binary, part))
        # An optimum that is already integral on this part is an optimum of the next subproblem too.
        if was_solved := result is None or not result.solved or not _is_integral(result.values[part]):
            if budget.exhausted:
                return
            if smaller := _without_redundant_rows(model, fixed_at_zero, params, budget):
                model = smaller
                model.make_binary(binary)
                model.fix(fixed, 1)
            result = model.solve(budget.step(params.subproblem_time_share), fixed)
            all_solved &= result.solved
        assert result is not None
        # Filling keeps the fixed items feasible in integers, whatever SCIP's tolerances let through.
        fixed = filling.fill(instance, np.concatenate((fixed, np.intersect1d(binary, result.items))))
        model.fix(np.intersect1d(binary, fixed), 1)
        if params.fix == "all":
            model.fix(np.setdiff1d(part, fixed), 0)
            fixed_at_zero[np.setdiff1d(part, fixed)] = True
        for item in np.intersect1d(binary, fixed).tolist():
            fixed_at_zero[instance.neighbours[instance.offsets[item] : instance.offsets[item + 1]]] = True
        used = by_ratio[result.values[by_ratio] > 1e-6]
        yield Step(
            fixed, np.concatenate((fixed, used[filling.descending(result.values[used].round(6))])), was_solved
        )
        if budget.exhausted and not result.solved:
            return
    yield Step(fixed, fixed, was_solved=True, finished=all_solved)


def _without_redundant_rows(
    model: Model, fixed_at_zero: np.ndarray, params: PartsParams, budget: Budget
) -> Model | None:
    """Return a smaller model once half of the conflicts involve items fixed at 0, and otherwise None.

    SCIP copies all rows in each solve, so rebuilding then saves time.
    """
    old = model.instance
    conflicts = old.conflicts[~fixed_at_zero[old.conflicts].any(axis=1)]
    if len(old.conflicts) - len(conflicts) < max(len(conflicts), old.n):
        return None
    instance = Instance(old.profits, old.weights, old.capacity, conflicts)
    if smaller := build_model(instance, params.model, budget, EFFORTS[params.effort]):
        smaller.fix(np.flatnonzero(fixed_at_zero), 0)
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
