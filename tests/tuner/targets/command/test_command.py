import json
import math
import re
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuner
from instances.errors import InputError
from tests.tuner.execution.processes import PATIENCE
from tuner.core.target import Job, Limit
from tuner.execution.pool import open_pool
from tuner.targets.command.output import find_cost
from tuner.targets.command.target import CommandTarget
from tuner.targets.program import NoResultError


def target(command, base=Path(), **table):
    return CommandTarget.from_table({"command": command, **table}, base)


def run_script(script, **table):
    return target(["sh", "-c", script], **table).run(Job(1, {}, "key", 1), "instance")


def test_the_program_gets_each_value_as_one_argument_and_no_shell_sees_it(tmp_path):
    (tmp_path / "my solver.py").write_text(
        "import json, sys\njson.dump(sys.argv[1:], open('arguments', 'w'))\nprint('cost', 4.5)"
    )
    command = (
        f"{sys.executable} 'my solver.py' {{instance}} -s {{seed}} -t={{time_limit}} {{mode}} {{params}}"
    )
    odd = "a b; touch made $(touch made) {seed} *"
    job = Job(1, {"mode": odd, "rate": 1e-7, "fast": True}, "key", 9, Limit(seconds=2.0))
    assert target(command, tmp_path).run(job, "it's here.txt").cost == 4.5
    expected = ["it's here.txt", "-s", "9", "-t=2", odd, "--rate", "0.0000001", "--fast", "true"]
    assert json.loads((tmp_path / "arguments").read_text()) == expected
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("x --a {a} --off {off} -v", "x --a 1 -v"),
        ("x -v --off={off} {a}", "x -v 1"),
        ("x -D off={off} -D a={a}", "x -D a=1"),
        ("x --n=2 {off} -3 {off} {a}", "x --n=2 -3 1"),
        ("x {instance} {{{a}}} {params}", "x {instance} {1}"),
        ("x \\\n  {params}", "x --a 1"),
    ],
)
def test_an_inactive_parameter_takes_its_option_with_it(command, expected):
    assert target(command).arguments({"a": 1}) == expected.split()


@pytest.mark.slow
@given(st.dictionaries(st.from_regex(r"[a-z.]{1,5}", fullmatch=True), st.text()))
def test_any_text_passes_through_unchanged(params):
    arguments = target("x {params}", param_format="{name}={value}").arguments(params)
    assert arguments == ["x", *(f"{name}={value}" for name, value in params.items())]


@pytest.mark.parametrize(
    ("reader", "output", "cost"),
    [
        ({}, "step 1\nbest: -1.5e3.\ndone\n", -1500),
        ({}, "cost=.5 by run2 of v1.2.3, 4.5.6 (info)", 0.5),
        ({}, "\x1b[32m12\x1b[0m\r\n", 12),
        ({}, "3 then Inf", math.inf),
        ({"regex": r"^best (\S+)$"}, "best 9\r\nbest 7\r\ntime 3\r\n", 7),
        ({"regex": r"(a|b)=(?P<cost>\d+)"}, "a=4", 4),
        ({"json_key": "cost"}, '{"cost": 9}\n{oops\n{"cost": 7}\n{"bye": 1}\n', 7),
        ({"json_key": "runs.-1.gap"}, "log\n" + json.dumps({"runs": [{"gap": 1}, {"gap": 2}]}, indent=1), 2),
        ({"json_key": "a.b"}, '{"a.b": "3"}', 3),
    ],
)
def test_reading_the_cost(reader, output, cost):
    assert find_cost(output, **reader)[0] == cost


@given(st.floats(allow_nan=False), st.sampled_from(["{!r}", "{:.17e}", "{:+.17G}"]))
def test_the_last_number_is_read_exactly(value, spelling):
    assert find_cost(f"pass 3: cost {spelling.format(value)}\n")[0] == value


