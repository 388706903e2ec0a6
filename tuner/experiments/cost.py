"""Counts the runs of an experiment before it starts."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from tuner.core.progress import clock
from tuner.experiments.design import BUDGET_SHARES, Design, Family, pooled_family, transfers
from tuner.reporting.content import counted
from tuner.study.definition import Definition
from tuner.study.layout import STORE_FILE, is_study
from tuner.study.spending import FIRST_GUESS_RUNS
from tuner.study.store import Store

RunSeconds = Callable[[Definition], float | None]
"""Returns the longest that a run of a study is expected to take, or None if nothing limits it."""


@dataclass(frozen=True)
class Step:
    """A part of the experiment, with the work that it is expected to take."""

    label: str
    runs: int
    seconds: float | None
    """The wall-clock time of the runs that are not stored, if they all reach their limit."""
    stored: int = 0


@dataclass(frozen=True)
class Cost:
    """The runs that an experiment needs."""

    tuning: list[Step]
    reruns: list[Step]
    runs_are_exact: bool
    """Whether the studies' budgets are numbers of runs."""


def tuning_label(family: str, repeat: int) -> str:
    return f"tuning {family}, repeat {repeat}"


def choosing_label(family: str) -> str:
    return f"choosing the best for {family}"


def testing_label(family: str) -> str:
    return f"testing on {family}"


def estimate_cost(design: Design, run_seconds: RunSeconds) -> Cost:
    """List the steps of the experiment. Winners that turn out equal will share their re-runs."""
    tuned = [*design.families, *([] if design.why_not_pooled else [pooled_family(design.families)])]

    def reruns(label: str, family: Family, runs: int) -> Step:
        seconds = run_seconds(family.definition)
        return Step(label, runs, seconds and runs * seconds / family.definition.jobs)

    tuning, others = [], []
    for family in tuned:
        tuning += [_tuning_step(design, family, r + 1, run_seconds) for r in range(design.repeats)]
        pairs = len(design.choosing_instances(family.definition)) * design.seeds
        others.append(
            reruns(choosing_label(family.name), family, pairs * design.repeats * (design.repeats > 1))
        )
    for family in design.families:
        sources = sum(transfers(source, family) for source in tuned)
        baselines = len(family.plan.kind.baselines(family.definition))
        configurations = (sources + len(BUDGET_SHARES)) * design.repeats + baselines
        others.append(
            reruns(testing_label(family.name), family, configurations * len(family.tested) * design.seeds)
        )
    return Cost(tuning, others, all(family.definition.budget.runs for family in tuned))


def _tuning_step(design: Design, family: Family, repeat: int, run_seconds: RunSeconds) -> Step:
    definition, seconds = family.definition, run_seconds(family.definition)
    budget, jobs = definition.budget, definition.jobs
    solver_seconds = budget.seconds * jobs if budget.seconds else budget.solver_seconds
    runs = budget.runs or (
        round(solver_seconds / seconds) if solver_seconds and seconds else FIRST_GUESS_RUNS
    )
    if budget.solver_work and definition.limit.work:
        runs = budget.solver_work // definition.limit.work
    runs = max(runs, 1)
    stored = min(_stored_runs(design.study_directory(family, repeat)), runs)
    whole = solver_seconds or (seconds and runs * seconds)
    return Step(tuning_label(family.name, repeat), runs, whole and whole / jobs * (1 - stored / runs), stored)


def _stored_runs(directory: Path) -> int:
    if not is_study(directory):
        return 0
    with closing(Store(directory / STORE_FILE)) as store:
        runs, successful = store.count_runs()
    return runs if successful else 0


def cost_statement(design: Design, cost: Cost, on_cluster: bool) -> str:
    """Say what the experiment will do, and how long that can take."""
    tuning, reruns = (sum(step.runs for step in steps) for steps in (cost.tuning, cost.reruns))
    stored = sum(step.stored for step in cost.tuning)
    names = ", ".join(family.name for family in design.families)
    budgets = dict.fromkeys(str(family.definition.budget) for family in design.families)
    studies = "1 study" if len(cost.tuning) == 1 else f"{len(cost.tuning)} studies"
    lines = [
        f"Experiment in {design.directory}: {names}{'' if design.why_not_pooled else ' and all together'}, "
        f"with {counted(design.repeats, 'repeat')}.",
        f"  Tuning: {studies} of {' or '.join(budgets)}"
        + f", {tuning:,} runs in all" * cost.runs_are_exact
        + f"; {stored:,} runs are already stored" * bool(stored)
        + ".",
        f"  Re-runs: up to about {reruns:,}, to choose each family's best and to test on "
        f"{counted(sum(len(family.tested) for family in design.families), 'held-out instance')}."
        + " Stored ones are reused." * bool(stored)
        + " --sample N makes them fewer." * (reruns > tuning and design.sample is None),
    ]
    lines.append(f"  {_time_sentence(design, cost)}" + " A cluster may be quicker." * on_cluster)
    if design.why_not_pooled and len(design.families) > 1:
        lines.append(f"  There is no study on all families, because {design.why_not_pooled}.")
    return "\n".join(lines)


def _time_sentence(design: Design, cost: Cost) -> str:
    tuning, reruns = map(_total_seconds, (cost.tuning, cost.reruns))
    jobs = counted(max(family.definition.jobs for family in design.families), "job")
    if tuning is None:
        return "Time: unknown, as the runs have no time limit. The progress bar estimates it."
    if reruns is None:
        return f"Time: about {clock(tuning)} with {jobs} for tuning. The re-runs have no time limit."
    time = f"Time of the runs: about {clock(max(tuning + reruns, 1))} with {jobs}, if each takes its limit."
    counts_work = any(family.definition.limit.work for family in design.families)
    return time + " Small work limits take longer." * counts_work


def _total_seconds(steps: list[Step]) -> float | None:
    known = [step.seconds for step in steps if step.seconds is not None]
    return sum(known) if len(known) == len(steps) else None
