"""The ``tune`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.cli import options
from tuner.cli.display import number
from tuner.cli.setting_flags import settings_from_flags, with_setting_flags
from tuner.cli.status import status_text
from tuner.core.errors import InputError
from tuner.core.paths import as_argument
from tuner.core.progress import notice

if TYPE_CHECKING:
    from tuner.study.study import Study


@with_setting_flags()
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
    scheduler: options.Scheduler = None,
    allow_changed_target: Annotated[
        bool, typer.Option("--allow-changed-target", help="Resume although the solver was edited.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="By default runs/STUDY.")
    ] = None,
    **flags: Any,
) -> None:
    """Search for the best configuration. Repeat the command to resume; a larger budget extends it.

    Example: `dckp-tuner tune SC --instances DCKP-instances --time 10m --out sc`
    """
    given = settings_from_flags(flags, more_instances)
    if study is None and not given.keys() & {"solver", "scenario", "instances"}:
        raise InputError(
            "Name a study (a family such as SC, or a TOML file), or pass --scenario or --solver."
        )
    opened: list[Study] = []
    with options.resumable(lambda: _incumbent(opened[0]) if opened else ""):
        from tuner.api.tune import run_study

        finished = run_study(
            study, given, out, scheduler, options.command_line(), opened.append, allow_changed_target
        )
    status = finished.status()
    print(status_text(status))
    directory = as_argument(finished.directory)
    has_many_changes = status.from_default is not None and len(status.from_default.changes) > 1
    verbs = (
        ["ablate"] * has_many_changes
        + ["validate"] * bool(finished.definition.held_out)
        + ["export", "report"]
    )
    notice("Next: " + "; ".join(f"dckp-tuner {verb} {directory}" for verb in verbs))


def _incumbent(study: "Study") -> str:
    """Describe the incumbent as the race last stored it, since ranking anew would delay the interrupt."""
    from tuner.analysis.winner_changes import winner_changes

    changes = study.incumbents()
    if not changes:
        return " There is no incumbent yet."
    last = changes[-1]
    best = study.configurations()[last.configuration - 1]
    return (
        f" The incumbent is {study.definition.label(best.number, best.params)}, which took the lead at "
        f"run {last.runs} with cost {number(last.cost)}.\n{winner_changes(study, best)}"
    )
