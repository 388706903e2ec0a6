import random

import pytest

from tuner import Categorical, Integer, Ordinal, Real, Space
from tuner.analysis.importance import edges, importances, resolved_parameters
from tuner.analysis.training_runs import excess_costs
from tuner.core.target import Outcome
from tuner.racing.interface import Request
from tuner.study.store import StoredRun

SPACE = Space(
    [
        Categorical("method", ["a", "b"]),
        Real("useful", 0, 1, when='method == "a"'),
        Real("idle_child", 0, 1, when='method == "b"'),
        Real("idle", 0, 1),
    ]
)


def sample(count, seed):
    rng = random.Random(seed)
    return [SPACE.sample(rng) for _ in range(count)], rng


def significant(configurations, costs):
    return [entry.name for entry in importances(SPACE, configurations, costs) if entry.significant]


def test_a_conditional_parameter_earns_nothing_for_being_active():
    configurations, rng = sample(300, 0)
    costs = [5 * (p["method"] == "b") + p.get("useful", 0) + rng.gauss(0, 0.1) for p in configurations]
    found = importances(SPACE, configurations, costs)
    assert significant(configurations, costs) == ["method", "useful"]
    assert found[0].share == pytest.approx(3 / 4, abs=0.03)  # two halves explain 3/4 of a uniform's variance
    assert found[1].active == sum(p["method"] == "a" for p in configurations)


def test_a_parameter_that_only_travels_with_another_earns_nothing():
    configurations, rng = sample(300, 1)
    for params in configurations:
        params["idle"] = rng.gauss(0.7 if params["method"] == "b" else 0.3, 0.1)
    assert significant(
        configurations, [(p["method"] == "b") + rng.gauss(0, 0.2) for p in configurations]
    ) == ["method"]


def test_noise_is_seldom_significant():
    samples = (sample(60, seed) for seed in range(100))
    alarms = [significant(tried, [rng.random() for _ in tried]) for tried, rng in samples]
    assert sum(map(bool, alarms)) <= 10


def test_running_on_harder_instances_is_not_taken_for_an_effect():
    """`idle` decides which instances a configuration meets. As in a race, a few elites meet them all."""
    configurations, rng = sample(200, 2)
    own = [(p["method"] == "b") + rng.uniform(0, 0.3) for p in configurations]
    elites = sorted(range(200), key=own.__getitem__)[:10]
    runs = [
        StoredRun(Request(number, k + 1, k, 0), Outcome(own[number] + 1000 * k, 0), 0)
        for number, params in enumerate(configurations)
        for k in (range(6) if number in elites else range(3, 6) if params["idle"] > 0.5 else range(3))
    ]
    raw = [min(run.outcome.cost for run in runs if run.request.configuration == n) for n in range(200)]
    assert significant(configurations, raw)[0] == "idle"
    excess = list(excess_costs(runs, [""] * 6).values())
    assert significant(configurations, excess) == ["method"]
    assert [cost - excess[0] for cost in excess] == pytest.approx([cost - own[0] for cost in own], abs=0.1)


@pytest.mark.parametrize(
    ("parameter", "value", "edge"),
    [
        (Real("p", 0, 1), 0.99, "upper"),
        (Real("p", 0, 1), 0.9, None),
        (Real("p", 1e-4, 10, log=True), 0.01, None),
        (Real("p", 1e-4, 10, log=True), 1.1e-4, "lower"),
        (Integer("p", 1, 10), 1, "lower"),
        (Integer("p", 1, 2), 2, None),
        (Integer("p", 1, "limit"), 20, "upper"),
        (Real("p", 1, 1), 1.0, None),
        (Ordinal("p", [1, 2, 4, 8]), 8, "upper"),
        (Categorical("p", [1, 2, 4, 8]), 8, None),
    ],
)
def test_edges(parameter, value, edge):
    space, params = Space([Integer("limit", 1, 100), parameter]), {"limit": 20, "p": value}
    assert edges(resolved_parameters(space, params), params) == ({"p": edge} if edge else {})
