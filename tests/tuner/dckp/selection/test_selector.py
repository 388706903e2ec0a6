"""Choosing with a selector file, as ``--config`` does."""

import json
import subprocess
import sys

import pytest

import tuner
from instances.families import generate
from instances.features import features
from instances.formats import write_instance
from tuner import InputError, Instance
from tuner.dckp import configs
from tuner.dckp.selection.selector import Rule, Selector, reach_of
from tuner.target import Limit

SPARSE = Instance([5, 6, 7, 8, 9], [3, 4, 5, 6, 7], 12, [(0, 1), (2, 3)])
DENSE = Instance([5, 6, 7, 8, 9], [3, 4, 5, 6, 7], 12, [(0, 1), (2, 3), (0, 4), (1, 2), (3, 4)])
LARGE = Instance([5, 6, 7, 8, 9] * 20, [3, 4, 5, 6, 7] * 20, 12, [(0, 1)])


def document():
    return {
        "format_version": 1,
        "rules": [{"when": {"density": {"up_to": 0.3}}, "use": "quick"}],
        "single_best": "safe",
        "configurations": {"safe": {}, "quick": {"improvement1": "none"}},
        "provenance": {
            "training_instances": [
                {"fingerprint": instance.fingerprint, "features": features(instance)}
                for instance in (SPARSE, DENSE)
            ],
            "configurations_tuned_on": ["other"],
        },
    }


@pytest.fixture
def path(tmp_path):
    (tmp_path / "auto.json").write_text(json.dumps(document()))
    return tmp_path / "auto.json"


def test_it_chooses_by_its_rules_and_says_why(path):
    config = configs.resolve(path)
    assert [config.choose(instance, Limit())[0] for instance in (SPARSE, DENSE, LARGE)] == [
        "quick",
        "safe",
        "safe",
    ]
    assert config.choose(SPARSE, Limit())[1]["improvement1"] == "none"
    assert config.choose(SPARSE, Limit()).reason == "density is 0.2 (at most 0.3)"
    assert (
        "unlike those trained on (items is 100; theirs ran from 5 to 5)"
        in config.choose(LARGE, Limit()).reason
    )
    assert config.trained_on == {SPARSE.fingerprint, DENSE.fingerprint, "other"}
    assert configs.resolve(document()).choose(SPARSE, Limit()) == config.choose(SPARSE, Limit())


@pytest.mark.parametrize(
    "instance", [Instance([], [], 0), Instance([0, 0], [0, 0], 0), Instance([1], [2], 1)]
)
def test_degenerate_instances_get_the_single_best(path, instance):
    assert configs.resolve(path).choose(instance, Limit())[0] == "safe"


def test_solve_uses_the_shipped_selector_by_default(path, cli, monkeypatch):
    monkeypatch.setattr(configs, "SHIPPED_FOLDER", path.parent)
    write_instance(SPARSE, path.with_name("sparse.txt"), "set-I")
    finished = cli("solve", "sparse.txt", "--work-limit", 1000, "--json")
    assert json.loads(finished.out)["config"] == "quick"
    assert "quick" in finished.err and "density is 0.2 (at most 0.3)" in finished.err
    assert tuner.solve(SPARSE, "AUTO", work_limit=1000).config == "quick"
    assert configs.named_params("auto") == configs.named_params("default")


def test_rules_may_depend_on_the_limit():
    config = configs.resolve(document() | {"rules": [{"when": {"seconds": {"up_to": 0.1}}, "use": "quick"}]})
    limits = Limit(0.1), Limit(work=90_000), Limit(0.2), Limit(work=110_000), Limit()
    assert [config.choose(SPARSE, limit).name for limit in limits] == ["quick"] * 2 + ["safe"] * 3


def test_a_thinly_spread_family_counts_its_own_members_as_alike():
    def sized(items):
        return features(SPARSE) | {"items": items}

    seen = [sized(10), sized(100), sized(1000)]
    selector = Selector([Rule({}, "ruled")], "safe", seen, reach_of(seen))
    assert [selector.choose(sized(items)).name for items in (32, 9000, 11_000)] == ["ruled", "ruled", "safe"]


@pytest.mark.slow
def test_choosing_imports_nothing_heavy(path):
    program = (
        "import sys; from tuner import Instance; from tuner.dckp.configs import resolve\n"
        "from tuner.target import Limit\n"
        "print(resolve(sys.argv[1]).choose(Instance([1], [1], 1), Limit())[0])\n"
        "print(*{'pandas', 'sklearn', 'scipy.stats', 'pydantic', 'optuna'} & set(sys.modules))"
    )
    finished = subprocess.run(
        [sys.executable, "-c", program, path], capture_output=True, text=True, check=True
    )
    assert finished.stdout.split() == ["safe"]


@pytest.mark.slow
def test_fresh_instances_are_familiar_until_their_capacity_is_tight():
    roomy = "C15", "R15", "SC", "SR", "set-I"
    small = [named.instance for family in roomy for named in generate(family, 16, 0)]
    selector = Selector([Rule({}, "ruled")], "safe", list(map(features, small)))
    fresh = [named.instance for named in generate("R15", 8, 1)]
    assert [selector.choose(features(instance)).name for instance in fresh].count("ruled") >= 7
    for instance in fresh:
        capacities = (150, 450, 1500) if instance.weights.max() <= 100 else (1000, 3000)
        for capacity in capacities:
            tight = Instance(instance.profits, instance.weights, capacity, instance.conflicts)
            assert selector.choose(features(tight)).name == "safe"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "newer"),
        ({"rules": {}}, "'rules' is missing, or is not a list"),
        ({"rules": [3]}, "rule 1: 'when' is missing"),
        ({"rules": [{"when": {"densty": {"above": 1}}, "use": "safe"}]}, "unknown feature 'densty'.*density"),
        ({"rules": [{"when": {"density": {"below": 1}}, "use": "safe"}]}, "takes 'above', 'up_to' or both"),
        ({"rules": [{"when": {"density": {"above": "x"}}, "use": "safe"}]}, "must be a finite number"),
        ({"rules": [{"when": {"density": {"above": 10**400}}, "use": "safe"}]}, "must be a finite number"),
        ({"rules": [{"when": {}, "use": "quik"}]}, "'quik', which is not among.*quick"),
        ({"single_best": "other"}, "'single_best' names 'other'"),
        (
            {"configurations": {"safe": {}, "quick": {"reduse": True}}},
            "configuration quick: unknown parameter",
        ),
        ({"configurations": {"safe": {}, "quick": 3}}, "configuration quick: no 'params'"),
        ({"provenance": {"configurations_tuned_on": [], "training_instances": []}}, "is empty"),
        ({"provenance": {"configurations_tuned_on": [], "training_instances": [{}]}}, "training instance 1"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(path, change, message):
    path.write_text(json.dumps(document() | change))
    with pytest.raises(InputError, match=f"auto.json.*{message}"):
        configs.resolve(path)
