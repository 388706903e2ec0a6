"""The ``select`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli import options
from tuner.cli.display import number, table
from tuner.core.errors import InputError
from tuner.core.progress import notice

if TYPE_CHECKING:
    from tuner.dckp.select import Selection


def select(
    config: Annotated[
        list[str],
        typer.Option(metavar="C", help="A preset, shipped configuration, export or study. Give two or more."),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="JSON", help="The selector; its runs go beside it.")
    ],
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="From the published tree, take this family. May be repeated."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Train on a fixed random sample of N per family.")
    ] = None,
    held_out_sample: Annotated[
        int | None, typer.Option(metavar="N", help="Validate on a fixed random sample of N per family.")
    ] = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="final (the gap), time-to-proof, or gap-then-proof.")
    ] = "final",
    time_limit: Annotated[
        list[float] | None,
        typer.Option(metavar="SECONDS", help="The limit of each run. Repeat it for rules on the limit."),
    ] = None,
    work_limit: Annotated[
        list[int] | None, typer.Option(metavar="N", help="In place of a time limit. May be repeated too.")
    ] = None,
    stage: options.Stages = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Learn which of several configurations to run on an instance, and validate that selector."""
    if not instances:
        raise InputError("Name the instances with --instances.")
    best_known = options.best_known_paths(best_known, more_instances)
    config = options.with_expansion("--config", config, more_instances)
    with options.resumable():
        from tuner.core.documents import to_json
        from tuner.dckp import select as selecting

        selection = selecting.select(
            config,
            options.instance_paths(instances, more_instances),
            out,
            conflicts=conflicts,
            capacity=capacity,
            edges=edges,
            best_known=best_known,
            families=family or (),
            sample=sample,
            held_out_sample=held_out_sample,
            seeds=seeds,
            objective=objective,
            time_limit=time_limit,
            work_limit=work_limit,
            stages=stage or (),
            jobs=jobs,
            scheduler=scheduler,
        )
    if as_json:
        print(to_json(selection.summary()), end="")
    else:
        print(f"{_rules_text(selection)}\n\n{_held_out_text(selection)}")
    notice(f"Use it with --config {out}. Its runs are in {', '.join(map(str, selection.results_files))}.")


def _rules_text(selection: "Selection") -> str:
    fit = selection.fit
    lines = [
        f"{selection.training_instances} training instances: mean {selection.cost.heading} "
        f"{fit.single_best_gap:.4f} for the "
        f"single best, {fit.single_best},\nand {fit.rules_gap:.4f} for rules in cross-validation "
        f"(standard error of the difference {fit.standard_error:.4f}).\n"
    ]
    if not fit.rules:
        return f"{lines[0]}\nRules are not clearly better, so the selector always chooses {fit.single_best}."
    for rule in fit.rules:
        lines.append(f"  {rule.use} if {', '.join(f'{name} is {span}' for name, span in rule.when.items())}")
    return "\n".join([*lines, f"  {fit.single_best} if the instance is unlike those trained on"])


def _held_out_text(selection: "Selection") -> str:
    result, single_best = selection.held_out, selection.fit.single_best
    rows = [
        [f"{name} (single best)" if name == single_best else name, f"{gap:.4f}", ""]
        for name, gap in result.configuration_gaps.items()
    ]
    rows.append(["selector", f"{result.selector_gap:.4f}", ""])
    rows.append(["oracle", f"{result.oracle_gap:.4f}", number(result.share_closed, ".0%")])
    if result.cross_seed_oracle_gap is not None:
        closed = number(result.cross_seed_share_closed, ".0%")
        rows.append(["cross-seed oracle", f"{result.cross_seed_oracle_gap:.4f}", closed])
    limits = selection.limits
    lines = [
        f"{result.instances // limits} held-out instances{f' at {limits} limits' * (limits > 1)}; "
        f"gaps are to {selection.reference}.\n",
        table(["", f"mean {selection.cost.heading}", "distance closed"], rows),
    ]
    if selection.fit.rules:
        gain = f"{result.single_best_gap - result.selector_gap:.4f}"
        if result.gain_interval:
            gain += " (95% interval {:.4f} to {:.4f})".format(*result.gain_interval)
        lines += [
            f"\nGain on the single best: {gain}; "
            f"{result.wins} wins, {result.ties} ties, {result.losses} losses; p = {result.p_value:.2g}.",
            f"Instances unlike those trained on: {result.unfamiliar}.",
        ]
    return "\n".join(lines)
