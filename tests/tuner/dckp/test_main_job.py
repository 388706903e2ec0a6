"""Tune, export, validate, run and solve, on instances small enough for brute force."""

import csv
import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import tuner
from instances.formats import read_instance, write_instance
from instances.instance import Instance
from instances.solution import check_solution
from tuner.dckp.results.file import read_results

WORK = 3000


def small_instance(seed):
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in itertools.combinations(range(11), 2) if rng.random() < 0.25]
    return Instance(rng.integers(1, 60, 11), rng.integers(1, 40, 11), 70, pairs)


def optimum(instance):
    chosen = np.array(list(itertools.product((0, 1), repeat=instance.n)))
    clash = (chosen[:, instance.conflicts[:, 0]] & chosen[:, instance.conflicts[:, 1]]).any(axis=1)
    return int((chosen @ instance.profits)[~clash & (chosen @ instance.weights <= instance.capacity)].max())


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """A finished study. The best-known value of every instance is its optimum less one."""
    folder = tmp_path_factory.mktemp("job")
    (folder / "instances").mkdir()
    lines = ["instance,best_known"]
    for seed in range(9):
        write_instance(small_instance(seed), folder / f"instances/i{seed}.json", "json")
        lines.append(f"i{seed}.json,{optimum(small_instance(seed)) - 1}")
    (folder / "known.csv").write_text("\n".join(lines))
    given = {"instances": folder / "instances", "best_known": folder / "known.csv"}
    tuner.tune("SC", **given, objective="final", runs=40, work_limit=WORK, jobs=1, out=folder / "study")
    return folder


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.slow
def test_stored_costs_are_gaps_of_checked_solutions(job):
    study = tuner.Study(job / "study")
    assert len(study.results()) == 40
    for run in study.results():
        member = study.definition.train[run.request.instance]
        profit = check_solution(
            read_instance(job / "instances" / member.name), run.outcome.details["items"]
        ).profit
        assert run.outcome.cost == pytest.approx(100 * (member.best_known - profit) / member.best_known)


def test_new_records_are_kept_and_pass_the_check(job, cli):
    records = list((job / "study/records").glob("*.json"))
    assert records
    for path in records:
        record = json.loads(path.read_text())
        instance = job / "instances" / record["instance"]
        assert record["profit"] == optimum(read_instance(instance))
        cli("check", instance, path)


def test_the_export_carries_its_provenance_and_solves(job, cli):
    cli("export", job / "study", "-o", "best.json")
    exported = json.loads(Path("best.json").read_text())
    provenance = exported["provenance"]
    assert (exported["format_version"], provenance["work_limit"], provenance["runs"]) == (1, WORK, 40)
    for entry in provenance["training_instances"]:
        assert read_instance(job / "instances" / entry["name"]).fingerprint == entry["fingerprint"]

    instance = job / "instances/i0.json"
    common = "--work-limit", WORK, "--json"
    by_file = json.loads(cli("solve", instance, "--config", "best.json", *common).out)
    assert by_file["params"] == exported["params"]
    assert check_solution(small_instance(0), by_file["items"]).profit == by_file["profit"]
    words = cli("export", job / "study", "--format", "command").out.split()
    assert json.loads(cli("solve", instance, *words[3:], *common).out)["params"] == exported["params"]
    assert tuner.solve(small_instance(0), job / "study", work_limit=WORK).profit == by_file["profit"]


@pytest.mark.slow
def test_validation_compares_with_the_default_and_the_paper(job, cli):
    shutil.copytree(job / "study", "copy")
    result = json.loads(cli("validate", "copy", "--json").out)
    names = [config["name"] for config in result["configs"]]
    assert names == ["tuned", "default", "RF-G(0.2)+LNS(50)", "G-PLI-c+LNS(50)", "auto", "SC"]
    optima = [optimum(small_instance(int(m.name[1]))) for m in tuner.Study("copy").definition.held_out]
    assert result["configs"][1]["mean_gap_percent"] == pytest.approx(
        np.mean([-100 / (v - 1) for v in optima])
    )
    assert result["reference"] == "the best known value"
    assert result["verdict"].startswith("Tuning did not help")


