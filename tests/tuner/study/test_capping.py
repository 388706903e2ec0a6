"""Whole studies under the runtime objective, of a function that counts its work."""

import pytest

import tuner

LIMIT = 2000
SPACE = tuner.Space([tuner.Real("x", 0, 1, default=0.4), tuner.Categorical("mode", ["slow", "quick"])])
"""The default times out on every instance."""


def needed(params, instance):
    return round(instance * (1 + 400 * (params["x"] - 0.7) ** 2) * (3 if params["mode"] == "slow" else 1))


def search(params, instance, seed, work_limit):
    return min(needed(params, instance), work_limit)


def tune(out, **settings):
    common = {"space": SPACE, "instances": range(20, 38), "objective": "runtime", "work_limit": LIMIT}
    return tuner.tune(search, out=out, **common, **settings)


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    out = tmp_path_factory.mktemp("capped")
    tune(out, runs=70, jobs=2, penalty=3)
    return tune(out, runs=160, jobs=2, penalty=3)


@pytest.mark.slow
def test_each_run_is_stored_as_what_it_was(resumed):
    configurations, runs = resumed.configurations(), resumed.runs()
    assert set(runs.status) == {"solved", "timeout", "capped"}
    assert "capped" in set(runs.status[:70]) & set(runs.status[70:])
    assert (len(runs), resumed.status().failed_runs) == (160, 0)
    for run in runs.itertuples():
        truth = needed(configurations[run.configuration - 1].params, int(run.instance))
        if run.status == "capped":
            assert run.cost == run.time <= min(truth, LIMIT - 1)
        else:
            assert run.cost == (truth if truth < LIMIT else 3 * LIMIT)


def test_the_winner_is_fast_and_rests_on_no_capped_run(resumed):
    assert needed(resumed.best, 100) < 400
    runs = resumed.runs().drop_duplicates(["configuration", "instance", "seed"], keep="last")
    assert "capped" not in set(runs.status[runs.configuration == resumed.winner().configuration.number])


@pytest.mark.slow
def test_validation_caps_nothing(resumed):
    validation = tuner.validate(resumed, jobs=1)
    for run in validation.observations:
        truth = needed(validation.params[run.config], int(run.instance))
        assert (run.solved, run.cost) == ((True, truth) if truth < LIMIT else (False, 3 * LIMIT))


@pytest.mark.slow
def test_a_budget_of_work_is_spent_without_caps_if_they_are_off(tmp_path):
    runs = tune(tmp_path, solver_work=60_000, capping=False).runs()
    assert "capped" not in set(runs.status)
    assert 0.9 * 60_000 < runs.time.sum() <= 60_000 + LIMIT
