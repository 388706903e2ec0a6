import pytest

from instances.errors import InputError
from tuner.core.target import Job, Limit, Outcome, timed_outcome
from tuner.study.definition import Budget, Member
from tuner.study.objective import COST
from tuner.study.settings import check_settings
from tuner.study.time_objective import RUNTIME

MEMBER = Member(key="a", name="a")


@pytest.mark.parametrize(
    ("cap", "time", "solved", "expected"),
    [
        (None, 1.5, True, ("solved", 1.5, 1.5)),
        (None, 4.2, True, ("timeout", 12, 4)),
        (None, 1.5, False, ("timeout", 12, 1.5)),
        (2, 2.1, False, ("capped", 2.1, 2.1)),
        (2, 2.5, True, ("solved", 2.5, 2.5)),
        (2, 1.9, False, ("capped", 2, 2)),
        (2, 4.0, False, ("timeout", 12, 4)),
    ],
)
def test_only_a_timeout_is_penalised(cap, time, solved, expected):
    job = Job(1, {}, "a", 0, Limit(4), cap=cap)
    returned = timed_outcome(job, time, time, solved=solved)
    scored = RUNTIME.under(job.limit, 3).score(returned, MEMBER, job.limit)
    assert (scored.status, scored.cost, scored.time) == expected
    assert not scored.error


def test_a_plain_cost_is_the_time_and_a_failure_stays_one():
    limit = Limit(work=100)
    costs = [RUNTIME.score(Outcome(cost, 0.1), MEMBER, limit).cost for cost in (99, 100, None)]
    assert costs == [99, 1000, None]


@pytest.mark.parametrize(
    ("written", "size"), [("2GB", 2 << 30), ("1.5 gib", 3 << 29), ("500M", 500 << 20), (1 << 30, 1 << 30)]
)
def test_sizes(written, size):
    assert check_settings({"memory_limit": written}).memory_limit == size


@pytest.mark.parametrize(
    "values",
    [{"memory_limit": 2048}, {"memory_limit": "lots"}, {"penalty": 0.5}, {"runs": 5, "solver_time": 5}],
)
def test_doubtful_settings_are_refused(values):
    with pytest.raises(InputError, match=list(values)[-1]):
        check_settings(values)


def test_a_budget_replaces_one_of_another_kind():
    settings = check_settings({"runs": 5}).overridden_by(check_settings({"solver_time": "2m"}))
    assert settings.budget() == Budget(solver_seconds=120)


def test_a_penalty_needs_a_time_objective():
    with pytest.raises(InputError, match="penalty: has no meaning"):
        COST.definition_fields(check_settings({"penalty": 2}), Limit(1))
