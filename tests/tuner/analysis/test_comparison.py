from dataclasses import replace

import pytest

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
