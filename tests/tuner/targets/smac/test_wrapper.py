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
    def run(wrapper, *jobs, options="cutoff = 10\ncap_digits = 3"):
        scenario = read_scenario(write_setup(options, wrapper=wrapper))
        return [scenario.target.run(job, scenario.train[-1]) for job in jobs][-1]

    return run


@pytest.mark.parametrize(
    ("options", "job", "arguments"),
    [
        ("cutoff = 10\ndeterministic = 0", JOB, "b|42 UNSAT|10|2147483647|99"),
        ("cutoff_time = 10", CAPPED, "b|42 UNSAT|2|2147483647|0"),
        ("cutoff = 2.5", JOB, "b|42 UNSAT|3|2147483647|0"),
        ("cutoff_time = 2.5", JOB, "b|42 UNSAT|2.5|2147483647|0"),
        ("cutoff_time = 2.5", CAPPED, "b|42 UNSAT|1.235|2147483647|0"),
        ("cap_digits = 3\ncutoff_length = 500\ndeterministic = true", CAPPED, "b|42 UNSAT|1.235|500|0"),
        ("cutoff = 10\ntae = aclib\ndeterministic = 0", CAPPED, "--instance|b|--cutoff|2|--seed|99|--config"),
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
        ("of algorithm run: SUCCESS, 0, 0, 7.5, 0", JOB, (7.5, "")),
        ("for SMAC: StatusType.SUCCESS, 2, 0, 0, 99", JOB, (0, "")),
        ('of this algorithm run: {"status": "StatusType.TIMEOUT", "runtime": 10}', TIMED, (10, "timeout")),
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


@pytest.mark.parametrize(("reading", "quality", "cost"), [("result", 0, 0), ("filler", 7, None)])
def test_the_user_can_say_what_a_timeouts_quality_is(run, reading, quality, cost):
    wrapper = f"echo 'Result for SMAC: TIMEOUT, 10, 0, {quality}, 1'"
    assert run(wrapper, JOB, options=f"timeout_quality = {reading}").cost == cost


@pytest.mark.parametrize(
    ("answer", "limit", "cost"),
    [
        ("SAT, 1, 120", "max", 120),
        ("SAT, 1, 500", 500, 500),
        ("SAT, 1, 501", 500, 5000),
        ("TIMEOUT, 1, 3", 500, 5000),
        ("TIMEOUT, 1, 3", "max", None),
        ("SAT, 1, -1", 500, None),
        ("CRASHED, 1, 3", 500, None),
    ],
)
def test_the_run_length_as_the_cost(write_setup, answer, limit, cost):
    path = write_setup(f"cutoff_length = {limit}", wrapper=f"echo 'Result for ParamILS: {answer}, 0, 1'")
    assert (
        replace(read_scenario(path).target, runlength_penalty=10, protocol="old").run(JOB, "a").cost == cost
    )


def test_a_wrapper_killed_from_outside_is_not_at_fault(run):
    assert (run("kill -KILL $$", JOB).lost, run("kill -SEGV $$", JOB).lost) == (True, False)


@pytest.mark.parametrize(
    ("answer", "job", "message"),
    [
        ("Result for SMAC: CRASHED, 0, 0, 0, 99, no licence", JOB, "CRASHED: no licence"),
        ("Result for SMAC: TIMEOUT, 10, -1, -1, 99", JOB, "-1 is taken for a filler"),
        ("Result for SMAC: TIMEOUT, 10, 0, 0.0, 99", JOB, "0 is taken for a filler"),
        ('Result of this algorithm run: {"status": "TIMEOUT", "cost": -1e30}', JOB, "taken for a filler"),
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
