import numpy as np
import pytest

from tuner.analysis.training_runs import capping_savings, excess_costs
from tuner.core.target import Outcome
from tuner.racing.interface import Request
from tuner.study.store import StoredRun

CUTOFF = 1000


def run(configuration, pair, time, cap=CUTOFF):
    ended = min(time, cap)
    outcome = Outcome(ended, 0, status="capped" if time > cap else "solved", time=ended)
    return StoredRun(Request(configuration, pair, pair - 1, 0), outcome, 0)


def test_a_capped_run_is_slower_than_its_bound_until_it_is_made_again():
    rng = np.random.default_rng(0)
    finished = [run(c, pair, pair * rng.lognormal(0, 0.3)) for c in (1, 2, 3) for pair in range(1, 9)]
    exact, capped = (
        [run(c, pair, 2 * pair + more, 2 * pair) for pair in range(1, 9)] for c, more in ((4, 0), (5, 1))
    )
    excess = excess_costs(finished + exact + capped, [""] * 8, CUTOFF)
    assert excess[5] > 1.1 * excess[4]
    again = [run(5, pair, 10 * pair) for pair in range(1, 9)]
    excess = excess_costs(finished + exact + capped + again, [""] * 8, CUTOFF)
    assert excess[5] == pytest.approx(5 * excess[4])


def test_savings_are_net_of_repeated_runs():
    savings = capping_savings([run(1, 1, 5), run(2, 1, 50, 10), run(3, 1, 50, 20), run(3, 1, 50)], CUTOFF)
    assert (savings.capped, savings.repeated, savings.spent) == (2, 1, 85)
    assert savings.at_most == CUTOFF - 10 - 20
    assert -20 < savings.estimated < savings.at_most
