import json
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from statistics import fmean

import numpy as np
import pytest

import tuner
from instances.formats import write_instance
from tuner.analysis.validation import read_validation
from tuner.reporting.content import Chart
from tuner.reporting.drawing import render
from tuner.reporting.race import race_matrix
from tuner.reporting.snapshot import Snapshot
from tuner.reporting.study_answers import study_answers
from tuner.reporting.study_report import study_report

KNAPSACK_CHARTS = {"by-density", "by-size", "anytime"}
X = [tuner.Real("x", 0, 1, default=0.5)]


def test_the_first_screen_names_the_winner_and_its_held_out_lead(own_study, read_page):
    screen = read_page(own_study.directory / "report.html").first_screen
    runs = read_validation(own_study).observations
    means = [fmean(run.cost for run in runs if run.config == name) for name in ("tuned", "default")]
    shown = re.search(r"Mean cost ([\d.]+), against ([\d.]+) for default", screen)
    assert [float(mean) for mean in shown.groups()] == pytest.approx(means, abs=0.01)
    assert f"Configuration #{own_study.status().incumbent['configuration']} " in screen
    assert "method=deep" in screen
    assert "Tuning helped" in screen
    assert "better on 10 instances, tied on 0, worse on 0" in screen


def test_an_own_target_gets_no_knapsack_sections(own_study, read_page):
    page = read_page(own_study.directory / "report.html")
    assert {
        "paired",
        "performance-profile",
        "training-held-out",
        "incumbent",
        "race",
        "ablation",
    } <= page.charts
    assert not page.charts & {*KNAPSACK_CHARTS, "pareto-front"}
    assert not re.search("gap|knapsack|best.known", page.text, re.IGNORECASE)


def test_parameters_failures_and_ablation_show_what_was_planted(own_study, read_page):
    page = read_page(own_study.directory / "report.html")
    assert "depth = 8, at the upper end of 1 to 8" in page.text
    assert page.table("parameters")["rate"]["Edge"] == ""
    deep = {run.request.configuration for run in own_study.results()} & {
        entry.number for entry in own_study.configurations() if entry.params["method"] == "deep"
    }
    assert f'Active in {len(deep)} configurations, where method == "deep"' in page.text
    ((reason, row),) = page.table("failure-reasons").items()
    assert "</pre><script>" in reason
    assert int(row["Runs"]) == own_study.status().failed_runs > 0
    gains = [float(row["Gain"] or 0) for row in page.table("ablation").values()]
    assert sum(gains) == pytest.approx(4 + 4 + 2, abs=0.5)


@pytest.mark.parametrize("which", ["own_study", "knapsack_study"])
def test_no_sentence_is_repeated_under_the_charts(which, request):
    html = (request.getfixturevalue(which).directory / "report.html").read_text(encoding="utf-8")
    captions = re.findall(r"(?s)<figcaption[^>]*>(.*?)</figcaption>", html)
    sentences = [sentence for caption in captions for sentence in re.split(r"(?<=\.) +", caption)]
    assert len(captions) > 5 and len(sentences) == len(set(sentences))


@pytest.mark.slow
def test_the_header_names_the_study_and_counts_only_the_instances_that_ran(tmp_path):
    space = [*X, tuner.Categorical("fixed", ["on"])]
    study = tuner.tune(
        lambda p, i, s: p["x"], space=space, instances=range(300), runs=40, out=tmp_path / "wide"
    )
    report, used = study_report(study), study.runs().instance.nunique()
    assert report.title == "Study wide: tuning for the lowest cost"
    assert f"40 runs on {used} of its 201 training instances" in report.summary
    assert [setting.split("=")[0] for setting in report.answers[0].settings] == ["x"] * (
        study.best["x"] != 0.5
    )


def test_markup_stays_text(own_study, read_page, markup):
    page = read_page(own_study.directory / "report.html")
    assert f"Study {markup}" in page.first_screen
    assert page.table("parameters")["method"]["default"] == markup
    assert not page.tags & {"img", "script"}
    assert "\x1b" not in page.text
    assert len(page.ids) == len(set(page.ids))


def test_a_shell_reads_the_directory_in_a_command_as_one_word(own_study):
    command = study_answers(Snapshot(own_study))[-1].commands[0]
    echoed = subprocess.run(
        ["sh", "-c", f"printf '%s\\n' {command}"], capture_output=True, text=True, check=True
    )
    assert echoed.stdout.splitlines() == [
        "dckp-tuner",
        "export",
        str(own_study.directory),
        "-o",
        "tuned.json",
    ]


