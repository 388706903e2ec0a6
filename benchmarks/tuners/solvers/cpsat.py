"""CP-SAT on scheduling problems, on one thread, limited by its deterministic time in microseconds."""

import math
import random
from dataclasses import replace
from functools import cache
from typing import Any

from ortools.sat.python import cp_model

from benchmarks.tuners.scenario import Scenario
from tuner.core.target import Params
from tuner.space import Space
from tuner.targets.solvers.cpsat import PARAMETERS

PROOF_CUTOFF = 2000
MAKESPAN_LIMIT = 500
TARDINESS_LIMIT = 300
NO_SCHEDULE = 10_000

_WITHOUT_FULL_LP = {
    "linearization_level": {"values": [0, 1]},
    "add_lp_constraints_lazily": {"when": "linearization_level == 1"},
    "cut_level": {"when": "linearization_level == 1"},
}
SPACE = Space(replace(parameter, **_WITHOUT_FULL_LP.get(parameter.name, {})) for parameter in PARAMETERS)


@cache
def job_shop(instance: int, jobs: int, machines: int) -> Any:
    rng, model = random.Random(f"job shop {instance}"), cp_model.CpModel()
    horizon = 100 * jobs * machines
    makespan = model.new_int_var(0, horizon, "")
    tasks: list[list[Any]] = [[] for _ in range(machines)]
    for _ in range(jobs):
        ready: Any = 0
        for machine in rng.sample(range(machines), machines):
            start, duration = model.new_int_var(0, horizon, ""), rng.randint(1, 99)
            tasks[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
            model.add(start >= ready)
            ready = start + duration
        model.add(makespan >= ready)
    for queue in tasks:
        model.add_no_overlap(queue)
    model.minimize(makespan)
    return model


@cache
def one_machine(instance: int, jobs: int = 12) -> Any:
    rng, model = random.Random(f"one machine {instance}"), cp_model.CpModel()
    durations = [rng.randint(5, 50) for _ in range(jobs)]
    horizon, tasks, penalties = 2 * sum(durations), [], []
    for duration in durations:
        released = rng.randint(0, horizon // 5)
        start, late = model.new_int_var(released, horizon, ""), model.new_int_var(0, horizon + duration, "")
        tasks.append(model.new_fixed_size_interval_var(start, duration, ""))
        model.add(late >= start - released - rng.randint(0, horizon // 8))
        penalties.append(rng.randint(1, 5) * late)
    model.add_no_overlap(tasks)
    model.minimize(sum(penalties))
    return model


def _solver(params: Params, seed: int, limit: float) -> Any:
    solver = cp_model.CpSolver()
    settings = {
        "num_workers": 1,
        "random_seed": seed % 2**31,
        "max_deterministic_time": limit / 1e6,
        **params,
    }
    spelling = {"on": "true", "off": "false"}
    text = " ".join(f"{name}: {spelling.get(str(value), value)}" for name, value in settings.items())
    if not solver.parameters.parse_text_format(text):
        raise RuntimeError(f"CP-SAT refuses {text}")
    return solver


def time_to_proof(params: Params, instance: int, seed: int, limit: float) -> float:
    """CP-SAT shares its limit between phases, so a cap would change the search. It always gets the cutoff."""
    solver = _solver(params, seed, PROOF_CUTOFF)
    solved = solver.solve(job_shop(instance, 5, 4)) == cp_model.OPTIMAL
    return 1e6 * solver.response_proto.deterministic_time if solved else math.inf


def makespan(params: Params, instance: int, seed: int, limit: float) -> float:
    """Without a schedule, the cost is that of running one task of mean length at a time."""
    solver, jobs, machines = _solver(params, seed, MAKESPAN_LIMIT), 7, 5
    found = solver.solve(job_shop(instance, jobs, machines)) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if found else 50 * jobs * machines


def tardiness(params: Params, instance: int, seed: int, limit: float) -> float:
    """The weighted tardiness. No schedule costs more than having none."""
    solver = _solver(params, seed, TARDINESS_LIMIT)
    found = solver.solve(one_machine(instance)) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return min(solver.objective_value, NO_SCHEDULE) if found else NO_SCHEDULE


PROOF = Scenario(SPACE, time_to_proof, cutoff=PROOF_CUTOFF)
MAKESPAN = Scenario(SPACE, makespan)
TARDINESS = Scenario(SPACE, tardiness)
