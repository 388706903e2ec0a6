"""The ``check`` command."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options


def check(
    instance_file: Annotated[Path, typer.Argument(metavar="INSTANCE", help="An instance file.")],
    solution_file: Annotated[
        str, typer.Argument(metavar="SOLUTION", help="A solution file, or - for stdin.")
    ],
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    as_json: options.AsJson = False,
) -> None:
    """Check that a solution is feasible.

    The solution is a file written by solve, or a list of item positions counted from 0. The exit status is 0
    if it is feasible, and 1 if not.

    Example: `dckp-tuner check instance.txt solution.json`
    """
    from instances.formats import read_instance
    from instances.formats.solution_file import parse_solution, read_solution
    from instances.formats.solution_writing import json_line
    from instances.solution import InfeasibleError
    from tuner.core.text import decode

    instance = read_instance(instance_file, conflicts=conflicts, capacity=capacity, edges=edges)
    if solution_file == "-":
        claim = parse_solution(decode(sys.stdin.buffer.read(), "standard input"), "standard input")
    else:
        claim = read_solution(solution_file)
    try:
        solution = claim.check(instance)
    except InfeasibleError as error:
        print(json.dumps({"feasible": False, "reason": str(error)}) if as_json else f"Infeasible: {error}")
        raise typer.Exit(1) from None
    units = instance.units
    profit, weight = units.profit(solution.profit), units.weight(solution.weight)
    if as_json:
        print(json_line({"feasible": True, "profit": profit, "weight": weight}))
    else:
        print(
            f"Feasible: profit {profit:f}, weight {weight:f} of {units.weight(instance.capacity):f}, "
            f"{len(solution.items)} of {instance.n} items."
        )
