"""The ``tune`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli import options
from tuner.cli.display import number, params_text, status_text
from tuner.core.errors import InputError
from tuner.core.paths import as_argument
from tuner.core.progress import notice

if TYPE_CHECKING:
    from tuner.api.study import Study


def tune(
    study: Annotated[
        str | None,
        typer.Argument(
            metavar="STUDY",
            help="A family: C15, R15, SC, SR or set-I, each also with -paper for the paper's methods only, "
            "or C1, C3, C10, R1, R3, R10, auctions or satellite; "
            "a TOML study file; or a study directory to go on with.",
        ),
    ] = None,
    more_instances: options.MoreInstances = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A scenario of irace, SMAC or ACLib to run.")
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Override an option of the scenario. May be repeated."),
    ] = None,
    instances: options.Instances = None,
    held_out: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE|PATH", help="The share of instances to hold out, or others to validate on."
        ),
    ] = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    best_known: options.BestKnown = None,
    runs: Annotated[int | None, typer.Option(metavar="N", help="The study's budget, in runs.")] = None,
    time: Annotated[str | None, typer.Option(metavar="30m", help="The study's budget, in time.")] = None,
    solver_time: Annotated[
        str | None, typer.Option(metavar="2h", help="The study's budget, as the sum of its runs' times.")
    ] = None,
    solver_work: Annotated[
        int | None,
        typer.Option(metavar="N", help="The same in work, for a time objective with a work limit."),
    ] = None,
    sampler: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Let an Optuna sampler propose: tpe, random, qmc, cmaes, gp, nsgaii."
        ),
    ] = None,
    patience: Annotated[
        int | None, typer.Option(metavar="N", help="Stop once N runs have brought no new incumbent.")
    ] = None,
    time_limit: options.TimeLimit = None,
    work_limit: options.WorkLimit = None,
    memory_limit: Annotated[
        str | None, typer.Option(metavar="2GB", help="A run that takes more memory fails.")
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="final (gap), anytime (area under it), time (gap against time), "
            "time-to-best, time-to-proof, or runtime (of your own solver).",
        ),
    ] = None,
    penalty: Annotated[
        float | None, typer.Option(metavar="10", help="A timeout costs this many times the limit.")
    ] = None,
    capping: Annotated[
        bool | None,
        typer.Option("--capping/--no-capping", help="End runs that cannot win. On for time objectives."),
    ] = None,
    failure_cost: Annotated[
        float | None,
        typer.Option(metavar="COST", help="What a failed run costs. By default, never failing ranks first."),
    ] = None,
    clock: Annotated[
        str | None, typer.Option(metavar="NAME", help="The time that runtime counts: cpu, wall or reported.")
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What to search: all, paper, or compiled (stages without SCIP)."),
    ] = None,
    start: Annotated[
        list[str] | None,
        typer.Option(metavar="C", help="Also start from this preset, export or study. May be repeated."),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seeds the search, not the split.")] = None,
    allow_changed_target: Annotated[
        bool, typer.Option("--allow-changed-target", help="Resume although the solver was edited.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="By default runs/STUDY.")
    ] = None,
) -> None:
    """Search for the best configuration. Repeat the command to resume it."""
    if study is None and scenario is None and not instances:
        raise InputError("Name a study (a family such as SC, or a TOML file), or pass --scenario.")
    best_known = options.best_known_paths(best_known, more_instances)
    starts = options.with_expansion("--start", start or [], more_instances)
    held_out_words = options.with_expansion(
        "--held-out", [] if held_out is None else [held_out], more_instances
    )
    given = {
        "scenario": scenario,
        "options": option or None,
        "instances": options.instance_paths(instances, more_instances),
        "held_out": _share_or_paths(held_out_words),
        "conflicts": conflicts,
        "capacity": capacity,
        "edges": edges,
        "best_known": best_known,
        "runs": runs,
        "time": time,
        "sampler": sampler,
        "patience": patience,
        "time_limit": time_limit,
        "work_limit": work_limit,
        "solver_time": solver_time,
        "solver_work": solver_work,
        "memory_limit": memory_limit,
        "objective": objective,
        "penalty": penalty,
        "capping": capping,
        "failure_cost": failure_cost,
        "clock": clock,
        "methods": methods,
        "starts": starts or None,
        "jobs": jobs,
        "seed": seed,
    }
    opened: list[Study] = []
    with options.resumable(lambda: _incumbent(opened[0]) if opened else ""):
        from tuner.api.tune import run_study

        finished = run_study(
            study, given, out, scheduler, options.command_line(), opened.append, allow_changed_target
        )
    print(status_text(finished.status()))
    directory = as_argument(finished.directory)
    verbs = ["validate"] * bool(finished.definition.held_out) + ["export", "report"]
    notice("Next: " + "; ".join(f"dckp-tuner {verb} {directory}" for verb in verbs))


def _share_or_paths(words: list[str]) -> object:
    try:
        (share,) = words
        return float(share)
    except ValueError:
        return options.instance_paths(words, None)


def _incumbent(study: "Study") -> str:
    """As the race last logged it, since ranking anew could take longer than an interrupt may."""
    changes = study.incumbents()
    if not changes:
        return " There is no incumbent yet."
    last = changes[-1]
    params = study.configurations()[last.configuration - 1].params
    return (
        f" The incumbent is #{last.configuration}, which took the lead at run {last.runs} "
        f"with cost {number(last.cost)}:\n{params_text(params)}"
    )
