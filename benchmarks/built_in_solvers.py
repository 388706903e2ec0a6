"""What a new user gains from ``tune --solver NAME`` in 90 seconds, with no file written by hand.

python -m benchmarks.built_in_solvers --out built-in [cadical scip highs cpsat] [--seeds 3]

For each solver it generates instances, runs the commands tune, validate and export, and loads the export in
the solver itself. Repeating the command resumes it. It needs free cores; on a busy machine, pass
``--solver-time`` with the CPU seconds of all jobs together, such as 180.
"""

import argparse
import json
import random
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import tuner
from benchmarks.tuners.solvers.formulas import colouring

INSTANCES = 60


def write_colouring(path: Path, number: int) -> None:
    """Colour a random graph of 90 to 110 vertices with four colours, near the threshold."""
    path.with_suffix(".cnf").write_text(colouring(number, sizes=(90, 110)).dimacs(0))


def write_set_cover(path: Path, number: int, rows: int = 180, columns: int = 360) -> None:
    """Cover each row by a cheapest choice of columns, at a density of 5%, as in Balas and Ho (1980)."""
    rng = random.Random(f"set cover {number}")
    costs = " ".join(f"+ {rng.randint(1, 100)} x{column}\n" for column in range(columns))
    covers = (" + ".join(f"x{c}" for c in rng.sample(range(columns), columns // 20)) for _ in range(rows))
    constraints = "".join(f" r{row}: {cover} >= 1\n" for row, cover in enumerate(covers))
    names = "".join(f" x{column}\n" for column in range(columns))
    text = f"Minimize\n obj: {costs}Subject To\n{constraints}Binary\n{names}End\n"
    path.with_suffix(".lp").write_text(text)


def write_job_shop(path: Path, number: int) -> None:
    """Minimise the makespan of nine jobs on nine machines."""
    from benchmarks.tuners.solvers.cpsat import job_shop

    job_shop(number, 9, 9).export_to_file(str(path.with_suffix(".pb.txt")))


FAMILIES: dict[str, Callable[[Path, int], None]] = {
    "cadical": write_colouring,
    "scip": write_set_cover,
    "highs": write_set_cover,
    "cpsat": write_job_shop,
}
_LOADING = {
    "scip": "import pyscipopt; pyscipopt.Model().readParams(file)",
    "highs": "import highspy; assert highspy.Highs().readOptions(file) == highspy.HighsStatus.kOk",
    "cpsat": "from ortools.sat.python import cp_model\n"
    "assert cp_model.CpSolver().parameters.parse_text_format(open(file).read())",
}


def loads_in_the_solver(solver: str, file: Path, instance: Path) -> bool:
    """Tell whether the solver itself accepts an export."""
    if solver == "cadical":
        command, accepted = ["cadical", *file.read_text().split(), str(instance)], (10, 20)
    else:
        command, accepted = [sys.executable, "-c", f"file = {str(file)!r}\n{_LOADING[solver]}"], (0, 0)
    return subprocess.run(command, capture_output=True).returncode in accepted


def dckp_tuner(*arguments: object) -> str:
    """Run a command as a user would, and return its standard output."""
    command = [sys.executable, "-m", "tuner", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def measure(solver: str, seed: int, budget: list[str], out: Path, *, minimal: bool) -> dict[str, object]:
    """Tune, validate and export, and return a row of the table."""
    data, study = out / f"{solver}-instances", out / f"{solver}-{seed}"
    if len(list(data.glob("*"))) < INSTANCES:
        data.mkdir(parents=True, exist_ok=True)
        for number in range(INSTANCES):
            FAMILIES[solver](data / str(number), number)
    dckp_tuner("tune", "--solver", solver, "--instances", data, *budget, "--seed", seed, "--out", study)
    validation, status = json.loads(dckp_tuner("validate", study, "--json")), tuner.status(study)
    if minimal:
        dckp_tuner("ablate", study)
    file = out / f"{study.name}.native"
    dckp_tuner("export", study, "--format", "native", "--out", file, *["--minimal"] * minimal)
    return {
        "solver": solver,
        "seed": seed,
        "runs": status.runs,
        "failed": status.failed_runs,
        "seconds": round(status.elapsed_seconds),
        "limit": tuner.Study(study).definition.limit.seconds,
        "export loads": loads_in_the_solver(solver, file, next(data.iterdir())),
        "verdict": validation["verdict"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="*", default=list(FAMILIES))
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--time", default="90")
    parser.add_argument("--solver-time")
    parser.add_argument("--minimal", action="store_true", help="Also ablate, and load the minimal export.")
    given = parser.parse_args()
    budget = ["--solver-time", given.solver_time] if given.solver_time else ["--time", given.time]
    for seed in range(given.seeds):
        for solver in given.solvers:
            result = given.out / f"{solver}-{seed}{'-minimal' * given.minimal}.json"
            if not result.exists():
                row = measure(solver, seed, budget, given.out, minimal=given.minimal)
                result.write_text(json.dumps(row))
            print(result.read_text(), flush=True)


if __name__ == "__main__":
    main()
