"""Chooses the instances of a validation, and keeps those that tuning saw out of a held-out verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tuner.analysis.evaluation import draw_sample
from tuner.core.errors import InputError
from tuner.core.paths import PathLike
from tuner.core.progress import notice
from tuner.core.target import Payloads
from tuner.study.bound import BoundStudy
from tuner.study.definition import Member
from tuner.study.instance_list import is_instance_list, read_instance_list

TRAINING_HINT = "To run training instances all the same, labelled as such, pass --training."


@dataclass(frozen=True)
class Chosen:
    members: list[Member]
    payloads: Payloads
    warnings: list[str]
    """What weakens a verdict on them."""


def choose_instances(
    study: BoundStudy,
    source: Any,
    listed: PathLike | None,
    reading: Mapping[str, Any],
    sample: int | None,
    training: bool,
) -> Chosen:
    if listed is not None and source is not None:
        raise InputError("Name the instances or a list of them, not both.")
    if listed is None and is_instance_list(source):
        listed = source
        notice(f"Reading {listed} as a list of instances.")
    definition, payloads, warnings = study.definition, None, []
    if listed is not None:
        members, payloads = study.kind.reading_with(reading).read_listed(read_instance_list(listed))
    elif source is not None:
        members, payloads = study.kind.reading_with(reading).read_instances(source)
    elif reading:
        raise InputError(
            f"{', '.join(reading)}: applies only to other instances. Name some with --instances."
        )
    else:
        members = definition.train if training else _unseen(study)
    named = payloads is not None
    if not members:
        raise InputError(
            f"{study.directory} has no held-out instances. Name some with --instances. {TRAINING_HINT}"
        )
    if not training:
        _refuse_trained(study, members)
    members = draw_sample(list({member.key: member for member in members}.values()), sample)
    payloads = payloads or study.payloads(members)
    if not training and (warning := _siblings_warning(study, members, payloads, named)):
        notice(f"Warning: {warning}")
        warnings.append(warning)
    return Chosen(members, payloads, warnings)


def sibling_units(study: BoundStudy, members: Sequence[Member], payloads: Payloads) -> dict[str, str]:
    """By key, a label that siblings share."""
    return {m.key: study.kind.sibling_labels(m, payloads.get(m.key))[0] for m in members}


def _unseen(study: BoundStudy) -> list[Member]:
    """The study's held-out instances. A scenario's test set may overlap its training set."""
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


def _refuse_trained(study: BoundStudy, members: Sequence[Member]) -> None:
    trained_on = {member.key: member.name for member in study.definition.train}
    if seen := [member for member in members if member.key in trained_on]:
        more = f" So were {len(seen) - 1} more." if len(seen) > 1 else ""
        raise InputError(
            f"{seen[0].name} was trained on (as {trained_on[seen[0].key]}).{more} Validate on other "
            f"instances, or leave out --instances to use the study's own. {TRAINING_HINT}"
        )


def _siblings_warning(study: BoundStudy, members: Sequence[Member], payloads: Payloads, named: bool) -> str:
    """Looser ties count only for ``named`` instances: the study's own split has weighed them already."""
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
        return ""
    return (
        f"{len(pairs)} of the {len(members)} instances are siblings of training instances "
        f"({pairs[0][0]} of {pairs[0][1]}), so they may flatter the winner."
    )
