import pytest

import tuner
from tuner.cli.status import status_text

SPACE = [tuner.Integer("x", 0, 9, default=0)]
TIMED = {"objective": "runtime", "time_limit": 10, "instances": range(4), "runs": 30}


def told(folder, result, **settings):
    study = tuner.create_study(space=SPACE, out=folder, **settings)
    while run := study.ask():
        study.tell(run, result(run))
    return study


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "advice"),
    [
        (lambda run: 20 if run.instance else 1, "too short"),
        (lambda run: 0.01, "longer than these instances need"),
        (lambda run: 1 + run.instance, "suits the instances"),
    ],
)
def test_timeouts_are_counted_and_the_limit_is_judged(tmp_path, time, advice):
    study = told(tmp_path, time, **TIMED)
    status, timeouts = study.status(), (study.runs().cost == 100).sum()
    assert (status.timeouts, status.failed_runs) == (timeouts, 0)
    assert advice in status.advice[-1]
    assert (f"{timeouts} timed out" in status_text(status)) == bool(timeouts)


@pytest.mark.slow
def test_the_gain_is_over_the_default_and_an_early_one_needs_no_more_budget(tmp_path):
    study = told(tmp_path, lambda run: 8 if run.params["x"] == 0 else 2, instances=range(3), runs=100)
    status = study.status()
    assert (status.default["cost"], status.gain) == pytest.approx((8, 6), rel=0.1)
    assert status.last_improved_run == next(
        change.runs
        for change in study.incumbents()
        if change.configuration == status.incumbent["configuration"]
    )
    assert status.advice == [
        "More budget is unlikely to help much: the second half of the runs gained little or nothing."
    ]


@pytest.mark.slow
def test_a_late_gain_calls_for_more_budget(tmp_path):
    options = {"space": [tuner.Integer("x", 0, 10**6, default=0)], "instances": range(2), "runs": 120}
    study, first_asked_at = tuner.create_study(out=tmp_path, **options), {}
    while run := study.ask():
        study.tell(run, 8 if first_asked_at.setdefault(run.configuration, run.id) <= 65 else 2)
    assert study.status().advice[0].startswith("More budget is likely to help")


@pytest.mark.slow
def test_the_reported_time_includes_the_start(tmp_path, monkeypatch):
    import time

    from tuner.api import tune

    monkeypatch.setattr(tune, "monotonic", lambda: time.monotonic() - 1000)
    study = tuner.tune(lambda params, *_: params["x"], space=SPACE, runs=3, out=tmp_path)
    assert study.results()[-1].elapsed < 1000 < study.status().elapsed_seconds
    assert tuner.tune(study).status().elapsed_seconds < 2000
