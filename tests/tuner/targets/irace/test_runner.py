import json
import subprocess
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.errors import InputError
from tuner.core.target import Job, Limit
from tuner.targets.irace.runner import RunnerTarget
from tuner.targets.irace.scenario import read_scenario
from tuner.targets.words import quote_word, split_words

JOB = Job(configuration=7, params={"n": 3}, instance="key", seed=99, pair=40)
RECORD = 'printf "%s\\n" "$@" > arguments; echo 1'
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)


@pytest.fixture
def run(write_setup):
    def run(runner, options="", **setup):
        scenario = read_scenario(write_setup(options, runner=runner, **setup))
        return scenario.target.run(JOB, scenario.train[-1])

    return run


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", "7|2|99|b|--n|3"),
        ("boundMax = 1e5", "7|2|99|b|100000|--n|3"),
        ('targetCmdline = "-i {instance} --seed={seed} {bound} {targetRunnerArgs}"', "-i|b|--seed=99|--n|3"),
        ("targetCmdline = \"{instance} '{targetRunnerArgs}'\"", "b|--n 3"),
        ('targetRunnerLauncher = "sh"', "7|2|99|b|--n|3"),
        ('targetRunnerLauncher = "sh"\ntargetCmdline = "-e {targetRunner} {targetRunnerArgs}"', "--n|3"),
        (
            'targetRunnerLauncher = "sh"\ntargetRunnerLauncherArgs = "{targetRunner} x {targetRunnerArgs}"',
            "x|7|2|99|b|--n|3",
        ),
    ],
)
def test_arguments(run, tmp_path, options, arguments):
    assert run(RECORD, options, folder="my set-up").cost == 1
    assert (tmp_path / "my set-up/arguments").read_text().splitlines() == arguments.split("|")


@pytest.mark.parametrize("instance", ["{instance}", '\\"{instance}\\"'])
def test_an_instance_path_with_blanks_stays_one_argument(run, tmp_path, instance):
    run(RECORD, f'trainInstancesDir = "Jo\'s data"\ntargetCmdline = "{instance} {{targetRunnerArgs}}"')
    assert (tmp_path / "arguments").read_text().splitlines() == [f"{tmp_path}/Jo's data/b", "--n", "3"]


def test_switches_follow_the_file_and_avoid_exponents():
    labels = (("x", "--x="), ("off", "--off "), ("flag", ""), ("y", "-y "), ("z", "-z "))
    target = RunnerTarget(runner="/runner", folder="/", labels=labels)
    params = {"z": 1e15, "y": 0.1 + 0.2, "flag": "", "x": 1e-7}
    assert target.switches(params) == ["--x=0.0000001", "-y", "0.3", "-z", "1000000000000000"]


def test_json(write_setup):
    target = read_scenario(write_setup('boundMax = 5\ntestInstances = "c"\ntargetRunnerRetries = 2')).target
    copy = RunnerTarget.from_json(json.loads(json.dumps(target.to_json())))
    assert copy == target
    assert copy.command(JOB, "c")[1:3] == ["7", "1t"]


@pytest.mark.parametrize(
    ("runner", "options", "cost", "seconds"),
    [
        ("echo ' -1.5e3  42 '", "maxTime = 99", -1500, 42),
        ("echo 2; echo 42 >&2", "maxTime = 99", 2, 42),
        ("echo 2 42; echo warning >&2", "", 2, 42),
        ("echo 2 0", "maxTime = 99", 2, 0.01),
        ("echo 4.9 4.9", "boundMax = 5; boundPar = 10", 4.9, 4.9),
        ("echo 5 5", "boundMax = 5; boundPar = 10", 50, 5),
        ("echo 6 5", "boundMax = 5", 6, 5),
    ],
)
def test_cost_and_time(run, runner, options, cost, seconds):
    outcome = run(runner, options)
    assert (outcome.cost, outcome.seconds, outcome.error) == (cost, seconds, "")


