"""Comparisons with R's irace 3 and 4 and the files they install, for each that an Rscript in PATH has."""

import os
import random
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from instances.errors import InputError
from tuner.core.target import Job
from tuner.targets.irace.configurations import format_configurations, read_configurations
from tuner.targets.irace.instance_lists import read_instances
from tuner.targets.irace.options import ALGORITHM_ONLY, HONOURED, REFUSED
from tuner.targets.irace.parameters import read_parameters
from tuner.targets.irace.runner import DEFAULT_TEMPLATE
from tuner.targets.irace.scenario import read_scenario

pytestmark = pytest.mark.slow

PARAMETERS = """\
rank   "--rank "   i     (1, "min(ants, 10)") | algo == "ras" | depth %in% c(2, 3)
algo   "--"        c     (as, ras, "two words", "'one word'")
ants   "--ants="   i,log (2, 3000000)
tiny   "--tiny  "  r     (0.000001, 0.00009)  | !(depth %in% c(1))
depth  "-d"        o     (1, 2, 3)            | algo != "as"
flag   ""          c     ("", "--fast")
shift  "--shift "  r     (-100000, 100000)    | as.numeric(depth) > 1 && flag == ""
round  "--round "  c     (100000)
"""
RECORDER = """\
{ printf '%s|' "$PWD" "$@"; echo; } >> calls
echo $(($1 % 7)) 1"""


class Irace(NamedTuple):
    version: int
    rscript: str
    home: Path

    @property
    def tune(self):
        return f"{'irace.main' if self.version == 3 else 'irace_main'}(readScenario('scenario.txt'))"

    def run(self, code, folder):
        command = [self.rscript, "-e", f"library(irace); {code}"]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout


@cache
def installed():
    programs = filter(None, (shutil.which("Rscript", path=folder) for folder in os.get_exec_path()))
    code = "cat(packageVersion('irace')$major, system.file(package='irace'), sep='\\n')"
    found = {}
    for rscript in dict.fromkeys(map(os.path.realpath, programs)):
        if lines := subprocess.run([rscript, "-e", code], capture_output=True, text=True).stdout.splitlines():
            found.setdefault(int(lines[0]), Irace(int(lines[0]), rscript, Path(lines[1])))
    return found


@pytest.fixture(params=[3, 4], ids="irace{}".format)
def irace(request):
    if request.param not in installed():
        pytest.skip(f"no Rscript in PATH has irace {request.param}")
    return installed()[request.param]


LAUNCHER = {
    3: 'targetRunnerLauncherArgs = "-e {targetRunner} {targetRunnerArgs} --last"',
    4: f'targetCmdline = "-e {{targetRunner}} {DEFAULT_TEMPLATE} --last"',
}
FORBIDDEN = 'depth == 3 & flag == "--fast"\n'


def parameters_for(irace):
    """irace 4 has the digits in the parameter file, and no longer takes ``&&``."""
    return PARAMETERS if irace.version == 3 else PARAMETERS.replace("&&", "&") + "[global]\ndigits = 6\n"


