"""Exports a study's best configurations."""

import os
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.analysis.ablation import Minimal, read_ablation
from tuner.core import paths
from tuner.core.documents import to_json, write_text
from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.core.target import Params
from tuner.study.export import best_standings, export_document
from tuner.study.kind import HasCommandLine, HasNativeFormat
from tuner.study.layout import DEFINITION_FILE, LOCK_FILE, OPTUNA_FILE, STORE_FILE
from tuner.study.study import Study, open_study

if TYPE_CHECKING:
    import optuna

FORMATS = "json", "command", "native", "irace"


def export(
    study: "Study | optuna.Study | str | os.PathLike[str]",
    out: str | os.PathLike[str] | None = None,
    *,
    top: int = 1,
    minimal: bool = False,
    max_seconds: float | None = None,
    max_work: int | None = None,
    format: str = "json",
    instance: str | os.PathLike[str] | None = None,
) -> str:
    """Export the best configuration of a study, or the ``top`` best.

    Args:
        study: A study or its directory, or an Optuna study of ``tuner.objective``.
        out: A file to write.
        top: How many configurations, best first.
        minimal: Export the minimal configuration that ``ablate`` found, in place of the winner.
        max_seconds: Where time was an objective, take the best point of the front that is this quick.
        max_work: The same in units of work, if the work limit was tuned.
        format: "json", "command" (one line of arguments each), "native" (the settings file or the flags that
            the solver itself reads) or "irace" (a table of configurations).
        instance: With the format "command", write a command that can be pasted into a shell: it runs on this
            instance, with seed 1 and the study's limit in place of the placeholders.

    Returns:
        The text, which is also written to ``out`` if that is given.

    Raises:
        InputError: If no run has succeeded yet, the format is unknown, ``out`` cannot be written, or
            ``minimal`` is asked for before the winner was ablated.

    Example:
        >>> tuner.export("runs/SC", "tuned.json")
    """
    study = open_study(study)
    if format not in FORMATS:
        raise InputError(f"Unknown format {format!r}. {suggestion(format, FORMATS)}")
    if instance is not None and format != "command":
        raise InputError("--instance goes with --format command.")
    chosen = best_standings(study, top, max_seconds, max_work)
    if minimal and top > 1:
        raise InputError("Only the winner has a minimal configuration. Leave out --top or --minimal.")
    found = _minimal(study, chosen[0].configuration.number, max_seconds, max_work) if minimal else None
    configurations = [found.params] if found else [standing.configuration.params for standing in chosen]
    if format == "json":
        document = export_document(study, chosen)
        if found:
            facts = {"changes": list(map(asdict, found.changes)), "share_of_gain": found.share}
            document |= {"params": found.params, "minimal": facts}
        text = to_json(document)
    elif instance is not None:
        text = "".join(_command_line(study, params, os.fspath(instance)) + "\n" for params in configurations)
    elif format == "command":
        text = "".join(shlex.join(study.kind.arguments(params)) + "\n" for params in configurations)
    elif format == "native":
        text = _native(study, configurations)
    else:
        from tuner.targets.irace.configurations import format_configurations

        text = format_configurations(study.space, configurations)
    if out is not None:
        own_files = [study.directory / name for name in (DEFINITION_FILE, STORE_FILE, OPTUNA_FILE, LOCK_FILE)]
        if os.path.realpath(out) in map(os.path.realpath, own_files):
            raise InputError(f"{out} is part of the study itself. Choose another file.")
        write_text(Path(out), text)
    return text


def _minimal(study: Study, winner: int, max_seconds: float | None, max_work: int | None) -> Minimal:
    ablation = read_ablation(study)
    if ablation is None or ablation.configuration != winner or ablation.minimal is None:
        cause = "its winner has not been ablated"
        if ablation is not None:
            cause = "its ablation is from an earlier release"
            if ablation.configuration != winner:
                cause = f"its ablation is of #{ablation.configuration}, not of #{winner}"
        point = "" if max_seconds is None else f" --max-seconds {max_seconds:g}"
        point += "" if max_work is None else f" --max-work {max_work}"
        raise InputError(
            f"{study.directory} has no minimal configuration: {cause}. To find it, run: "
            f"dckp-tuner ablate {paths.as_argument(study.directory)}{point}"
        )
    if ablation.minimal.share is None:
        notice(f"Warning: {ablation.verdict}")
    return ablation.minimal


def _command_line(study: Study, params: Params, instance: str) -> str:
    if not isinstance(study.kind, HasCommandLine):
        raise InputError("This study's target has no command line of its own. Leave out --instance.")
    place = str(paths.absolute(instance)) if paths.exists(instance) else instance
    return study.kind.command_line(params, place, study.definition.limit)


def _native(study: Study, configurations: list[Params]) -> str:
    if not isinstance(study.kind, HasNativeFormat):
        raise InputError("This study's target has no settings format of its own. Use --format json.")
    if len(configurations) > 1:
        raise InputError("A solver reads one configuration at a time. Leave out --top, or use --format json.")
    return study.kind.native(configurations[0])
