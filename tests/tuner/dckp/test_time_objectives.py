"""``time-to-best`` and ``time-to-proof``, against runs that are repeated without the harness."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import tuner
from heuristics import pipeline
from instances.families import Recipe
from instances.packing import unpack
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.members import KnapsackMember
from tuner.study.kind import objective_named
from tuner.target import Limit, Outcome

WORK = 3000
MEMBER = KnapsackMember(key="k", name="n", reference=200)


@pytest.fixture(scope="module")
def instances():
    rng = np.random.default_rng(0)
    return [Recipe(70, 700, 0.1, (1, 100), correlated=False).draw(rng) for _ in range(9)]


def cost(objective, *points, **details):
    trace = tuple((moment, -profit) for moment, profit in points)
    outcome = Outcome(trace[-1][1], 1, trace=trace, details={"profit": points[-1][1], **details})
    return objective_named(KnapsackKind, objective).score(outcome, MEMBER, Limit(1.0)).cost


def test_a_run_costs_the_moment_of_its_success():
    assert cost("time-to-best", (0.1, 150), (0.3, 200), (0.6, 201)) == 0.3
    assert cost("time-to-proof", (0.3, 200), proved_at=0.7, upper_bound=200) == 0.7


def test_misses_are_penalised_and_ordered_by_their_gap():
    assert 10 < cost("time-to-best", (0.1, 199)) < cost("time-to-best", (0.1, 150)) < 11
    near, far = (cost("time-to-proof", (0.1, 200), upper_bound=bound) for bound in (201, 400))
    assert 10 < near < far < 11


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["time-to-best", "time-to-proof"])
def test_stored_times_are_those_of_runs_that_were_never_stopped(objective, instances, tmp_path):
    settings = {"objective": objective, "methods": "compiled", "work_limit": WORK, "runs": 90, "jobs": 1}
    study = tuner.tune(instances=instances, out=tmp_path / "s", **settings)
    params = {entry.number: entry.params for entry in study.configurations()}
    payloads = study.payloads(study.definition.train)
    for run in study.results():
        member, outcome = study.definition.train[run.request.instance], run.outcome
        whole = pipeline.solve(
            unpack(payloads[member.key]),
            params[run.request.configuration],
            work_limit=WORK,
            seed=run.request.seed,
        )
        moment = whole.proved_at
        if objective == "time-to-best":
            moment = next((at for at, profit in whole.trace if profit >= member.reference), None)
        if outcome.status == "solved":
            assert outcome.cost == moment
        else:
            assert moment is None or moment >= (outcome.cost if outcome.status == "capped" else WORK)
    assert "solved" in {run.outcome.status for run in study.results()}
    validation = tuner.validate(study)
    assert all(run.cost < WORK if run.solved else run.cost == 10 * WORK for run in validation.observations)
    assert validation.configs[0].mean_gap_percent is not None


@pytest.mark.slow
def test_a_study_starts_from_each_stage_alone(instances, tmp_path):
    @dataclass(frozen=True)
    class Nothing:
        pass

    own = tuner.Stage("own", "improvement", Nothing, lambda instance, params, budget, rng, start: start)
    study = tuner.tune(instances=instances, stages=[own], work_limit=100, runs=1, jobs=1, out=tmp_path / "s")
    pipelines = {(s.params["construction"], s.params["improvement1"]) for s in study.definition.starts}
    assert {("scip", "none"), ("greedy", "tabu"), ("greedy", "own")} <= pipelines
    assert study.definition.starts[0].name == "default"


@pytest.mark.slow
def test_a_built_in_study_has_a_time_objective_and_a_stored_one_keeps_its_own(cli):
    tune = "tune", "R1", "--work-limit", 100, "--jobs", 1, "--instances", "data", "--runs"
    cli("generate", "R1", "--count", 3, "--out", "data")
    cli(*tune, 2, "--objective", "final", "--out", "s")
    assert "keeps its objective" in cli(*tune, 3, "--out", "s").err
    assert json.loads(cli("export", "s").out)["provenance"]["objective"] == "final"
    assert (
        "the objective was final" in cli(*tune, 3, "--objective", "time-to-best", "--out", "s", status=2).err
    )
    cli(*tune, 2, "--out", "new")
    assert tuner.Study("new").definition.objective == "time-to-best"
