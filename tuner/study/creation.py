"""Makes a study directory from a plan."""

import shutil
from contextlib import closing
from pathlib import Path

from tuner.core import paths
from tuner.core.documents import sync_folder, writing
from tuner.core.errors import InputError
from tuner.study import payloads as codec
from tuner.study.fingerprints.record import FingerprintRecord
from tuner.study.kind import Plan, objective_named
from tuner.study.layout import DEFINITION_FILE, DRAFT_FOLDER, LOCK_FILE, OPTUNA_FILE, STORE_FILE, is_study
from tuner.study.store import Store


def check_usable(directory: Path) -> None:
    """Refuse a folder of other files, which a study would be mixed into."""
    if paths.exists(directory) and not paths.is_dir(directory):
        raise InputError(f"{directory} is a file; --out must name a folder.")
    if not paths.exists(directory) or is_study(directory) or (directory / DRAFT_FOLDER).exists():
        return
    if (directory / STORE_FILE).exists():
        raise InputError(
            f"{directory} holds runs but no {DEFINITION_FILE}. Restore it, or choose another --out."
        )
    if any(path.name != LOCK_FILE and not path.name.startswith(".") for path in directory.iterdir()):
        raise InputError(f"{directory} is not empty and holds no study. Choose another --out.")


def create(plan: Plan, directory: Path) -> None:
    """Write a new study, replacing one in which nothing succeeded. The caller holds the directory's lock."""
    if plan.error_if_new:
        raise plan.error_if_new
    if plan.complete_if_new:
        plan = plan.complete_if_new(plan)
    objective = objective_named(plan.kind, plan.definition.objective)
    fingerprint = plan.kind.fingerprint()
    train = objective.training_references(plan.definition, plan.payloads)
    draft = directory / DRAFT_FOLDER
    with writing(directory):
        draft.mkdir(exist_ok=True)
        (directory / DEFINITION_FILE).unlink(missing_ok=True)
        for folder in directory, draft:
            for leftover in [*folder.glob(f"{STORE_FILE}*"), *folder.glob(f"{OPTUNA_FILE}*")]:
                leftover.unlink()
        with closing(Store(draft / STORE_FILE, create=True)) as store:
            store.put_instances(codec.encode_all(plan.payloads))
            FingerprintRecord(store, directory, fingerprint).accept()
        (draft / STORE_FILE).replace(directory / STORE_FILE)
        sync_folder(directory)
        placed = {"train": train, "home": str(directory.resolve())}
        plan.definition.model_copy(update=placed).write(directory / DEFINITION_FILE)
        shutil.rmtree(draft)
