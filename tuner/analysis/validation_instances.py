"""Chooses the instances of a validation, and keeps training instances out of a held-out verdict."""

from collections.abc import Mapping, Sequence
from typing import Any

from tuner.analysis.evaluation import draw_sample
from tuner.core.errors import InputError
from tuner.core.paths import PathLike
from tuner.core.progress import notice
from tuner.core.target import Payloads
from tuner.study.definition import Member
from tuner.study.instance_list import is_instance_list, read_instance_list
from tuner.study.study import Study

TRAINING_HINT = "To use training instances anyway, pass --training; the result is then labelled so."


def choose_instances(
    study: Study,
    source: Any,
    listed: PathLike | None,
    reading: Mapping[str, Any],
    sample: int | None,
    training: bool,
) -> tuple[list[Member], Payloads, list[str]]:
    """Return the instances to validate on, their payloads, and warnings that weaken a verdict on them.

    They come from ``source``, from the list file ``listed``, or else from the study's own split. Raises
    InputError if there are none, or if one was trained on and ``training`` is false.
    """
    payloads = None
    if listed is not None or source is not None:
        members, payloads = read_named(study, source, listed, reading)
    elif reading:
        raise InputError(
            f"{', '.join(reading)}: applies only to other instances. Name some with --instances."
        )
    else:
        members = study.definition.train if training else _own_held_out(study)
    named = payloads is not None
    if not members and len(study.definition.train) == 1:
        raise InputError(
            f"{study.directory} has no held-out instances. Name some with --instances, or pass "
            "--training --seeds 30 to test the winner on its one instance with fresh seeds."
        )
    if not members:
        raise InputError(
            f"{study.directory} has no held-out instances. Name some with --instances. {TRAINING_HINT}"
        )
    if not training:
        _refuse_trained(study, members)
    members = draw_sample(list({member.key: member for member in members}.values()), sample)
    payloads = payloads or study.payloads(members)
    return members, payloads, [] if training else warn_of_siblings(study, members, payloads, named)


def read_named(
    study: Study, source: Any, listed: PathLike | None, reading: Mapping[str, Any]
) -> tuple[list[Member], Payloads]:
    """Read the instances that the user named, directly or in a list file, with the ``reading`` options."""
    if listed is not None and source is not None:
        raise InputError("Both --instances and --instance-list were given. Pass only one of them.")
    if listed is None and is_instance_list(source):
        listed = source
        notice(f"Reading {listed} as a list of instances.")
    if foreign := [name for name in reading if name not in study.kind.settings.model_fields]:
        raise InputError(f"{', '.join(foreign)}: cannot be set for {study.kind.subject}.")
    return study.kind.read_instances(source if listed is None else read_instance_list(listed), **reading)


def sibling_units(study: Study, members: Sequence[Member], payloads: Payloads) -> dict[str, str]:
    """Return for each instance key a label that is equal for sibling instances."""
    return {m.key: study.kind.sibling_labels(m, payloads.get(m.key))[0] for m in members}


def _own_held_out(study: Study) -> list[Member]:
    """Return the study's held-out instances, without those that a scenario also lists for training."""
    held_out, trained_on = study.definition.held_out, {member.key for member in study.definition.train}
    unseen = [member for member in held_out if member.key not in trained_on]
    if held_out and not unseen:
        raise InputError(
            f"Every test instance of {study.directory} was trained on. Name others with --instances. "
            f"{TRAINING_HINT}"
        )
    if seen := [member.name for member in held_out if member.key in trained_on]:
        notice(
            f"Warning: {len(seen)} of the {len(held_out)} test instances, such as {seen[0]}, are training "
            "instances too, and are left out."
        )
    return unseen


def _refuse_trained(study: Study, members: Sequence[Member]) -> None:
    """Raise InputError if the study was tuned on any of ``members``."""
    trained_on = {member.key: member.name for member in study.definition.train}
    if seen := [member for member in members if member.key in trained_on]:
        more = f" So were {len(seen) - 1} more." if len(seen) > 1 else ""
        raise InputError(
            f"{seen[0].name} was trained on (as {trained_on[seen[0].key]}).{more} Validate on other "
            f"instances, or leave out --instances to use the study's own. {TRAINING_HINT}"
        )


def warn_of_siblings(study: Study, members: list[Member], payloads: Payloads, named: bool) -> list[str]:
    """Print and return a warning if any instance is a sibling of a training instance.

    Distant relatives count only if the user ``named`` the instances: the study's split has considered them.
    """
    kind, trained_on = study.kind, dict[str, str]()
    with study.store() as store:
        for member in study.definition.train:
            for label in kind.sibling_labels(member, store.instance(member.key)):
                trained_on.setdefault(label, member.name)
    pairs = []
    for member in members:
        labels = kind.sibling_labels(member, payloads[member.key])[: None if named else 1]
        pairs += [(member.name, trained_on[label]) for label in labels if label in trained_on][:1]
    if not pairs:
        return []
    warning = (
        f"{len(pairs)} of the {len(members)} instances are siblings of training instances "
        f"({pairs[0][0]} of {pairs[0][1]}), so the winner may look better than it is."
    )
    notice(f"Warning: {warning}")
    return [warning]
