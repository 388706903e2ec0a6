"""What a study says of its winner, from the race to the export."""

import json
import math

import pytest

import tuner
from instances.errors import InputError

SPACE = tuner.Space([tuner.Categorical("mode", ["safe", "bold", "slow"], default="safe")])


def cost(params, instance, seed):
    if params["mode"] == "bold" and instance == 3:
        raise MemoryError
    return instance * {"safe": 2, "bold": 1, "slow": 3}[params["mode"]]


def tune(folder, **settings):
    return tuner.tune(cost, space=SPACE, instances=range(1, 7), held_out=0, jobs=1, out=folder, **settings)


def store_as_release_1(study, change):
    with study.store() as store:
        summary = store.summary("standings")
        del summary["facts"]
        change(summary["ranking"])
        store.put_summary("standings", summary)


@pytest.mark.slow
def test_failures_rank_last_and_what_was_ruled_out_is_never_exported(tmp_path):
    study = tune(tmp_path / "s", runs=18, deterministic=True)
    trials = study.trials()
    assert list(trials["params.mode"]) == ["safe", "slow", "bold"]
    assert list(trials["unreliable"]) == [False, False, True]

    store_as_release_1(study, lambda rows: rows[2].__setitem__(1, math.inf))
    exported = json.loads(tuner.export(study, top=3))["top"]
    assert [entry["params"]["mode"] for entry in exported] == ["safe", "slow"]
    with study.store() as store:
        summary = store.summary("standings")
        store.put_summary("standings", summary | {"ranking": summary["ranking"][2:]})
    with pytest.raises(InputError, match="ruled out"):
        tuner.export(study)


@pytest.mark.slow
def test_a_priced_failure_can_win_and_the_price_is_part_of_the_study(tmp_path):
    assert tune(tmp_path / "s", runs=18, deterministic=True, failure_cost=10).best == {"mode": "bold"}
    with pytest.raises(InputError, match="the cost of a failure"):
        tune(tmp_path / "s", runs=18, deterministic=True, failure_cost=20)
