"""The files of a study directory."""

from pathlib import Path

from tuner.core import paths

DEFINITION_FILE = "study.json"
STORE_FILE = "runs.sqlite"
OPTUNA_FILE = "optuna.sqlite"
LOCK_FILE = "lock"
# A study is built here and moved into place, so that a half-made one is never taken for a whole one.
DRAFT_FOLDER = ".draft"

_OWN_NAMES = (
    DEFINITION_FILE,
    STORE_FILE,
    OPTUNA_FILE,
    LOCK_FILE,
    "validation",
    "ablation",
    "report",
    "records",
)


def is_study(directory: Path) -> bool:
    return paths.is_file(directory / DEFINITION_FILE)


def belongs_to_a_study(path: Path, named: Path) -> bool:
    """Tell whether ``path``, found under the folder or pattern ``named``, is a study's file and no instance.

    Other files in a study's directory count as instances only if ``named`` points into that directory.
    """
    for folder in (path, *path.parents):
        if paths.is_file(folder / STORE_FILE) or paths.is_file(folder / DRAFT_FOLDER / STORE_FILE):
            inner = path.relative_to(folder).parts
            return not inner or folder not in named.parents or inner[0].startswith(_OWN_NAMES)
    return False
