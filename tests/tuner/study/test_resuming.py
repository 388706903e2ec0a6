import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import tuner
from instances.families import generate
from instances.formats import write_instance
from tuner.api.tune import plan_study
from tuner.dckp.members import load
from tuner.study.changes import changes
from tuner.targets.instances import list_values

SPACE = [tuner.Real("x", 0, 1, default=0.1)]
FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def as_of_release_1_0(directory):
    definition = json.loads((directory / "study.json").read_text())
    del definition["home"]
    (directory / "study.json").write_text(json.dumps(definition))
    with closing(sqlite3.connect(directory / "runs.sqlite")) as database, database:
        database.execute("DELETE FROM summaries WHERE name LIKE '%fingerprint'")


@pytest.mark.slow
def test_an_edited_target_is_refused_until_it_is_allowed_and_is_validated_anew(cli, bowl, tmp_path):
    cli("tune", bowl, "--runs", 3, "--out", "s")
    before = tuner.validate("s", sample=1).runs().cost
    edit(tmp_path / "bowl.py", "+ instance", "+ instance + 100")
    for again in ([bowl, "--out", "s"], ["s"]):
        error = cli("tune", *again, "--runs", 4, status=2).err
        assert "the target has changed, in the function" in error
        assert "--allow-changed-target" in error
    assert tuner.validate("s", sample=1).runs().cost.tolist() == pytest.approx((before + 100).tolist())
    cli("tune", "s", "--runs", 4, "--allow-changed-target")
    assert "changed" not in cli("tune", bowl, "--runs", 4, "--out", "s").err
    assert tuner.status("s").runs == 4


@pytest.mark.slow
def test_edits_that_change_no_cost_do_not_block_resuming(cli, bowl, tmp_path):
    edit(bowl, "runs = 60", "held_out = [30]\nforbidden = ['x > 0.95']")
    cli("tune", bowl, "--runs", 2, "--out", "s")
    edit(tmp_path / "bowl.py", "def cost(", "# A bowl.\n\ndef renamed(")
    edit(bowl, ":cost", ":renamed")
    edit(bowl, "default = 0.1", "default = 0.2, help = 'where'")
    edit(bowl, '"flat", "round"', '"round", "flat"')
    edit(bowl, "[30]", "[31, 32]")
    edit(bowl, "x > 0.95", "x>0.95")
    assert "keeps the defaults" in cli("tune", bowl, "--runs", 3, "--out", "s").err
    study = tuner.Study("s")
    assert (study.status().runs, study.space["x"].default, len(study.definition.held_out)) == (3, 0.1, 2)


SET_UP = {
    "data/1.txt": "1",
    "data/2.txt": "2",
    "data/3.txt": "3",
    "run": '#!/bin/sh\ncat "$4"\n',
    "solver.py": "import pathlib\nHERE = pathlib.Path(__file__).parent\n"
    "def cost(p, i, s): return int((HERE / i).read_text())\n",
    "function.toml": 'instances = "data"\ntarget.function = "solver.py:cost"\nspace.x = [1, 2]\n',
    "command.toml": 'instances = "data"\ntarget.command = "./run {x} 0 0 {instance}"\nspace.x = [1, 2]\n',
    "parameters.txt": 'x "--x " r (0, 1)\n',
    "scenario.txt": 'trainInstancesDir = "data"\ntestInstancesFile = "test.txt"\ntestInstancesDir = "."\n'
    'targetRunner = "./run"\nmaxExperiments = 40\n',
    "test.txt": "4.txt\n",
    "4.txt": "4",
}


@pytest.fixture
def here(tmp_path):
    (tmp_path / "here/data").mkdir(parents=True)
    for name, text in SET_UP.items():
        (tmp_path / "here" / name).write_text(text)
    (tmp_path / "here/run").chmod(0o755)
    return tmp_path / "here"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "released"),
    [("function.toml", True), ("command.toml", False), ("--scenario=scenario.txt", True)],
)
def test_a_set_up_moves_with_its_study_which_lies_among_the_instances(
    cli, here, monkeypatch, source, released
):
    monkeypatch.chdir(here)
    cli("tune", source, "--runs", 2, "--out", "data/s")
    if released:
        as_of_release_1_0(here / "data/s")
    there = here.parent / "deeper" / "over there"
    there.parent.mkdir()
    monkeypatch.chdir(here.rename(there))
    assert tuner.validate("data/s").configs[0].failed_runs == 0
    cli("tune", "data/s", "--runs", 3)
    monkeypatch.chdir(there.rename(here.parent / "again"))
    assert "Resuming" in cli("tune", source, "--runs", 3, "--out", "data/s").err
    status = tuner.status("data/s")
    assert (status.runs, status.failed_runs) == (3, 0)


@pytest.mark.slow
def test_validation_runs_are_not_reused_for_another_command_line(cli, here):
    study = here / "command.toml"
    edit(study, "./run {x} 0 0 {instance}", "echo {x} 5")
    cli("tune", study, "--runs", 1, "--out", "s")
    assert set(tuner.validate("s").runs().cost) == {5}
    edit(study, "{x} 5", "{x} 7")
    cli("tune", study, "--runs", 1, "--out", "s", "--allow-changed-target")
    assert set(tuner.validate("s").runs().cost) == {7}


