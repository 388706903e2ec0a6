"""Validation of real studies: which instances it takes, and what it says of them."""

import json
import shutil
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import tuner
from instances.collection import NamedInstance
from instances.packing import pack
from instances.siblings import item_set
from tuner.analysis.baselines import baselines_of
from tuner.analysis.evaluation import in_balanced_order
from tuner.analysis.validation import read_validation
from tuner.core.target import Job
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.members import load

RELEASED = Path(__file__).parents[2] / "fixtures" / "format-1"
MODE = [tuner.Categorical("mode", ["safe", "bold"], default="safe")]


def halving(params, instance, seed):
    size = instance if isinstance(instance, int) else int(Path(instance).read_text())
    if params["mode"] == "bold" and size > 1000:
        raise MemoryError
    return size / (2 if params["mode"] == "bold" else 1)


@pytest.fixture
def study(tmp_path):
    return tuner.tune(halving, space=MODE, instances=range(1, 25), runs=32, out=tmp_path / "study")


def write_instances(folder, sizes):
    folder.mkdir()
    for number, size in enumerate(sizes):
        (folder / f"case {number}.txt").write_text(str(size))
    return folder


@pytest.mark.slow
def test_a_winner_that_fails_has_not_helped_and_its_mean_shows_it(study):
    assert tuner.validate(study).finding == "helped"
    result = tuner.validate(study, instances=[*range(101, 131), 2000])
    assert result.finding == "undecided"
    assert "fails on held-out instances" in result.verdict
    assert result.configs[0].mean_cost == pytest.approx((sum(range(101, 131)) / 2 + 2000) / 31)


@pytest.mark.slow
def test_a_midpoint_is_not_called_the_default(tmp_path):
    space = [tuner.Real("x", 0, 1)]
    study = tuner.tune(
        lambda p, i, s: p["x"] + i, space=space, instances=range(24), runs=60, out=tmp_path / "s"
    )
    result = tuner.validate(study)
    assert "better than the starting point" in result.verdict
    assert "default" not in result.verdict + tuner.ablate(study).verdict
    assert [config.name for config in result.configs] == ["tuned", "default"]
    assert [config.name for config in result.labelled().configs] == ["tuned", "starting point"]


@pytest.mark.slow
def test_training_instances_are_labelled_and_leave_the_verdict_alone(study):
    held_out = tuner.validate(study)
    with pytest.raises(tuner.InputError, match="--training"):
        tuner.validate(study, instances=range(1, 25))
    result = tuner.validate(study, training=True)
    assert (result.side, result.finding, result.configs[0].instances) == ("training", "undecided", 16)
    assert tuner.validate(study, instances=range(1, 25), training=True).configs[0].instances == 24
    assert read_validation(study) == held_out


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("keyword", ["instances", "instance_list"])
def test_a_list_names_files_beside_it(study, tmp_path, keyword, encoding):
    folder = write_instances(tmp_path / "more", [30, 40, 50])
    (folder / "list").write_bytes("# two\r\n\r\ncase 0.txt\r\n 'case 2.txt' # last\r\n".encode(encoding))
    assert tuner.validate(study, **{keyword: folder / "list"}).configs[1].mean_cost == 40
    (folder / "list").write_text("case 0.txt\ncase 9.txt\n")
    with pytest.raises(tuner.InputError, match=r"list, line 2: case 9\.txt: no such file"):
        tuner.validate(study, **{keyword: folder / "list"})


@pytest.mark.slow
def test_a_list_may_hold_values(study, tmp_path):
    (tmp_path / "list").write_text("100\n300\n")
    assert tuner.validate(study, instance_list=tmp_path / "list").configs[1].mean_cost == 200


@pytest.mark.slow
def test_copies_of_a_file_count_as_one(study, tmp_path):
    result = tuner.validate(study, instances=write_instances(tmp_path / "more", [30, 40] * 6))
    assert (result.configs[0].units, result.finding) == (2, "undecided")
    assert "at least 6 unrelated instances" in result.verdict


