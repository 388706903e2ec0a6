"""``init --from-help`` on real programs, and on the layouts of argparse and click."""

import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tuner import Categorical, Integer, Real
from tuner.api.planning import plan_study
from tuner.core.target import Limit
from tuner.space import Space
from tuner.targets.command.help_text import read_options


def drafted(cli, program, file="study.toml"):
    cli("init", file, "--from-help", program)
    folder = Path(file).with_name("instances")
    folder.mkdir()
    (folder / "f.cnf").write_text("p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n-1 -2 0\n")
    plan = plan_study(file, {})
    return Space.from_json(plan.definition.space), plan.kind


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "least", "example", "left_out"),
    [
        ("cadical", 120, Integer("reducetarget", 10, 100, default=75), ["seed", "verbose", "checkproof"]),
        ("minisat", 15, Real("rnd-freq", 0, 1, default=0), ["cpu-lim", "verb", "rnd-seed"]),
        (
            "clasp",
            20,
            Categorical("sign-def", ["unset", "asp", "pos", "neg", "rnd"], default="unset"),
            ["enum-mode", "opt-mode", "parse-maxsat", "restarts"],
        ),
        (
            "cryptominisat5",
            20,
            Categorical("bva", ["1", "0"], default="1"),
            ["threads", "maxsol", "rstfirst"],
        ),
    ],
)
def test_the_program_accepts_every_configuration_of_its_draft(cli, program, least, example, left_out):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    space, kind = drafted(cli, program)
    assert len(space.declared) >= least and space[example.name] == example
    assert not space.doubts()
    for name in left_out:
        assert name not in space and name in Path("study.toml").read_text()
    rng = random.Random(0)
    for params in [space.default(), *(space.sample(rng) for _ in range(10))]:
        command = kind.command_line(params, "instances/f.cnf", Limit())
        run = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert run.returncode == 20, command + run.stderr


@pytest.mark.slow
def test_a_script_with_argparse_from_another_folder(cli):
    Path("my solver.py").write_text(
        "import argparse\n"
        "p = argparse.ArgumentParser(formatter_class=argparse.ArgumentDefaultsHelpFormatter)\n"
        "p.add_argument('file')\n"
        "p.add_argument('-m', '--method', choices=['tabu', 'anneal'], default='anneal', help='\"how\"')\n"
        "p.add_argument('--cooling', type=float, default=0.9, help='in [0.5..1]')\n"
        "p.add_argument('--tenure', type=int, default=8, help='moves')\n"
        "p.add_argument('--seed', type=int)\n"
        "print(p.parse_args())"
    )
    Path("sub").mkdir()
    space, kind = drafted(cli, f"{sys.executable} 'my solver.py'", "sub/study.toml")
    assert space.default() == {"method": "anneal", "cooling": 0.9}
    assert '# tenure = { type = "integer", low = 2, high = 32' in Path("sub/study.toml").read_text()
    printed = subprocess.getoutput(kind.command_line({"method": "tabu", "cooling": 0.6}, "x", Limit()))
    assert printed == "Namespace(file='x', method='tabu', cooling=0.6, tenure=8, seed=1)"


def test_the_layout_of_click():
    depth, rule, cuts = read_options(
        "Options:\n"
        "  -d, --depth INTEGER RANGE  How deep.  [default: 3; 1<=x<=9]\n"
        "  --rule [first|best]        [default: best]\n"
        "  --cuts / --no-cuts         Separate.\n"
    )
    assert (depth.name, depth.low, depth.high, depth.default, depth.separator) == ("depth", 1, 9, "3", " ")
    assert (rule.choices, rule.default) == (("first", "best"), "best")
    assert (cuts.flag, cuts.negated, cuts.separator) == ("--cuts", "--no-cuts", None)


@pytest.mark.parametrize(
    ("program", "message"), [("absent", "no such program"), ("sh -c :", "lists no options")]
)
def test_a_program_without_help_leaves_no_file(cli, program, message):
    assert message in cli("init", "--from-help", program, status=2).err
    assert not Path("study.toml").exists()
