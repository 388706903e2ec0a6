"""The ``ablate`` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli import options
from tuner.cli.display import number, table

if TYPE_CHECKING:
    from tuner.analysis.ablation import Ablation


def ablate(
    directory: options.StudyDirectory,
    sample: Annotated[int, typer.Option(metavar="N", help="How many training instances to use.")] = 24,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Runs per instance: one, or more if instances are few.")
    ] = None,
    max_seconds: options.MaxSeconds = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Show which changes from the default to the tuned configuration earn the gain."""
    with options.resumable():
        from tuner.api.ablate import ablate as ablate_study
        from tuner.core.documents import to_json

        result = ablate_study(
            directory, sample=sample, seeds=seeds, max_seconds=max_seconds, jobs=jobs, scheduler=scheduler
        )
    if as_json:
        print(to_json(result.summary()), end="")
    else:
        print(f"{_steps_text(result)}\n\n{result.verdict}" if result.steps else result.verdict)


def _steps_text(ablation: "Ablation") -> str:
    header = ["step", "cost", "gain", "95% interval", "share", "p", "failed"]
    rows = [[ablation.baseline, number(ablation.baseline_cost), "", "", "", "", ""]]
    rows += [
        [
            step.label,
            number(step.cost),
            number(step.gain, ".3g"),
            "{:.3g} to {:.3g}".format(*step.gain_interval) if step.gain_interval else "",
            number(step.share, ".0%"),
            number(step.p_value, ".2g"),
            str(step.failed_runs or ""),
        ]
        for step in ablation.steps
    ]
    return (
        f"Measured on {ablation.instances} training instances, fresh seeds ({ablation.seeds} each)\n\n"
        f"{table(header, rows)}\n\n"
        f"Each row adds its change to those above. Cost is {ablation.cost_name}.\n"
        "p: Wilcoxon signed-rank test, Holm-corrected."
    )