@pytest.mark.slow
def test_a_scenarios_test_instances_that_were_trained_on_are_left_out(tmp_path, cli):
    files = {
        "scenario.txt": 'maxExperiments = 12\ntrainInstancesFile = "train"\ntestInstancesFile = "test"\n'
        'trainInstancesDir = ""\ntargetRunner = "./runner"\nparameterFile = "parameters"\n',
        "parameters": 'n "" i (1, 9)\n',
        "runner": "#!/bin/sh\necho $5\n",
        "train": "a\nb\n",
        "test": "b\nc\nd\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "runner").chmod(0o755)
    cli("tune", "--scenario", "scenario.txt", "--out", "s")
    shown = cli("validate", "s")
    assert shown.out.startswith("2 held-out instances")
    assert "1 of the 3 test instances, such as b, are training instances too" in shown.err
    assert cli("validate", "s", "--instance-list", "test", "--training").out.startswith(
        "3 training instances"
    )


def test_knapsack_siblings_share_items_and_not_merely_a_replicate():
    def label(name, family, weights, profits=(5, 6, 7)):
        instance = tuner.Instance(profits, weights, 9, np.zeros((0, 2), int))
        (entry,) = load([NamedInstance(name, family, name, instance)], None, None)
        return KnapsackKind({}).sibling_labels(entry.member, pack(instance))

    assert label("a", None, [1, 2, 3])[0] == label("b", None, [3, 1, 2])[0] != label("c", None, [1, 2, 4])[0]
    one, other = (label(f"test_500_1000_r0.0{k}-4.dat", "SR", [1, 2, 3 + k]) for k in (1, 2))
    assert one[0] != other[0] and set(one) & set(other)
    assert label("a", None, [1, 1, 1])[0] != label("b", None, [1, 1, 1], (5, 6, 8))[0]
    assert item_set("graph", None, np.ones(3), np.ones(3)) == ""


@pytest.mark.slow
def test_a_released_validation_is_judged_anew_and_siblings_of_training_instances_are_named(tmp_path, cli):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    study = tuner.Study("study")
    stored = read_validation(study)
    assert (stored.finding, stored.baseline, stored.configs[0].units) == ("undecided", "default", 2)
    assert "it would take at least 7 instances" in stored.verdict

    trained = tuner.read_instance(f"instances/{study.definition.train[0].name}")
    siblings = [tuner.Instance(trained.profits, trained.weights, c, trained.conflicts) for c in (90, 91, 92)]
    result = tuner.validate(study, instances=siblings, jobs=1)
    assert "3 of the 3 instances are siblings of training instances" in result.verdict
    assert json.loads(Path("study/validation.json").read_text())["configs"][0]["units"] == 1

    tuner.run(["default", "G-DP-c"], siblings, work_limit=500, jobs=1, out="siblings.csv")
    assert "3 instances are only 1" in tuner.report("siblings.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_failure_costs_what_the_study_says(tmp_path):
    settings = {"instances": range(1, 17), "held_out": [20, 2000], "failure_cost": 9000, "runs": 32}
    study = tuner.tune(halving, space=MODE, out=tmp_path / "study", **settings)
    assert [config.mean_cost for config in tuner.validate(study).configs] == [4505, 1010]


@pytest.mark.slow
def test_a_study_of_the_papers_methods_holds_the_papers_two_and_the_users_starts(tmp_path):
    settings = {"methods": "paper", "starts": ["G-DP-c"], "runs": 1, "work_limit": 100, "jobs": 1}
    study = tuner.tune(instances=RELEASED / "instances", out=tmp_path / "study", **settings)
    held = {baseline.name: baseline.in_space for baseline in baselines_of(study)}
    assert held == {"RF-G(0.2)+LNS(50)": True, "G-PLI-c+LNS(50)": True, "default": False, "G-DP-c": True}


@pytest.mark.parametrize(("instances", "seeds"), [(12, 1), (6, 2), (1, 12)])
def test_every_configuration_goes_first_equally_often(instances, seeds):
    jobs = [
        Job(c, {}, str(i), s, pair=i * seeds + s)
        for i in range(instances)
        for s in range(seeds)
        for c in range(3)
    ]
    ordered = in_balanced_order(jobs)
    assert sorted(ordered, key=lambda job: (job.pair, job.configuration)) == jobs
    for place in range(3):
        assert set(Counter(job.configuration for job in ordered[place::3]).values()) == {4}
    first_on_instance = Counter(job.configuration for job in ordered[:: 3 * seeds])
    assert len(set(first_on_instance.values())) == 1 and len(first_on_instance) == min(instances, 3)


@pytest.mark.slow
def test_a_cold_cache_does_not_turn_a_gain_into_a_loss(tmp_path):
    warm = set()

    def cost(params, instance, seed):
        cold = instance not in warm
        warm.add(instance)
        return (95 if params["mode"] == "bold" else 100) + 10 * cold * (instance >= 10)

    study = tuner.tune(cost, space=MODE, instances=range(10), held_out=range(10, 50), runs=30, out=tmp_path)
    assert tuner.validate(study).configs[1].versus.advantage == 5


@pytest.mark.slow
def test_one_instance_is_judged_over_its_seeds(tmp_path):
    study = tuner.tune(
        lambda p, i, s: halving(p, i, s) + s % 7, space=MODE, instances=[100], runs=16, out=tmp_path
    )
    with pytest.raises(tuner.InputError, match="--training --seeds"):
        tuner.validate(study)
    assert "pass --seeds 6 or more" in tuner.validate(study, training=True).verdict
    verdict = tuner.validate(study, training=True, seeds=8).verdict
    assert "is significantly better than the default (8 wins" in verdict and "hold for it alone" in verdict


@pytest.mark.slow
def test_the_largest_float_as_a_cost_is_validated_and_reported(tmp_path):
    def cost(params, instance, seed):
        return sys.float_info.max if params["mode"] == "safe" else instance

    study = tuner.tune(cost, space=MODE, instances=range(24), runs=32, out=tmp_path)
    assert tuner.validate(study, seeds=2).finding == "helped"
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert "against 1.79769e+308 for default" in tuner.report(study).read_text(encoding="utf-8")
