"""Studies and exports against each other, on a target whose costs are known."""

import json
import shutil
from pathlib import Path

import pytest

import tuner
from instances.families import generate

pytestmark = pytest.mark.slow

STUDY = """
instances = {train}
held_out = {held_out}
runs = 12
[target]
function = "target.py:{function}"
[space]
x = {values}
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    (folder / "target.py").write_text(
        "def cost(params, instance, seed):\n    return params['x'] * instance\n\n"
        "def other(params, instance, seed):\n    return -params['x']\n"
    )
    for name, function, values, train, held_out in [
        ("a", "cost", [2, 1], [1, 2], [3, *range(10, 14)]),
        ("b", "cost", [4, 3], [3, 4], [1, *range(13, 18)]),
        ("c", "other", [2, 1], [1, 2], [3]),
    ]:
        (folder / f"{name}.toml").write_text(
            STUDY.format(function=function, values=values, train=train, held_out=held_out)
        )
        tuner.export(tuner.tune(folder / f"{name}.toml", out=folder / name), folder / f"{name}.json")
    return folder


@pytest.fixture
def here(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)


def test_studies_meet_on_the_held_out_instances_that_neither_was_tuned_on(here, cli):
    shown = cli("compare", "a", "b")
    assert "2 of the 10 instances are left out" in shown.err
    assert "a is significantly better than b (8 wins, 0 ties, 0 losses; p = 0.0078)." in shown.out
    result = tuner.compare("b", tuner.Study("a"))
    assert sorted(set(map(int, result.runs().instance))) == list(range(10, 18))
    assert [(s.name, s.mean_cost) for s in result.configs] == [("b", 3 * 13.5), ("a", 13.5)]
    assert result.configs[1].versus.result == "worse"
    assert not Path("a/validation.json").exists()
    assert "runs to make" not in cli("compare", "a", "b").err


def test_exports_run_on_a_study_or_a_study_file(here, cli):
    def means(*arguments):
        return [
            config["mean_cost"] for config in json.loads(cli("compare", *arguments, "--json").out)["configs"]
        ]

    assert means("a.json", "b.json") == [13.5, 3 * 13.5]
    assert means("a", "b.json") == [11.5, 3 * 11.5]
    assert tuner.compare("a.json", "b", instances=[1, 4, 100]).configs[0].mean_cost == 100
    for name in "ab":
        shutil.rmtree(name)
    assert "--target" in cli("compare", "a.json", "b.json", status=2).err
    assert means("a.json", "b.json", "--target", "b.toml") == [15, 45]


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (["a"], {}, "at least two"),
        (["a", "a"], {}, "named twice"),
        (["a", "c"], {}, "tune different targets"),
        (["a", "absent.json"], {}, "absent.json"),
        (["a", "y.json"], {}, "the study has no y"),
        (["a", "b"], {"instances": [1, 4]}, "each of the 2 was tuned on"),
    ],
)
def test_what_cannot_be_compared_is_refused(here, sources, options, message):
    Path("y.json").write_text('{"format_version": 1, "params": {"y": 1}}')
    with pytest.raises(tuner.InputError, match=message):
        tuner.compare(*sources, **options)


def test_knapsack_exports_and_names_need_only_instances(here):
    Path("mine.json").write_text(
        json.dumps(
            {"format_version": 1, "params": {"improvement1": "none"}, "provenance": {"work_limit": 20_000}}
        )
    )
    result = tuner.compare("mine.json", "auto", instances=list(generate("SC", 3)), jobs=1)
    assert (result.work_limit, result.configs[0].instances) == (20_000, 3)
    assert result.configs[1].versus.wins == 0 < result.configs[1].versus.losses
