"""The search for the minimal configuration, on cost functions whose true gains are known."""

import itertools
import math
import random

import pytest

from heuristics import configuration, presets
from tuner.analysis.ablation_path import Between
from tuner.analysis.ablation_search import Sample, Search
from tuner.dckp.space import pipeline_space
from tuner.space import Categorical, Integer, Space
from tuner.space.changes import changes_between

ONE_RUN = Sample(1, 1, deterministic=True, round_size=24)
SMALL = Sample(2, 1, round_size=4)


def search(space, start, end, cost, sample=ONE_RUN):
    """The changes kept, the configurations of the path, and the configuration of each run."""
    runs = {}

    def run(planned):
        for params, pair in planned:
            if (str(params), pair) not in runs:
                runs[str(params), pair] = params, cost(params, *pair)
        return [runs[str(params), pair][1] for params, pair in planned]

    between = Between(space, start, end)
    found = Search(between, run, sample)
    kept = found.minimal()
    sets, steps = found.path(kept)
    assert [frozenset(), *sets][steps] == kept
    path = list(map(between.params, sets))
    assert [start, *path][-1] == end
    return kept, path, [params for params, _ in runs.values()]


def switches(count, cost, sample=ONE_RUN, forbidden=()):
    """Search among switches that are off by default and on in the winner. ``cost`` gets them as a list."""
    names = [f"p{k}" for k in range(count)]
    space = Space([Integer(name, 0, 1) for name in names], forbidden)
    start, end = dict.fromkeys(names, 0), dict.fromkeys(names, 1)
    kept, path, runs = search(space, start, end, lambda p, *pair: cost([p[n] for n in names], *pair), sample)
    return {int(name[1:]) for name in kept}, path, runs


@pytest.mark.parametrize("seed", range(3))
def test_three_of_a_hundred_are_found_in_600_noisy_runs_with_timeouts(seed):
    rng = random.Random(seed)
    a, b, c = rng.sample(range(100), 3)

    def cost(on, instance, _):
        time = 1.15**instance * 0.7 ** on[a] * 0.75 ** on[b] * 0.8 ** on[c] * rng.lognormvariate(0, 0.1)
        return time if time < 30 else 300

    kept, _, runs = switches(100, cost, Sample(24, 1, seeds_may_double=True, cutoff=30))
    assert kept == {a, b, c} and len(runs) <= 600


def test_twenty_times_the_changes_do_not_take_twice_the_runs():
    def cost(on, *_):
        return 20 - 4 * on[1] - 3 * on[8]

    (few, _, few_runs), (many, _, many_runs) = (switches(count, cost, Sample(24, 1)) for count in (10, 200))
    assert few == many == {1, 8} and len(many_runs) < 2 * len(few_runs)


@pytest.mark.parametrize(
    ("cost", "needed"),
    [
        (lambda on: 10 - 5 * (on[3] and on[17]), {3, 17}),
        (lambda on: 10 - 5 * all(on[3:9]), set(range(3, 9))),
        (lambda on: 20 - max(9 * on[3], 5 * on[4]) - 2 * on[5], {3, 5}),
        (lambda on: 20 - 9.5 * on[3] - 0.5 * on[4], {3}),
        (lambda on: 20 - 9 * on[3] + 4 * on[4], {3}),
        (lambda on: 900 if on[3] > on[4] else 10 - 5 * on[3], {3, 4}),
        (lambda on: None if on[3] > on[4] else 10 - 5 * on[3], {3, 4}),
        (lambda on: 1 if on[6] else None, {6}),
        (lambda on: -1e308 * on[6], {6}),
        (lambda on: 7, set()),
    ],
    ids=[
        "pair",
        "six",
        "stand-in",
        "small",
        "harmful",
        "harmful alone",
        "fails alone",
        "mends",
        "huge",
        "none",
    ],
)
def test_changes_that_interact(cost, needed):
    assert switches(40, lambda on, *_: cost(on))[0] == needed


@pytest.mark.parametrize("seed", range(5))
def test_the_result_is_as_small_as_brute_force_finds(seed):
    rng = random.Random(seed)
    worth = [rng.expovariate(1) ** 2 for _ in range(8)]
    kept, path, _ = switches(8, lambda on, *_: 500 - math.fsum(itertools.compress(worth, on)))
    subsets = (subset for size in range(9) for subset in itertools.combinations(worth, size))
    assert len(kept) == next(len(subset) for subset in subsets if sum(subset) >= 0.9 * sum(worth))
    assert sum(worth[k] for k in kept) >= 0.9 * sum(worth)
    assert path[0][f"p{worth.index(max(worth))}"] == 1


def test_a_gain_that_is_spread_over_all_changes_is_kept():
    kept, path, _ = switches(60, lambda on, *_: 100 - sum(on))
    assert 54 <= len(kept) < 60 and len(path) <= 14


def test_a_switch_comes_before_its_parameters_even_if_only_they_help():
    space = Space(
        [
            Categorical("method", ["old", "new"]),
            Integer("steps", 1, 9, default=1, when="method == 'old'"),
            Integer("tenure", 1, 9, default=2, when="method == 'new'"),
            Integer("kicks", 1, 9, default=3, when="method == 'new'"),
        ]
    )
    end = {"method": "new", "tenure": 7, "kicks": 3}
    _, path, _ = search(space, space.default(), end, lambda p, *_: {2: 15, 7: 5}.get(p.get("tenure"), 10))
    assert path == [{"method": "new", "tenure": 2, "kicks": 3}, end]


@pytest.mark.parametrize("tied", [2, 3, 5])
def test_changes_that_are_forbidden_alone_are_made_together(tied):
    rules = [f"p0 != p{k}" for k in range(1, tied)]
    kept, path, runs = switches(12, lambda on, *_: 20 - 2 * on[1] - 8 * on[9], forbidden=rules)
    assert kept == {9, *range(tied)}
    assert [sum(params.values()) for params in path] == [1, 1 + tied, 12]
    assert all(params["p0"] == params[f"p{k}"] for params in runs for k in range(tied))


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
    start, end = space.sample(rng), space.sample(rng)
    _, path, runs = search(space, start, end, lambda p, *_: rng.random() + 9 * (p == start), SMALL)
    assert all(map(space.contains, [*runs, *path]))


@pytest.mark.slow
@pytest.mark.parametrize("restriction", [{}, presets.PAPER_SPACE], ids=["all", "paper"])
def test_every_trial_from_the_default_is_a_complete_pipeline(restriction):
    space, rng, start = pipeline_space().restrict(restriction), random.Random(0), presets.preset("default")
    assert space.contains(start) == (not restriction)
    for _ in range(10):
        end = space.sample(rng)
        _, path, runs = search(space, start, end, lambda p, *_, end=end: -len(p.items() & end.items()), SMALL)
        assert len(changes_between(space, start, path[0])) == 1
        for params in [*runs, *path]:
            assert configuration.complete(params) == params