@pytest.mark.parametrize("launched", [False, True], ids=["plain", "launcher-and-bound"])
def test_our_calls_equal_those_of_a_real_irace_run(irace, write_setup, tmp_path, launched):
    options = f'boundMax = 20; targetRunnerLauncher = "sh"; {LAUNCHER[irace.version]}' * launched
    if irace.version == 3:
        options += '\ndigits = 6; forbiddenFile = "forbidden.txt"'
    path = write_setup(
        f"""{options}
        maxExperiments = 250; seed = 1; execDir = "arena"
        trainInstancesDir = "./data/"; testInstancesDir = "unseen"
        """,
        runner=RECORDER,
        files={
            "parameters.txt": parameters_for(irace) + f"[forbidden]\n{FORBIDDEN}" * (irace.version == 4),
            "forbidden.txt": FORBIDDEN,
            "instances.txt": "# three\na.tsp\n\n b.tsp --optimum 7 # known\nc.tsp --name 'x y'\n",
            **dict.fromkeys(["arena/calls", "unseen/u", "unseen/deep/v", "unseen/.hidden"], ""),
        },
    )
    irace.run(
        f"""{irace.tune}; load('arena/irace.Rdata'); r = iraceResults
        write.table(removeConfigurationsMetaData(r$allConfigurations), 'all.txt', row.names = FALSE)""",
        tmp_path,
    )
    theirs = (tmp_path / "arena/calls").read_text().splitlines()
    (tmp_path / "arena/calls").unlink()

    scenario = read_scenario(path)
    header, *rows = (tmp_path / "all.txt").read_text().splitlines()
    configurations = []
    for row in rows:  # one at a time, since irace 4 may give two numbers to one configuration
        (tmp_path / "one.txt").write_text(f"{header}\n{row}")
        [params], remarks = read_configurations(tmp_path / "one.txt", scenario.space)
        assert remarks == []  # we agree on what is active and what is forbidden
        configurations.append(params)
    for call in theirs:
        _, number, instance_id, seed, *_ = call.split("|")
        lines = scenario.test if instance_id.endswith("t") else scenario.train
        job = Job(int(number), configurations[int(number) - 1], "", int(seed))
        assert scenario.target.run(job, lines[int(instance_id.rstrip("t")) - 1]).cost == int(number) % 7
    assert (tmp_path / "arena/calls").read_text().splitlines() == theirs
    assert len(theirs) > 200
    assert "|2t|" in theirs[-1]
    assert {name for params in configurations for name in params} == {p.name for p in scenario.space.declared}


def test_aclib_mode_equals_that_of_a_real_irace_run(irace, write_setup, tmp_path):
    runner = """echo "$@" >> calls
    echo 'Result of this algorithm run: {"status": "SUCCESS", "cost": '${11}', "runtime": 1}'; echo done"""
    parameters = 'a "a" c (u, v)\nn "-n" i (1, 99)\nm "m " i (1, 5) | a == "u"'
    options = "aclib = 1; boundMax = 200; maxExperiments = 96; seed = 1"
    path = write_setup(options, runner=runner, files={"parameters.txt": parameters})
    irace.run(irace.tune, tmp_path)
    theirs = (tmp_path / "calls").read_text().splitlines()
    (tmp_path / "calls").unlink()
    target = read_scenario(path).target
    for words in map(str.split, theirs):
        params = {name.lstrip("-"): value for name, value in zip(words[7::2], words[8::2], strict=True)}
        assert target.run(Job(1, params, "", int(words[5])), words[3]).cost == int(params["n"])
    assert (tmp_path / "calls").read_text().splitlines() == theirs
    assert len(theirs) > 50


@pytest.mark.parametrize(("size", "options"), [(3, "elitist = 0"), (20, "firstTest = 8; eachTest = 2")])
def test_the_least_budget_is_the_one_that_irace_asks_for(irace, write_setup, tmp_path, size, options):
    files = {"parameters.txt": "".join(f'p{number} "" i (1, 9)\n' for number in range(size))}
    runs = read_scenario(write_setup(f"minExperiments = 1; {options}", files=files)).max_runs
    write_setup(f"maxExperiments = 1; {options}", files=files)
    code = f"tryCatch({irace.tune}, error = function(e) cat(conditionMessage(e)))"
    assert f"at least '{runs}'" in irace.run(code, tmp_path)


def test_irace_accepts_our_tables_for_all_its_parameter_files(irace, tmp_path):
    """Its reader refuses values that are out of range, missing though active, or given though inactive."""
    (tmp_path / "own.txt").write_text(parameters_for(irace).replace('"min(ants, 10)"', "10"))
    files = [tmp_path / "own.txt", *irace.home.rglob("parameters*.txt*")]
    if irace.version == 4:  # it refuses one of its own examples
        files = [file for file in files if "||" not in file.read_text()]
    assert len(files) >= 8
    code, expected = [], []
    for index, file in enumerate(files):
        space, rng = read_parameters(file, digits=6 if irace.version == 3 else 4).space, random.Random(0)
        samples = list({str(params): params for params in (space.sample(rng) for _ in range(60))}.values())
        (tmp_path / f"{index}.ours").write_text(format_configurations(space, samples))
        digits = ", digits = 6" * (irace.version == 3)
        code.append(
            f"table = readConfigurationsFile('{index}.ours', readParameters('{file}'{digits}));"
            f"write.table(table, '{index}.theirs')"
        )
        expected.append((space, samples))
    irace.run("; ".join(code), tmp_path)
    for index, (space, samples) in enumerate(expected):
        assert read_configurations(tmp_path / f"{index}.theirs", space) == (samples, [])


