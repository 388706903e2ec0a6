"""The ``solve`` command."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.cli import options
from tuner.core.errors import InputError
from tuner.core.progress import notice

if TYPE_CHECKING:
    from instances.collection import NamedInstance
    from instances.instance import Instance
    from tuner.dckp.solving import Solved


def solve(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An instance file, table of items, workbook or graph.")
    ],
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    config: Annotated[
        str, typer.Option(metavar="C", help="A preset, shipped configuration, export, study or selector.")
    ] = "auto",
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
    ] = None,
    start: Annotated[Path | None, typer.Option(metavar="FILE", help="A solution file to start from.")] = None,
    time_limit: options.TimeLimit = None,
    work_limit: options.WorkLimit = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed.")] = 0,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", metavar="N", help="Run N seeds in parallel, and keep the best.")
    ] = 1,
    best_known: options.BestKnown = None,
    stage: options.Stages = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Write the solution as .json, .csv, .tsv or .xlsx."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Solve one instance, by default for 1 s.

    Prints the best solution found, and whether it is proved optimal. Ctrl-C stops early and prints the best
    so far. The default configuration, auto, chooses a method from the instance's features; `dckp-tuner
    heuristics` lists the presets and parameters. If --out ends in .lp or .mps, nothing is solved: the
    instance is written as a model for another solver.

    Example: `dckp-tuner solve instance.txt --time-limit 10 --out solution.json`
    """
    from instances.collection import read_named
    from instances.formats import model_format, write_instance
    from instances.formats.solution_writing import json_line, solution_bytes
    from instances.options import ReadOptions
    from tuner.core.documents import write_bytes

    if out:
        _check_output(out, [file, conflicts, *(best_known or [])])
    named = read_named(file, ReadOptions.of(conflicts, capacity, edges, report=notice))
    instance = named.instance
    if out and model_format(out):
        write_instance(instance, out)
        notice(f"{out} holds the model, of {instance.n} items and {len(instance.conflicts)} conflicts.")
        return
    from tuner.dckp import solving

    known = _best_known(named, best_known) if best_known else None
    solved = solving.solve(
        instance,
        config,
        start=start,
        overrides=dict(map(_parse_assignment, assignments or [])),
        time_limit=time_limit,
        work_limit=work_limit,
        seed=seed,
        jobs=jobs,
        stages=stage or (),
        progress=True,
        interruptible=True,
    )
    if solved.reason:
        notice(f"{config} chose {solved.config}: {solved.reason}.")
    result = _output_fields(solved, instance, known)
    try:
        if out:
            write_bytes(out, solution_bytes(out, instance, solved.items, result))
    finally:  # Print the solution even if the file cannot be written.
        print(json_line(result) if as_json else _text(result))
    if solved.interrupted:
        notice("Interrupted. This is the best solution so far.")
        raise typer.Exit(130)


def _check_output(out: Path, inputs: list[Path | None]) -> None:
    """Refuse an unusable --out now, rather than after solving."""
    from instances.formats.solution_writing import check_suffix
    from tuner.core.documents import writing

    check_suffix(out)
    with writing(out):
        if out.is_dir():
            raise InputError(f"{out} is a folder. Name the file to write.")
        if out.is_file() and any(path and path.exists() and out.samefile(path) for path in inputs):
            raise InputError(
                f"{out} is read by this command, and would be overwritten. Choose another --out."
            )
        out.parent.mkdir(parents=True, exist_ok=True)


def _parse_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: write NAME=VALUE.")
    return name.strip(), value.strip()


def _best_known(named: "NamedInstance", files: list[Path]) -> int | None:
    from instances.best_known import read_best_known

    known = read_best_known(files).lookup(named)
    if known is None:
        notice(f"{' with '.join(map(str, files))} has no value for {named.name}.")
    return None if known is None else known.value


def _output_fields(solved: "Solved", instance: "Instance", known: int | None) -> dict[str, Any]:
    """Return the fields of ``--json``. Profit and weight are Decimals, since floats could lose digits."""
    from instances.solution import check_solution
    from tuner.dckp.gaps import gap

    solution, units = check_solution(instance, solved.items), instance.units
    result = asdict(solved) | {
        "profit": units.profit(solution.profit),
        "weight": units.weight(solution.weight),
    }
    if solved.optimal:
        result["upper_bound"] = result["profit"]
    if solved.names is None:
        del result["names"]
    if known is not None:
        result |= {"best_known": units.profit(known), "gap_percent": gap(solution.profit, known)}
        result["new_record"] = solution.profit > known
        if result["new_record"]:
            notice(
                f"{result['profit']:f} is above the given value, {result['best_known']:f}. "
                "Save this solution."
            )
    return result


def _text(result: dict[str, Any]) -> str:
    bound = "" if result["upper_bound"] is None else f" (upper bound {result['upper_bound']})"
    lines = [f"profit   {result['profit']:f}{' (proved optimal)' if result['optimal'] else bound}"]
    if "best_known" in result:
        lines.append(f"gap      {result['gap_percent']:.4f}% to the best known {result['best_known']:f}")
    lines += [f"weight   {result['weight']:f}", f"seconds  {result['seconds']:.3f}"]
    lines.append(f"items    {' '.join(map(str, result['items']))}")
    if "names" in result:
        plain = (name if name.isprintable() and "," not in name else repr(name) for name in result["names"])
        lines.append(f"names    {', '.join(plain)}")
    return "\n".join(lines)
