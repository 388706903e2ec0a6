"""The ``solve`` command."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from instances.errors import InputError
from tuner.cli import options
from tuner.core.progress import notice


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance.")],
    config: Annotated[
        str, typer.Option(metavar="C", help="A preset, shipped configuration, auto, export or study.")
    ] = "auto",
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter.")
    ] = None,
    time_limit: options.TimeLimit = None,
    work_limit: options.WorkLimit = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the random choices.")] = 0,
    best_known: options.BestKnown = None,
    stage: options.Stages = None,
    as_json: options.AsJson = False,
) -> None:
    """Solve one instance, by default for 1 s."""
    from instances.formats import read_instance
    from tuner.dckp import solving
    from tuner.dckp.gaps import gap

    known = _best_known(file, best_known) if best_known else None
    solved = solving.solve(
        read_instance(file),
        config,
        overrides=dict(map(_assignment, assignments or [])),
        time_limit=time_limit,
        work_limit=work_limit,
        seed=seed,
        stages=stage or (),
    )
    result = asdict(solved)
    if solved.reason:
        notice(f"{config} chose {solved.config}: {solved.reason}.")
    if known is not None:
        result |= {"best_known": known, "gap_percent": gap(solved.profit, known)}
        result["new_record"] = solved.profit > known
        if solved.profit > known:
            notice(f"New record: {solved.profit} is above the best known {known}. Keep the items printed.")
    if as_json:
        print(json.dumps(result))
        return
    bound = f" (upper bound {solved.upper_bound})" if solved.upper_bound is not None else ""
    print(f"profit   {solved.profit}{' (proved optimal)' if solved.optimal else bound}")
    if known is not None:
        print(f"gap      {result['gap_percent']:.4f}% to the best known {known}")
    print(f"weight   {solved.weight}\nseconds  {solved.seconds:.3f}")
    print(f"items    {' '.join(map(str, solved.items))}")


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: write NAME=VALUE.")
    return name.strip(), value.strip()


def _best_known(file: Path, csv: Path) -> int | None:
    from instances.best_known import read_best_known
    from instances.collection import iter_instances

    known = read_best_known(csv).lookup(next(iter_instances([file])))
    if known is None:
        notice(f"{csv} has no value for {file.name}.")
    return None if known is None else known.value
