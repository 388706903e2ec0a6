"""Starting, watching and stopping a run, through ``pipeline.solve``."""

import signal
from dataclasses import dataclass

import pytest

from heuristics import pipeline, presets
from heuristics.stage import Stage
from instances.errors import InputError
from instances.instance import Instance
from instances.solution import InfeasibleError
from tests.heuristics.truth import after_greedy, alone, is_feasible, profit, random_instance

HARD = random_instance(3, n=90, density=0.12)
PIPELINES = {
    "anneal": after_greedy("anneal"),
    "scip": alone("scip", emphasis="fast"),
    "lns": after_greedy("lns", remove="random", repeat=True, effort="fast"),
}
each_pipeline = pytest.mark.parametrize("params", PIPELINES.values(), ids=PIPELINES)


@dataclass(frozen=True)
class NoParams:
    pass


def solve_with(run, instance=HARD, **arguments):
    stage = Stage("own", "construction", NoParams, lambda instance, params, budget, rng, start: run(budget))
    return pipeline.solve(instance, alone("own"), work_limit=1000, stages=[stage], **arguments)


@pytest.mark.slow
@each_pipeline
def test_a_stopped_run_is_the_beginning_of_the_whole_run(params):
    whole = pipeline.solve(HARD, params, work_limit=150_000)
    assert len(whole.trace) > 1 and whole.stopped is None and whole.found_at == whole.trace[-1][0]
    (moment, reached), (later, _) = whole.trace[-2:]

    hit = pipeline.solve(HARD, params, work_limit=150_000, stop_at=reached)
    assert (hit.trace, hit.found_at, hit.stopped) == (whole.trace[:-1], moment, "target")

    capped = pipeline.solve(HARD, params, work_limit=150_000, stop_after=later - 1)
    assert capped.trace == tuple(point for point in whole.trace if point[0] < later)
    assert capped.stopped == "cap" and capped.solution.profit == capped.trace[-1][1]
    assert hit.work <= capped.work <= whole.work


@each_pipeline
def test_a_cap_in_seconds_and_a_request_end_a_long_run(params):
    instance = random_instance(0, n=500, density=0.1)
    assert pipeline.solve(instance, params, time_limit=3600, stop_after=0.05).stopped == "cap"
    answers = iter([False] * 5)
    asked = pipeline.solve(instance, params, time_limit=3600, stop_when=lambda: next(answers, True))
    assert asked.stopped == "interrupt" and asked.solution.items


def test_a_stage_sees_the_same_budget_whatever_the_target_and_cap():
    seen = []

    def look(budget):
        state = vars(budget.progress) | {"started": 0}
        seen.append((budget.work_left, {name: repr(v) for name, v in state.items() if not callable(v)}))
        return []

    solve_with(look)
    solve_with(look, stop_at=987_654, stop_after=500)
    assert seen[0] == seen[1]


def test_the_moments_of_the_best_profit_and_of_the_proof_are_told_apart():
    cycle = Instance([2, 3, 2, 2, 2, 2], [1] * 6, 6, [(i, (i + 1) % 5) for i in range(5)])

    def proves_late(budget):
        budget.spend(10)
        budget.report([1, 3, 5])
        budget.spend(20)
        budget.prove(7)
        budget.spend(40)
        return []

    result = solve_with(proves_late, cycle)
    assert (result.found_at, result.proved_at, result.work) == (10, 30, 70)


@pytest.mark.slow
def test_progress_shows_checked_solutions_and_scips_bound_before_it_ends():
    seen = []
    result = pipeline.solve(
        HARD, PIPELINES["scip"] | {"reduce": True}, work_limit=100_000, on_progress=seen.append
    )
    assert all(is_feasible(HARD, snapshot.solution.items) for snapshot in seen)
    assert all(profit(HARD, snapshot.solution.items) == snapshot.solution.profit for snapshot in seen)
    bounds = [snapshot.upper_bound for snapshot in seen]
    assert bounds == sorted(bounds, reverse=True) and len(set(bounds)) > 2
    assert (seen[-1].solution, seen[-1].upper_bound) == (result.solution, result.upper_bound)


def test_a_start_is_the_first_incumbent_even_with_items_that_the_reduction_drops():
    instance, starts = Instance([99, 1, 5, 7], [50, 3, 2, 3], 6, [(1, 2)]), []

    def note(instance, params, budget, rng, start):
        starts.append(profit(instance, start))
        return start

    stages = [
        Stage("idle", "construction", NoParams, lambda *_: []),
        Stage("note", "improvement", NoParams, note),
    ]
    params = {"construction": "idle", "improvement1": "note", "reduce": True}
    result = pipeline.solve(instance, params, work_limit=100, stages=stages, start=[3, 1])
    assert starts == [8] and result.solution.items == (1, 3) and result.trace == ((0, 8),)
    with pytest.raises(InfeasibleError, match="in conflict"):
        pipeline.solve(instance, {}, start=[1, 2])


def test_a_known_bound_ends_the_run_and_a_false_one_is_refused():
    best = pipeline.solve(HARD, {}, work_limit=20_000).solution
    result = pipeline.solve(HARD, {}, work_limit=10**9, start=best.items, upper_bound=best.profit)
    assert (result.optimal, result.proved_at, result.work) == (True, 0, 0)
    with pytest.raises(InputError, match="5 is not an upper bound"):
        pipeline.solve(HARD, {}, work_limit=10**9, upper_bound=5)


@pytest.mark.slow
@each_pipeline
def test_ctrl_c_gives_the_best_so_far_only_if_asked(params):
    instance, seen = random_instance(0, n=150, density=0.1), []

    def press(snapshot):
        seen.append(snapshot.solution)
        if len({solution.profit for solution in seen}) > 2:
            signal.default_int_handler(signal.SIGINT, None)

    result = pipeline.solve(instance, params, time_limit=3600, on_progress=press, interruptible=True)
    assert result.stopped == "interrupt" and result.solution == seen[-1]
    with pytest.raises(KeyboardInterrupt):
        pipeline.solve(instance, params, time_limit=3600, on_progress=press)


def test_an_interrupt_before_any_solution_gives_a_greedy_one():
    def run(budget):
        raise KeyboardInterrupt

    result = solve_with(run, interruptible=True)
    assert len(result.solution.items) > 10 and is_feasible(HARD, result.solution.items)


def test_scip_fails_past_its_memory_limit_and_not_below_it():
    scip = presets.preset("SCIP")
    with pytest.raises(MemoryError, match="past the memory limit of 8 MB"):
        pipeline.solve(random_instance(0, n=600, density=0.2), scip, time_limit=600, memory_limit=8 * 2**20)
    assert pipeline.solve(random_instance(0), scip, work_limit=10**8, memory_limit=2**29).optimal