def test_the_race_has_a_cell_for_what_was_run_and_marks_failures(own_study):
    runs = own_study.runs()
    numbers = sorted(set(runs.configuration))
    matrix = race_matrix(Snapshot(own_study), numbers)
    assert (~np.isnan(matrix)).sum(axis=1).tolist() == runs.groupby(
        "configuration"
    ).instance.nunique().tolist()
    assert np.isinf(matrix).sum() == len(runs[runs.cost.isna()].groupby(["configuration", "instance"]))
    assert np.nanmin(matrix) == 0
    assert matrix[np.isfinite(matrix)].max() < 50  # instances differ by hundreds


def test_a_knapsack_study_compares_with_the_paper_and_names_both_references(knapsack_study, read_page):
    page = read_page(knapsack_study.directory / "report.html")
    assert page.charts >= KNAPSACK_CHARTS
    assert "RF-G(0.2)+LNS(50)" in page.first_screen
    assert "falls short of the best result of any run in this comparison" in page.first_screen
    assert (
        "Training gaps are to a short run of the default configuration; held-out gaps to the best"
        in page.text
    )
    for summary in read_validation(knapsack_study).configs:
        shown = page.table("comparison")[summary.name]["Mean gap (%)"]
        assert float(shown) == pytest.approx(summary.mean_gap_percent, abs=1e-4)


def test_the_commands_on_the_first_screen_work(knapsack_study, small_instances, cli, tmp_path):
    write_instance(small_instances[0], tmp_path / "FILE", "json")
    export, solve = study_answers(Snapshot(knapsack_study))[-1].commands
    cli(*shlex.split(export)[1:])
    solved = json.loads(cli(*shlex.split(solve)[1:], "--json").out)
    assert solved["items"] == list(tuner.solve(small_instances[0], knapsack_study.best, work_limit=500).items)


@pytest.mark.slow
def test_a_time_objective_shows_a_front_whose_quickest_point_exports(cli, read_page, tmp_path):
    space = [*X, tuner.Real("time_limit", 0.01, 10, log=True)]
    study = tuner.tune(
        lambda params, instance, seed: params["x"] + 1 / params["time_limit"],
        space=space,
        instances=list(range(9)),
        objective="time",
        runs=120,
        out="timed",
    )
    front = study.status().front
    tuner.validate(study, max_seconds=front[0]["params"]["time_limit"])
    page = read_page(tuner.report(study))
    assert "pareto-front" in page.charts
    assert [name.split()[0] for name in page.table("pareto-front")] == [
        f"#{p['configuration']}" for p in front
    ]
    assert f"#{front[0]['configuration']}, a quicker point of the Pareto front" in page.first_screen
    assert "time_limit =" not in page.text  # more time is always better, so that edge is no news
    cli(*shlex.split(re.search(r"dckp-tuner (export \S+ --max-seconds \S+ -o \S+)", page.text)[1]))
    assert json.loads((tmp_path / "quick.json").read_text())["params"] == front[0]["params"]


def first_screen(study):
    answers = study_answers(Snapshot(study))
    return " ".join(
        text for answer in answers for text in (answer.headline, *answer.details, *answer.commands)
    )


def test_without_validation_no_gain_is_claimed(own_copy):
    (own_copy.directory / "validation.json").unlink()
    screen = first_screen(own_copy)
    assert "Not known: it has not been validated" in screen
    assert f"dckp-tuner validate {own_copy.directory}" in screen
    assert "Tuning helped" not in screen


def test_without_validation_the_anytime_curves_come_from_training(knapsack_study, tmp_path):
    unvalidated = shutil.ignore_patterns("validation.json")
    study = tuner.Study(shutil.copytree(knapsack_study.directory, tmp_path / "copy", ignore=unvalidated))
    (chart,) = [b for b in study_report(study).blocks() if isinstance(b, Chart) and b.name == "anytime"]
    assert "training run" in chart.caption
    assert f">#{study.status().incumbent['configuration']}" in render(chart, "svg").decode()


@pytest.mark.slow
def test_results_of_an_earlier_winner_are_marked(own_copy, read_page):
    for name in "validation.json", "ablation.json":
        path = own_copy.directory / name
        path.write_text(json.dumps(json.loads(path.read_text()) | {"configuration": 1}))
    page = read_page(tuner.report(own_copy))
    assert "Not known for this winner. What was validated is #1, an earlier winner" in page.first_screen
    assert "This ablation is of #1, an earlier winner" in page.text


