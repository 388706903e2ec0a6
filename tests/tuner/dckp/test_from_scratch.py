import json

import tuner
from tuner.api.planning import plan_study

SMALL = {"generate": 3, "work_limit": 2000, "jobs": 1}


def start_names(study, **settings):
    return [start.name for start in plan_study(study, SMALL | settings).definition.starts]


def test_only_the_default_the_papers_methods_and_the_users_starts_remain():
    usual, own = start_names("SC"), {"construction": "greedy", "improvement1": "none"}
    assert any(name.startswith("shipped") for name in usual)
    assert start_names("SC", from_scratch=True, starts=[own]) == [*usual[:3], "start 1"]
    assert usual[0] == "default"


def test_the_papers_space_gets_no_variant_of_ours():
    usual = start_names("SC")
    assert start_names("SC-paper", from_scratch=True) == [*usual[1:3], "default of the space"]


def test_a_winner_that_is_a_start_is_exported_under_its_name(tmp_path):
    space = [tuner.Integer("x", 0, 3, default=2)]
    study = tuner.create_study(space=space, deterministic=True, out=tmp_path)
    while run := study.ask():
        study.tell(run, abs(run.params["x"] - 2))
    assert study.status().incumbent["start"] == "default"
    assert json.loads(tuner.export(study))["start"] == "default"
    assert study.trials().start.notna().tolist() == [True, False, False, False]