@pytest.mark.parametrize(
    ("reader", "output", "reason"),
    [
        ({}, "nothing", "no number"),
        ({"regex": r"best (\d+)"}, "worst 3", "nothing on standard output matches"),
        ({"regex": r"best (\S+)"}, "best none", "not a number"),
        ({"json_key": "cost"}, "3", "no JSON object"),
        ({"json_key": "cots"}, '{"cost": 1}', "Did you mean 'cost'"),
        ({"json_key": "cost"}, '{"cost": null}', "not a number"),
    ],
)
def test_output_without_a_cost(reader, output, reason):
    with pytest.raises(NoResultError, match=reason):
        find_cost(output, **reader)


@pytest.mark.parametrize(
    ("ending", "reason"),
    [("exit 3", "status 3"), ("kill -SEGV $$", "SIGSEGV"), ("echo nan", "NaN"), ("sleep 600", "timed out")],
)
@pytest.mark.slow
def test_a_failed_run_keeps_its_reason_command_and_output(ending, reason):
    outcome = run_script(f"echo 5; echo trouble >&2; {ending}", timeout=1)
    assert outcome.cost is None
    assert reason in outcome.error
    assert re.fullmatch(r"\[stdout\]\n5.*\[stderr\]\ntrouble", outcome.details["output"], re.DOTALL)
    assert outcome.details["command"].startswith("sh -c 'echo 5")


