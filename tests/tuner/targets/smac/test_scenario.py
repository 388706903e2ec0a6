import pytest

from instances.errors import InputError
from tuner.study.definition import Budget
from tuner.targets.smac.scenario import read_scenario


@pytest.mark.parametrize(
    "options",
    [
        "run_obj = runtime\noverall_obj = mean10\ncutoff_time = 5\nwallclock_limit = 60\ntuner-timeout = 30",
        "runObj=RUNTIME\nintraInstanceObj=MEAN10\ncutoffTime=5 # s\nwallClockLimit: 60\ntunerTimeout=3e1",
        'run-obj "runtime"\noverall-obj PAR10\n\tcutoff 5.0\nwallclock-limit 60\nalgo_runs_timelimit 30',
    ],
)
def test_spellings(write_setup, options):
    scenario = read_scenario(write_setup(f"{options}\nruncount_limit = 2147483647\nmemory_limit = 512"))
    assert (scenario.objective, scenario.penalty, scenario.target.cutoff) == ("runtime", 10, 5)
    assert (scenario.budget, scenario.notice) == (Budget(seconds=60, solver_seconds=30), "")
    assert scenario.memory_limit == 512 << 20


def test_options_without_effect_share_one_notice(write_setup):
    notice = read_scenario(write_setup("feature_file = f.csv\nruncount_limt = 5\nrf_num_trees = 9")).notice
    assert notice.endswith("feature_file, runcount_limt (did you mean runcount_limit?), rf_num_trees.")


def test_paths_may_start_above_the_scenario_as_in_aclib(write_setup, tmp_path):
    scenario = read_scenario(write_setup("execdir = .", scenario="scenarios/sat/solver/scenario.txt"))
    assert (scenario.target.folder, scenario.train) == (str(tmp_path), ["a", "b '42 UNSAT'"])


def test_paths_may_start_in_the_working_folder(write_setup, tmp_path, tmp_path_factory, monkeypatch):
    path = write_setup().rename(tmp_path_factory.mktemp("elsewhere") / "scenario.txt")
    monkeypatch.chdir(tmp_path)
    assert read_scenario(path).target.folder == str(tmp_path)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("# easy ones\n\n  x.cnf\t0 \n", ["x.cnf 0"]),
        ("my x.cnf\n$HOME;1", ["'my x.cnf'", "'$HOME;1'"]),
        ('"my x.cnf","SAT"\n"y z" 7', ["'my x.cnf' SAT", "'y z' 7"]),
        ("11 x.cnf\n12 x.cnf", ["x.cnf"]),
        ("11 20\n12 30", ["11 20", "12 30"]),
        ("x.cnf,SAT\nmy x.cnf, 7 8\nname,", ["x.cnf SAT", "'my x.cnf' '7 8'", "name"]),
        ("x.cnf;SAT\nname , 7", ["x.cnf SAT", "name 7"]),
        ("11,x.cnf,SAT\n12,x.cnf,SAT", ["x.cnf SAT"]),
        ("x.cnf 1,2\nname 3,4", ["x.cnf 1,2", "name 3,4"]),
    ],
)
def test_instance_lists(write_setup, text, lines):
    assert read_scenario(write_setup(files={"train.txt": text, "x.cnf": "", "my x.cnf": ""})).train == lines


def test_a_file_may_have_a_comma_in_its_name(write_setup):
    assert read_scenario(write_setup(files={"train.txt": "a,b 7", "a,b": ""})).train == ["a,b 7"]


@pytest.mark.parametrize(
    ("suffix", "names"), [(r"\.(cnf|wcnf)", "a.cnf b.wcnf"), (".c++", "a.c c.c++"), ("(", "(")]
)
def test_the_suffix_is_a_regular_expression(write_setup, suffix, names):
    files = {f"data/{name}": "" for name in ("a.c", "a.cnf", "a.cnf.log", "b.wcnf", "c.c++", "(")}
    train = read_scenario(write_setup(f"instances = data\ninstance-suffix = {suffix}", files=files)).train
    assert [line.strip("'").rpartition("/")[2] for line in train] == names.split()


@pytest.mark.parametrize(("options", "deterministic"), [("", True), ("deterministic = 0", False)])
def test_a_target_is_deterministic_unless_the_scenario_denies_it(write_setup, options, deterministic):
    assert read_scenario(write_setup(options)).target.deterministic == deterministic


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ("use-instances = true", "Z a b m z"),
        ("ta_run_limit = 5", "Z m z b a"),
        ("", "Z m z b a"),
        ("smac_version = 2\ncutoff = 1", "Z a b m z"),
    ],
)
def test_parameters_are_sorted_by_name_and_for_smac3_parents_first(write_setup, options, order):
    space = "".join(f"{name} {{1, 2}} [1]\n" for name in "zbmaZ") + "b | z in {1}\na | b in {1}"
    scenario = read_scenario(write_setup(options, files={"space.pcs": space}))
    assert scenario.target.switches(scenario.space.default())[::2] == [f"-{name}" for name in order.split()]


def test_a_folder_of_instances_and_none(write_setup, tmp_path):
    path = write_setup("instances = data\ninstance-suffix = cnf", files={"data/a.cnf": "", "data/a.log": ""})
    assert read_scenario(path).train == [str(tmp_path / "data/a.cnf")]
    assert read_scenario(path, {"use-instances": False}).train == ["0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("run_obj = speedup", "line 5: run_obj: expected runtime, quality or runlength"),
        ("timeout_quality = no", "line 5: timeout_quality: expected auto, result or filler"),
        ("overall_obj = median", "line 5: overall_obj: only means"),
        ("multi_objectives = cost, time", "line 5: multi_objectives: not supported"),
        ("tae = ANALYTIC", "line 5: tae: only wrappers"),
        ("cutoffTime = 1,5", "line 5: cutoffTime: expected a number"),
        ("cutoff = 0", "line 5: cutoff: must be above 0"),
        ("deterministic = 2", "line 5: deterministic: expected 0, 1"),
        ("algo = sh wrapper.sh | tail", "line 5: algo: .*needs a shell"),
        ("algo = ./wrapper.sh", r"chmod \+x"),
        ("algo = no-such-program", "no-such-program: no such program in the PATH"),
        ("execdir = arena", "arena is not a folder"),
        ("paramfile =", "paramfile: missing"),
        ("test_instance_file = other.txt", r"other\.txt: no such file"),
        ("= 5", "line 5: expected 'name = value'"),
    ],
)
def test_refusals(write_setup, options, message):
    with pytest.raises(InputError, match=message):
        read_scenario(write_setup(options))


def test_overrides(write_setup):
    path = write_setup("cutoff_time = 5\nruncount_limit = 9")
    scenario = read_scenario(path, {"cutoffTime": "2", "runcount-limit": 20})
    assert (scenario.target.cutoff, scenario.budget) == (2, Budget(runs=20))
    with pytest.raises(InputError, match=r"--option cutof_time: .*Did you mean 'cutoff_time'"):
        read_scenario(path, {"cutof_time": 1})
