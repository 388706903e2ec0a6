"""Our solver, given a tenth of the time, beside SCIP and CP-SAT on one thread each.

python -m benchmarks.solvers PATH ... --best-known CSV --split held-out --sample 10 --out solvers.jsonl

Repeating the command resumes it. SCIP is the preset of that name. CP-SAT gets one clause per
conflict, which it merges into cliques itself; building its model is not charged to it.
"""

import argparse
import hashlib
import json
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd

from heuristics import pipeline
from instances.errors import InputError
from instances.instance import Instance
from instances.packing import unpack
from instances.solution import check_solution
from tuner.core.target import Limit
from tuner.dckp.batch import SIDES, select_entries
from tuner.dckp.configs import resolve
from tuner.dckp.members import Loaded, load

OURS, RIVALS = "ours", ("SCIP", "CP-SAT")
OUR_SHARE_OF_TIME = 0.1

Row = dict[str, Any]


def cp_sat(instance: Instance, seconds: float, seed: int) -> int:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in range(instance.n)]
    for first, second in instance.conflicts.tolist():
        model.add_bool_or(~chosen[first], ~chosen[second])
    model.add(cp_model.LinearExpr.weighted_sum(chosen, instance.weights.tolist()) <= instance.capacity)
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, instance.profits.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    solver.parameters.num_workers = 1
    # Left to itself CP-SAT ends early on Ctrl-C, and the run would be stored as a full one.
    solver.parameters.catch_sigint_signal = False
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return 0
    return check_solution(instance, [item for item, x in enumerate(chosen) if solver.value(x)]).profit


def run(entry: Loaded, solver: str, arguments: argparse.Namespace, stored: dict[str, Row]) -> Row:
    """The stored row of this very run, or a new one, which is stored at once."""
    instance = unpack(entry.payload)
    seconds = arguments.time_limit * (OUR_SHARE_OF_TIME if solver == OURS else 1)
    params = (
        {}
        if solver == "CP-SAT"
        else resolve(arguments.config if solver == OURS else solver).choose(instance, Limit(seconds)).params
    )
    settings = json.dumps([solver, params, seconds, arguments.seed], sort_keys=True)
    key = hashlib.sha256(entry.payload + settings.encode()).hexdigest()
    if key not in stored:
        start = time.perf_counter()
        if solver == "CP-SAT":
            profit, used = cp_sat(instance, seconds, arguments.seed), time.perf_counter() - start
        else:
            result = pipeline.solve(instance, params, time_limit=seconds, seed=arguments.seed)
            profit, used = result.solution.profit, result.seconds
        stored[key] = {
            "key": key,
            "instance": entry.source,
            "solver": solver,
            "profit": profit,
            "seconds": used,
        }
        with arguments.out.open("a") as file:
            # The break comes first, so that a line torn by a kill does not spoil the next.
            file.write("\n" + json.dumps(stored[key]))
    return stored[key]


def read_rows(path: Path) -> dict[str, Row]:
    lines = path.read_text().splitlines() if path.exists() else []
    return {row["key"]: row for row in (json.loads(line) for line in lines if line.endswith("}"))}


def print_table(profits: pd.DataFrame, time_limit: float) -> None:
    """``profits`` has a row per instance: its family, best-known value and each solver's profit."""
    solvers = [OURS, *RIVALS]
    reference = profits["best_known"].astype(float).fillna(profits[solvers].max(axis=1))
    gaps = 100 * profits[solvers].rsub(reference, axis=0).div(reference.clip(lower=1), axis=0)
    unknown = profits["best_known"].isna().sum()
    print(
        "Mean gap to the best known, and in brackets how often it was reached"
        + (f"; on {unknown} instances, to the best of the three" if unknown else "")
    )
    limits = [
        f"Ours, {time_limit * OUR_SHARE_OF_TIME:g} s",
        *(f"{name}, {time_limit:g} s" for name in RIVALS),
    ]
    header = ["Family", "Instances", *limits, *(f"Reach {name}" for name in (*RIVALS, "both"))]
    print(f"\n| {' | '.join(header)} |")
    print("|---" * len(header) + "|")
    for family, rows in [*profits.groupby("family"), ("all", profits)]:
        reached = rows[list(RIVALS)].le(rows[OURS], axis=0)
        shares = [*reached.mean(), reached.all(axis=1).mean()]
        own = gaps.loc[rows.index]
        cells = [
            *(f"{own[solver].mean():.3f}% ({(own[solver] <= 0).sum()})" for solver in solvers),
            *(f"{share:.0%}" for share in shares),
        ]
        print(f"| {family} | {len(rows)} | {' | '.join(cells)} |")


def compare(arguments: argparse.Namespace) -> None:
    entries = load(arguments.paths, arguments.family, arguments.best_known)
    stored, table = read_rows(arguments.out), []
    for entry in select_entries(entries, arguments.split, arguments.sample):
        profits = {solver: run(entry, solver, arguments, stored)["profit"] for solver in (OURS, *RIVALS)}
        print(entry.member.family or "", entry.member.name, profits, file=sys.stderr)
        table.append(
            {"family": entry.member.family or "other", "best_known": entry.member.best_known, **profits}
        )
    print_table(pd.DataFrame(table), arguments.time_limit)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="+", metavar="PATH", help="files, folders or archives of instances")
    parser.add_argument("--best-known", metavar="CSV")
    parser.add_argument("--family", help="of a published tree, only this family")
    parser.add_argument("--split", choices=SIDES, help="only this side of the default split")
    parser.add_argument("--sample", type=int, help="this many of each family, drawn with a fixed seed")
    parser.add_argument(
        "--config", default="default", help="our configuration, as `dckp-tuner solve` takes it"
    )
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for SCIP and CP-SAT")
    parser.add_argument("--seed", type=int, default=0, help="of the runs")
    parser.add_argument("--out", type=Path, required=True, help="the runs so far, one JSON object a line")
    try:
        compare(parser.parse_args())
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
