"""Which shipped configurations a knapsack study is judged against."""

from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from instances.packing import unpack
from tuner.api.planning import plan_study
from tuner.core.target import Limit
from tuner.dckp import baselines
from tuner.dckp.configs import resolve
from tuner.space import Space

INSTANCES = Path(__file__).parents[2] / "fixtures" / "format-1" / "instances"


def shipped_for(family="SC", **settings):
    definition = plan_study(None, {"instances": INSTANCES, **settings}).definition
    definition = definition.model_copy(update={"target": {"family": family}})
    return [b.name for b in baselines.shipped_baselines(definition, Space.from_json(definition.space))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({}, ["auto", "SC"]),
        ({"from_scratch": True}, ["auto", "SC"]),
        ({"objective": "time"}, ["auto", "SC"]),
        ({"objective": "time-to-proof"}, ["prove", "SC-proof"]),
        ({"family": None}, ["auto"]),
        ({"methods": "paper"}, ["SC-paper"]),
        ({"methods": "paper", "from_scratch": True}, []),
        ({"space": {"construction": "scip"}}, []),
    ],
)
def test_the_shipped_baselines_are_those_that_the_space_holds(settings, names):
    assert shipped_for(**settings) == names


@pytest.mark.slow
def test_a_selector_chooses_per_instance_and_is_left_out_where_it_was_tuned(tmp_path, monkeypatch):
    settings = {"objective": "time-to-proof", "runs": 2, "work_limit": 300, "jobs": 1}
    study = tuner.tune(instances=INSTANCES, out=tmp_path / "study", **settings)
    result, prove = tuner.validate(study), resolve("prove")
    runs = result.runs().query("config == 'prove'")
    assert len(runs) == len(study.definition.held_out) and result.params["prove"] == {"selector": "prove"}
    for run, payload in zip(
        runs.itertuples(), study.payloads(study.definition.held_out).values(), strict=True
    ):
        chosen = prove.choose(unpack(payload), Limit(work=300)).params
        assert baselines.as_baseline(prove).runnable(Limit(work=300))(payload) == chosen
        assert run.solved == tuner.solve(unpack(payload), "prove", work_limit=300, seed=run.seed).optimal

    seen = frozenset([study.definition.held_out[0].key])
    monkeypatch.setattr(baselines, "resolve", lambda name: replace(resolve(name), trained_on=seen))
    result = tuner.validate(study)
    assert "prove" not in result.params
    assert "prove is not among the baselines, as it was tuned on 1 of these instances" in result.verdict