@pytest.mark.parametrize(
    ("runner", "options", "reason"),
    [
        ("echo 1; exit 3", "", "status 3"),
        ("echo cost: 1", "", "printed 'cost: 1'"),
        ("echo 1 2 3", "", "printed '1 2 3'"),
        ("echo NaN", "", "printed 'NaN'"),
        ("true", "", "printed ''"),
        ("echo 1 -2", "", "time -2"),
        ("echo 1", "maxTime = 9", "'cost time'"),
        ("sleep 60", "targetRunnerTimeout = 0.2", "0.2 s exceeded"),
    ],
)
def test_failures_keep_their_reason_and_the_call(run, runner, options, reason):
    outcome = run(runner, options)
    assert (outcome.cost, outcome.rejected) == (None, False)
    assert reason in outcome.error
    assert "target-runner 7 2 99 b --n 3" in outcome.details["output"]


def test_the_filler_of_an_aclib_runner_is_no_result(run):
    line = """echo 'Result of this algorithm run: {"status": "TIMEOUT", "cost": %s, "runtime": 5}'"""
    assert [run(line % cost, "aclib = 1").cost for cost in (-1, 7)] == [None, 7]


def test_inf_rejects_the_configuration_without_a_retry(run, tmp_path):
    outcome = run("echo >> calls; echo Inf", "targetRunnerRetries = 2")
    assert (outcome.cost, outcome.rejected, (tmp_path / "calls").read_text()) == (None, True, "\n")


@pytest.mark.parametrize(("retries", "cost"), [(1, None), (2, 3), (5, 3)])
def test_retries(run, retries, cost):
    third_time_lucky = "echo >> calls; n=$(wc -l < calls); [ $n -ge 3 ] && echo $n"
    assert run(third_time_lucky, f"targetRunnerRetries = {retries}").cost == cost


def test_scripts_without_a_usable_first_line(run):
    assert run("", files={"target-runner": "echo 4\n"}).cost == 4
    assert "Windows line ends" in run("", files={"target-runner": "#!/bin/sh\r\necho 4\r\n"}).error


PIECES = [
    "a",
    "-b=",
    " ",
    "\t",
    "'",
    '"',
    "\\",
    "\\\\",
    "$TWO",
    "${TWO}",
    "$UNSET_NAME",
    " ~/",
    " ~ ",
    "(",
    "\u00e9",
]


@pytest.mark.slow
def test_words_are_split_as_the_shell_splits_them(monkeypatch):
    monkeypatch.setenv("TWO", " x  y")
    compared = []

    @seeded
    @given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
    def compare(text):
        with suppress(InputError):
            words = split_words(text)
            printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' first {text}"], text=True)
            assert ["first", *words] == printed.splitlines()
            compared.append(text)

    compare()
    assert len(compared) > 50


@pytest.mark.slow
@seeded
@given(st.lists(st.text("a~/ '\"\\$;\n", max_size=4), max_size=3))
def test_quoted_words_come_back(words):
    assert split_words(" ".join(map(quote_word, words))) == words


@pytest.mark.parametrize(
    ("answer", "options", "bound", "expected"),
    [
        ("1.9 1.9", "", "2", (1.9, "solved")),
        ("2.1 2.1", "", "2", (2, "capped")),
        ("0 2", "", "2", (2, "capped")),
        ("13", "boundDigits = 1", "1.3", (1.3, "capped")),
        ("9 1.5", "boundMax = 1.5", "1.5", (1.5, "timeout")),
    ],
)
def test_a_cap_is_passed_as_the_bound(write_setup, tmp_path, answer, options, bound, expected):
    path = write_setup(f"boundMax = 10; {options}", runner=f"echo $5 > bound; echo {answer}")
    target = read_scenario(path).target
    outcome = target.run(replace(JOB, limit=Limit(target.bound, clock="auto"), cap=1.21), "a")
    assert ((tmp_path / "bound").read_text().strip(), (outcome.cost, outcome.status)) == (bound, expected)


def test_other_instances_get_ids_that_no_test_instance_has(write_setup):
    target = read_scenario(write_setup("testInstances = 1:50")).target
    assert [target.command(JOB, instance)[2] for instance in ("40", "other")] == ["40t", "90t"]
