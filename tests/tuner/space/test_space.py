import itertools
import json
import pickle
import random
import statistics
from collections import Counter

import numpy as np
import pytest

from instances.errors import InputError
from tuner.space import Categorical, Integer, Ordinal, Real, Space, parameter_from_table


@pytest.fixture
def space():
    return Space(
        [
            Integer("elite", 1, "ants - 1", default=3, when="algo == 'rank'"),
            Integer("ants", 1, 4, default=4, when="algo != 'none'"),
            Categorical("algo", ["none", "plain", "rank"], default="rank"),
            Categorical("polish", [False, True]),
            Ordinal("depth", [1, 2.5, "all"], when="polish or ants == 1"),
        ],
        forbidden=["ants == 2 and polish"],
    )


def allowed_configurations():
    """The space above, written out without it."""
    for algo, ants, elite, polish, depth in itertools.product(
        ["none", "plain", "rank"], range(1, 5), range(1, 5), [False, True], [1, 2.5, "all"]
    ):
        params = {"algo": algo, "polish": polish}
        if algo != "none":
            params["ants"] = ants
        if algo == "rank":
            params["elite"] = elite
        if polish or params.get("ants") == 1:
            params["depth"] = depth
        if not (params.get("ants") == 2 and polish) and not (algo == "rank" and elite >= ants):
            yield params


def key(params):
    return json.dumps(params, sort_keys=True)


def test_samples_are_exactly_the_allowed_configurations(space):
    rng = random.Random(0)
    assert {key(space.sample(rng)) for _ in range(4000)} == set(map(key, allowed_configurations()))


def test_contains(space):
    assert all(map(space.contains, allowed_configurations()))
    for outside in [
        {"algo": "none"},
        {"algo": "none", "polish": False, "ants": 1},
        {"algo": "none", "polish": 0},
        {"algo": "plain", "polish": False, "ants": 5},
        {"algo": "plain", "polish": True, "ants": 2, "depth": 1},
        {"algo": "rank", "polish": False, "ants": 1, "depth": 1},
    ]:
        assert not space.contains(outside)


def test_build_asks_in_dependency_order_with_bounds_resolved(space):
    asked = {}
    space.build(lambda parameter: asked.setdefault(parameter.name, parameter).default_value())
    assert list(asked) == ["algo", "polish", "ants", "elite"]
    assert (asked["elite"].low, asked["elite"].high) == (1, 3)


def test_a_bound_on_an_inactive_parameter_makes_a_parameter_inactive():
    space = Space([Categorical("on", [False, True]), Integer("a", 1, 5, when="on"), Real("b", 0, "a")])
    assert space.default() == {"on": False}
    assert space.complete({"on": True}) == {"on": True, "a": 3, "b": 1.5}


def test_complete_reads_text_fills_defaults_and_drops_inactive_values(space):
    assert key(space.complete({"ants": "3", "polish": "true", "depth": "2.5"})) == key(
        {"algo": "rank", "polish": True, "ants": 3, "elite": 2, "depth": 2.5}
    )
    assert space.complete({"algo": "none", "ants": 2}) == {"algo": "none", "polish": False}


@pytest.mark.parametrize(
    ("partial", "message"),
    [
        ({"ant": 1}, "Did you mean 'ants'"),
        ({"algo": "rnak"}, "Did you mean 'rank'"),
        ({"ants": 2.5}, "not a whole number"),
        ({"ants": True}, "not a finite number"),
        ({"elite": 4}, "outside the range from 1 to 3"),
        ({"ants": 2, "polish": True}, "ants == 2 and polish"),
        ({"ants": 1}, "range of 'elite' is empty"),
    ],
)
def test_complete_refuses(space, partial, message):
    with pytest.raises(InputError, match=message):
        space.complete(partial)


def test_copies_sample_the_same_values_with_the_same_types(space):
    for copy in (Space.from_json(json.loads(json.dumps(space.to_json()))), pickle.loads(pickle.dumps(space))):
        assert copy == space
        for seed in range(30):
            assert repr(copy.sample(random.Random(seed))) == repr(space.sample(random.Random(seed)))


def test_numpy_declarations_become_plain_python():
    space = Space(
        [Ordinal("k", np.arange(3)), Integer("n", np.int64(1), np.int64(3)), Real("x", np.float32(1), 2)]
    )
    assert key(space.default()) == '{"k": 1, "n": 2, "x": 1.5}'


def test_scales():
    rng = random.Random(0)
    assert 0.8 < statistics.median(Real("x", 0.001, 1000, log=True).sample(rng) for _ in range(8000)) < 1.25
    counts = Counter(Integer("n", 1, 7, log=True).sample(rng) for _ in range(6000))
    assert set(counts) == set(range(1, 8))
    assert counts[1] == pytest.approx(2000, rel=0.1)
    counts = Counter(Real("x", 0.04, 0.36, digits=1).sample(rng) for _ in range(6000))
    assert counts == pytest.approx({0.1: 2000, 0.2: 2000, 0.3: 2000}, rel=0.1)


