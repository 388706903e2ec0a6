"""The ``ablate`` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli import options
from tuner.cli.display import column, intervals, number, table
from tuner.core.paths import as_argument
from tuner.core.precision import p_text
from tuner.core.progress import notice

if TYPE_CHECKING:
    from tuner.analysis.ablation import Ablation


def ablate(
    directory: options.StudyDirectory,
    sample: Annotated[int, typer.Option(metavar="N", help="How many training instances to use.")] = 24,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs per instance. Default: 1, or more with few instances."),
    ] = None,
    max_seconds: options.MaxSeconds = None,
    max_work: options.MaxWork = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the few changes from the default that give the tuning gain.

    This is ablation analysis. It resets groups of the winner's parameters to their defaults, on training
    instances with new seeds, and ends with the smallest configuration that keeps 90% of the gain. `validate`
    then runs that too, and `export --minimal` writes it. Repeat the command to resume it.

    Example: `dckp-tuner ablate sc`
    """
    with options.resumable():
        from tuner.api.ablate import ablate as ablate_study
        from tuner.core.documents import to_json

        result = ablate_study(
            directory,
            sample=sample,
            seeds=seeds,
            max_seconds=max_seconds,
            max_work=max_work,
            jobs=jobs,
            scheduler=scheduler,
        )
    if as_json:
        print(to_json(result.summary()), end="")
    else:
        print(f"{_steps_text(result)}\n\n{result.verdict}" if result.steps else result.verdict)
    if result.minimal and 0 < result.minimal.steps < len(result.steps):
        point = "" if max_seconds is None else f" --max-seconds {max_seconds:g}"
        point += "" if max_work is None else f" --max-work {max_work}"
        place = f"{as_argument(directory)}{point}"
        notice(f"Next: dckp-tuner validate {place}; dckp-tuner export {place} --minimal")


def _steps_text(ablation: "Ablation") -> str:
    from tuner.analysis.comparison import TESTS

    steps = ablation.steps
    columns = {
        "step": [ablation.baseline_label, *(step.short_label for step in steps)],
        "cost": column([ablation.baseline_cost, *(step.cost for step in steps)], 4),
        "gain": ["", *column([step.gain for step in steps], 3)],
        "95% interval": ["", *intervals([step.gain_interval for step in steps])],
        "share": ["", *(number(step.share, "z.0%") for step in steps)],
        "p": ["", *(p_text(step.p_value) for step in steps)],
        "Wilcoxon p": ["", *(p_text(step.wilcoxon_p_value) for step in steps)],
        "failed": [str(ablation.baseline_failed_runs or ""), *(str(s.failed_runs or "") for s in steps)],
    }
    lines = table(list(columns), list(zip(*columns.values(), strict=True))).split("\n")
    if ablation.minimal and 0 < ablation.minimal.steps < len(steps):
        lines.insert(2 + ablation.minimal.steps, "Left out of the minimal configuration:")
    rows = "\n".join(lines)
    return (
        f"Measured on {ablation.instances} training instances, fresh seeds ({ablation.seeds} each); "
        f"{ablation.runs} runs in all\n\n"
        f"{rows}\n\n"
        f"Each row adds its change to those above. Cost is {ablation.cost_name}.\n"
        f"{TESTS}"
    )
