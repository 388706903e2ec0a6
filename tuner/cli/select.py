"""The ``select`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli import options
from tuner.cli.display import number, table
from tuner.cli.forwarding import as_keywords
from tuner.core.errors import InputError
from tuner.core.progress import notice

if TYPE_CHECKING:
    from tuner.dckp.select import Selection


def select(
    configs: Annotated[
        list[str],
        typer.Option("--config", metavar="C", help="A preset, export or study. Give two or more."),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="JSON", help="The selector file to write.")],
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    families: Annotated[
        list[str] | None,
        typer.Option("--family", metavar="NAME", help="Read only this published family. May be repeated."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Train on N random instances per family.")
    ] = None,
    held_out_sample: Annotated[
        int | None, typer.Option(metavar="N", help="Validate on N random instances per family.")
    ] = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="Minimise: final (the gap), time-to-proof or gap-then-proof.")
    ] = "final",
    time_limit: Annotated[
        list[float] | None,
        typer.Option(metavar="SECONDS", help="The time limit of each run, by default 1. May be repeated."),
    ] = None,
    work_limit: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A work limit instead, for repeatable runs. May be repeated."),
    ] = None,
    stages: options.Stages = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Learn which configuration to run on which instance.

    Runs every configuration on the training instances, and fits a decision tree that picks one from an
    instance's features. Then compares this selector with the single best configuration on held-out instances.
    With several limits, the tree may also depend on the limit. The runs are stored in CSV files beside the
    selector, so repeat the command to resume it. Use the result with `solve --config`.

    Example: `dckp-tuner select --config default --config SC --instances data --out selector.json`
    """
    if not instances:
        raise InputError("No instances were given. Name a file or folder with --instances.")
    keywords = as_keywords(locals(), "as_json")
    with options.resumable():
        from tuner.core.documents import to_json
        from tuner.dckp import select as selecting

        selection = selecting.select(**keywords)
    if as_json:
        print(to_json(selection.summary()), end="")
    else:
        print(f"{_rules_text(selection)}\n\n{_held_out_text(selection)}")
    notice(f"Use it with --config {out}. Its runs are in {', '.join(map(str, selection.results_files))}.")


def _rules_text(selection: "Selection") -> str:
    """Format the rules and their cross-validated figures."""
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
    """Format the held-out comparison of the selector, each configuration and the oracle."""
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
            f"\nGain over the single best: {gain}; "
            f"{result.wins} wins, {result.ties} ties, {result.losses} losses; p = {result.p_value:.2g}.",
            f"Instances unlike those trained on: {result.unfamiliar}.",
        ]
    return "\n".join(lines)