def reversed_items(instance):
    last = instance.n - 1
    return Instance(
        instance.profits[::-1], instance.weights[::-1], instance.capacity, last - instance.conflicts
    )


@pytest.mark.slow
def test_a_reordered_held_out_instance_gets_runs_of_its_own(job, cli):
    shutil.copytree(job / "study", "copy")
    original = job / "instances" / tuner.Study("copy").definition.held_out[0].name
    cli("validate", "copy", "--instances", original)
    assert "runs to make" not in cli("validate", "copy", "--instances", original).err
    write_instance(reversed_items(read_instance(original)), Path("flipped.json"), "json")
    assert "runs to make" in cli("validate", "copy", "--instances", "flipped.json").err
    (record,) = Path("copy/records").glob("*flipped*")
    cli("check", "flipped.json", record)


def test_a_trained_instance_is_refused_renamed_and_reordered(job, cli):
    name = tuner.Study(job / "study").definition.train[0].name
    write_instance(reversed_items(read_instance(job / "instances" / name)), Path("fresh.txt"), "set-I")
    error = cli("validate", job / "study", "--instances", "fresh.txt", status=2).err
    assert f"fresh.txt was trained on (as {name})" in error


def test_resuming_with_another_limit_is_refused(job, cli):
    given = "--instances", job / "instances", "--best-known", job / "known.csv", "--out", job / "study"
    error = cli("tune", "SC", *given, "--work-limit", WORK + 1, status=2).err
    assert f"the work limit was {WORK}, and is now {WORK + 1}" in error


@pytest.mark.slow
def test_run_resumes_a_torn_file_that_a_spreadsheet_saved(job, cli):
    shutil.copy(job / "instances/i0.json", "=1+1.json")
    command = ["run", "--config", "default", "--config", "G-PLI-c", "--instances", "=1+1.json", "--seeds", 2]
    command += ["--jobs", 1, "--out", "r.csv", "--work-limit"]
    cli(*command, WORK)
    whole = rows("r.csv")
    assert list(whole[0])[:6] == ["config", "instance", "seed", "profit", "seconds", "status"]
    assert [(row["instance"], row["status"]) for row in whole] == [("'=1+1.json", "ok")] * 4
    assert int(whole[0]["profit"]) == optimum(small_instance(0))

    torn = Path("r.csv").read_text()[:-25]
    Path("r.csv").write_bytes(torn.replace(",", ";").replace("\n", "\r\n").encode("utf-16"))
    assert "1 of 4 runs to make" in cli(*command, WORK).err
    assert rows("r.csv")[:3] == whole[:3]
    assert rows("r.csv")[3]["items"] == whole[3]["items"]

    assert f"work limit of {WORK}" in cli(*command, 5, status=2).err
    shutil.copy(job / "instances/i1.json", "=1+1.json")
    assert "has changed" in cli(*command, WORK, status=2).err
    assert len(rows("r.csv")) == 4


@pytest.mark.slow
def test_run_resumes_a_row_that_was_torn_inside_a_character(job, cli):
    shutil.copy(job / "instances/i0.json", "größe.json")
    command = "run", "--config", "default", "--instances", "größe.json", "--seeds", 2, "--out", "r.csv"
    cli(*command, "--work-limit", WORK, "--jobs", 1)
    whole = Path("r.csv").read_bytes()
    Path("r.csv").write_bytes(whole[: whole.rindex("ß".encode()) + 1])
    assert "1 of 2 runs to make" in cli(*command, "--work-limit", WORK, "--jobs", 1).err
    assert [row["instance"] for row in rows("r.csv")] == ["größe.json"] * 2


@pytest.fixture(scope="module")
def two_runs(job):
    """The command that made two runs with a time limit, less its ``--out``, and the rows."""
    instance = job / "instances/i0.json"
    tuner.run("default", instance, seeds=2, jobs=1, out=job / "two.csv")
    return ("run", "--config", "default", "--instances", instance, "--seeds", 2), rows(job / "two.csv")


