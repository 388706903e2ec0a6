import pytest

from tuner.analysis.baselines import Baseline
from tuner.analysis.comparison import compare
from tuner.analysis.verdict import judge
from tuner.study.observation import Observation


@pytest.mark.parametrize(
    ("costs", "finding", "words"),
    [
        ([4] * 8, "helped", "significantly better than the default (8 wins, 0 ties, 0 losses; p = 0.0078)."),
        ([6] * 8, "harmed", "significantly worse"),
        ([4] * 3, "undecided", "no difference can be significant: it would take at least 6 instances"),
        ([1, 1, 2, 8, 3, 7, 4], "undecided", "It would take about 38 instances"),
        ([0] * 20 + [None], "undecided", "1 of the 21 runs of the tuned configuration failed"),
        ([4] * 19 + [99], "undecided", "no better than the default on average"),
    ],
)
def test_the_verdict_against_a_default_that_always_costs_five(costs, finding, words):
    runs = [
        Observation(config, "", str(instance), 0, cost, None, 0)
        for instance, own in enumerate(costs)
        for config, cost in (("tuned", own), ("default", 5))
    ]
    verdict = judge(compare(runs), {"tuned": {"x": 1}, "default": {"x": 0}}, [Baseline("default", {"x": 0})])
    assert verdict.finding == finding
    assert words in str(verdict)


def verdict_on(costs, outside=(), winner="tuned", **options):
    runs = [
        Observation(name, "", str(k), 0, cost, None, 0)
        for name, own in costs.items()
        for k, cost in enumerate(own)
    ]
    params = {name: {"x": name} for name in costs} | {"tuned": {"x": winner}}
    baselines = [Baseline(name, params[name], name not in outside) for name in list(costs)[1:]]
    return judge(compare(runs), params, baselines, **options)


def test_the_strongest_baseline_in_the_space_decides_and_other_losses_are_named():
    costs = {"tuned": [4] * 9, "weak": [9] * 9, "strong": [5] * 9, "default": [1] * 9}
    verdict = verdict_on(costs, outside=["default"])
    assert (verdict.finding, verdict.baseline) == ("helped", "strong")
    assert "It lost to the default, which lies outside the space" in str(verdict)
    assert "weak" not in str(verdict)
    assert (verdict_on(costs).finding, verdict_on(costs).baseline) == ("harmed", "default")


@pytest.mark.parametrize(("default", "finding"), [(9, "undecided"), (1, "harmed")])
def test_a_winner_that_was_given_is_no_success_of_tuning(default, finding):
    verdict = verdict_on({"tuned": [4] * 9, "default": [default] * 9, "mine": [4] * 9}, winner="mine")
    assert verdict.finding == finding
    assert "The winner is mine itself" in str(verdict)


def test_an_instance_on_which_all_fail_counts_against_none():
    verdict = verdict_on({"tuned": [4] * 9 + [None], "default": [5] * 9 + [None]})
    assert verdict.finding == "helped"
    assert "in 1 every configuration failed" in str(verdict)


def test_training_instances_never_show_that_tuning_helped():
    verdict = verdict_on({"tuned": [4] * 9, "default": [5] * 9}, held_out=False)
    assert verdict.finding == "undecided"
    assert str(verdict).startswith("No held-out verdict: on training instances")


def test_a_winner_that_is_a_start_has_not_helped_even_if_it_beats_every_baseline():
    verdict = verdict_on({"tuned": [4] * 9, "default": [5] * 9}, start="tabu alone")
    assert verdict.finding == "undecided"
    assert "nothing better than its starting configuration tabu alone (against the default: 9 wins" in str(
        verdict
    )