def test_a_damaged_validation_costs_only_its_section(own_copy):
    (own_copy.directory / "validation.json").write_text("{")
    assert "validation.json" in Snapshot(own_copy).warnings[0]
    assert "has not been validated" in first_screen(own_copy)


@pytest.mark.slow
def test_equal_costs_show_that_tuning_did_not_help(tmp_path, read_page):
    study = tuner.tune(
        lambda params, instance, seed: 0.0, space=X, instances=[1, 2, 3], runs=30, out=tmp_path
    )
    tuner.validate(study)
    page = read_page(tuner.report(study))
    assert "Tuning did not help" in page.first_screen
    assert "With only 1 instance, no difference can be significant" in page.first_screen
    assert "too alike in cost" in page.text


@pytest.mark.slow
def test_a_winner_that_is_worse_on_held_out_instances_is_advised_against(tmp_path):
    study = tuner.tune(
        lambda params, instance, seed: params["x"] * instance,
        space=X,
        instances=[1, 2, 3],
        held_out=list(range(-8, 0)),
        runs=40,
        out=tmp_path,
    )
    tuner.validate(study)
    assert "significantly worse than the default" in first_screen(study)
    assert "Validation speaks against this configuration" in first_screen(study)


@pytest.mark.slow
def test_a_study_in_which_every_run_failed(tmp_path, read_page):
    with pytest.raises(tuner.TunerError):
        tuner.tune(lambda params, instance, seed: 1 / 0, space=X, runs=5, out=tmp_path)
    page = read_page(tuner.report(tmp_path))
    assert "None: 5 runs failed, and none succeeded. The first error: ZeroDivisionError" in page.first_screen
    assert len(page.tables["failed-runs"]) == 1 + 5


def test_a_study_without_a_finished_run(own_copy, read_page):
    for name in "validation.json", "ablation.json":
        (own_copy.directory / name).unlink()
    with closing(sqlite3.connect(own_copy.directory / "runs.sqlite")) as store:
        store.executescript("DELETE FROM runs; DELETE FROM incumbents; DELETE FROM configurations")
    screen = read_page(tuner.report(own_copy)).first_screen
    assert "None yet: no run has finished" in screen
    assert "stopped after 0 runs" in screen


WAITING = """
import itertools, pathlib, time
calls = itertools.count(1)

def cost(params, instance, seed):
    if next(calls) > 25:
        pathlib.Path("waiting").touch()
        time.sleep(600)
    return params["x"]
"""


@pytest.mark.slow
def test_a_running_study_is_reported_as_such_and_goes_on(tmp_path, read_page):
    (tmp_path / "slow.py").write_text(WAITING)
    (tmp_path / "slow.toml").write_text(
        'runs = 100\n[target]\nfunction = "slow.py:cost"\n[space]\nx = { type = "real", low = 0, high = 1 }\n'
    )
    command = [sys.executable, "-m", "tuner", "tune", "slow.toml", "--out", "live"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as tuning:
        try:
            deadline = time.monotonic() + 120
            while not (tmp_path / "waiting").exists() or tuner.status(tmp_path / "live").runs < 25:
                assert tuning.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            screen = read_page(tuner.report(tmp_path / "live")).first_screen
            assert tuning.poll() is None
        finally:
            tuning.terminate()
    assert "still running. This is its state after 25 runs of a budget of 100 runs" in screen
    assert "leads so far" in screen
    assert "--instances PATH" in screen


@pytest.mark.slow
def test_a_command_target_shows_its_command_line(tmp_path):
    target = {"command": ["echo", "{x}", "a b"], "cost_regex": r"^(\S+)"}
    study = tuner.tune(target=target, space=X, runs=12, out=tmp_path)
    program, value, word = shlex.split(study_answers(Snapshot(study))[-1].commands[0])
    assert (program, float(value), word) == ("echo", pytest.approx(study.best["x"]), "a b")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "no such study directory or results file"),
        (["."], "is not a study directory"),
        (["copy/study.json"], "is not a results file"),
        (["copy", "-o", "copy/runs.sqlite"], "must not replace data"),
        (["copy", "--tables", "copy/study.json"], "a file stands where a folder is needed"),
    ],
)
def test_bad_paths_are_refused(own_copy, cli, arguments, message):
    before = {name: (own_copy.directory / name).stat().st_size for name in ("runs.sqlite", "study.json")}
    assert message in cli("report", *arguments, status=2).err
    assert before == {name: (own_copy.directory / name).stat().st_size for name in before}
