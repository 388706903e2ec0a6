"""Warnings about numbers that are probably no results."""

import pytest

from tuner.core.target import COST_SOURCE, Limit, Outcome
from tuner.racing.interface import Request
from tuner.study.cost_watch import CostWatch

SOURCE = {COST_SOURCE: "the output"}


def warnings_for(outcomes, limit, capsys):
    watch = CostWatch(limit)
    for number, outcome in enumerate(outcomes, 1):
        watch.see(Request(number, 1, 0, 99), outcome, is_new=False)
    watch.warn()
    return capsys.readouterr().err


@pytest.mark.parametrize(("times", "warned"), [([2, 4], True), ([2, 4.5], False), ([1, 2, 3, 4], False)])
def test_times_that_look_like_status_codes(capsys, times, warned):
    outcomes = [Outcome(time, time, status="solved", time=time, details=SOURCE) for time in times * 6]
    assert ("status code" in warnings_for(outcomes, Limit(10, clock="auto"), capsys)) == warned


@pytest.mark.parametrize(("qualities", "warned"), [([-7, -7], True), ([-7, -8], False), ([50, 50], False)])
def test_timeouts_that_share_the_best_quality(capsys, qualities, warned):
    timeouts = [Outcome(quality, 1, details=SOURCE | {"timed_out": True}) for quality in qualities]
    said = warnings_for([Outcome(30, 1, details=SOURCE), *timeouts], Limit(), capsys)
    assert ("timeout_quality=filler" in said) == warned
