"""Adaptive large neighbourhood search (ALNS, after Ropke and Pisinger).

Each iteration:

1. draws a destroy operator by roulette wheel, and frees part of the current solution with it;
2. repairs the solution, by annealing or by SCIP on the residual problem;
3. accepts the result if it is no worse, within a threshold, or by the Metropolis rule;
4. moves the operator's weight towards its reward: ``weight += reaction * (reward - weight)``;
5. enlarges the neighbourhood if the repair finished without a gain, and shrinks it if the repair timed out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import filling, repair, subproblem
from heuristics.budget import Budget
from heuristics.improvements.destroy import OPERATORS
from heuristics.parameters import choice, flag, integer, real
from heuristics.scip.exact import solve_exactly
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.settings import FAST_SETTINGS
from heuristics.stage import Items, Stage
from heuristics.subproblem import Subproblem
from instances.instance import Instance

_REWARD_BEST, _REWARD_BETTER, _REWARD_ACCEPTED, _REWARD_NONE = 10.0, 4.0, 1.5, 0.5
_GROWTH, _SHRINKAGE = 1.05, 0.8
_SHORTEST_COMPILED_REPAIR = 500
_LONGEST_COMPILED_REPAIR = 50_000
"""In work. A repair has its own budget and cannot see the run's clock, so it must be short."""


@dataclass(frozen=True)
class AlnsParams:
    destroy: str = choice(
        "adaptive",
        ("adaptive", *(name for name in OPERATORS if name != "elite_union")),
        help="One destroy operator, or all and the union of elite solutions, drawn by recent success.",
    )
    reaction: float = real(
        0.1,
        0.01,
        0.5,
        log=True,
        maximum=1,
        when="destroy == 'adaptive'",
        help="How far one result moves its operator's weight.",
    )
    elites: int = integer(
        5,
        2,
        20,
        log=True,
        when="destroy == 'adaptive'",
        help="How many good solutions are kept for the union.",
    )
    destroy_percent: float = real(
        30,
        5,
        90,
        maximum=100,
        help="The percentage of the solution's items that is freed, at least at first.",
    )
    adaptive_size: bool = flag(True, help="Adapt that percentage to the time that repairs take.")
    acceptance: str = choice(
        "threshold",
        ("no_worse", "threshold", "annealing"),
        help="Move to a repaired solution if it is no worse, if it is within the tolerance of the best, "
        "or by the Metropolis rule with the tolerance as temperature.",
    )
    tolerance: float = real(
        0.5,
        0.01,
        5.0,
        log=True,
        when="acceptance != 'no_worse'",
        help="The accepted loss, in mean profits of a packed item. It falls to 0 at the limit.",
    )
    repair: str = choice(
        "compiled",
        ("compiled", "scip"),
        help="Repair by compiled local search, or by SCIP with a warm start.",
    )
    repair_effort: int = integer(
        10, 1, 300, log=True, when="repair == 'compiled'", help="Work per free item in one repair."
    )
    model: str = model_choice("clique", when="repair == 'scip'")
    repair_time_share: float = real(
        0.02, 0.001, 0.5, log=True, maximum=1, help="The limit of one repair, as a share of the stage's."
    )


def alns(
    instance: Instance, params: AlnsParams, budget: Budget, rng: np.random.Generator, start: Items
) -> Items:
    """Improve ``start`` by ALNS until the budget is exhausted, and return the best solution."""
    search = _Search(instance, params, budget, rng, start)
    if params.repair == "scip":
        return isolated(search.incumbents(), budget)
    for _ in search.incumbents():
        pass
    return budget.best_items


