import pytest

from tuner.core.target import Limit, Outcome
from tuner.dckp.gaps import mean_gap
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.objectives import GAP
from tuner.study.definition import Member
from tuner.study.kind import objective_named


def reaching(*points):
    profit = points[-1][1]
    return Outcome(-profit, 1, trace=tuple((t, -p) for t, p in points), details={"profit": profit})


def test_mean_gap_is_the_area_under_the_steps():
    assert mean_gap([(1, 20), (3, 5), (11, 0)], 10) == pytest.approx((100 + 2 * 20 + 7 * 5) / 10)


def test_only_the_anytime_objective_separates_runs_that_both_reach_the_optimum():
    member = Member(key="k", name="n", reference=200)
    runs = reaching((0, 100), (0.1, 200)), reaching((0, 100), (0.9, 200))
    costs = {
        objective: [
            objective_named(KnapsackKind, objective).score(run, member, Limit(1.0)).cost for run in runs
        ]
        for objective in ("final", "anytime")
    }
    assert costs == {"final": [0, 0], "anytime": pytest.approx([5, 45])}


@pytest.mark.parametrize(("best_known", "gaps"), [(None, [0, 25, 100]), (150, [-100 / 3, 0, 100])])
def test_gaps_are_to_the_best_known_or_else_the_best_run(best_known, gaps):
    member = Member(key="k", name="n", best_known=best_known)
    outcomes = reaching((0, 200)), reaching((0, 150)), Outcome(None, 0, "crashed")
    observed = GAP.observe(member, {("c", seed): o for seed, o in enumerate(outcomes)}, Limit())
    assert [run.gap for run in observed] == pytest.approx(gaps)
    assert [run.new_record for run in observed] == [best_known is not None, False, False]
