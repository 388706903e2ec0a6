"""Chooses a new study's time limit and objective from a few runs of the solver's default."""

import math
import random
from dataclasses import replace

from tuner.core.answer import Answer
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome, Payloads
from tuner.execution.jobs import run_jobs, run_timeout
from tuner.study.definition import Definition
from tuner.study.time_objective import RUNTIME
from tuner.targets.solvers.objectives import GAP, LARGEST_GAP, SOLUTION_VALUE, gap_percent
from tuner.targets.solvers.target import SolverTarget

PILOT_RUNS = 6
GAP_RUNS = 2
"""Timed runs are killed at the limit. So many further runs stop by themselves, to show their gaps."""
BUDGET_SHARE = 0.1
"""The most that the timed pilot runs take of a budget of time."""
SECONDS_WITHOUT_BUDGET = 20.0
"""The limit of a pilot run if the budget is a number of runs."""
HEADROOM = 4
"""The limit is this many times the slowest pilot run, since other instances will be slower still."""
SHORTEST_LIMIT = 0.5
UNSOLVED_SHARE = 0.5
"""Where no run finishes, each takes its whole limit. This share of the pilot's limit allows more runs."""


def choose_limit_and_objective(
    target: SolverTarget,
    definition: Definition,
    payloads: Payloads,
    seconds: float | None,
    objective: str | None,
) -> tuple[float, str]:
    """Return the time limit and the objective's name. ``seconds`` and ``objective`` are the user's, if any.

    1. Run the default on a few training instances, by CPU time and within ``BUDGET_SHARE`` of the budget.
    2. If it solves any, tune the runtime, with a limit of ``HEADROOM`` times the slowest run.
    3. If not, tune the gap; or the objective value, if there are solutions but no useful bounds.

    Raises:
        InputError: If the default solves nothing, and only the runtime can be tuned.
        TunerError: If every pilot run fails.
    """
    solver = target.solver
    if seconds and (objective or not solver.optimises):
        return seconds, objective or RUNTIME.name
    runs, pilot_limit = _size(definition, seconds)
    notice(f"Trying the default of {solver.title} on a few training instances.")
    outcomes = _pilot_runs(target, definition, payloads, runs, Limit(pilot_limit, clock="cpu"))
    answers = [answer for outcome in outcomes if (answer := Answer.of(outcome))]
    times = [o.seconds for o in outcomes if (answer := Answer.of(o)) and answer.is_solved]
    found = f"The default solved {len(times) or 'none'} of {len(outcomes)} instances within {pilot_limit:g} s"
    if times:
        objective = objective or RUNTIME.name
        limit = min(HEADROOM * max(times), 2 * pilot_limit) if len(times) == len(answers) else pilot_limit
        found += f", the slowest in {max(times):.2g} s."
    elif objective == RUNTIME.name or not solver.optimises:
        raise InputError(f"{found}. Give a longer --time or --time-limit, or tune on easier instances.")
    else:
        limit = seconds or max(UNSOLVED_SHARE * pilot_limit, SHORTEST_LIMIT)
        stopped = _pilot_runs(target, definition, payloads, min(runs, GAP_RUNS), Limit(limit))
        gaps = [gap_percent(answer) for outcome in stopped if (answer := Answer.of(outcome))]
        objective = objective or (SOLUTION_VALUE if set(gaps) == {LARGEST_GAP} else GAP).name
        limit = limit if max(gaps) <= LARGEST_GAP else pilot_limit
        tuned = "the gap" if objective == GAP.name else "the objective value"
        found += f", so the study tunes {tuned} at the time limit, not the time to solve."
    limit = seconds or _rounded(max(limit, SHORTEST_LIMIT))
    notice(found if seconds else f"{found} The time limit is {limit:g} s; --time-limit sets another.")
    return limit, objective


def _size(definition: Definition, seconds: float | None) -> tuple[int, float]:
    """Return the number of pilot runs and their limit."""
    budget, jobs = definition.budget, min(definition.jobs, PILOT_RUNS)
    allowed = BUDGET_SHARE * (budget.solver_seconds or (budget.seconds or math.inf) * jobs)
    if seconds:
        return int(min(max(allowed / seconds, jobs), PILOT_RUNS)), seconds
    limit = SECONDS_WITHOUT_BUDGET if math.isinf(allowed) else allowed / PILOT_RUNS
    return PILOT_RUNS, _rounded(max(limit, SHORTEST_LIMIT))


def _pilot_runs(
    target: SolverTarget, definition: Definition, payloads: Payloads, runs: int, limit: Limit
) -> list[Outcome]:
    rng, limit = random.Random(0), replace(limit, memory=definition.limit.memory)
    members = rng.sample(definition.train, min(runs, len(definition.train)))
    default = definition.starts[0].params
    todo = [Job(1, default, member.key, 1, limit, pair) for pair, member in enumerate(members, 1)]
    outcomes: list[Outcome] = []
    run_jobs(
        target,
        todo,
        payloads,
        lambda job, outcome: outcomes.append(outcome),
        jobs=definition.jobs,
        scheduler=None,
        timeout=hung_after(limit.seconds or 0),
        succeeded_before=False,
    )
    return outcomes


def hung_after(seconds: float) -> float | None:
    """Return the wall-clock time after which a run with a limit of so many CPU ``seconds`` counts as hung."""
    return run_timeout(Limit(seconds, clock="cpu"))


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.2g}")