def test_every_option_of_irace_is_classified_once(irace, tmp_path):
    names = irace.run("cat(grep('^[a-z]', irace:::.irace.params.def$name, value = TRUE))", tmp_path).split()
    classified = [*HONOURED, *ALGORITHM_ONLY, *REFUSED]
    assert len(names) > 50
    assert {name: classified.count(name) for name in names} == dict.fromkeys(names, 1)


@pytest.fixture
def examples(irace, tmp_path):
    """A copy of the examples, with the instances and folders that their READMEs tell the user to add."""
    copy = shutil.copytree(irace.home / "examples", tmp_path / "examples")
    for folder in [
        "acotsp/Instances" if irace.version == 3 else "acotsp/instances",
        "acotsp/acotsp-arena",
        "Spear/SWV-scrambled-first302",
        "Spear/SWV-scrambled-last302",
    ]:
        (copy / folder).mkdir()
        (copy / folder / "one").touch()
    return copy


def test_example_acotsp(irace, examples):
    scenario = read_scenario(examples / "acotsp/scenario.txt")
    assert (scenario.max_runs, len(scenario.space.declared)) == (5000, 11)
    assert scenario.space["rho"].digits == {3: 2, 4: 4}[irace.version]
    [start] = read_configurations(examples / "acotsp/default.txt", scenario.space).configurations
    switches = " ".join(scenario.target.switches(start))
    assert switches == "--as --localsearch 0 --alpha 1 --beta 1 --rho 0.95 --ants 10"
    assert scenario.space.is_forbidden(start | {"alpha": 0.0, "beta": 0.0})


def test_example_spear(examples):
    scenario = read_scenario(examples / "Spear/scenario.txt")
    assert (scenario.max_runs, len(scenario.space.declared), len(scenario.test)) == (10000, 26, 1)
    # R spells this number 1e-04, so under irace the example's condition misses the value "0.0001" as well.
    assert "compares sp.rand.var.dec.freq with 0.0001" in scenario.notice


def test_example_in_python_runs(examples):
    scenario = read_scenario(examples / "target-runner-python/trivial/scenario.txt")
    assert scenario.target.run(Job(1, {"ptype": "b", "param2": 250}, "", 1), scenario.train[0]).cost == 250


@pytest.mark.parametrize(("example", "cause"), [("moaco", "targetEvaluator"), ("matlab", "require")])
def test_examples_that_need_more_than_a_runner_are_refused_by_name(irace, examples, example, cause):
    example = "matlabr" if (irace.version, example) == (4, "matlab") else example
    with pytest.raises(InputError, match=rf"scenario\.txt, line \d+: '?{cause}"):
        read_scenario(examples / example / "scenario.txt")


def test_templates_with_every_option_spelt_out(irace, write_setup, tmp_path):
    files = {file.stem: file.read_text() for file in (irace.home / "templates").glob("*.tmpl")}
    uncommented = [
        line[2:] for line in files["scenario.txt"].splitlines() if line.startswith("# ") and " = " in line
    ]
    assert len(uncommented) > 40
    if irace.version == 3:  # irace 4 has no forbidden file, and refuses its own template of configurations
        uncommented += ['forbiddenFile = "forbidden.txt"', 'configurationsFile = "configurations.txt"']
    uncommented += ['trainInstancesFile = "instances-list.txt"']
    scenario = read_scenario(write_setup(files=files | {"scenario.txt": "\n".join(uncommented)}))
    assert len(scenario.space.forbidden) == {3: 3, 4: 1}[irace.version]
    folder = f"{tmp_path}/Instances/" if irace.version == 3 else ""
    assert scenario.train[0] == f"{folder}100/100-1_100-2.tsp --time 1"
    assert read_instances(None, tmp_path / "instances-list.txt")[2] == "100/100-1_100-4.tsp --time 3"
    assert scenario.starts == []
    if irace.version == 3:  # the template's only configuration breaks the template's third rule
        assert "dropped a forbidden configuration" in scenario.notice
