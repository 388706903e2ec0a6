"""Exports a study's best configurations."""

import os
import shlex
from pathlib import Path

from tuner.core.documents import to_json, write_text
from tuner.core.errors import InputError, suggestion
from tuner.study.export import best_standings, export_document
from tuner.study.layout import DEFINITION_FILE, LOCK_FILE, OPTUNA_FILE, STORE_FILE
from tuner.study.study import Study, open_study

FORMATS = "json", "command", "irace"


def export(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    top: int = 1,
    max_seconds: float | None = None,
    format: str = "json",
) -> str:
    """Export the best configuration of a study, or the ``top`` best.

    Args:
        study: A study or its directory.
        out: A file to write.
        top: How many configurations, best first.
        max_seconds: Where time was an objective, take the best point of the front that is this quick.
        format: "json", "command" (one line of arguments each) or "irace" (a table of configurations).

    Returns:
        The text, which is also written to ``out`` if that is given.

    Raises:
        InputError: If no run has succeeded yet, the format is unknown, or ``out`` cannot be written.

    Example:
        >>> tuner.export("runs/SC", "tuned.json")
    """
    study = open_study(study)
    if format not in FORMATS:
        raise InputError(f"Unknown format {format!r}. {suggestion(format, FORMATS)}")
    chosen = best_standings(study, top, max_seconds)
    configurations = [standing.configuration.params for standing in chosen]
    if format == "json":
        text = to_json(export_document(study, chosen))
    elif format == "command":
        text = "".join(shlex.join(study.kind.arguments(params)) + "\n" for params in configurations)
    else:
        from tuner.targets.irace.configurations import format_configurations

        text = format_configurations(study.space, configurations)
    if out is not None:
        own_files = [study.directory / name for name in (DEFINITION_FILE, STORE_FILE, OPTUNA_FILE, LOCK_FILE)]
        if os.path.realpath(out) in map(os.path.realpath, own_files):
            raise InputError(f"{out} is part of the study itself. Choose another file.")
        write_text(Path(out), text)
    return text