def test_maximising_and_accepted_exit_codes():
    assert run_script("echo 5; exit 10", maximise=True, exit_codes=[10, 20]).cost == -5
    assert run_script("echo -inf", maximize=True).cost == math.inf


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"comand": "x"}, "Did you mean 'command'"),
        ({}, "command is missing"),
        ({"command": " "}, "is empty"),
        ({"command": ["x", ["y"]]}, "list of strings"),
        ({"command": "x 'y"}, "No closing quotation"),
        ({"command": "x | tail -1"}, "needs a shell"),
        ({"command": "x 2>/dev/null"}, "needs a shell"),
        ({"command": "x {seed"}, "no placeholder"),
        ({"command": "x --all={params}"}, "argument of its own"),
        ({"command": "x", "param_format": "{name}={val}"}, "param_format takes"),
        ({"command": "x", "timeout": "10s"}, "positive number"),
        ({"command": "x", "timeout": math.nan}, "positive number"),
        ({"command": "x", "maximize": "no"}, "true or false"),
        ({"command": "x", "cost_regex": "("}, "cost_regex"),
        ({"command": "x", "cost_regex": "(a)(b)"}, "several groups"),
        ({"command": "x", "cost_regex": "a", "cost_json": "b"}, "not both"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(InputError, match=message):
        CommandTarget.from_table(table, Path())


@pytest.mark.parametrize(
    ("command", "parameters", "message"),
    [
        ("x {alpah}", ["alpha"], "Did you mean 'alpha'"),
        ("x {instanse} {params}", ["alpha"], "Did you mean 'instance'"),
        ("x {alpha}", ["alpha", "beta"], "never passes beta"),
        ("x {time_limit} {params}", ["alpha"], "sets no time_limit"),
        ("x {seed}", ["seed"], "Rename"),
    ],
)
def test_a_command_that_does_not_fit_the_study(command, parameters, message):
    with pytest.raises(InputError, match=message):
        target(command).check(parameters, Limit())


def test_a_program_that_cannot_start_is_explained_before_any_run(tmp_path):
    (tmp_path / "solver").write_text("#!/bin/sh\necho 1\n")
    for command, message in {
        "./absent": "no such program",
        "solver": r"Write \./solver",
        "./solver": "chmod",
    }.items():
        with pytest.raises(InputError, match=message):
            target(command, tmp_path).prepare()
    (tmp_path / "solver").chmod(0o755)
    target("./solver", tmp_path).prepare()
    assert target("./solver", tmp_path).run(Job(1, {}, "key", 1), "").cost == 1


def test_json_round_trip(tmp_path):
    original = target(["x", 3, "|", "{{}}", "{params}"], tmp_path, cost_json="a", timeout=2, maximize=True)
    assert CommandTarget.from_json(json.loads(json.dumps(original.to_json()))) == original


def test_a_parameter_named_time_limit_may_be_none(tmp_path):
    tuned = target("sh -c 'echo $#' sh -t {time_limit}")
    assert tuned.run(Job(1, {"time_limit": None}, "key", 1, Limit(5)), "").cost == 0
    assert tuned.arguments({"time_limit": None})[-1] == "sh"


def test_a_tuned_time_limit_fills_its_placeholder():
    tuned = target("x -t {time_limit} {params}")
    tuned.check(["time_limit", "a"], Limit())
    assert tuned.arguments({"time_limit": 0.5, "a": 1}) == ["x", "-t", "0.5", "--a", "1"]


@pytest.mark.slow
def test_the_output_is_kept_when_the_pools_timeout_ends_the_run():
    with open_pool(target(["sh", "-c", "echo stuck here; sleep 600"]), str, run_timeout=2) as pool:
        pool.submit(Job(1, {}, "a", 1))
        _, outcome = pool.next_finished(PATIENCE)
    assert "timed out" in outcome.error
    assert outcome.details["output"] == "stuck here"


@pytest.mark.slow
def test_the_manuals_study_file_tunes_a_program(cli, tmp_path):
    manual = (Path(__file__).parents[4] / "docs/guide/own-program.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    (tmp_path / "instances").mkdir()
    for size in range(6):
        (tmp_path / "instances" / f"size {size}.txt").write_text(str(size))
    solver = tmp_path / "solver"
    solver.write_text('#!/bin/sh\necho "Best: $(($(cat "$1") + ${9:-0}))"\necho "took 99 s"\n')
    solver.chmod(0o755)
    cli("tune", "study.toml", "--runs", 100, "--out", "study")
    best = json.loads(cli("export", "study").out)["params"]
    assert best["method"] == "tabu"
    assert best["tenure"] > 30
    exec(
        re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1].replace("runs/mine", "study"),
        {"tuner": tuner},
    )


def write_study(folder, script, top=""):
    table = f"[target]\ncommand = ['sh', '-c', '{script}', '{{x}}']\n[space]\nx = [1, 2, 3, 4]"
    (folder / "study.toml").write_text(f"instances = [10, 20, 30]\nruns = 12\n{top}\n{table}")


@pytest.mark.parametrize(
    ("last", "warning"), [("{instance}", "never varies"), ("{seed}", "equals its seed"), ("$0", None)]
)
@pytest.mark.slow
def test_the_line_of_the_first_cost_is_shown_and_a_senseless_cost_is_doubted(cli, tmp_path, last, warning):
    write_study(tmp_path, f"echo cost $0; echo c exit {last}")
    said = cli("tune", "study.toml").err
    assert said.count("was read from the line 'c exit ") == 1
    assert warning in said if warning else "Warning: the cost" not in said


@pytest.mark.slow
def test_a_limit_that_cannot_reach_the_program_is_refused(cli, tmp_path):
    write_study(tmp_path, "echo $0", "work_limit = 5")
    assert "never passes" in cli("tune", "study.toml", status=2).err
    write_study(tmp_path, "echo {work_limit} $0", "work_limit = 5")
    cli("tune", "study.toml", "--out", "s")
    assert "work_limit in its place" in cli("validate", "s", "--time-limit", 1, status=2).err


@pytest.mark.slow
def test_a_program_killed_from_outside_is_run_again_unless_that_always_happens(tmp_path):
    script = "echo >> {instance}; [ $(wc -l < {instance}) -ge {seed} ] || kill -9 $$; echo 5"
    with open_pool(target(["sh", "-c", script], tmp_path), str) as pool:
        for name, needed in ("rare", 3), ("always", 99):
            pool.submit(Job(1, {}, name, needed))
        rare, always = (pool.next_finished(PATIENCE)[1] for _ in range(2))
    assert rare.cost == 5
    assert "SIGKILL" in always.error
