import json
import random

import numpy as np
import optuna
import pytest

import tuner
from tuner import Categorical, InputError, Integer, Ordinal, Real, Space
from tuner.racing.encoding import Encoding

GRIDS = [
    (Real("x", 0.1, 0.75, step=0.1), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
    (Real("x", -0.3, 0.3, step="0.3"), [-0.3, 0.0, 0.3]),
    (Real("x", 0, 2, step=1), [0.0, 1.0, 2.0]),
    (Integer("x", 3, 20, step=5), [3, 8, 13, 18]),
]


@pytest.mark.parametrize(("parameter", "values"), GRIDS)
def test_a_step_gives_exactly_its_grid_with_equal_shares(parameter, values):
    space, rng = Space([parameter]), random.Random(0)
    encoding = Encoding(space)
    assert repr([params["x"] for params in encoding.walk()]) == repr(values)
    assert {space.sample(rng)["x"] for _ in range(200)} == set(values)
    count = 10 * len(values)
    decoded = [encoding.decode(np.array([(k + 0.5) / count]))["x"] for k in range(count)]
    assert decoded == [value for value in values for _ in range(10)]
    assert space.default()["x"] in values
    assert Space.from_json(json.loads(json.dumps(space.to_json()))) == space


def test_a_grid_starts_at_a_bound_that_depends_on_another_parameter():
    space = Space([Integer("a", 1, 2), Integer("b", "a", 8, step=3, default=6)])
    assert {(p["a"], p["b"]) for p in Encoding(space).walk()} == {
        (1, 1),
        (1, 4),
        (1, 7),
        (2, 2),
        (2, 5),
        (2, 8),
    }
    assert space.complete({"a": 2}) == {"a": 2, "b": 5}


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Real("x", 0, 1, step=0), "not above 0"),
        (lambda: Integer("x", 0, 9, step=1.5), "not a whole number"),
        (lambda: Real("x", 1, 9, step=1, log=True), "neither"),
        (lambda: Real("x", 0, 1, step=0.25, default=0.3), "steps of 0.25"),
        (lambda: Real("x", 0, 1, step=1e-300), "too small"),
        (lambda: Categorical("x", [None, "None"]), "told apart"),
    ],
)
def test_a_senseless_declaration_is_refused(declare, message):
    with pytest.raises(InputError, match=message):
        declare()


@pytest.mark.parametrize(
    ("when", "active_for"),
    [
        ("x == None", [None]),
        ("x is None", [None]),
        ("x == 'None'", [None]),
        ("x is not None", [2, 9]),
        ("x != 2", [None, 9]),
        ("not x == 'a'", [None, 2, 9]),
        ("x > 3", [9]),
        ("x in [None, 2]", [None, 2]),
        ("not x", [None]),
    ],
)
def test_conditions_tell_none_from_inactive(when, active_for):
    parameters = [Categorical("on", [True, False]), Ordinal("x", [None, 2, 9], when="on")]
    space = Space([*parameters, Categorical("y", [1], when=when)])
    assert [params.get("x", "inactive") for params in Encoding(space).walk() if "y" in params] == active_for


@pytest.mark.slow
def test_none_and_steps_pass_through_a_whole_study(tmp_path, optuna_file):
    def cost(params, instance, seed):
        return (params["depth"] or 0) + abs(params["rate"] - 0.3) + instance

    space = [Categorical("depth", [4, None, 8], default=4), Real("rate", 0, 1, step=0.1)]
    study = tuner.tune(
        cost, space=space, instances=range(5), runs=120, deterministic=True, out=tmp_path / "s"
    )
    assert study.best == {"depth": None, "rate": 0.3}
    assert '"None"' in tuner.export(study, format="irace")
    tuner.export(study, tmp_path / "best.json")
    again = tuner.api.tune.plan_study(cost, {"space": space, "starts": [tmp_path / "best.json"]})
    assert again.definition.starts[-1].params == study.best
    assert "depth: 4 -> None" in [step.label for step in tuner.ablate(study).steps]
    trials = optuna.load_study(study_name=None, storage=f"sqlite:///{tmp_path}/s/optuna.sqlite")
    assert (trials.best_params, trials.best_trial.distributions["rate"].step) == (study.best, 0.1)
    assert "in steps of 0.1" in tuner.report(study).read_text(encoding="utf-8")