def write_rows(path, cells):
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([cells[0], *(row.values() for row in cells)])


@pytest.mark.slow
@pytest.mark.parametrize(("column", "cell"), [("trace", "see notes"), ("seconds", ""), ("instance_id", "")])
def test_a_damaged_cell_is_named(two_runs, cli, column, cell):
    command, (first, second) = two_runs
    write_rows("r.csv", [first, second | {column: cell}])
    assert f"line 3: the {column} cell is damaged" in cli(*command, "--out", "r.csv", status=2).err


def test_run_warns_of_time_limits_on_unlike_machines(two_runs, cli):
    command, (first, second) = two_runs
    write_rows("r.csv", [first, second])
    assert "unlike machines" not in cli(*command, "--out", "r.csv").err
    write_rows("r.csv", [first, second | {"machine": "Z80"}])
    assert re.search("unlike machines .*Z80", cli(*command, "--out", "r.csv").err)
    by_work = {"time_limit": "", "work_limit": 9}
    write_rows("r.csv", [first | by_work, second | by_work | {"machine": "Z80"}])
    assert "unlike machines" not in cli(*command, "--out", "r.csv", "--work-limit", 9).err


@pytest.mark.slow
def test_a_tuned_time_limit_is_not_mixed_with_runs_at_another(job, cli):
    Path("quick.json").write_text('{"format_version": 1, "params": {"time_limit": 0.05}}')
    command = "run", "--config", "quick.json", "--config", "default", "--jobs", 1, "--out", "r.csv"
    command += "--instances", job / "instances/i0.json"
    cli(*command, "--time-limit", 1)
    error = cli(*command, status=2).err
    assert "the time limits differ (quick.json 0.05 s, default 1 s)" in error
    assert "its runs had a time limit of 1.0" in error


@pytest.mark.slow
def test_a_column_that_the_user_added_is_reported_on_but_never_dropped(job, cli):
    command = "run", "--config", "default", "--instances", job / "instances/i0.json", "--out", "r.csv"
    cli(*command, "--work-limit", WORK, "--jobs", 1)
    header, row = Path("r.csv").read_text().splitlines()
    Path("r.csv").write_text(f"{header},note,\n{row},mine,\n")
    assert read_results(Path("r.csv"))[0]["profit"] == optimum(small_instance(0))
    assert "added columns" in cli(*command, "--work-limit", WORK, status=2).err


def test_run_does_not_overwrite_another_file(job, cli):
    Path("mine.csv").write_text("a,b\n1,2\n")
    cli("run", "--config", "default", "--instances", job / "instances", "--out", "mine.csv", status=2)
    assert Path("mine.csv").read_text() == "a,b\n1,2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format_version": 2, "params": {}}', "Upgrade dckp-tuner"),
        ('{"format_version": 1,\n"params": {', "c.json, line 2"),
        ('{"format_version": 1}', "no 'params'"),
        ('{"format_version": 1, "params": {"reduse": true}}', "Did you mean 'reduce'?"),
        ('{"format_version": 1, "params": {}, "provenance": {"target": "irace"}}', "another solver"),
    ],
)
def test_a_bad_export_is_explained(job, cli, content, message):
    Path("c.json").write_text(content)
    assert message in cli("solve", job / "instances/i0.json", "--config", "c.json", status=2).err


def test_setting_an_inactive_parameter_is_refused(job, cli):
    arguments = "--config", "G-PLI-c", "--set", "lns.destroy_percent=5"
    assert "has no effect" in cli("solve", job / "instances/i0.json", *arguments, status=2).err


@pytest.mark.slow
def test_published_samples_get_their_own_familys_values(published_data):
    frame = tuner.run(
        "default",
        published_data / "samples",
        best_known=published_data / "best-known.csv",
        work_limit=WORK,
        jobs=1,
    )
    table = {(row["family"], row["instance"]): row for row in rows(published_data / "best-known.csv")}
    assert len(frame) == 8
    for run in frame.itertuples():
        assert run.best_known == int(table[run.family, run.instance.removesuffix(".txt")]["best_known"])
        assert 0 <= run.gap_percent < 50
