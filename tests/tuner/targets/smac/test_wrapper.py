from dataclasses import replace

import pytest

from tuner.core.target import Job, Limit
from tuner.targets.smac.scenario import read_scenario

JOB = Job(configuration=7, params={"n": 3, "a:b": 1e-5}, instance="key", seed=99)
TIMED = replace(JOB, limit=Limit(10, clock="auto"))
CAPPED = replace(TIMED, cap=1.2341)
JSON = """echo 'Result of this algorithm run: {"status": "SUCCESS", "cost": "1.5", "runtime": 2}'"""


@pytest.fixture
def run(write_setup):
    def run(wrapper, *jobs, options="cutoff = 10"):
        scenario = read_scenario(write_setup(options, wrapper=wrapper))
        return [scenario.target.run(job, scenario.train[-1]) for job in jobs][-1]

    return run


@pytest.mark.parametrize(
    ("options", "job", "arguments"),
    [
        ("cutoff = 10", JOB, "b|42 UNSAT|10|2147483647|99"),
        ("cutoff = 10\ncutoff_length = 500\ndeterministic = true", CAPPED, "b|42 UNSAT|1.235|500|0"),
        ("cutoff = 10\ntae = aclib", CAPPED, "--instance|b|--cutoff|1.235|--seed|99|--config"),
    ],
)
def test_arguments(run, tmp_path, options, job, arguments):
    run('printf "%s|" "$@" > arguments', job, options=options)
    assert (tmp_path / "arguments").read_text() == f"{arguments}|-n|3|-a:b|0.00001|"


def test_a_wrapper_that_takes_only_aclibs_arguments_is_found_out_once(run, tmp_path):
    assert run(f'[ "$1" = --instance ] || exit 2\n{JSON}', JOB, JOB).cost == 1.5
    firsts = [call.split()[0] for call in (tmp_path / "calls").read_text().splitlines()]
    assert firsts == ["b", "--instance", "--instance"]


@pytest.mark.parametrize(
    ("answer", "job", "expected"),
    [
        ("for SMAC: SAT, 2, -1, 7.5, 99", JOB, (7.5, "")),
        ("for ParamILS: TIMEOUT, 10, 0, 7.5, 99, best so far: 1, 2", JOB, (7.5, "")),
        ("of this algorithm run: UNSAT, 2, 0, 7.5, 99", TIMED, (2, "solved")),
        ('of this algorithm run: {"status": "SUCCESS", "cost": null, "runtime": 0}', TIMED, (0, "solved")),
        ("for SMAC: SAT, 11, 0, 0, 99", TIMED, (11, "timeout")),
        ("for SMAC: TIMEOUT, 9.98, 0, 0, 99", TIMED, (10, "timeout")),
        ("for SMAC: SAT, 1.9, 0, 0, 99", CAPPED, (1.9, "solved")),
        ("for SMAC: TIMEOUT, 1.2, 0, 0, 99", CAPPED, (1.235, "capped")),
        ("for SMAC: TIMEOUT, 12.35, 0, 0, 99", CAPPED, (2, "capped")),
    ],
)
def test_results(run, answer, job, expected):
    outcome = run(f"echo 'c starting'; echo 'Result {answer}'; echo done; exit 10", job)
    assert (outcome.cost, outcome.status) == expected


def test_a_wrapper_killed_from_outside_is_not_at_fault(run):
    assert (run("kill -KILL $$", JOB).lost, run("kill -SEGV $$", JOB).lost) == (True, False)


@pytest.mark.parametrize(
    ("answer", "job", "message"),
    [
        ("Result for SMAC: CRASHED, 0, 0, 0, 99, no licence", JOB, "CRASHED: no licence"),
        ("Result for SMAC: MEMOUT, 1, 0, 0, 99", TIMED, "MEMOUT"),
        ("Result for SMAC: SAT, 1, 0, nan, 99", JOB, "no finite quality"),
        ("Result for SMAC: SAT, -1, 0, 0, 99", TIMED, "the runtime -1"),
        ("Result for SMAC: FINE, 1, 0, 0, 99", JOB, "'FINE, 1, 0, 0, 99' is not"),
        ("0.5", JOB, "no result line"),
    ],
)
def test_failures(run, answer, job, message):
    outcome = run(f"echo '{answer}'", job)
    assert (outcome.cost, outcome.fatal) == (None, False)
    assert message in outcome.error
    assert answer in outcome.details["output"]
