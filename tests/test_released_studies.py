"""A study of every kind of target, as each release wrote it, must open whole and resume.

Each folder in ``fixtures/studies-VERSION`` is a user's set-up. That release ran in it the ``command`` of
``expected.json``, which wrote the study ``mine``, and then reported what ``expected.json`` and
``export.json`` hold. Never regenerate or edit these.
"""

import json
import runpy
import shutil
import sqlite3
import sys
from contextlib import closing, nullcontext
from dataclasses import asdict
from pathlib import Path

import pytest

import tuner

FIXTURES = Path(__file__).parent / "fixtures"
SET_UPS = sorted(f"{path.parent.name[-3:]}/{path.name}" for path in FIXTURES.glob("studies-*/*"))
WRITTEN_IN = "/tmp/lab"
USERS_MODULES = "model", "shuffle", "solvers", "solvers.model"


@pytest.fixture
def unpack(cli, tmp_path, monkeypatch):
    """Copies a set-up, enters it, and returns its ``expected.json``.

    Unless it has ``moved``, the stored paths are rewritten, as if the release had run in the new folder.
    """

    def copy(set_up, moved=False):
        folder = shutil.copytree(FIXTURES / f"studies-{set_up}", tmp_path / set_up)
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
        if not moved:
            rewrite_paths(folder / "mine", WRITTEN_IN, str(tmp_path))
        return json.loads(Path("expected.json").read_text())

    yield copy
    for name in USERS_MODULES:
        sys.modules.pop(name, None)


def rewrite_paths(study, old, new):
    (study / "study.json").write_text((study / "study.json").read_text().replace(old, new))
    with closing(sqlite3.connect(study / "runs.sqlite")) as database, database:
        for table, column in ("instances", "payload"), ("summaries", "value"):
            update = f"UPDATE {table} SET {column} = replace({column}, ?, ?) WHERE typeof({column}) = 'text'"
            database.execute(update, (old, new))


@pytest.fixture
def repeat(cli, monkeypatch):
    """Repeats the command that wrote a study, with another number of runs, and returns any refusal."""

    def run(expected, runs, refused=False):
        program, *arguments = expected["command"]
        if program != "python":
            return cli(*arguments, runs, status=2 if refused else 0).err
        monkeypatch.setattr(sys, "argv", [*arguments, str(runs)])
        with pytest.raises(tuner.InputError) if refused else nullcontext() as refusal:
            runpy.run_path(str(Path(arguments[0]).absolute()), run_name="__main__")
        return str(refusal.value) if refused else ""

    return run


def as_released(data, released):
    """Drop the keys that later releases added. Parameters and budgets must have no others."""
    if not (isinstance(data, dict) and isinstance(released, dict)):
        return data
    return {
        key: data[key] if key in ("params", "budget") else as_released(data[key], value)
        for key, value in released.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_study_opens_whole(cli, unpack, set_up):
    expected, study = unpack(set_up), tuner.Study("mine")
    assert as_released(asdict(study.status()), expected["status"]) == expected["status"]
    assert study.best == expected["best"]
    assert (study.runs().cost.tolist(), study.runs().seed.tolist()) == (expected["costs"], expected["seeds"])
    exported, released = json.loads(cli("export", "mine").out), json.loads(Path("export.json").read_text())
    if study.status().state != "finished":  # it stored no standings, so today's racer estimates the cost
        released["training"]["cost"] = pytest.approx(released["training"]["cost"], rel=0.01)
    assert (exported["params"], exported["training"]) == (released["params"], released["training"])
    assert "</html>" in tuner.report(study).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("moved", [False, True], ids=["in place", "moved"])
@pytest.mark.parametrize("set_up", SET_UPS)
def test_repeating_the_command_with_more_runs_resumes_a_study(unpack, repeat, set_up, moved):
    expected = unpack(set_up, moved)
    runs = expected["status"]["budget"]["runs"] + 2
    repeat(expected, runs)
    study = tuner.Study("mine")
    assert (study.status().runs, study.status().failed_runs) == (runs, 0)
    assert study.runs().cost.tolist()[: len(expected["costs"])] == expected["costs"]


@pytest.mark.slow
@pytest.mark.parametrize("set_up", [name for name in SET_UPS if not name.endswith(("script", "tell"))])
def test_a_moved_study_validates_and_resumes_from_its_directory_alone(cli, unpack, set_up):
    expected = unpack(set_up, moved=True)
    runs = tuner.validate("mine", seeds=1, jobs=1).runs()
    # On each of the two instances the winner comes first. The baselines after it vary by release.
    released = expected["held_out_costs"]
    assert runs[runs.config == "tuned"].cost.tolist() == released[:: len(released) // 2]
    assert "arning" not in cli("tune", "mine", "--runs", 13).err
    assert (tuner.status("mine").runs, tuner.status("mine").failed_runs) == (13, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("set_up", "file", "old", "new", "named"),
    [
        ("script", "tune.py", "0.25", "0.5", "OPTIMUM"),
        ("module", "model.py", "abs(x", "abs(-x", "distance"),
        ("package", "solvers/model.py", "+ instance", "- instance", "the function"),
        ("stage", "shuffle.py", "spend(50)", "spend(5)", "the function of the stage shuffle"),
        ("command", "solver", "+", "-", "the file solver"),
        ("irace", "target-runner", "+", "-", "the file target-runner"),
        ("smac", "wrapper.sh", "+", "-", "the file wrapper.sh"),
    ],
)
def test_the_fingerprint_of_release_1_1_still_shows_an_edit(unpack, repeat, set_up, file, old, new, named):
    expected = unpack(f"1.1/{set_up}")
    Path(file).write_text(Path(file).read_text().replace(old, new))
    assert f"the target has changed, in {named}" in repeat(expected, 14, refused=True)


@pytest.mark.slow
def test_a_study_of_release_1_1_gets_a_whole_fingerprint_when_it_resumes(unpack, repeat):
    expected = unpack("1.1/script")
    repeat(expected, 13)
    Path("tune.py").write_text(Path("tune.py").read_text().replace("abs(x", "abs(-x"))
    assert "the target has changed, in distance" in repeat(expected, 14, refused=True)


def test_ask_and_tell_keeps_the_runs_that_were_handed_out_or_planned(unpack):
    expected, study = unpack("1.1/ask-and-tell"), tuner.Study("mine")
    runs = [*study.outstanding(), study.ask()]
    for run, released in zip(runs, [*expected["outstanding"], expected["next"]], strict=True):
        assert {name: getattr(run, name) for name in released} == released
        study.tell(released["id"], 100 + released["id"])
    assert study.outstanding() == []
    assert study.runs().cost.tolist() == expected["costs"] + [100 + run.id for run in runs]
