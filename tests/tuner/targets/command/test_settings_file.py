"""Commands that take their parameters in a file, and exports that a program or a shell can read."""

import subprocess
from pathlib import Path

import pytest

import tuner
from tuner.api.planning import plan_study
from tuner.core.target import Job, Limit

SPACE = {"depth": [3, 4], "rule": ["it's", "b"], "cuts": [True, False]}
PARAMS = {"depth": 3, "rule": "it's", "cuts": True}


def kind_of(space=SPACE, **target):
    return plan_study(None, {"target": target, "space": space}).kind


@pytest.mark.parametrize(
    ("word", "keys", "text"),
    [
        ("{params_file}", {}, "depth = 3\nrule = it's\ncuts = true\n"),
        (
            "{params_file}.prm",
            {"file_format": "{name}: {value}", "omit_value": "it's"},
            "depth: 3\ncuts: true\n",
        ),
        ("{params_file}.json", {}, '{"depth": 3, "rule": "it\'s", "cuts": true}\n'),
    ],
)
def test_the_program_reads_the_settings_file(tmp_path, word, keys, text):
    script = 'cp "$0" seen; echo "$0" > name; echo 1'
    kind = kind_of(command=["sh", "-c", script, word], cwd=str(tmp_path), **keys)
    assert kind.target().run(Job(1, PARAMS, "", 1), "").cost == 1
    given = Path((tmp_path / "name").read_text().strip())
    assert (tmp_path / "seen").read_text() == text == kind.native(PARAMS)
    assert given.suffix == Path(word).suffix and not given.exists()

    (tmp_path / "seen").unlink()
    subprocess.run(kind.command_line(PARAMS, "", Limit()), shell=True, check=True)
    assert (tmp_path / "seen").read_text() == text


def test_a_parameter_may_still_be_called_params_file():
    kind = kind_of({"params_file": ["a", "b"], "x": [1, 2]}, command="echo {params_file} {params}")
    assert kind.arguments({"params_file": "b", "x": 1}) == ["echo", "b", "--x", "1"]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"command": "echo {params} {params_file}"}, "not both"),
        ({"command": "echo {params}", "file_format": "{value}"}, "has no {params_file}"),
        ({"command": "echo {params_file}", "file_format": "{name}"}, "file_format takes"),
    ],
)
def test_faults(target, message):
    with pytest.raises(tuner.InputError, match=message):
        kind_of(**target)


def test_native_flags_are_those_of_the_parameters():
    kind = kind_of(command="solver -q {instance} --seed {seed} -d {depth} -v --rule={rule} {params}")
    assert kind.native(PARAMS | {"rule": "b"}) == "-d 3 --rule=b --cuts true\n"


@pytest.mark.slow
def test_the_exported_command_can_be_pasted(cli):
    Path("set up").mkdir()
    Path("set up/run.sh").write_text('echo "$(cat "$1") $2 $3 $4"')
    Path("set up/s.toml").write_text(
        'time_limit = 5\n[target]\ncommand = "sh run.sh {instance} {seed} {time_limit} {x}"\n[space]\nx = [7]'
    )
    Path("a file").write_text("content")
    cli("tune", "set up/s.toml", "--runs", 1, "--out", "study")
    assert "add --instance FILE" in cli("export", "study", "--format", "command").err
    command = cli("export", "study", "--format", "command", "--instance", "a file").out
    assert subprocess.getoutput(command) == "content 1 5 7"
