"""The tuner benchmark must be fair: one space and one budget for all, and correct arithmetic."""

import shutil
from pathlib import Path

import pytest

from benchmarks.tuners import python_tuners
from benchmarks.tuners.external import Irace
from benchmarks.tuners.results import Results
from benchmarks.tuners.scenario import Meter, Scenario
from benchmarks.tuners.summary import summarise
from tuner.dckp.space import pipeline_space

HAS_IRACE = shutil.which("Rscript") and Path("/usr/lib/R/site-library/irace").is_dir()


@pytest.mark.parametrize(
    "tuner",
    [
        python_tuners.racing,
        python_tuners.plain_tpe,
        python_tuners.random_search,
        pytest.param(
            Irace(), marks=pytest.mark.skipif(not HAS_IRACE, reason="r-cran-irace is not installed")
        ),
    ],
)
def test_each_tuner_keeps_to_the_space_and_the_budget(tuner):
    space, seen = pipeline_space(), []

    def cost(params, instance, seed):
        seen.append(params)
        return len(params) + instance

    meter = Meter(Scenario(space, [space.default()], range(12), ["x"] * 12, (), cost), 150)
    assert tuner(meter, 1) in seen
    assert seen[0] == space.default()
    assert all(map(space.contains, seen))
    assert 120 <= len(seen) <= 150


def test_the_summary_of_known_regrets(tmp_path):
    results = Results(tmp_path / "results.jsonl")
    for tuner, budget, costs in [("ours", 100, [14, 18]), ("ours", 400, [11, 13]), ("irace", 400, [13, 15])]:
        for seed, cost in enumerate(costs):
            results.add({"scenario": "s", "tuner": tuner, "budget": budget, "seed": seed, "cost": cost})
    results.add({"scenario": "s", "best_of": 6, "cost": 10})
    summary = summarise(Results(tmp_path / "results.jsonl"), ["s"])
    # Our regret falls from 6 to 2, so it equals irace's 4 at 200 runs, halfway on the log scale.
    assert "| 3 / 5 | 50% |" in summary
    assert "| 400 | irace | 1 | 0.50 |" in summary
