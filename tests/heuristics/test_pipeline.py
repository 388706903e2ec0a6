import gc
import pickle
import random
import subprocess
import sys
import weakref
from dataclasses import dataclass, replace

import cloudpickle
import pytest

from heuristics import configuration, pipeline, presets, registry, subproblem
from heuristics.parameters import integer
from heuristics.stage import Stage
from instances.errors import InputError
from instances.instance import Instance
from instances.solution import InfeasibleError
from tests.heuristics.truth import after_greedy, alone, is_feasible, optimum, profit, random_instance
from tuner.dckp.space import pipeline_space
from tuner.dckp.stages import load_stages

EACH_STAGE = {
    name: alone(name) if stage.kind == "construction" else after_greedy(name)
    for name, stage in registry.stages().items()
} | {"alns by SCIP": after_greedy("alns", repair="scip", repair_time_share=0.3)}
each_stage = pytest.mark.parametrize("params", EACH_STAGE.values(), ids=EACH_STAGE)


@pytest.mark.slow
@pytest.mark.parametrize("largest", [60, 10**12])
def test_random_configurations_give_feasible_solutions_and_true_bounds(largest):
    space, rng = pipeline_space(), random.Random(largest)
    for seed in range(30):
        instance, params = random_instance(seed, largest=largest), space.sample(rng)
        result = pipeline.solve(instance, params, work_limit=40_000, seed=seed)
        best, items = optimum(instance), result.solution.items
        assert items and is_feasible(instance, items), params
        assert result.solution.profit == profit(instance, items) == result.trace[-1][1]
        assert result.solution.profit <= best <= result.upper_bound, params
        assert result.optimal == (result.solution.profit == result.upper_bound)
        assert list(result.trace) == sorted(result.trace)


@pytest.mark.slow
@each_stage
def test_degenerate_instances(params):
    for instance, best in [
        (Instance([], [], 5), 0),
        (Instance([3, 4], [6, 7], 5), 0),
        (Instance([3, 4, 9], [0, 0, 1], 0, [(0, 1)]), 4),
        (Instance([3, 4, 5], [1, 1, 1], 10**18), 12),
    ]:
        result = pipeline.solve(instance, params, work_limit=60_000)
        assert bool(result.solution.items) == (best > 0)
        assert result.solution.profit <= best <= result.upper_bound
    worthless = Instance([0, 0], [1, 9], 5)
    assert pipeline.solve(worthless, params | {"reduce": True}, work_limit=100).solution.items == (0,)


@each_stage
def test_the_least_limits_still_give_an_item(params):
    instance = random_instance(1, n=40)
    assert pipeline.solve(instance, params, work_limit=1).solution.items
    assert pipeline.solve(instance, params, time_limit=1e-9).solution.items


@pytest.mark.slow
@each_stage
def test_a_work_limit_makes_runs_repeatable(params):
    instance = random_instance(3, n=70, density=0.12)
    first, second = (pipeline.solve(instance, params, work_limit=60_000, seed=5) for _ in range(2))
    assert replace(first, seconds=0) == replace(second, seconds=0)
    assert 0 < first.work < 120_000


@pytest.mark.slow
@each_stage
def test_a_core_of_a_large_instance_proves_nothing_about_the_whole(params, monkeypatch):
    monkeypatch.setattr(subproblem, "LARGEST_WHOLE_MODEL", 30)
    monkeypatch.setattr(subproblem, "LARGEST_CORE", 17)
    instance = random_instance(4, n=14, tightness=0.6)
    assert subproblem.subproblem(instance).instance.n <= 3
    assert pipeline.solve(instance, params, work_limit=60_000).upper_bound >= optimum(instance)


def test_reduced_items_are_reported_by_their_original_positions():
    instance = Instance([99, 1, 5, 7], [50, 3, 2, 3], 5, [(1, 2)])
    assert pipeline.solve(instance, {"reduce": True}, work_limit=1000).solution.items == (2, 3)


def test_very_many_items_are_bounded_only_if_the_limit_pays_for_it():
    instance = Instance([3] * 60_000 + [99], [2] * 60_000 + [11], 10)
    hurried, bounded = (pipeline.solve(instance, {}, work_limit=work) for work in (1000, 10**6))
    assert (hurried.solution.profit, hurried.upper_bound, hurried.optimal) == (15, 180_000, False)
    assert (bounded.solution.profit, bounded.upper_bound, bounded.optimal) == (15, 15, True)


