"""The ``check`` command."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer


def check(
    instance_file: Annotated[Path, typer.Argument(metavar="INSTANCE", help="An instance file.")],
    solution_file: Annotated[
        str,
        typer.Argument(
            metavar="SOLUTION",
            help="The output of 'solve --json', or a list of 0-based positions; - reads standard input.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
) -> None:
    """Check a solution. The exit status is 0 if it is feasible and 1 if not."""
    from instances.formats import read_instance
    from instances.formats.solution_file import parse_solution
    from instances.solution import InfeasibleError
    from instances.text import decode, read_text

    instance = read_instance(instance_file)
    if solution_file == "-":
        claim = parse_solution(decode(sys.stdin.buffer.read(), "standard input"), "standard input")
    else:
        claim = parse_solution(read_text(solution_file), solution_file)
    try:
        solution = claim.check(instance)
    except InfeasibleError as error:
        print(json.dumps({"feasible": False, "reason": str(error)}) if as_json else f"Infeasible: {error}")
        raise typer.Exit(1) from None
    if as_json:
        print(json.dumps({"feasible": True, "profit": solution.profit, "weight": solution.weight}))
    else:
        print(
            f"Feasible: profit {solution.profit}, weight {solution.weight} of {instance.capacity}, "
            f"{len(solution.items)} of {instance.n} items."
        )
