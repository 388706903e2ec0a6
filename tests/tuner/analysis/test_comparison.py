import json
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.stats import gmean

from tuner.analysis.comparison import compare
from tuner.study.observation import Observation


def runs(config, costs, seeds=1):
    return [
        Observation(
            config, f"i{k}", f"key{k}", seed, cost, cost, 1.0, error="" if cost is not None else "boom"
        )
        for k, cost in enumerate(costs)
        for seed in range(seeds)
    ]


def test_more_seeds_do_not_pass_for_more_instances():
    _, other = compare(runs("a", [1, 1, 1], seeds=50) + runs("b", [2, 3, 4], seeds=50))
    assert (other.versus.wins, other.versus.p_value, other.versus.result) == (3, 0.25, "undecided")


def test_a_failed_run_loses_its_instance():
    first, other = compare(runs("a", [None, 1, 1]) + runs("b", [9, 1, 2]))
    assert (other.versus.wins, other.versus.ties, other.versus.losses) == (1, 1, 1)
    assert first.failed_runs == 1


def test_a_failed_run_is_charged_the_highest_cost_unless_all_failed():
    first, other = compare(runs("a", [None, 1, 1, None]) + runs("b", [4, 1, 10, None]))
    assert (first.mean_cost, other.mean_cost) == (4, 5)
    assert (first.failed_runs, first.own_failures, other.own_failures) == (2, 1, 0)


def test_always_failing_loses_even_to_a_constant_cost():
    assert compare(runs("a", [0] * 8) + runs("b", [None] * 8))[1].versus.result == "better"


def test_the_mean_decides_and_the_ranks_stand_beside_it():
    _, other = compare(runs("a", [11] * 100) + runs("b", [1000] * 10 + [10] * 90))
    assert (other.versus.result, other.versus.wins, other.versus.losses) == ("better", 10, 90)
    assert other.versus.wilcoxon_p_value < other.versus.p_value < 0.05


def test_siblings_count_as_one():
    both = runs("a", [1] * 30) + runs("b", range(2, 32))
    first, other = compare([replace(run, unit=str(int(run.key[3:]) % 3)) for run in both])
    assert (first.units, other.versus.p_value, other.versus.units_needed) == (3, 0.25, 6)


def test_times_get_a_solved_count_and_a_speed_up():
    both = runs("a", [1, 2, 3, 4]) + runs("b", [2, 3, 5, 100])
    first, other = compare([replace(run, solved=run.cost < 10) for run in both])
    assert (first.solved, other.solved, other.versus.speedup) == (4, 3, pytest.approx(11))
    assert other.versus.speedup_interval[0] < 11 < other.versus.speedup_interval[1]
    assert other.versus.geometric_speedup == pytest.approx(gmean([2, 3 / 2, 5 / 3, 25]))


def timed(observations):
    return [replace(run, solved=True) for run in observations]


@pytest.mark.slow
@pytest.mark.parametrize("cutoff", [None, 20])
def test_every_interval_agrees_with_its_corrected_p_value(cutoff):
    rng, results = np.random.default_rng(0), set()
    for _ in range(40):
        times = rng.lognormal(size=10) * rng.lognormal([[0], [0.2], [0.4], [0.6]], 0.3, (4, 10))
        observations = timed(run for name, own in zip("abcd", times, strict=True) for run in runs(name, own))
        for summary in compare(observations, geometric_cutoff=cutoff)[1:]:
            versus = summary.versus
            results.add(versus.result)
            for no_effect, estimate, (low, high) in (
                (0, versus.advantage, versus.advantage_interval),
                (1, versus.speedup, versus.speedup_interval),
            ):
                assert low <= estimate <= high
                assert (low <= no_effect <= high) == (versus.p_value >= 0.05)
    assert results >= {"better", "undecided"}


def test_the_geometric_mean_is_not_decided_by_one_timeout():
    quick, slow = [1] * 19 + [1000], [3] * 19 + [90]
    both = timed(runs("a", quick) + runs("b", slow))
    assert compare(both)[1].versus.advantage < 0
    first, other = compare(both, geometric_cutoff=100)
    expected = [gmean(np.minimum(times, 100) + 0.1) - 0.1 for times in (quick, slow)]
    assert [first.mean_cost, other.mean_cost] == pytest.approx(expected)
    assert (other.versus.result, other.versus.speedup) == ("better", pytest.approx(expected[1] / expected[0]))
    assert other.versus.advantage == pytest.approx(expected[1] - expected[0])


def test_on_one_instance_the_seeds_are_the_units():
    first, other = compare(runs("a", [1], seeds=8) + runs("b", [5], seeds=8))
    assert (first.instances, first.units, other.versus.wins, other.versus.p_value) == (1, 8, 8, 2 / 2**8)


def test_rows_from_outside_the_space_cost_the_others_no_power():
    observations = [run for cost, name in enumerate("abcd") for run in runs(name, [cost] * 6)]
    assert compare(observations)[1].versus.result == "undecided"
    _, inside, *outside = compare(observations, outside="cd")
    assert (inside.versus.result, inside.outside_space) == ("better", False)
    assert [(s.versus.p_value, s.outside_space) for s in outside] == [(2 * 2 / 2**6, True)] * 2


@pytest.mark.parametrize("count", [3, 9])
@pytest.mark.parametrize("small", [0.1, -sys.float_info.max, None])
def test_the_largest_float_does_not_overflow(small, count):
    both = runs("a", [small] * count, seeds=2) + runs("b", [sys.float_info.max] * count, seeds=2)
    summaries = compare(timed(both) if small == 0.1 else both)
    assert summaries[1].mean_cost == sys.float_info.max
    assert summaries[1].versus.result == ("better" if small and count == 9 else "undecided")
    json.dumps(list(map(asdict, summaries)), allow_nan=False)