def test_restrict_moves_defaults_into_the_new_domains(space):
    assert space.restrict({"ants": {"low": 6, "high": 9}}).default()["ants"] == 6
    assert space.restrict({"ants": [8, 3], "polish": True}).default()["ants"] == 3
    assert space.restrict({"algo": ["plain", "none"]}).default()["algo"] == "none"
    assert space.restrict({"elite": 2}).default()["elite"] == 2


def test_restrict_tolerates_parameters_that_can_no_longer_be_active(space):
    narrow = space.restrict({"algo": "none", "polish": False, "elite": [1, 2]})
    assert (
        narrow.sample(random.Random(0)) == narrow.complete({"ants": 3}) == {"algo": "none", "polish": False}
    )


def test_forbidden_defaults_give_way_to_an_allowed_configuration(space):
    narrow = space.restrict({"ants": 1})
    assert narrow.contains(narrow.default())
    assert narrow.default() == narrow.default()


def test_a_space_with_nothing_allowed_names_a_rule():
    with pytest.raises(InputError, match="n > 0"):
        Space([Integer("n", 1, 3)], ["n > 0"]).sample(random.Random(0))


@pytest.mark.parametrize(
    ("values", "rule", "doubt"),
    [
        (["x", "1"], "a in (1, 'x')", None),
        (["x", "1"], "a in (1, 'y')", "with 'y', which equals none"),
        ([1, 5, 10], "a > 5", None),
        (["1", "5", "9"], "a > 5", None),
        (["1", "5", "10"], "a > 5", "with 5 alphabetically"),
        (["low", "medium", "high"], "a >= 'medium'", "with 'medium' alphabetically"),
    ],
)
def test_doubtful_comparisons(values, rule, doubt):
    sentences = Space([Ordinal("a", values)], [rule]).doubtful_comparisons()
    assert [doubt in sentence for sentence in sentences] == ([True] if doubt else [])


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Integer("n", 5, 1), "above"),
        (lambda: Integer("n", 0.5, 1), "whole number"),
        (lambda: Integer("n", 0, 10**30), "too large"),
        (lambda: Integer("n", 1, 3, default=4), "the default 4 is outside"),
        (lambda: Integer("n", 1, 3, when=lambda params: True), "in a string"),
        (lambda: Real("x", 0, 1, log=True), "positive"),
        (lambda: Real("x", 0, float("inf")), "finite"),
        (lambda: Real("x", 0.001, 0.002, digits=2), "raise 'digits'"),
        (lambda: Categorical("c", []), "empty"),
        (lambda: Categorical("c", "abc"), "must be a list"),
        (lambda: Categorical("c", {"a", "b"}), "must be a list"),
        (lambda: Categorical("c", [1, 1.0]), "equals an earlier"),
        (lambda: Categorical("c", [b"x"]), "not a string"),
        (lambda: Space([]), "at least one"),
        (lambda: Space([Real("x", 0, 1)] * 2), "twice"),
        (lambda: Space([Real("x", 0, "y"), Real("y", 0, 1, when="x > 0")]), "cycle: x -> y -> x"),
        (lambda: Space([Real("x", 0, 1)], ["y > 1"]), "forbidden rule 'y > 1': unknown parameter"),
        (lambda: Space([Real("x", 0, 1)]).restrict({"x": {"hihg": 1}}), "Did you mean 'high'"),
        (lambda: Space([Ordinal("o", [1])]).restrict({"o": {"low": 1}}), "no range"),
        (lambda: Space([Ordinal("o", [1])]).restrict({"o": [2]}), "not one of its values"),
        (lambda: parameter_from_table("n", {"type": "int"}), "Did you mean 'integer'"),
        (lambda: parameter_from_table("n", {"type": "integer", "low": 1}), "needs 'high'"),
        (lambda: parameter_from_table("c", {"type": "ordinal", "value": [1]}), "Did you mean 'values'"),
        (lambda: parameter_from_table("n", 3), "expected a table"),
    ],
)
def test_bad_declarations_are_refused(declare, message):
    with pytest.raises(InputError, match=message):
        declare()


def test_bounds_that_digits_cut_off_are_doubted():
    space = Space([Real("x", 1e-7, 0.12345, digits=4), Real("y", 0.1, 0.1 + 0.2, digits=1)])
    assert space.doubts() == [
        "parameter 'x': with digits = 4 the search never reaches 1e-07 or 0.12345; set digits = 7"
    ]


def test_parameters_that_a_release_pickled_still_load():
    for module, kind in (
        ("parameters", Integer),
        ("parameters", Real),
        ("choices", Categorical),
        ("choices", Ordinal),
    ):
        assert pickle.loads(f"ctuner.space.{module}\n{kind.__name__}\n.".encode()) is kind
