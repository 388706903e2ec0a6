"""What a study needs to know about the thing it tunes, beyond running it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from tuner.observation import Observation
from tuner.study.definition import Definition, Member, Objective
from tuner.target import Limit, Outcome, Params, Target

Payloads = dict[str, Any]
"""Instances as they travel to workers, by key."""


@dataclass(frozen=True)
class Evaluation:
    """A run made outside the race, as the target returned it."""

    config: str
    member: Member
    seed: int
    outcome: Outcome


class Problem(Protocol):
    def target(self) -> Target:
        """The target, ready to be sent to workers."""

    def read_instances(self, source: Any, definition: Definition) -> tuple[list[Member], Payloads]:
        """Other instances to validate on."""

    def with_best_known(self, members: Sequence[Member], payloads: Payloads, csv: Path) -> list[Member]:
        """The members with the best-known values that a file holds for them."""

    def with_references(self, members: Sequence[Member], payloads: Payloads) -> list[Member]:
        """Fix what the training costs will be relative to."""

    def score(self, outcome: Outcome, member: Member, objective: Objective, limit: Limit) -> Outcome:
        """Turn what the target returned into the cost that the race minimises."""

    def observe(self, runs: Sequence[Evaluation], objective: Objective, limit: Limit) -> list[Observation]:
        """Score all the runs of a comparison that were made on one instance."""

    def cost_name(self, definition: Definition) -> str:
        """What training costs are, in words."""

    def baselines(self, definition: Definition) -> dict[str, Params]:
        """What the tuned configuration is validated against. The verdict is on the first."""

    def arguments(self, params: Params) -> list[str]:
        """A configuration as command-line arguments."""


@dataclass(frozen=True)
class Plan:
    """A study as its user describes it, before it is created or matched with a stored one."""

    definition: Definition
    problem: Problem
    payloads: Payloads


def stored_problem(target: Mapping[str, Any]) -> Problem:
    """The problem that a definition's ``target`` describes. No user code is loaded before ``target()``."""
    if target.get("kind") == "dckp":
        from tuner.dckp.problem import KnapsackProblem

        return KnapsackProblem(target)
    from tuner.own.problem import OwnProblem

    return OwnProblem(target)
