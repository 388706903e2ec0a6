import math
import random
import subprocess
import sys

import pytest

import tuner
from tuner.core.installation import FOLDER

SPACE = [tuner.Real("x", 0, 1, default=0.1), tuner.Categorical("shape", ["flat", "round"])]


def cost(run):
    return (run.params["x"] - 0.7) ** 2 + (run.params["shape"] == "flat") + run.instance


@pytest.mark.slow
def test_runs_are_told_in_any_order_by_whoever_opens_the_study(tmp_path):
    tuner.create_study(space=SPACE, instances=range(5), runs=90, out=tmp_path)
    rng, waiting, told = random.Random(0), [], []
    while True:
        while len(waiting) < 8 and (run := tuner.Study(tmp_path).ask()):
            waiting.append(run)
        if not waiting:
            break
        assert tuner.Study(tmp_path).outstanding() == waiting
        told.append(run := waiting.pop(rng.randrange(len(waiting))))
        tuner.Study(tmp_path).tell(run.id, {"cost": cost(run), "id": run.id})
    study = tuner.Study(tmp_path)
    runs = study.runs()
    assert (study.status().state, sorted(runs["metrics.id"])) == ("finished", list(range(1, 91)))
    assert runs.cost.tolist() == list(map(cost, told))
    assert not runs.duplicated(["configuration", "instance", "seed"]).any()
    assert study.best == {"x": pytest.approx(0.7, abs=0.15), "shape": "round"}
    assert study.figure("incumbent").axes


@pytest.mark.slow
def test_processes_that_tell_at_once_lose_nothing(tmp_path):
    options = {"space": SPACE, "runs": 13, "out": tmp_path}
    first = tuner.create_study(**options)
    ids = [first.ask().id for _ in range(12)]
    assert len(tuner.create_study(**options).outstanding()) == 12
    code = "import sys, tuner\nfor id in sys.argv[2:]: tuner.Study(sys.argv[1]).tell(int(id), float(id))"
    tellers = [
        subprocess.Popen([sys.executable, "-c", code, tmp_path, *map(str, ids[k::3])], cwd=FOLDER)
        for k in range(3)
    ]
    assert [teller.wait() for teller in tellers] == [0] * 3
    assert sorted(first.runs().cost) == ids
    assert (first.ask().id, first.ask()) == (13, None)
    tuner.create_study(**options | {"runs": 14})
    assert first.ask().id == 14


def test_a_mistaken_tell_changes_nothing(tmp_path):
    study = tuner.create_study(space=SPACE, maximize=True, out=tmp_path)
    runs = [study.ask() for _ in range(3)]
    study.tell(runs[0], 4.0, seconds=2)
    mistakes = {
        "told before": (1, 5),
        "no run with": (4, 5),
        "must be a number": (2, "5"),
        "give error=": (2,),
    }
    for message, arguments in mistakes.items():
        with pytest.raises(tuner.InputError, match=message):
            study.tell(*arguments)
    study.tell(2, error="the oven broke")
    study.tell(3, math.nan)
    assert study.runs().error.tolist() == ["", "the oven broke", "the cost is NaN"]
    assert study.runs().loc[0, ["cost", "value", "seconds"]].tolist() == [-4, 4, 2]
    with pytest.raises(tuner.InputError, match="made elsewhere"):
        tuner.tune(study)


def test_told_times_are_penalised_from_the_limit_up(tmp_path):
    study = tuner.create_study(space=SPACE, objective="runtime", time_limit=5, out=tmp_path)
    for result in 2, 6, {"time": 1, "solved": False}:
        run = study.ask()
        study.tell(run, result)
    assert (run.time_limit, study.runs().cost.tolist()) == (5, [2, 50, 50])


def test_a_small_space_ends_before_the_budget(tmp_path):
    study = tuner.create_study(space=[tuner.Integer("x", 1, 3)], deterministic=True, out=tmp_path)
    while run := study.ask():
        study.tell(run, -run.params["x"])
    assert (study.status().state, study.status().runs, study.best) == ("finished", 3, {"x": 3})


@pytest.mark.slow
def test_a_named_sampler_proposes_in_whichever_process_asks(tmp_path):
    tuner.create_study(space=SPACE, instances=range(3), runs=40, sampler="tpe", out=tmp_path)
    while run := tuner.Study(tmp_path).ask():
        tuner.Study(tmp_path).tell(run, cost(run))
    assert "tpe" in set(tuner.Study(tmp_path).trials().origin)


@pytest.mark.slow
def test_callbacks_see_what_is_told_and_can_stop_the_asking(tmp_path):
    runs, incumbents = [], []

    def note(study, run):
        runs.append(run)
        if run.number == 30:
            study.stop()

    hooks = {"callbacks": [note], "on_incumbent": lambda study, best: incumbents.append(best.configuration)}
    study = tuner.create_study(space=SPACE, instances=range(3), out=tmp_path, **hooks)
    while run := study.ask():
        study.tell(run, cost(run))
    assert [run.number for run in runs] == list(range(1, 31))
    assert [run.cost for run in runs] == study.runs().cost.tolist()
    assert incumbents == [change.configuration for change in study.incumbents()] != []
    assert tuner.Study(tmp_path).ask().id == 31


@pytest.mark.slow
def test_a_study_that_stalls_hands_out_no_more(tmp_path):
    study = tuner.create_study(space=SPACE, instances=range(3), patience=10, out=tmp_path)
    while run := study.ask():
        study.tell(run, float(run.params["x"] != 0.1))
    assert study.status().state == "finished"
    assert 10 <= study.status().runs < 100


@pytest.mark.slow
@pytest.mark.parametrize("capping", [None, True])
def test_capping_lowers_the_limit_of_runs_that_cannot_win(tmp_path, capping):
    options = {"objective": "runtime", "time_limit": 1000, "instances": range(1, 5), "runs": 40}
    study = tuner.create_study(space=SPACE, capping=capping, out=tmp_path, **options)
    limits, times = [], []
    while run := study.ask():
        limits.append(run.time_limit)
        times.append(1 + 900 * abs(run.params["x"] - 0.1))
        study.tell(run, min(times[-1], run.time_limit))
    runs = study.runs()
    stopped = [time >= limit for time, limit in zip(times, limits, strict=True)]
    assert any(stopped) == bool(capping) == (min(limits) < 1000)
    assert runs.status.tolist() == ["capped" if is_stopped else "solved" for is_stopped in stopped]
    assert runs.cost.tolist() == list(map(min, times, limits))
