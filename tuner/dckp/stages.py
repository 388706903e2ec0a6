"""Load the user's own stages, given as objects or as references such as ``my_stage.py:STAGE``."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from heuristics.stage import Stage
from tuner.core.errors import InputError


def load_stages(given: Iterable[Stage | str] | Stage, base: Path = Path()) -> tuple[Stage, ...]:
    """Return the stages, importing references relative to ``base``. Raise InputError for anything else."""
    return tuple(_load(entry, base) for entry in ([given] if isinstance(given, Stage | str) else given))


def _load(entry: Stage | str, base: Path) -> Stage:
    stage = entry
    if isinstance(entry, str):
        from tuner.execution.importing import load_object

        stage = load_object(entry, base)
    if not isinstance(stage, Stage):
        raise InputError(f"stages: {entry!r} is not a Stage.")
    return stage


def stage_options(target: Mapping[str, Any]) -> list[str]:
    """Return the ``--stage`` flags that ``solve`` needs to load the user's stages of a study's target."""
    references = target.get("stages", {}).values()
    return [word for reference in references for word in ("--stage", reference or "FILE.py:NAME")]
