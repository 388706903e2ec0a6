"""The walk between two configurations, on cost functions whose true gains are known."""

import random

import pytest

from heuristics import configuration, presets
from tuner.analysis.ablation_path import Walk
from tuner.dckp.space import pipeline_space
from tuner.space import Categorical, Integer, Space


def walk(space, start, end, cost=lambda params: 0.0):
    """The moves, and every configuration that was tried."""
    tried = []

    def gains(current, candidates):
        tried.extend(candidates)
        return [cost(current) - cost(params) for params in candidates]

    way = Walk(space, start, end)
    moves = list(way.greedy(gains))
    assert (moves[-1].params if moves else start) == end
    assert len(tried) <= way.most_trials and len(moves) <= len(way.changes)
    return moves, tried


def test_twenty_changes_are_ordered_by_gain_in_a_linear_number_of_trials():
    worth = dict(zip((f"p{k}" for k in range(20)), random.Random(1).sample(range(100), 20), strict=True))
    space = Space([Integer(name, 0, 1) for name in worth])
    start, end = dict.fromkeys(worth, 0), dict.fromkeys(worth, 1)
    moves, tried = walk(space, start, end, lambda params: -sum(worth[n] * v for n, v in params.items()))
    assert [move.names for move in moves] == [(name,) for name in sorted(worth, key=worth.get, reverse=True)]
    assert len(tried) < 4 * 20


def test_a_change_that_an_earlier_one_made_useless_is_put_back():
    space = Space([Integer(name, 0, 1) for name in "abc"])
    moves, _ = walk(
        space,
        dict.fromkeys("abc", 0),
        dict.fromkeys("abc", 1),
        lambda p: -max(9 * p["a"], 8 * p["b"]) - p["c"],
    )
    assert [move.names for move in moves] == [("a",), ("c",), ("b",)]


def test_a_switch_brings_its_parameters_in_at_their_defaults():
    space = Space(
        [
            Categorical("method", ["old", "new"]),
            Integer("steps", 1, 9, default=1, when="method == 'old'"),
            Integer("tenure", 1, 9, default=2, when="method == 'new'"),
            Integer("kicks", 1, 9, default=3, when="method == 'new'"),
        ]
    )
    moves, _ = walk(space, space.default(), {"method": "new", "tenure": 7, "kicks": 3})
    assert [move.params for move in moves] == [
        {"method": "new", "tenure": 2, "kicks": 3},
        {"method": "new", "tenure": 7, "kicks": 3},
    ]


@pytest.mark.parametrize("tied", [2, 3, 5])
def test_changes_that_are_forbidden_alone_are_made_together(tied):
    names = [f"p{k}" for k in range(tied)]
    space = Space([Integer(n, 0, 1) for n in ["free", *names]], [f"p0 != {name}" for name in names[1:]])
    moves, _ = walk(space, dict.fromkeys(["free", *names], 0), dict.fromkeys(["free", *names], 1))
    assert [move.names for move in moves] == [("free",), tuple(names)]


@pytest.mark.parametrize("seed", range(40))
def test_every_trial_respects_dependent_ranges_and_forbidden_rules(seed):
    space = Space(
        [
            Integer("ants", 1, 30),
            Categorical("kind", ["a", "b", "c"]),
            Integer("elite", "ants / 2", "ants", when="kind != 'a'"),
            Integer("rank", 3, "elite", when="kind == 'c'"),
        ],
        ["kind == 'b' and ants > 20"],
    )
    rng = random.Random(seed)
    moves, tried = walk(space, space.sample(rng), space.sample(rng), lambda params: rng.random())
    assert all(map(space.contains, [*tried, *(move.params for move in moves)]))


@pytest.mark.parametrize("restriction", [{}, presets.PAPER_SPACE], ids=["all", "paper"])
def test_every_trial_from_the_default_is_a_complete_pipeline(restriction):
    space, rng = pipeline_space().restrict(restriction), random.Random(0)
    assert space.contains(presets.preset("default")) == (not restriction)
    for _ in range(30):
        moves, tried = walk(space, presets.preset("default"), space.sample(rng), lambda params: rng.random())
        assert all(len(move.names) == 1 for move in moves)
        for params in [*tried, *(move.params for move in moves)]:
            assert configuration.complete(params) == params
