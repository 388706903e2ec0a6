import os
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.errors import InputError
from tuner.targets.irace.assignments import read_assignments
from tuner.targets.irace.scenario import read_scenario

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def test_defaults(write_setup, tmp_path):
    scenario = read_scenario(write_setup())
    assert (scenario.train, scenario.test, scenario.starts, scenario.notice) == (["a", "b"], [], [], "")
    assert (scenario.max_runs, scenario.max_time, scenario.seed, scenario.jobs) == (None, None, None, 1)
    assert (scenario.deterministic, scenario.shuffle, scenario.block_size) == (False, True, 1)
    assert (scenario.target.runner, scenario.target.folder) == (
        str(tmp_path / "target-runner"),
        str(tmp_path),
    )


def test_r_values(write_setup, tmp_path, monkeypatch):
    monkeypatch.setenv("CORES", "3")
    scenario = read_scenario(
        write_setup(
            """
            .hours <- 2; maxTime <- .hours *
               60^2   # seconds
            parallel = as.integer(Sys.getenv("CORES", "1"))
            seed = 7L
            deterministic = T
            sampleInstances = "0"
            blockSize = 2
            testNbElites = 5
            configurationsFile = file.path(getwd(),
                                           paste0("start", 1, '.txt'))
            testInstances = c(paste0("t", 1:2), "x --size 3")
            forbiddenFile = NULL
            maxExperiments = NA
            targetEvaluator = ""
            mpi = FALSE
            """,
            files={"start1.txt": "n\n3\n"},
        )
    )
    assert (scenario.max_runs, scenario.max_time, scenario.seed, scenario.jobs) == (None, 7200, 7, 3)
    assert (scenario.deterministic, scenario.shuffle, scenario.block_size) == (True, False, 2)
    assert (scenario.starts, scenario.test_elites) == ([{"n": 3}], 5)
    assert scenario.test == ["t1", "t2", "x --size 3"]


def test_paths_start_at_the_scenario_file(write_setup, tmp_path, monkeypatch):
    write_setup('execDir = ".."\ntrainInstancesDir = "../data/"', folder="tuning")
    monkeypatch.chdir(tmp_path)
    scenario = read_scenario("tuning/scenario.txt")
    assert scenario.train == [f"{tmp_path}/data/a", f"{tmp_path}/data/b"]
    assert scenario.target.folder == str(tmp_path)


def test_a_folder_is_listed_recursively_without_hidden_files(write_setup, tmp_path):
    files = {"Instances/z": "", "Instances/sub/y": "", "Instances/.DS_Store": "", "scenario.txt": ""}
    path = write_setup(files=files)
    (tmp_path / "Instances/sub/loop").symlink_to("..")
    assert read_scenario(path).train == [f"{tmp_path}/Instances/sub/y", f"{tmp_path}/Instances/z"]


@pytest.mark.parametrize(
    ("options", "line", "in_folder"),
    [("", "a --size 3", True), ("", "Instances/a", False), ('trainInstancesDir = ""', "a", False)],
)
def test_the_default_folder_of_irace_3_applies_where_the_files_are_in_it(
    write_setup, tmp_path, options, line, in_folder
):
    path = write_setup(options, files={"Instances/a": "", "instances.txt": f"# all\n\n  {line} # one\n"})
    assert read_scenario(path).train == [f"{tmp_path}/Instances/{line}" if in_folder else line]


def test_options_without_effect_share_one_notice(write_setup):
    notice = read_scenario(write_setup('firstTest = 10\ntestType = "t-test"\nmu = NA')).notice
    assert notice == "These options steer only irace's own algorithm and are ignored: firstTest, testType."


def test_capping_is_suggested_where_irace_4_assumes_it(write_setup):
    assert "set capping = 1" in read_scenario(write_setup("maxTime = 9\nboundMax = 1")).notice
    assert not read_scenario(write_setup("maxTime = 9\nboundMax = 1\ncapping = 0")).notice


@pytest.mark.parametrize(
    ("options", "runs"),
    [
        ("minExperiments = 99", 99),
        ("minExperiments = 99; maxExperiments = 60", 99),
        ("minExperiments = 1", 42),
    ],
)
def test_a_minimum_budget(write_setup, options, runs):
    scenario = read_scenario(write_setup(options))
    assert (scenario.max_runs, "becomes 42 runs" in scenario.notice) == (runs, runs == 42)


@pytest.mark.parametrize("values", ["(0.0000001, 0.1)", '(0.0000001, "n")'])
def test_a_range_that_digits_cut_is_named(write_setup, values):
    files = {"parameters.txt": f'n "" i (1, 2)\nx "" r,log {values}'}
    assert "never reaches 1e-07; set digits = 7" in read_scenario(write_setup(files=files)).notice
    assert not read_scenario(write_setup("digits = 7", files=files)).notice


