"""A stage's ``when=`` means the same when solving, tuning and exporting."""

import dataclasses
import json
import random

import pytest

import tuner
from heuristics import configuration
from tuner.dckp.space import pipeline_space

INSTANCE = tuner.Instance([3, 2], [1, 1], 1)
FIELDS = {
    "on": lambda when: tuner.flag(True, when=when),
    "T": lambda when: tuner.integer(1, -2, 3, when=when),
    "log": lambda when: tuner.choice("ab", ["ab", "B", "10", "9", "on"], when=when),
    "level": lambda when: tuner.choice(2, [0, 1, 2], when=when),
    "rate": lambda when: tuner.real(0.5, 0, 1, when=when),
}
TESTS = {
    "on": ["on", "not on", "on == 1", "on != True"],
    "T": ["T", "T<-1", "T in {1, 2}", "T not in [0]", "T == '1'", "T < 1_0"],
    "log": ["log == 'on'", "log in ('ab')", "log < 'a'", "log > '10'", "log == 10", "log != 'B'"],
    "level": ["level", "not level", "level >= 1", "level == True"],
}


def stage_with(conditions):
    fields = [(name, object, FIELDS[name](when)) for name, when in conditions.items()]
    params = dataclasses.make_dataclass("Params", fields, frozen=True)
    return tuner.Stage("own", "construction", params, lambda *arguments: [0])


def random_stage(rng):
    conditions = {}
    for name in FIELDS:
        tests = [test for earlier in conditions for test in TESTS[earlier]]
        joint = rng.choice([" and ", " or "])
        conditions[name] = joint.join(rng.sample(tests, rng.randint(0, 2) if tests else 0)) or None
    return stage_with(conditions)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_solving_and_tuning_agree(seed):
    rng = random.Random(seed)
    stage = random_stage(rng)
    space = pipeline_space([stage]).restrict({"construction": "own", "improvement1": "none"})
    always = pipeline_space([stage_with(dict.fromkeys(FIELDS))]).restrict({"construction": "own"})
    for _ in range(20):
        values = always.sample(rng) | {"improvement1": "none"}
        assert configuration.complete(values, [stage]) == space.complete(values)


@pytest.mark.slow
def test_an_export_solves_with_the_parameters_that_were_tuned(tmp_path):
    stage = random_stage(random.Random(3))
    fixed = {"construction": "own", "improvement1": "none"}
    settings = {"held_out": 0, "runs": 30, "work_limit": 100, "jobs": 1, "out": tmp_path / "s"}
    study = tuner.tune(instances=[INSTANCE], stages=[stage], space=fixed, **settings)
    tuned = [configuration.params for configuration in study.configurations()]
    assert len({frozenset(params) for params in tuned}) > 1
    for params in [*tuned, json.loads(tuner.export(study))["params"]]:
        assert params in tuned
        assert tuner.solve(INSTANCE, {"params": params}, stages=[stage], work_limit=100).params == params


@pytest.mark.parametrize(
    ("when", "active"),
    [("on", False), ("not on", True), ("T != 5", False), ("T > 0 or not on", True), ("not T in {1}", False)],
)
def test_a_test_of_an_inactive_parameter_never_holds(when, active):
    stage = stage_with({"on": None, "T": "on", "rate": when})
    completed = configuration.complete({"construction": "own", "own.on": False}, [stage])
    assert ("own.rate" in completed) is active
