"""The tuner benchmark must be fair: one space and one budget for all, and correct arithmetic."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from scipy.stats import wilcoxon

from benchmarks.tuners import python_tuners
from benchmarks.tuners.external import Irace
from benchmarks.tuners.scenario import Meter, Scenario
from benchmarks.tuners.summary import summarise
from tuner.space import Categorical, Integer, Real, Space

RSCRIPTS = {
    os.path.realpath(found)
    for folder in os.get_exec_path()
    if (found := shutil.which("Rscript", path=folder))
}


def irace_of(rscript):
    """Return a tuner that runs this R's irace, version 3 or 4, and skips the test if it has none."""

    def tune(meter, seed):
        if subprocess.run([rscript, "-e", "library(irace)"], capture_output=True).returncode:
            pytest.skip(f"{rscript} has no irace")
        return Irace(rscript)(meter, seed)

    return tune


SPACE = Space([Categorical("kind", ["a", "b"]), Real("x", 0, 1), Integer("n", 1, 9, when="kind == 'b'")])
TUNERS = [python_tuners.racing, python_tuners.pruned_tpe, python_tuners.random_search]


@pytest.mark.slow
@pytest.mark.parametrize("tuner", [*TUNERS, *map(irace_of, sorted(RSCRIPTS))])
def test_each_tuner_keeps_to_the_space_and_the_budget(tuner):
    seen = []

    def solve(params, instance, seed, limit):
        seen.append(params)
        return (
            20 + 100 * params["x"] + params.get("n", 0) + instance * (1 + params["x"] / 9 + len(seen) * 1e-4)
        )

    meter = Meter(Scenario(SPACE, solve, cutoff=150), 100)
    seen.clear()
    assert tuner(meter, 1) in seen
    assert SPACE.default() in seen[:10]
    assert all(map(SPACE.contains, seen))
    assert 0.7 * meter.budget <= meter.spent <= meter.budget + 150


def test_the_meter_tells_a_cap_from_a_timeout():
    meter = Meter(Scenario(SPACE, lambda params, instance, seed, limit: 10 * instance, cutoff=100), 1)
    results = [meter.run({}, instance, 1, cap) for instance, cap in [(3, 50), (6, 50), (20, None), (20, 100)]]
    assert [(r.cost, r.charge, r.capped) for r in results] == [
        (30, 30, False),
        (50, 50, True),
        (1000, 100, False),
        (1000, 100, False),
    ]
    assert meter.spent == 280


def test_the_summary_of_known_regrets():
    rows = [
        {"scenario": "s", "tuner": tuner, "budget": 400, "seed": seed, "cost": cost}
        for tuner, costs in [("ours", [11, 13]), ("irace", [13, 15])]
        for seed, cost in enumerate(costs)
    ]
    summary = summarise([*rows, {"scenario": "s", "best_of": 4, "cost": 10, "start": 20}], ["s"])
    assert "| s | 400 | 100.0 | 20.0 (2) | 40.0 (2, p 0.50) |" in summary
    assert "| 1 development | 400 | irace | 0.50 |" in summary


@pytest.mark.slow
def test_the_quick_wilcoxon_test_agrees_with_scipy():
    rng = np.random.default_rng(0)
    for size in [*range(2, 9), 14] * 4:
        differences = rng.integers(-3, 5, size).astype(float)
        options = {"alternative": "greater", "zero_method": "zsplit"}
        expected = wilcoxon(differences, **options).pvalue
        assert python_tuners.quick_wilcoxon(differences, **options).pvalue == pytest.approx(expected)
