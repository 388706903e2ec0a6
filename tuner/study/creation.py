"""Makes a study directory from a plan, or matches the plan with the study that is already there."""

import shutil
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.core import paths
from tuner.core.documents import sync_folder, writing
from tuner.core.progress import notice
from tuner.study import payloads as codec
from tuner.study.changes import changes
from tuner.study.directory import StudyDirectory
from tuner.study.kind import Plan
from tuner.study.layout import DEFINITION_FILE, LOCK_FILE, OPTUNA_FILE, STORE_FILE, is_study
from tuner.study.settings import BUDGET_KEYS, SettingError, check_settings
from tuner.study.store import Store

# A study is built here and moved into place, so that a half-made one is never taken for a whole one.
_DRAFT_FOLDER = ".draft"


def check_usable(directory: Path) -> None:
    """Refuse a folder of other files, which a study would be mixed into."""
    if paths.exists(directory) and not paths.is_dir(directory):
        raise InputError(f"{directory} is a file; --out must name a folder.")
    if not paths.exists(directory) or is_study(directory) or (directory / _DRAFT_FOLDER).exists():
        return
    if (directory / STORE_FILE).exists():
        raise InputError(
            f"{directory} holds runs but no {DEFINITION_FILE}. Restore it, or choose another --out."
        )
    if any(path.name != LOCK_FILE and not path.name.startswith(".") for path in directory.iterdir()):
        raise InputError(f"{directory} is not empty and holds no study. Choose another --out.")


def create_or_resume(plan: Plan, directory: Path) -> Plan:
    """Returns the plan as it was carried out. The caller holds the directory's lock."""
    if is_study(directory) and _has_a_result(directory):
        return _resume(plan, directory)
    _create(plan, directory)
    return plan


def reopen(directory: Path, values: Mapping[str, Any]) -> None:
    """Give a stored study another budget or number of jobs, if any. The caller holds the lock."""
    if fixed := sorted(values.keys() - {*BUDGET_KEYS, "jobs", "capping"}):
        raise InputError(f"{', '.join(fixed)}: cannot be set for a study that is already stored.")
    settings = check_settings(values)
    study = StudyDirectory(directory)
    stored = study.definition
    if settings.capping and stored.cutoff is None:
        raise SettingError("capping", f"has no meaning under the objective {stored.objective!r}.")
    if settings.solver_work and not (stored.cutoff and stored.limit.work):
        raise SettingError("solver_work", "needs a time objective and a work_limit.")
    if not _has_a_result(directory):
        with writing(directory), study.store() as store:
            for trials in directory.glob(f"{OPTUNA_FILE}*"):
                trials.unlink()
            store.forget_race()
    capping = stored.capping if settings.capping is None else settings.capping
    _update(
        study,
        {"budget": settings.budget(stored.budget), "jobs": settings.jobs or stored.jobs, "capping": capping},
    )


def _has_a_result(directory: Path) -> bool:
    """A study in which everything failed starts afresh, as its user will have repaired the target."""
    with StudyDirectory(directory).store() as store:
        return store.count_runs()[1] > 0


def _create(plan: Plan, directory: Path) -> None:
    train = plan.kind.with_references(plan.definition, plan.payloads)
    draft = directory / _DRAFT_FOLDER
    with writing(directory):
        draft.mkdir(exist_ok=True)
        (directory / DEFINITION_FILE).unlink(missing_ok=True)
        for folder in directory, draft:
            for leftover in [*folder.glob(f"{STORE_FILE}*"), *folder.glob(f"{OPTUNA_FILE}*")]:
                leftover.unlink()
        with closing(Store(draft / STORE_FILE, create=True)) as store:
            _put_instances(store, plan)
        (draft / STORE_FILE).replace(directory / STORE_FILE)
        sync_folder(directory)
        plan.definition.model_copy(update={"train": train}).write(directory / DEFINITION_FILE)
        shutil.rmtree(draft)


def _resume(plan: Plan, directory: Path) -> Plan:
    study = StudyDirectory(directory)
    stored = study.definition
    if stored.target.get("kind") == plan.definition.target["kind"]:
        plan = plan.kind.continuing(plan, stored)
    wanted = plan.definition
    found = changes(stored, wanted) + plan.kind.changes(stored, wanted)
    if found:
        place = paths.as_argument(directory)
        raise InputError(
            f"{directory} holds a different study:\n"
            + "".join(f"  - {change}\n" for change in found)
            + f"To go on with the stored one, restore these or run `dckp-tuner tune {place}`. To start "
            f"anew choose another --out; `--start {place}` carries its best configurations over."
        )
    with study.store() as store:
        notice(f"Resuming {directory} after {store.count_runs()[0]} runs.")
        _put_instances(store, plan)  # their files may have moved
    may_change = "target", "budget", "jobs", "timeout", "capping", "command", "test_elites", "reproducible"
    # The held-out instances are the same ones, but what is known of them may have been corrected.
    _update(study, {name: getattr(wanted, name) for name in (*may_change, "held_out")})
    return plan


def _update(study: StudyDirectory, values: Mapping[str, Any]) -> None:
    updated = study.definition.model_copy(update=values)
    if updated.model_dump() != study.definition.model_dump():
        updated.write(study.directory / DEFINITION_FILE)


def _put_instances(store: Store, plan: Plan) -> None:
    encoded = {key: codec.encode(payload) for key, payload in plan.payloads.items()}
    store.put_instances({key: stored for key, stored in encoded.items() if stored is not None})
