"""The profit that an instance's costs are relative to: its best known value, or else a stand-in."""

from collections.abc import Sequence

from heuristics import pipeline
from heuristics.budget import WORK_PER_SECOND
from instances.packing import unpack
from tuner.core.errors import TunerError
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome, Payloads
from tuner.dckp.configs import AUTO, resolve
from tuner.dckp.members import KnapsackMember
from tuner.dckp.objectives import TIME_TO_BEST
from tuner.dckp.target import compiled_target, in_seconds, warm_up
from tuner.execution.jobs import run_jobs, run_timeout
from tuner.study.definition import Definition

SCALE_WORK = 10_000
"""About ten milliseconds: near enough to the optimum to put the gaps of all instances on one scale."""
GOAL_LIMITS = 3
"""A profit that is worth reaching comes from a run this many times as long as the study's own."""


def with_references(
    members: Sequence[KnapsackMember], payloads: Payloads, definition: Definition
) -> list[KnapsackMember]:
    keys = [member.key for member in members if member.best_known is None]
    found = _goals(keys, payloads, definition) if is_goal(definition) else _scales(keys, payloads)
    return [m.model_copy(update={"reference": found.get(m.key, m.best_known)}) for m in members]


def is_goal(definition: Definition) -> bool:
    """Whether runs must reach the reference, and not merely be measured by it."""
    return definition.objective == TIME_TO_BEST.name


def reference_name(members: Sequence[KnapsackMember], definition: Definition) -> str:
    unknown = sum(member.best_known is None for member in members)
    stand_in = "a short run of the default configuration"
    if is_goal(definition):
        stand_in = f"what {AUTO} finds in {GOAL_LIMITS} times the limit"
    if unknown == len(members):
        return stand_in
    return f"the best known value (on {unknown} instances, {stand_in})" if unknown else "the best known value"


def _scales(keys: Sequence[str], payloads: Payloads) -> dict[str, int]:
    warm_up({})
    return {
        key: pipeline.solve(unpack(payloads[key]).anonymous(), {}, work_limit=SCALE_WORK).solution.profit
        for key in keys
    }


def _goals(keys: Sequence[str], payloads: Payloads, definition: Definition) -> dict[str, int]:
    """Limited by work, so that they are the same on every machine and in every validation."""
    if not keys:
        return {}
    notice(f"Finding a profit worth reaching on the {len(keys)} instances without a best known value.")
    limit = Limit(work=max(round(GOAL_LIMITS * in_seconds(definition.limit) * WORK_PER_SECOND), SCALE_WORK))
    auto, found = resolve(AUTO), {}
    todo = [
        Job(1, auto.choose(unpack(payloads[key]), limit).params, key, 0, limit, pair)
        for pair, key in enumerate(keys, 1)
    ]

    def keep(job: Job, outcome: Outcome) -> None:
        if outcome.cost is None:
            raise TunerError(f"The run that was to find a reference failed: {outcome.error}")
        found[job.instance] = outcome.details["profit"]

    run_jobs(
        compiled_target(()),
        todo,
        payloads,
        keep,
        jobs=definition.jobs,
        scheduler=None,
        timeout=run_timeout(limit),
        succeeded_before=False,
    )
    return found
