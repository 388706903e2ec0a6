"""The files of a study directory."""

from pathlib import Path

from tuner.core import paths

DEFINITION_FILE = "study.json"
STORE_FILE = "runs.sqlite"
OPTUNA_FILE = "optuna.sqlite"
LOCK_FILE = "lock"


def is_study(directory: Path) -> bool:
    return paths.is_file(directory / DEFINITION_FILE)
