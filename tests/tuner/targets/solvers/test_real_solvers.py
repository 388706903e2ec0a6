"""Each built-in solver against its installed version, on instances whose answers are known."""

import hashlib
import itertools
import random
import subprocess
import sys
from pathlib import Path

import pytest

import tuner
from tuner.core.answer import Answer
from tuner.core.target import Job, Limit
from tuner.execution.jobs import run_jobs
from tuner.space import Space
from tuner.targets.solvers.installed import fitted_space, installed_options, with_users_entries
from tuner.targets.solvers.solver import SOLVERS, solver_named
from tuner.targets.solvers.target import SolverTarget

pytestmark = pytest.mark.slow

PROFITS, WEIGHTS = [11, 9, 14, 7, 8, 13], [5, 4, 7, 3, 4, 6]


def installed(name):
    solver = solver_named(name)
    if solver.version() is None:
        pytest.skip(f"{solver.title} is not installed")
    return solver


def write_instance(name, capacity):
    """Write a knapsack, or a formula. Return the file and its answer by enumeration."""
    if name == "cadical":
        clauses = ["1 2 0", "-1 2 0", "1 -2 0", "-1 -2 0"][: 4 if capacity < 0 else 3]
        file, text = f"{capacity}.cnf", "\n".join([f"p cnf 2 {len(clauses)}", *clauses, ""])
        Path(file).write_text(text)
        return f"./{file}", Answer("unsatisfiable" if capacity < 0 else "satisfiable")
    items = list(range(len(PROFITS)))
    if name == "cpsat":
        file = f"{capacity}.pb.txt"
        text = "variables { domain: [0, 1] }\n" * len(items) + (
            f"constraints {{ linear {{ vars: {items} coeffs: {WEIGHTS} domain: [-99, {capacity}] }} }}\n"
            f"objective {{ vars: {items} coeffs: {[-profit for profit in PROFITS]} scaling_factor: -1 }}"
        )
    else:
        profit, weight = (" + ".join(f"{row[i]} x{i}" for i in items) for row in (PROFITS, WEIGHTS))
        names = " ".join(f"x{i}" for i in items)
        file = f"{capacity}.lp"
        text = f"Maximize\n o: {profit}\nSubject To\n c: {weight} <= {capacity}\nBinary\n {names}\nEnd\n"
    Path(file).write_text(text)
    subsets = (subset for size in range(7) for subset in itertools.combinations(items, size))
    fitting = [sum(PROFITS[i] for i in s) for s in subsets if sum(WEIGHTS[i] for i in s) <= capacity]
    return f"./{file}", Answer("optimal", max(fitting), max(fitting), True) if fitting else Answer(
        "infeasible"
    )


@pytest.mark.parametrize("name", SOLVERS)
def test_random_configurations_give_the_right_answers(name, tmp_path, monkeypatch):
    solver = installed(name)
    monkeypatch.chdir(tmp_path)
    space, rng = fitted_space(solver, installed_options(solver)), random.Random(0)
    assert len(space.declared) > 0.7 * len(solver.parameters)
    assert all(Space(solver.parameters).complete(changes) for changes in solver.suggested.values())
    expected = dict(write_instance(name, capacity) for capacity in (13, -1))
    for file, encoding in zip(list(expected), ("utf-8-sig", "utf-16"), strict=True):
        Path(marked := f"marked{file[2:]}").write_text(Path(file).read_text(), encoding, newline="\r\n")
        expected[marked] = expected[file]
    wrong = f"wrong{solver.suffixes[0]}"
    Path(wrong).write_text("no instance")
    files, outcomes = [*expected] * 3 + [wrong], []
    jobs = [Job(1, space.sample(rng), file, 2**31 - 1, Limit(20.0), n) for n, file in enumerate(files)]
    run_jobs(
        SolverTarget(solver, space.default()),
        jobs,
        {file: str(tmp_path / file) for file in files},
        lambda job, outcome: outcomes.append(outcome),
        jobs=1,
        scheduler=None,
        timeout=None,
        succeeded_before=False,
    )
    for file, outcome in zip(files[:-1], outcomes, strict=False):
        assert vars(Answer.of(outcome)) == pytest.approx(vars(expected[file])), outcome.error
    assert wrong in outcomes[-1].error


