"""The ``init`` command."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tuner.core import paths
from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path("study.toml"),
    target: Annotated[
        str, typer.Option(metavar="KIND", help="What to tune: dckp (the knapsack), function or command.")
    ] = "dckp",
    from_help: Annotated[
        str | None,
        typer.Option(metavar="PROGRAM", help="Draft the command and the space from this program's --help."),
    ] = None,
) -> None:
    """Write a commented study file to start from.

    Edit the file, then pass it to tune. To tune your own solver, choose --target function for a Python
    function, or --target command for a program. --from-help runs `PROGRAM --help` to list its options.

    Example: `dckp-tuner init study.toml --target command`
    """
    from tuner.core.documents import write_text
    from tuner.study.file import STARTER_FOLDER

    starters = {path.stem: path for path in sorted(STARTER_FOLDER.glob("*.toml"))}
    if target.lower() not in starters:
        raise InputError(f"Unknown kind of target {target!r}. {suggestion(target, starters)}")
    if paths.exists(file):
        raise InputError(f"{file} already exists. Name another file.")
    if from_help is None:
        write_text(file, starters[target.lower()].read_text(encoding="utf-8"))
    else:
        from tuner.targets.command.drafting import draft_study

        draft = draft_study(from_help, file.parent)
        write_text(file, draft.text)
        notice(f"Found {draft.searched} options to search. {draft.commented} more are there as comments.")
    notice(f"Wrote {file}. Edit it, then run: dckp-tuner tune {shlex.quote(str(file))}")