class _Search:
    """The state of one ALNS run: the current solution, the operators' weights and the elite solutions."""

    def __init__(
        self, instance: Instance, params: AlnsParams, budget: Budget, rng: np.random.Generator, start: Items
    ) -> None:
        self.instance, self.params, self.budget, self.rng = instance, params, budget, rng
        self.current = start
        self.fraction = params.destroy_percent / 100
        self.operators = (
            list(OPERATORS.values()) if params.destroy == "adaptive" else [OPERATORS[params.destroy]]
        )
        self.operator_weights = np.full(len(self.operators), _REWARD_BETTER)
        self.elites: dict[bytes, tuple[int, Items]] = {}

    def incumbents(self) -> Iterator[Items]:
        """Iterate until the budget is exhausted, and yield each new best solution."""
        while not self.budget.exhausted:
            if self._iterate():
                yield self.budget.best_items

    def _iterate(self) -> bool:
        """Destroy and repair once, and return whether that gave a new best solution."""
        instance, budget, weights = self.instance, self.budget, self.operator_weights
        drawn = int(np.searchsorted(weights.cumsum(), self.rng.random() * weights.sum()))
        count = max(1, math.ceil(self.fraction * len(self.current)))
        elites = [items for _, items in self.elites.values()]
        neighbourhood = self.operators[drawn](instance, self.current, count, elites, self.rng)
        budget.spend(2 * filling.fill_work(instance) + len(self.current))

        best_before, before = budget.best.profit, filling.profit_of(instance, self.current)
        problem = subproblem.subproblem(instance, neighbourhood.fixed, neighbourhood.among)
        candidate, finished = self._repair(problem, budget.step(self.params.repair_time_share))
        profit = filling.profit_of(instance, candidate)
        if profit > budget.best.profit:
            budget.report(candidate)

        reward = _REWARD_NONE
        if self._accepts(profit, before):
            self.current = candidate
            reward = _REWARD_BETTER if profit > before else _REWARD_ACCEPTED if profit < before else reward
        reward = _REWARD_BEST if profit > best_before else reward
        weights[drawn] += self.params.reaction * (reward - weights[drawn])
        self._update_elites(candidate, profit)
        if self.params.adaptive_size and neighbourhood.among is None:
            self._adapt_size(finished, improved=profit > before)
        return profit > best_before

    def _repair(self, problem: Subproblem, budget: Budget) -> tuple[Items, bool]:
        """Return a solution that extends the fixed items, and whether the repair finished in time."""
        start = filling.fill(problem.instance, problem.project(self.current))
        if self.params.repair == "scip":
            items, solved = solve_exactly(
                problem, self.params.model, budget, FAST_SETTINGS, problem.lift(start)
            )
            return max(items, problem.lift(start), key=lambda x: filling.profit_of(self.instance, x)), solved
        budget.spend(problem.work)
        if problem.instance.n == 0:
            return problem.fixed, True
        wanted = max(self.params.repair_effort * problem.instance.n, _SHORTEST_COMPILED_REPAIR)
        work = max(int(min(wanted, budget.left, _LONGEST_COMPILED_REPAIR)), _SHORTEST_COMPILED_REPAIR)
        budget.spend(work)
        # A warm-started repair never returns a worse solution, which the other acceptance rules need.
        strict = self.params.acceptance == "no_worse"
        return problem.lift(
            repair.repair(problem.instance, work, self.rng, start if strict else None)
        ), work == wanted

    def _accepts(self, profit: int, before: int) -> bool:
        """Decide whether to move from a solution of profit ``before`` to one of ``profit``."""
        if profit >= before or self.params.acceptance == "no_worse":
            return profit >= before
        best = self.budget.best
        tolerance = self.params.tolerance * (1 - self.budget.fraction_used) * best.profit / len(best.items)
        if self.params.acceptance == "threshold":
            return best.profit - profit <= tolerance
        return before - profit <= tolerance * self.rng.exponential()

    def _update_elites(self, items: Items, profit: int) -> None:
        self.elites[np.sort(items).tobytes()] = profit, items
        if len(self.elites) > self.params.elites:
            del self.elites[min(self.elites, key=lambda key: self.elites[key][0])]

    def _adapt_size(self, finished: bool, *, improved: bool) -> None:
        if not finished:
            self.fraction = max(self.fraction * _SHRINKAGE, 1 / max(len(self.current), 1))
        elif improved:
            self.fraction = min(self.fraction, self.params.destroy_percent / 100)
        else:
            self.fraction = min(self.fraction * _GROWTH, 1.0)


def _warm_up() -> None:
    subproblem.warm_up()
    repair.warm_up()


def _uses_scip(params: AlnsParams) -> bool:
    return params.repair == "scip"


STAGE = Stage(
    "alns",
    "improvement",
    AlnsParams,
    alns,
    warm_up=_warm_up,
    help="Destroy and repair until the limit, adapting the operators and the size of the neighbourhood.",
    uses_scip=_uses_scip,
)
