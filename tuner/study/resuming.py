"""Goes on with a stored study, unless its runs would no longer compare with new ones."""

from collections.abc import Mapping
from typing import Any

from tuner.core import paths
from tuner.core.documents import writing
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.study import growth
from tuner.study import payloads as codec
from tuner.study.added_results import add_results
from tuner.study.changes import changed_members, changed_target, changes, some_of
from tuner.study.definition import Definition
from tuner.study.fingerprints.record import FingerprintRecord
from tuner.study.kind import Plan
from tuner.study.layout import DEFINITION_FILE, OPTUNA_FILE
from tuner.study.settings import SettingError, Settings, check_settings
from tuner.study.study import Study

_CHANGEABLE_SETTINGS = Settings.changeable() & Definition.model_fields.keys()
_CHANGEABLE_FIELDS = _CHANGEABLE_SETTINGS | {"target", "budget", "command", "test_elites", "held_out"}
"""The fields of a definition on which no stored cost depends."""


def resume(study: Study, plan: Plan, allow_changed_target: bool) -> Plan:
    """Check that a plan describes the stored study, and take over what may change. The caller holds the lock.

    Returns:
        The plan as it applies to the stored study.

    Raises:
        InputError: If the stored runs would not compare with new ones. It lists the differences.
    """
    stored = study.definition
    same_kind = stored.target["kind"] == plan.definition.target["kind"]
    if same_kind:
        plan = plan.kind.continuing(plan, stored, study.stored_payloads)
    larger = growth.grown(study, plan) if same_kind else stored
    plan = growth.with_stored_sides(plan, study, larger)
    wanted, kind = plan.definition, plan.kind
    if larger.space != stored.space:  # a wider range moves a default that is only its midpoint
        larger = larger.model_copy(update={"starts": wanted.starts})
    with study.store() as store:
        record = FingerprintRecord(store, study.directory, kind.fingerprint())
        ignored = kind.neutral_keys | (kind.fingerprinted_keys if record.exists() else frozenset())
        of_description = changed_target(stored, wanted, ignored)
        of_target = of_description + _edits(record)
        others = [*changes(larger, wanted), *plan.conflicts]
        of_held_out = list(changed_members("held-out", larger.held_out, wanted.held_out))
        others += of_held_out if plan.draws_held_out else []
        _refuse_or_allow(study, of_target, others, allow_changed_target, can_allow=same_kind)
        notice(f"Resuming {study.directory} after {store.count_runs()[0]} runs.")
        for change in of_held_out:
            notice(f"Note: {change}.")
        if wanted.starts != stored.starts:
            notice("Note: the study keeps the defaults and starting configurations that it began with.")
        gained = growth.take_growth(study, plan, larger)
        store.put_instances(codec.encode_all(plan.payloads))  # their files may have moved
        record.accept(redescribed=bool(of_description))
    _update(study, {name: getattr(wanted, name) for name in _CHANGEABLE_FIELDS} | gained)
    return plan


def reopen(study: Study, values: Mapping[str, Any], allow_changed_target: bool) -> None:
    """Prepare a stored study to go on, with the settings that may change. The caller holds the lock."""
    if fixed := sorted(values.keys() - Settings.changeable()):
        raise InputError(
            f"{', '.join(fixed)}: cannot be set for a study that is already stored. Start another one."
        )
    settings, stored = check_settings(values), study.definition
    if settings.capping and stored.cutoff is None:
        raise SettingError("capping", f"has no meaning under the objective {stored.objective!r}.")
    if settings.within is not None and stored.time_parameter is None:
        raise SettingError("within", "this study did not tune its limit. Start another one, with --out.")
    if settings.solver_work and not (stored.cutoff and stored.limit.work):
        raise SettingError("solver_work", "needs a time objective and a work_limit.")
    fingerprint = study.kind.fingerprint()
    begun = has_begun(study)
    with study.store() as store:
        if not begun:
            with writing(study.directory):
                for trials in study.directory.glob(f"{OPTUNA_FILE}*"):
                    trials.unlink()
            store.forget_race()
        record = FingerprintRecord(store, study.directory, fingerprint)
        others = _edited_instances(study) if begun else []
        _refuse_or_allow(study, _edits(record), others, allow_changed_target)
        if study.move:
            notice(f"The set-up has moved from {study.move.old} to {study.move.new}.")
            store.put_instances(codec.encode_all(study.stored_payloads([*stored.train, *stored.held_out])))
        record.accept()
    given = {name: value for name, value in settings.given().items() if name in _CHANGEABLE_SETTINGS}
    sampler = settings.sampler_name() or stored.sampler
    _update(study, given | {"budget": settings.budget(stored.budget), "sampler": sampler})
    study.optuna_storage = settings.storage
    if settings.results is not None:
        add_results(study, settings.results)


def has_begun(study: Study) -> bool:
    """Tell whether there is a race to resume. One in which every run failed starts afresh instead."""
    with study.store() as store:
        return store.count_runs()[1] > 0 or store.last_handed_out() > 0


def _edits(record: FingerprintRecord) -> list[str]:
    edits = record.edits()
    return [f"the target has changed, in {some_of(edits)}"] if edits else []


def _edited_instances(study: Study) -> list[str]:
    names = [
        member.name for member in study.kind.edited_instances(study.definition.train, study.stored_payloads)
    ]
    return [f"training instances changed: {some_of(names)}"] if names else []


def _refuse_or_allow(
    study: Study, of_target: list[str], others: list[str], allowed: bool, can_allow: bool = True
) -> None:
    """Refuse to resume after any change, except one of the target that the user has ``allowed``."""
    only_the_target = can_allow and not others
    if only_the_target and (allowed or not of_target):
        for change in of_target:
            notice(f"Warning: {change}. Earlier results will be reused.")
        return
    place = paths.as_argument(study.directory)
    way_on = f"To go on with the stored one, restore these or run `dckp-tuner tune {place}`."
    if only_the_target:
        way_on = (
            "If no cost depends on that, go on regardless with --allow-changed-target "
            "(in Python, allow_changed_target=True)."
        )
    raise InputError(
        f"{study.directory} holds a different study:\n"
        + "".join(f"  - {change}\n" for change in of_target + others)
        + f"{way_on} To start anew choose another --out; `--start {place}` carries its best "
        "configurations over."
    )


def _update(study: Study, values: Mapping[str, Any]) -> None:
    home = str(study.directory.resolve())
    updated = study.definition.model_copy(update={**values, "home": home})
    if updated.model_dump() != study.definition.model_dump():
        updated.write(study.directory / DEFINITION_FILE)
    study.definition, study.move = updated, None
