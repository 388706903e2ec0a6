"""Links an Optuna study to the folder that holds its objective's definition and instances.

An Optuna storage is no place for instances, so the objective keeps them in a study directory without runs.
The Optuna study names that folder in one user attribute, by which any later process finds it.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import optuna

from tuner.core.documents import check_version
from tuner.core.errors import InputError
from tuner.core.lock import sole_writer
from tuner.core.paths import PathLike, file_name
from tuner.study.creation import check_usable, create
from tuner.study.kind import Plan
from tuner.study.layout import LOCK_FILE, is_study
from tuner.study.study import Study

FORMAT_VERSION = 1
ATTRIBUTE = "dckp-tuner"
CREATION_SECONDS = 3600.0
"""How long to wait for another process that creates the same folder, and may have to compute references."""

_of_this_process: dict[str, Study] = {}
"""The objectives with the user's Python objects, which no folder holds. The keys are the folder's name, and
the same without its last part, the digest of the target's code and its place."""


def prepare_folder(plan: Plan, parent: PathLike) -> Study:
    """Create the folder of a planned objective, unless an equal objective has done so, and open it."""
    definition = plan.definition
    described = definition.model_dump(mode="json", exclude={"versions", "jobs"})
    base = described["target"].pop("base", None)
    stem = f"{file_name(definition.name)}-optuna-{_digest(described)}"
    name = f"{stem}-{_digest([base, plan.kind.fingerprint()])}"
    directory = Path(parent).absolute() / name
    if not is_study(directory):
        with sole_writer(directory / LOCK_FILE, directory, patience=CREATION_SECONDS):
            if not is_study(directory):
                check_usable(directory)
                create(plan, directory)
    study = _of_this_process[name] = _of_this_process[stem] = Study(directory)
    study.kind = plan.kind
    study.live_payloads = {key: value for key, value in plan.payloads.items() if not isinstance(value, bytes)}
    return study


def link(optuna_study: optuna.Study, study: Study) -> None:
    """Name the folder in the Optuna study. Raise InputError if its earlier trials measured something else."""
    costs = _cost_terms(study)
    wanted = {"format_version": FORMAT_VERSION, "folder": str(study.directory), "costs": costs}
    stored = _stored_link(optuna_study)
    changed = [name for name, term in costs.items() if stored and stored["costs"].get(name) != term]
    if changed and any(trial.values for trial in optuna_study.get_trials(deepcopy=False)):
        raise InputError(
            f"The Optuna study {optuna_study.study_name!r} has trials that do not compare with this "
            f"objective's, because they differ in: {', '.join(changed)}. Restore that, or create a new study."
        )
    if stored != wanted:
        optuna_study.set_user_attr(ATTRIBUTE, wanted)


def linked_study(optuna_study: optuna.Study) -> Study:
    """Open the folder that an Optuna study names. Raise InputError if it names none, or that is gone."""
    stored, name = _stored_link(optuna_study), optuna_study.study_name
    if stored is None:
        raise InputError(
            f"The Optuna study {name!r} has no trial of tuner.objective, so its target and instances are "
            "unknown. If it shows a race of tuner.tune, pass that study's directory instead."
        )
    folder = Path(stored["folder"])
    live = _of_this_process.get(folder.name) or _of_this_process.get(folder.name.rpartition("-")[0])
    after_a_move = Path(*folder.parts[-2:])
    for place in filter(is_study, [folder, after_a_move, live.directory if live else folder]):
        study = Study(place)
        if live:
            study.kind, study.live_payloads = live.kind, live.live_payloads
        return study
    raise InputError(
        f"The Optuna study {name!r} keeps its instances in {folder}, which is missing. Call tuner.objective "
        "with the same arguments as before, which writes the folder anew, and then repeat this call."
    )


def _stored_link(optuna_study: optuna.Study) -> dict[str, Any] | None:
    stored = optuna_study.user_attrs.get(ATTRIBUTE)
    if not isinstance(stored, dict) or not stored.keys() >= {"format_version", "folder", "costs"}:
        return None
    check_version(stored["format_version"], FORMAT_VERSION, f"The Optuna study {optuna_study.study_name!r}")
    return stored


def _cost_terms(study: Study) -> dict[str, str]:
    """Digest each thing on which a trial's costs depend. The space is not among them, and may change."""
    definition, kind = study.definition, study.kind
    ignored = kind.neutral_keys | kind.fingerprinted_keys
    target = definition.target | definition.target.get("program", {})
    limit = definition.limit
    terms = {
        "target": {key: value for key, value in target.items() if key not in ignored | {"program"}},
        "training instances": [member.model_dump(exclude={"name"}) for member in definition.train],
        "objective": [definition.objective, definition.penalty, definition.failure_cost],
        "limit": None if definition.time_parameter else [limit.seconds, limit.work],
        "seed": definition.seed,
    }
    return {name: _digest(term) for name, term in terms.items()}


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()[:8]
