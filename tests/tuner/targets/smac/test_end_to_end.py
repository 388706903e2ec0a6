"""SMAC scenarios through the command line, checked against the calls that the wrapper itself logs."""

import json
from functools import partial
from pathlib import Path

import pytest

import tuner
from tuner.targets.smac import kind

pytestmark = pytest.mark.slow

# It takes n seconds, and like GenericWrapper4AC rounds its cutoff up.
SOLVER = """awk -v cutoff=$3 -v n=$7 'BEGIN {
    limit = int(cutoff) + (cutoff > int(cutoff))
    print "Result for SMAC:", (n <= limit ? "SAT, " n : "TIMEOUT, " limit) ", 0, 0, 1" }'"""
RUNTIME = "run_obj = runtime\ncutoff = 50\nruncount_limit = 120\ntest_instance_file = test.txt"
FILES = {"space.pcs": "n [1, 90] [70]i", "train.txt": "a\nb\nc\nd", "test.txt": "d\ne\nf"}


def cutoffs():
    found = [float(line.split()[2]) for line in Path("calls").read_text().splitlines()]
    Path("calls").unlink()
    return found


def test_a_runtime_scenario(write_setup, cli):
    path = write_setup(RUNTIME, wrapper=SOLVER, files=FILES)
    assert "not held out: d." in cli("tune", "--scenario", path, "--out", "study").err
    passed, study = cutoffs(), tuner.Study("study")
    assert (len(passed), min(passed) < 10, max(passed)) == (120, True, 50)
    assert any(run.outcome.status == "capped" for run in study.results())
    assert study.best["n"] < 10
    for run in study.results():
        n = study.configurations()[run.request.configuration - 1].params["n"]
        if run.outcome.status == "capped":
            assert run.outcome.cost <= n
        else:
            assert run.outcome.cost == (n if n < 50 else 500)

    tuned, default = json.loads(cli("validate", "study", "--json").out)["configs"]
    assert (tuned["mean_cost"], default["mean_cost"]) == (study.best["n"], 500)
    assert set(cutoffs()) == {50}


def test_flags_beside_a_scenario(write_setup, cli):
    path = write_setup(RUNTIME, wrapper=SOLVER, files=FILES)
    flags = "--no-capping --penalty 2 --memory-limit 2GB --option cutoff_time=40 --runs 30"
    cli("tune", "--scenario", path, "--out", "study", *flags.split())
    study = tuner.Study("study")
    assert cutoffs() == [40] * 30
    assert (study.runs().cost.max(), study.definition.limit.memory) == (80, 2 << 30)
    assert "NAME=VALUE" in cli("tune", "--scenario", path, "--option", "cutoff", status=2).err


def test_the_first_budget_that_is_reached_ends_the_study(write_setup, tmp_path):
    options = "runcount_limit = 500\nwallclock_limit = 9000\ntunerTimeout = 100"
    path = write_setup(options, wrapper='echo "Result for SMAC: SAT, 10, 0, $7, $5"')
    assert tuner.tune(scenario=path, out=tmp_path / "study").status().runs == 10
    assert (
        tuner.tune(scenario=path, out=tmp_path / "study", options={"tunerTimeout": 150}).status().runs == 15
    )


def test_the_cost_of_a_crash_and_the_specifics_of_other_instances(write_setup, cli):
    wrapper = 'echo "$2" > specifics; echo "Result for SMAC: SAT, 1, 0, 1, $5"'
    path = write_setup("cost_for_crash = 77\nruncount_limit = 1", wrapper=wrapper, files={"more": "c 7 SAT"})
    assert tuner.tune(scenario=path, out="study").definition.failure_cost == 77
    cli("validate", "study", "--instance-list", "more")
    assert Path("specifics").read_text() == "7 SAT\n"


def test_abort_ends_the_study_and_counts_against_no_one(write_setup, cli):
    wrapper = """[ $(wc -l < calls) = 6 ] && status=ABORT || status=SUCCESS
    echo "Result for SMAC: $status, 1, 0, $7, $5, licence server down" """
    tune = "tune", "--scenario", write_setup("runcount_limit = 12", wrapper=wrapper), "--out", "study"
    assert "ABORT: licence server down" in cli(*tune, status=1).err
    assert len(tuner.Study("study").runs()) == 5
    cli(*tune)
    status = tuner.Study("study").status()
    assert (status.runs, status.failed_runs) == (12, 0)


def test_a_scenario_of_paramils_minimises_the_run_length(write_setup, tmp_path):
    options = "run_obj = runlength\noverall_obj = mean\ncutoff_length = 700\ntunerTimeout = 20"
    wrapper = """[ $7 = a ] && echo "Result for ParamILS: TIMEOUT, 1, 0, 0, $5" && exit
    echo "Result for ParamILS: SAT, 1, 120, 0, $5" """
    path = write_setup(options, wrapper=wrapper, files={"space.pcs": "order {a, b} [a]"})
    study = tuner.tune(scenario=path, out=tmp_path / "study")
    assert (study.best, set(study.runs().cost)) == ({"order": "b"}, {120, 700})


def test_a_study_of_release_1_1_keeps_its_reading(write_setup, tmp_path):
    files = {"space.pcs": "z [1, 9] [3]i\na [1, 9] [3]i", "train.txt": "p,1\nq,2"}
    path = write_setup(wrapper='echo "Result for SMAC: TIMEOUT, 1, 0, 0, $5"', files=files)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kind, "read_scenario", partial(kind.read_scenario, as_release_1_1=True))
        first = tuner.tune(scenario=path, runs=3, out=tmp_path / "study")
    released = {"algo", "folder", "protocol", "cutoff", "cutoff_length", "deterministic"}
    assert first.definition.target["program"].keys() == released
    study = tuner.tune(scenario=path, runs=8, out=tmp_path / "study")
    calls = [line.split() for line in (tmp_path / "calls").read_text().splitlines()]
    assert list(study.runs().cost) == [0] * 8
    assert {(call[0], call[5], call[7]) for call in calls} == {("p,1", "-z", "-a"), ("q,2", "-z", "-a")}
    assert "0" not in {call[4] for call in calls}


def test_a_heading_among_instance_files_is_named(write_setup, cli):
    files = {"train.txt": "Easy ones\nx.cnf", "x.cnf": ""}
    path = write_setup(wrapper='echo "Result for SMAC: SAT, 1, 0, 1, $5"', files=files)
    assert "are files, but not 'Easy'" in cli("tune", "--scenario", path, "--runs", 1).err


def test_a_study_file_names_a_scenario_and_options(write_setup, tmp_path):
    files = {"s.toml": 'scenario = "scenario.txt"\noptions = { runcount_limit = 4, cutoff = 7 }'}
    write_setup(wrapper='echo "Result for SMAC: SAT, 1, 0, $3, $5"', files=files)
    study = tuner.tune(tmp_path / "s.toml", options={"runcount_limit": 3}, out=tmp_path / "study")
    assert list(study.runs().cost) == [7, 7, 7]