NATIVE = {
    "scip": (
        {"separating": "off", "rule": "pscost", "conflict.enable": False, "limits/gap": 0.25},
        "import pyscipopt; m = pyscipopt.Model(); m.hideOutput(); m.readParams('tuned'); p = m.getParams()\n"
        "assert (p['separating/gomory/freq'], p['conflict/enable'], p['limits/gap']) == (-1, False, 0.25)\n"
        "assert p['branching/pscost/priority'] > p['branching/relpscost/priority']",
    ),
    "highs": (
        {"presolve": "off", "mip_detect_symmetry": "off", "mip_heuristic_effort": 0.00001},
        "import highspy; h = highspy.Highs(); assert h.readOptions('tuned') == highspy.HighsStatus.kOk\n"
        "o = h.getOptions(); assert (o.presolve, o.mip_detect_symmetry) == ('off', False)\n"
        "assert o.mip_heuristic_effort == 0.00001",
    ),
    "cpsat": (
        {"use_phase_saving": "off", "search_branching": "FIXED_SEARCH", "linearization_level": 2},
        "from ortools.sat.python import cp_model; p = cp_model.CpSolver().parameters\n"
        "assert p.parse_text_format(open('tuned').read()) and p.search_branching == cp_model.FIXED_SEARCH\n"
        "assert (p.use_phase_saving, p.linearization_level, p.num_workers) == (False, 2, 1)",
    ),
    "cadical": (
        {"elim": "off", "chrono": "0", "restartint": 7},
        "import subprocess; out = subprocess.getoutput('cadical $(cat tuned) 13.cnf')\n"
        "assert all(w in out for w in ('--elim=false', '--chrono=0', '--restartint=7', 's SATISFIABLE'))",
    ),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_the_solver_itself_loads_the_native_export(name, cli):
    installed(name)
    fixed, check = NATIVE[name]
    file, _ = write_instance(name, 13)
    settings = {"space": fixed, "time_limit": 20, "objective": "runtime", "from_scratch": True}
    tuner.tune(solver=name, instances=[file], runs=1, jobs=1, out="study", **settings)
    cli("export", "study", "--format", "native", "--out", "tuned")
    subprocess.run([sys.executable, "-c", check], check=True)
    if name == "cadical":
        command = cli("export", "study", "--format", "command", "--instance", file).out
        assert subprocess.run(command, shell=True, cwd="study", capture_output=True).returncode == 10


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"limits/gaps": 0.1}, "SCIP has no such option. Did you mean 'limits.gap'"),
        ({"limits": {"gap": -1}}, "space.limits.gap: SCIP does not accept -1"),
        ({"branching.scorefac": {"high": 2}}, "SCIP does not accept 2"),
        ({"rule": ["pscost", "best"]}, "'best' is not one of its values"),
    ],
)
def test_the_users_space_is_checked_against_the_solver(entries, message):
    solver = solver_named("scip")
    options = solver.options()
    with pytest.raises(tuner.InputError, match=message):
        with_users_entries(fitted_space(solver, options), entries, solver, options)


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("cadical", "2d9c616362b6fac1"),
        ("cpsat", "28609ae7cfd8dd46"),
        ("highs", "10de3c8f1ad78594"),
        ("scip", "5ab2d12de446cd22"),
    ],
)
def test_the_benchmarks_keep_the_spaces_that_their_results_were_recorded_on(name, digest):
    installed(name)
    code = f"import json, benchmarks.tuners.solvers.{name} as m; print(json.dumps(m.SPACE.to_json()), end='')"
    space = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[4])
    assert hashlib.sha256(space).hexdigest()[:16] == digest