def test_overrides(write_setup, tmp_path):
    path = write_setup("maxExperiments = 9; mpi = 1; seed = 1", files={"2024": "c"}, folder="setup")
    (tmp_path / "here.txt").write_text("d")
    given = {"max-time": "50", "mpi": "0", "seed": "NA", "trainInstancesFile": "2024", "parallel": 2}
    scenario = read_scenario(path, given | {"testInstancesFile": "here.txt"}, tmp_path)
    assert (scenario.max_runs, scenario.max_time, scenario.seed, scenario.jobs) == (None, 50, None, 2)
    assert (scenario.train, scenario.test) == (["c"], ["d"])
    scenario = read_scenario(path, given | {"instances": "1:2", "testInstances": ["x", 3]})
    assert (scenario.train, scenario.test) == (["1", "2"], ["x", "3"])
    with pytest.raises(InputError, match=r"--option maxTme: .*Did you mean 'maxTime'"):
        read_scenario(path, {"mpi": 0, "maxTme": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("maxExperiment = 5", "line 2: maxExperiment: .*Did you mean 'maxExperiments'"),
        ('targetEvaluator = "./evaluate"', "line 2: targetEvaluator: .*not supported"),
        ('batchmode = "slurm"', "line 2: batchmode: .*--scheduler"),
        ("\nrepairConfiguration = function(x) {\n x }", "line 3: repairConfiguration: R functions"),
        ("library(parallel)", "line 2: 'library' does not start an assignment"),
        ("parallel = detectCores()", r"line 2: parallel: detectCores\(\) is not supported"),
        ("execDir = arena", "line 2: execDir: .*needs quotes"),
        ('execDir = "arena', "line 2: execDir: .*never closed"),
        ('execDir = "C:\\data"', "line 2: execDir: unknown escape"),
        ("execDir = 3", "line 2: execDir: expected text"),
        ('execDir = "arena"', "arena is not a folder"),
        ("maxExperiments = 10.5", "line 2: maxExperiments: expected a whole number"),
        ("maxExperiments = -1", "line 2: maxExperiments: .*at least 0"),
        ("maxExperiments = 1,000", "line 2: maxExperiments: unexpected ','"),
        ("maxExperiments = c(1, 2)", "line 2: maxExperiments: expected one value"),
        ("maxExperiments = 9\nmaxTime = 9", "line 3: maxTime: .*one of the two"),
        ("deterministic = 2", "line 2: deterministic: expected 0, 1"),
        ("blockSize = 3", "line 2: blockSize: the 2 training instances"),
        ('targetCmdline = "{instanceId} {targetRunnerArgs}"', "Did you mean 'instanceID'"),
        ('targetCmdline = "{instance}"', "would not reach"),
        ('targetCmdline = "{targetRunnerArgs} | tail -1"', "line 2: targetCmdline: .*needs a shell"),
        ('targetRunner = "./missing"', "missing does not exist"),
        ('targetRunner = "./instances.txt"', r"chmod \+x"),
        ('targetRunnerLauncher = "no-such-launcher"', "no-such-launcher: no such program"),
        ('parameterFile = "other.txt"', r"other\.txt: no such file"),
        ('trainInstancesFile = ""', "no instances are given"),
        ('testInstancesDir = "missing"', "missing: no such folder"),
        ('.a = "x"' + "\n.a = paste0(.a, .a)" * 60, "longer than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(write_setup, options, message):
    with pytest.raises(InputError, match=message):
        read_scenario(write_setup(options))


def test_shell_syntax_in_other_files_is_refused_before_any_run(write_setup):
    with pytest.raises(InputError, match=r"instances\.txt, line 2: .*needs a shell"):
        read_scenario(write_setup(files={"instances.txt": "a\nb > log\n"}))
    with pytest.raises(InputError, match=r"parameters\.txt: .*needs a shell"):
        read_scenario(write_setup(files={"parameters.txt": 'n "-n " c (a, "b;c")'}))


def test_a_file_past_the_size_limit_is_refused(write_setup):
    path = write_setup()
    os.truncate(path, 17 << 20)
    with pytest.raises(InputError, match="16 MiB"):
        read_scenario(path)


@pytest.fixture(scope="module")
def scratch_file(tmp_path_factory):
    return tmp_path_factory.mktemp("scenario") / "scenario.txt"


def r_literal(value):
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return {"True": "TRUE", "False": "FALSE", "None": "NA"}.get(repr(value), repr(value))


scalars = st.none() | st.booleans() | st.floats(-1e300, 1e300) | st.text("a\u00e9 #;,=\"'\\\n(", max_size=6)


@pytest.mark.slow
@seeded
@given(st.lists(st.lists(scalars, max_size=3), max_size=3), st.sampled_from(["\n", "; ", " # '\n\n"]))
def test_assignments_are_read_back(scratch_file, vectors, separator):
    lines = [f"v{k} <- c(" + ",\n".join(map(r_literal, vector)) + ")" for k, vector in enumerate(vectors)]
    scratch_file.write_text(separator.join(lines), encoding="utf-8")
    assert [entry.values for entry in read_assignments(scratch_file).values()] == vectors


WORDS = [
    "x",
    "y =",
    "\n",
    ";",
    "1",
    "'a'",
    "''",
    "NULL",
    "NA",
    "c(",
    "paste(",
    "min(",
    "Sys.getenv(",
    *"(),:+-&{",
]


@pytest.mark.slow
@seeded
@given(st.lists(st.sampled_from(WORDS), max_size=8))
def test_any_statement_is_read_or_refused(scratch_file, words):
    scratch_file.write_text("x = 1:2\ny = " + " ".join(words))
    with suppress(InputError):
        assert all(
            isinstance(v, int | float | str | None) for v in read_assignments(scratch_file)["y"].values
        )
