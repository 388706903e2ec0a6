"""Find each instance's reference profit: its best-known value, or else the profit of a preliminary run."""

from collections.abc import Sequence
from dataclasses import replace

from heuristics import pipeline
from heuristics.budget import WORK_PER_SECOND
from instances.packing import unpack
from instances.units import scaled
from tuner.core.errors import TunerError
from tuner.core.progress import notice
from tuner.core.target import Payloads
from tuner.dckp.batch import run_rows
from tuner.dckp.configs import AUTO, resolve
from tuner.dckp.members import KnapsackMember
from tuner.dckp.target import in_seconds, warm_up
from tuner.study.definition import Definition

TIME_TO_BEST = "time-to-best"

SHORT_WORK = 10_000
"""About 10 ms of work, which comes close enough to the optimum to make gaps comparable across instances."""
GOAL_LIMIT_FACTOR = 3
"""Under time-to-best, the target profit comes from a run this many times as long as the study's runs."""


def with_references(
    members: Sequence[KnapsackMember], payloads: Payloads, definition: Definition
) -> list[KnapsackMember]:
    """Return the members with ``reference`` set. One without that or a best-known value needs a run."""
    found = {m.key: m.reference if m.best_known is None else m.best_known for m in members}
    unknown = [member for member in members if found[member.key] is None]
    found |= _goals(unknown, payloads, definition) if is_goal(definition) else _short_runs(unknown, payloads)
    return [member.model_copy(update={"reference": found[member.key]}) for member in members]


def is_goal(definition: Definition) -> bool:
    """Return whether runs must reach the reference (time-to-best), rather than be measured against it."""
    return definition.objective == TIME_TO_BEST


def reference_name(members: Sequence[KnapsackMember], definition: Definition) -> str:
    """Say in words what the reference profits are, for reports."""
    unknown = sum(member.best_known is None for member in members)
    substitute = "a short run of the default configuration"
    if is_goal(definition):
        substitute = f"what {AUTO} finds in {GOAL_LIMIT_FACTOR} times the limit"
    if unknown == len(members):
        return substitute
    return (
        f"the best known value (on {unknown} instances, {substitute})" if unknown else "the best known value"
    )


def _short_runs(members: Sequence[KnapsackMember], payloads: Payloads) -> dict[str, int]:
    """Return the profit of a short run of the default configuration on each instance."""
    warm_up({})
    return {
        m.key: pipeline.solve(unpack(payloads[m.key]).anonymous(), {}, work_limit=SHORT_WORK).solution.profit
        for m in members
    }


def _goals(members: Sequence[KnapsackMember], payloads: Payloads, definition: Definition) -> dict[str, int]:
    """Return the profit of a long run of ``auto`` on each instance. A work limit makes it reproducible."""
    if not members:
        return {}
    notice(f"Computing target profits for the {len(members)} instances without a best known value.")
    work = max(round(GOAL_LIMIT_FACTOR * in_seconds(definition.limit) * WORK_PER_SECOND), SHORT_WORK)
    auto = replace(resolve(AUTO), trained_on=frozenset())  # nothing is compared, so overlap needs no warning
    rows = run_rows(auto, (unpack(payloads[m.key]) for m in members), work_limit=work, jobs=definition.jobs)
    if errors := [row["error"] for row in rows if row["status"] == "failed"]:
        raise TunerError(f"Could not compute a target profit, so pass --best-known. Cause: {errors[0]}")
    return {m.key: scaled(row["profit"], m.profit_decimals) for m, row in zip(members, rows, strict=True)}
