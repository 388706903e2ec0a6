"""Which argument of a function gets what, and how its result is read."""

import enum
import json
from functools import partial, wraps
from itertools import permutations

import pytest

import tuner
from tuner.core.errors import InputError
from tuner.core.target import Job, Limit
from tuner.targets.function.reply import cost_reply, time_reply
from tuner.targets.function.target import FunctionTarget

PARAMS = {"x": 1}
SPACE = [tuner.Real("x", 0, 1)]


def function_of(signature):
    names = {}
    exec(f"def function({signature}): return {{'cost': 0, 'got': repr(locals())}}", names)
    return names["function"]


def received(function, limit=Limit(), params=PARAMS):  # noqa: B008 (it is frozen)
    outcome = FunctionTarget(function).run(Job(1, params, "key", 7, limit), "a")
    return eval(outcome.details["metrics"]["got"])


@pytest.mark.parametrize("order", list(permutations(["config", "instance", "seed"])), ids=",".join)
@pytest.mark.parametrize("form", ["{}", "*, {}", "{}, /"])
def test_instance_and_seed_go_by_name_in_any_order(order, form):
    function = function_of(form.format(", ".join(order)))
    assert received(function) == {"config": PARAMS, "instance": "a", "seed": 7}


@pytest.mark.parametrize(
    ("signature", "expected"),
    [
        ("p, a, b", {"a": "a", "b": 7}),
        ("p, seed, problem", {"seed": 7, "problem": "a"}),
        ("p, state, instance", {"state": 7, "instance": "a"}),
        ("p, seed=0", {"seed": 7}),
        ("p", {}),
        ("p, seed=0, budget=25", {"seed": 7, "budget": 25}),
        ("p, budget=25, seed=0, instance=None", {"seed": 7, "budget": 25, "instance": "a"}),
        ("p, a, b, seed=5", {"a": "a", "b": 7, "seed": 5}),
        ("p, *rest", {"rest": ("a", 7)}),
        ("p, limit, seed", {"limit": "a", "seed": 7}),
        ("p, time_limit, seed", {"time_limit": "a", "seed": 7}),
    ],
)
def test_other_names_go_by_position(signature, expected):
    assert received(function_of(signature)) == {"p": PARAMS, **expected}


def test_a_limit_that_the_study_sets_goes_by_name_too():
    got = received(function_of("p, instance, time_limit"), Limit(2.5))
    assert got == {"p": PARAMS, "instance": "a", "time_limit": 2.5}


def test_decorators_and_partial_functions():
    function = function_of("p, seed, instance")
    forwarding = wraps(function)(lambda *arguments: function(*arguments))
    reordering = wraps(function)(lambda p, i, s: function(p, s, i))
    assert received(forwarding) == received(reordering) == {"p": PARAMS, "seed": 7, "instance": "a"}
    assert received(partial(function_of("p, instance, seed"), seed=3))["seed"] == 3
    needy = function_of("database, p, instance, seed")
    injecting = wraps(needy)(lambda *arguments: needy("db", *arguments))
    assert received(injecting) == {"database": "db", "p": PARAMS, "instance": "a", "seed": 7}


def test_instances_that_the_function_cannot_take_are_refused(tmp_path):
    with pytest.raises(InputError, match="instances: the function has no argument for them"):
        tuner.tune(function_of("config, seed"), space=SPACE, instances=[1, 2], out=tmp_path / "s")


@pytest.mark.parametrize("value", [None, "auto", 10, True])
def test_a_parameter_named_time_limit_is_passed_as_it_is(value):
    got = received(function_of("p, i, s"), params={"time_limit": value})["p"]["time_limit"]
    assert (got, type(got)) == (value, type(value))


class Status(enum.IntEnum):
    FEASIBLE = 2
    INFEASIBLE = 3
    OPTIMAL = 4
    PECULIAR = 5


class Compiled:
    """Like an enumeration of pybind11, which is no subclass of Enum."""

    __members__ = ()
    name = "kTimeLimit"

    def __index__(self):
        return 13


@pytest.mark.parametrize(
    ("returned", "time", "solved"),
    [
        (Status.OPTIMAL, None, True),
        (Status.INFEASIBLE, None, True),
        (Status.FEASIBLE, None, False),
        (Compiled(), None, False),
        ("timelimit", None, False),
        ("Not Solved", None, False),
        ((Status.FEASIBLE, 17.0), None, False),
        ({"time": 2, "solved": Status.FEASIBLE}, 2, False),
        ({"time": 2, "status": "TIMEOUT"}, 2, False),
        ({"status": "TIMEOUT", "solved": True}, None, True),
        ({"success": False, "status": 1}, None, False),
        ("no error", None, None),
        ("0110", None, None),
        (4, 4, None),
    ],
    ids=lambda value: repr(value).partition(" at 0x")[0],
)
def test_a_status_is_never_a_time(returned, time, solved):
    reply = time_reply(returned, counts_work=False)
    assert (reply.time, reply.solved) == (time, solved)


def test_a_status_that_cannot_be_used_is_refused():
    with pytest.raises(InputError, match=r"PECULIAR.*Return True"):
        time_reply(Status.PECULIAR, counts_work=False)
    with pytest.raises(InputError, match="'time' is not a number"):
        time_reply({"time": Status.OPTIMAL}, counts_work=False)
    with pytest.raises(InputError, match="not a cost"):
        cost_reply(Status.OPTIMAL)


def test_a_told_status_is_no_time(tmp_path):
    study = tuner.create_study(
        space=SPACE, instances=range(9), objective="runtime", time_limit=10, runs=9, out=tmp_path / "s"
    )
    study.tell(study.ask(), Status.FEASIBLE, seconds=0.5)
    study.tell(study.ask(), Status.OPTIMAL, seconds=0.5)
    assert list(study.runs().cost) == [100, 0.5]


@pytest.mark.parametrize(("failure_cost", "warnings"), [(-1000, 1), (1000, 0)])
def test_a_failure_cost_that_beats_real_results_is_warned_of_once(tmp_path, capsys, failure_cost, warnings):
    study = tuner.create_study(
        space=SPACE, instances=range(9), maximize=True, failure_cost=failure_cost, runs=9, out=tmp_path / "s"
    )
    for _ in range(2):
        study.tell(study.ask(), 100)
    assert capsys.readouterr().err.count("Warning: failure_cost is") == warnings


@pytest.mark.slow
def test_a_study_that_passed_by_position_goes_on_so(tmp_path, capsys):
    def tune(function, runs):
        settings = {"space": SPACE, "instances": [-1], "allow_changed_target": True}
        return tuner.tune(function, runs=runs, out=tmp_path / "s", **settings)

    tune(lambda p, a, b: a, 2)
    stored = json.loads((tmp_path / "s/study.json").read_text())
    del stored["target"]["program"]["by_name"]
    (tmp_path / "s/study.json").write_text(json.dumps(stored))
    assert list(tune(lambda p, seed, instance: seed, 4).runs().cost) == [-1] * 4
    assert "by position" in capsys.readouterr().err
