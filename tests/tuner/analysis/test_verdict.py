import pytest

from tuner.analysis.comparison import compare
from tuner.analysis.verdict import judge
from tuner.study.observation import Observation


@pytest.mark.parametrize(
    ("costs", "finding", "words"),
    [
        ([4] * 8, "helped", "significantly better than the default (8 wins, 0 ties, 0 losses; p = 0.0078)."),
        ([6] * 8, "harmed", "significantly worse"),
        ([4] * 3, "undecided", "could be chance"),
        ([4] * 19 + [99], "undecided", "no better than the default on average"),
    ],
)
def test_the_verdict_against_a_default_that_always_costs_five(costs, finding, words):
    runs = [
        Observation(config, "", str(instance), 0, cost, None, 0)
        for instance, own in enumerate(costs)
        for config, cost in (("tuned", own), ("default", 5))
    ]
    verdict = judge(compare(runs), {"tuned": {"x": 1}, "default": {"x": 0}}, ["default"])
    assert verdict.finding == finding
    assert words in str(verdict)
