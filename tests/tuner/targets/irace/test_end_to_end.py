"""irace scenarios through the command line, checked against the calls that the runner itself logs."""

import json
import shlex
import subprocess
import sys

import pytest

import tuner
from tuner.targets.irace.scenario import read_scenario

pytestmark = pytest.mark.slow

PARAMETERS = """\
algo  "--algo "  c (slow, good, broken)
n     "--n "     i (1, 40)
extra "--extra=" i (1, n)  | algo == "slow"
[forbidden]
algo == "good" & n > 35
"""
RUNNER = """\
echo "$@" >> calls
case $6 in
    broken) echo Inf ;;
    good) echo $((100 + ($8 - 20) * ($8 - 20) + $3 % 3)) 2 ;;
    slow) echo $((600 + $8)) 2 ;;
esac"""
FILES = {
    "parameters.txt": PARAMETERS,
    "instances.txt": "a\nb\nc\nd\ne\nf\n",
    "start.txt": "algo n extra\nslow 9 3\n",
}
OPTIONS = 'configurationsFile = "start.txt"; testInstances = paste0("unseen", 1:8); firstTest = 4; seed = 3\n'


@pytest.fixture
def cli(tmp_path):
    def cli(*arguments, cwd=tmp_path, status=0):
        command = [sys.executable, "-c", "from tuner.cli import main; main()", *map(str, arguments)]
        result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        return result

    return cli


def logged_calls(folder):
    return [line.split() for line in (folder / "calls").read_text().splitlines()]


def test_tune_resume_validate_and_export(write_setup, cli, tmp_path):
    path = write_setup(OPTIONS + "maxExperiments = 150; parallel = 2", runner=RUNNER, files=FILES)
    tune = ("tune", "--scenario", path, "--out", "study")
    assert cli(*tune).stderr.count("firstTest") == 1
    first = logged_calls(tmp_path)
    assert len(first) == 150

    cli(*tune, "--runs", 200)
    calls = logged_calls(tmp_path)
    assert (calls[:150], len(calls), len(set(map(tuple, calls)))) == (first, 200, 200)
    assert {(call[1], call[3]) for call in calls} == set(zip("123456", "abcdef", strict=True))
    assert ["--algo", "slow", "--n", "9", "--extra=3"] in [call[4:] for call in calls]
    assert not any(call[5] == "good" and int(call[7]) > 35 for call in calls)

    best = json.loads(cli("export", "study").stdout)["params"]
    assert best["algo"] == "good"
    assert abs(best["n"] - 20) <= 5
    command = cli("export", "study", "--format", "command").stdout
    assert shlex.split(command) == ["--algo", "good", "--n", str(best["n"])]
    cli("export", "study", "--format", "irace", "--top", 3, "-o", "start.txt")
    starts = read_scenario(path).starts
    assert (starts[0], len(starts)) == (best, 3)

    tuned, start = json.loads(cli("validate", "study", "--json").stdout)["configs"]
    assert tuned["mean_gap_percent"] == 0 < start["mean_gap_percent"]
    tested = [(call[1], call[3]) for call in logged_calls(tmp_path)[200:]]
    assert sorted(tested) == sorted([(f"{k}t", f"unseen{k}") for k in range(1, 9)] * 2)


def test_a_time_budget_counts_the_times_that_the_runner_prints(write_setup, cli, tmp_path):
    path = write_setup("maxTime = 3000", runner='echo "$@" >> calls; echo $6 50')
    cli("tune", "--scenario", path, "--out", "study")
    assert 55 <= len(logged_calls(tmp_path)) <= 60


def test_instances_with_equal_contents_stay_apart(write_setup, cli, tmp_path):
    """Set-ups whose runner needs only an instance's name use empty files."""
    files = {"Instances/a": "", "Instances/b": "", "unseen/c": ""}
    options = 'maxExperiments = 30; testInstancesDir = "unseen"'
    path = write_setup(options, runner='echo "$@" >> calls; echo $6', files=files)
    cli("tune", "--scenario", path, "--out", "study")
    cli("validate", "study")
    assert {call[3] for call in logged_calls(tmp_path)} == {str(tmp_path / name) for name in files}


def test_a_study_resumes_from_another_folder(write_setup, cli, tmp_path):
    path = write_setup(runner='echo "$@" >> calls; echo $6', files={"a": "1", "b": "2"}, folder="setup")
    tune = ("tune", "--scenario", path, "--out", tmp_path / "study", "--runs")
    cli(*tune, 20, cwd=path.parent)
    cli(*tune, 30)
    assert len(logged_calls(path.parent)) == 30


def test_a_refused_option_is_bad_input(write_setup, cli):
    result = cli("tune", "--scenario", write_setup('targetEvaluator = "./evaluate"'), "--runs", 9, status=2)
    assert "targetEvaluator" in result.stderr


def test_one_configuration_never_runs_twice_at_once_on_one_instance(write_setup, tmp_path):
    runner = 'mkdir "c$1-$2" || exit 1; sleep 0.05; rmdir "c$1-$2"; echo $6'
    path = write_setup('testInstances = "c"; parallel = 3; maxExperiments = 40', runner=runner)
    study = tuner.tune(scenario=path, out=tmp_path / "study")
    assert (study.status().runs, study.status().failed_runs) == (40, 0)
    assert tuner.validate(study, seeds=6).configs[0].failed_runs == 0


def test_a_study_begun_without_capping_keeps_its_objective(write_setup, tmp_path):
    """As release 1.0 began them all."""
    options = "capping = 1; boundMax = 5; boundPar = 10; boundDigits = 2"
    path = write_setup(options, runner='echo "$@" >> calls; echo $7 $7')
    tuner.tune(scenario=path, out=tmp_path / "old", runs=10, objective="final")
    study = tuner.tune(scenario=path, out=tmp_path / "old", runs=20)
    assert (study.definition.objective, study.status().runs) == ("final", 20)
    assert {call[4] for call in logged_calls(tmp_path)} == {"5"}
    new = tuner.tune(scenario=path, out=tmp_path / "new", runs=2).definition
    assert (new.objective, new.capping, new.cutoff, new.penalty) == ("runtime", True, 5, 10)


def test_capping_within_a_budget_of_time(write_setup, tmp_path):
    options = 'capping = 1; boundMax = 50; boundPar = 10; maxTime = 1500; testInstances = "c"'
    runner = 'echo "$@" >> calls; time=$(($7 < $5 ? $7 : $5)); echo $time $time'
    path = write_setup(options, runner=runner, files={"parameters.txt": 'n "-n " i (1, 90)'})
    study = tuner.tune(scenario=path, out=tmp_path / "study")
    calls = [(int(call[4]), int(call[6])) for call in logged_calls(tmp_path)]
    expected = [
        (n, "solved") if n < bound else (bound, "capped") if bound < 50 else (500, "timeout")
        for bound, n in calls
    ]
    assert [(run.outcome.cost, run.outcome.status) for run in study.results()] == expected
    assert "capped" in {status for _, status in expected}
    assert 1400 <= sum(map(min, calls)) <= 1550
    assert tuner.validate(study).configs[0].mean_cost == study.best["n"] < 10
    assert logged_calls(tmp_path)[-1][4] == "50"