@pytest.mark.slow
def test_a_copy_uses_its_own_files_and_a_study_that_moved_alone_the_old_ones(cli, here):
    cli("tune", here / "command.toml", "--runs", 2, "--out", here / "s")
    shutil.copytree(here, "copy")
    shutil.copytree(here / "s", "alone/s")
    edit(Path("copy/run"), "cat", "tac")
    assert "in the file run" in cli("tune", "copy/s", status=2).err
    assert tuner.Study("alone/s").kind.target().cwd == here
    for file in (here / "data").iterdir():
        file.write_text(f"9{file.stem}")
    assert "training instances changed" in cli("tune", "alone/s", status=2).err


@pytest.mark.slow
def test_instances_that_are_no_files_keep_their_identity_in_a_move(cli, here):
    (here / "train.txt").write_text("sphere 1\nsphere 2\n")
    edit(here / "run", 'cat "$4"', "echo 1")
    edit(here / "scenario.txt", "maxExp", 'trainInstancesFile = "train.txt"\nmaxExp')
    cli("tune", "--scenario", "here/scenario.txt", "--runs", 2, "--out", "here/s")
    here.rename("there")
    assert "Resuming" in cli("tune", "--scenario", "there/scenario.txt", "--runs", 2, "--out", "there/s").err


@pytest.mark.slow
def test_a_study_of_a_scripts_function_extends_and_its_instances_stay_as_given(tmp_path, monkeypatch):
    def cost(params, instance, seed):
        params.clear()
        return instance.pop()

    monkeypatch.setattr(sys.modules["__main__"], "cost", cost, raising=False)
    study = tuner.tune(cost, space=SPACE, instances=[bytearray([1, 5])], runs=3, out=tmp_path / "s")
    assert tuner.tune(study, runs=6).runs().cost.tolist() == [5] * 6
    assert (study.status().state, list(study.best)) == ("finished", ["x"])
    assert tuner.Study(tmp_path / "s").kind.target().function is cost


def test_no_way_of_naming_instances_reads_a_study(tmp_path):
    shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    shutil.copy(FORMAT_1 / "instances/0.json", tmp_path / "study/kept.json")
    shutil.copy(FORMAT_1 / "instances/1.json", tmp_path)
    for source in (tmp_path, tmp_path / "**/*.json", sorted(tmp_path.iterdir())):
        assert [Path(value).name for value in list_values(source)] == ["1.json"]
        assert [entry.member.name for entry in load(source, None, None)] == ["1.json"]
    assert [entry.member.name for entry in load(tmp_path / "study/*.json", None, None)] == ["kept.json"]


def test_files_of_another_family_are_pointed_out(tmp_path, capsys):
    (tmp_path / "SR").mkdir()
    write_instance(next(generate("SR", 1)).instance, tmp_path / "SR/a.json", "json")
    load(tmp_path / "SR", "SR", None)
    assert not capsys.readouterr().err
    load(tmp_path / "SR", "SC", None)
    assert "the family is SC, but 1 of the 1 instances are of SR" in capsys.readouterr().err


def test_generated_instances_have_sources_of_their_own():
    assert len({named.source for family in ("SC", "SR") for named in generate(family, 2)}) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({}, None),
        ({"objective": "anytime"}, "the objective"),
        ({"work_limit": 7}, "the work limit"),
        ({"space": {"lns.destroy_percent": 33}}, "lns.destroy_percent"),
        ({"space": {"improvement1": "none"}}, "improvement1"),
    ],
)
def test_a_study_of_an_earlier_release_is_compared_in_what_its_user_asked(given, named):
    study = tuner.Study(FORMAT_1 / "study")
    plan = plan_study(FORMAT_1 / "study.toml", given)
    plan = plan.kind.continuing(plan, study.definition, study.stored_payloads)
    found = changes(study.definition, plan.definition)
    assert named in "".join(found) if named else not found


@pytest.mark.slow
def test_an_edited_stage_is_seen(tmp_path):
    stage = (Path(__file__).parents[3] / "examples/own_stage.py").read_text()
    prints = []
    for number, text in enumerate(
        [stage, f"# A remark.\n{stage}", stage.replace("return ", "return [] or ")]
    ):
        (tmp_path / f"stage_{number}.py").write_text(text)
        given = {"instances": FORMAT_1 / "instances", "stages": [f"{tmp_path}/stage_{number}.py:STAGE"]}
        prints.append(plan_study(None, given).kind.fingerprint())
    assert prints[0] == prints[1] != prints[2]


def test_a_stage_is_found_after_a_move(tmp_path):
    shutil.copytree(FORMAT_1 / "study", tmp_path / "there/runs/s")
    shutil.copy(Path(__file__).parents[3] / "examples/own_stage.py", tmp_path / "there/moved_stage.py")
    own = {"base": str(tmp_path / "here"), "stages": {"shake": "moved_stage.py:STAGE"}}
    edit(tmp_path / "there/runs/s/study.json", '"kind": "dckp"', f'"kind": "dckp", {json.dumps(own)[1:-1]}')
    assert "the function of the stage shake" in tuner.Study(tmp_path / "there/runs/s").kind.fingerprint()