def test_a_proof_of_optimality_ends_the_run():
    result = pipeline.solve(Instance([3, 4], [1, 1], 2), after_greedy("alns"), work_limit=10**7)
    assert result.optimal and result.work < 1000


def test_lns_keeps_its_share_when_relax_and_fix_is_cut_short():
    instance, left = random_instance(6, n=150, density=0.2), []
    probe = own_stage(lambda instance, params, budget, rng, start: left.append(budget.work_left) or start)
    params = presets.preset("RF-G(0.2)+LNS(50)") | {"improvement1": "own"}
    result = pipeline.solve(instance, params, work_limit=200_000, stages=[probe])
    assert result.solution.items and 80_000 < left[0] <= 100_000


@pytest.mark.slow
def test_a_solved_instance_is_not_kept_alive():
    instance = random_instance(2)
    pipeline.solve(instance, {}, work_limit=100)
    reference = weakref.ref(instance)
    del instance
    gc.collect()
    assert reference() is None


@pytest.mark.slow
def test_the_default_does_not_load_scip():
    script = (
        "import sys; from heuristics import pipeline; from instances.instance import Instance;"
        "pipeline.solve(Instance([1, 2], [1, 1], 1), {}, work_limit=100); print('pyscipopt' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize(
    "limits", [{"time_limit": 0}, {"time_limit": float("nan")}, {"work_limit": "9"}, {"seed": -1}]
)
def test_bad_limits_are_refused(limits):
    with pytest.raises(InputError, match="must be a"):
        pipeline.solve(random_instance(0), {}, **limits)


def own_stage(run, kind="improvement", name="own"):
    @dataclass(frozen=True)
    class Params:
        item: int = integer(0, 0, 9)

    return Stage(name, kind, Params, run)


def test_a_users_stage_survives_pickling_and_composes_with_ours():
    stage = own_stage(lambda instance, params, budget, rng, start: [params.item], "construction")
    stage, instance = pickle.loads(cloudpickle.dumps(stage)), random_instance(8)
    params = {"construction": "own", "own.item": "3", "improvement1": "lns", "lns.destroy_percent": 100}
    result = pipeline.solve(instance, params | {"reduce": False}, work_limit=10**7, stages=[stage])
    assert result.trace[0][1] == instance.profits[3] and result.solution.profit == optimum(instance)
    assert "own.item" in [parameter.name for parameter in configuration.declarations([stage])]
    assert "own" not in registry.stages()


@pytest.mark.parametrize("answer", [list(range(12)), [0, 0], [12], [0.5], None])
def test_a_wrong_answer_is_caught(answer):
    stage = own_stage(lambda *arguments: answer, "construction")
    with pytest.raises(InfeasibleError, match="stage own gave a wrong answer"):
        pipeline.solve(random_instance(8), alone("own"), work_limit=100, stages=[stage])


def test_a_stage_needs_a_name_of_its_own():
    with pytest.raises(InputError, match="already a stage named 'lns'"):
        registry.stages([own_stage(print, name="lns")])
    with pytest.raises(InputError, match="cannot name a stage"):
        own_stage(print, name="my-stage")


def test_the_manuals_example_runs(pytestconfig, tmp_path):
    page = (pytestconfig.rootpath / "docs/guide/own-stage.md").read_text(encoding="utf-8")
    (tmp_path / "shuffle.py").write_text(page.split("```python")[1].split("```")[0])
    stages, instance = load_stages(["shuffle.py:STAGE"], tmp_path), random_instance(8)
    result = pipeline.solve(instance, alone("shuffle", tries=1000), work_limit=10**6, stages=stages)
    assert result.solution.profit == optimum(instance)


def test_a_users_stage_that_changes_its_instance_alters_nothing():
    def inflate(instance, params, budget, rng, start):
        instance.profits[:] *= 10
        return [0]

    instance, stage = Instance([5, 4], [1, 1], 1), own_stage(inflate, "construction", "inflate")
    params = {"construction": "inflate", "improvement1": "none", "reduce": False}
    assert pipeline.solve(instance, params, work_limit=100, stages=[stage]).solution.profit == 5
    assert instance.profits.tolist() == [5, 4]
