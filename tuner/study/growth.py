"""Lets a stored study take more instances or wider ranges, with which all its runs still count."""

from dataclasses import replace

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.space import Choice, Numeric, Parameter, Space
from tuner.study.changes import some_of
from tuner.study.definition import Definition, Member
from tuner.study.kind import Plan
from tuner.study.study import Study


def grown(study: Study, plan: Plan) -> Definition:
    """Return the stored definition with the plan's wider ranges and further instances.

    Any other difference from the plan remains, for the caller to refuse. New instances come last, since a
    stored run knows its instance by position.
    """
    stored = study.definition
    train, held_out = _new_instances(study, plan)
    space = _widened(study.space, Space.from_json(plan.definition.space))
    sides = {"train": [*stored.train, *train], "held_out": [*stored.held_out, *held_out]}
    return stored.model_copy(update=sides | {"space": space.to_json() if space else stored.space})


def with_stored_sides(plan: Plan, study: Study, larger: Definition) -> Plan:
    """Keep each instance on its side of the split, which a draw among more instances would not do."""
    wanted = plan.definition
    if not plan.draws_held_out or _keys(larger) == _keys(study.definition):
        return plan
    members = {member.key: member for member in [*wanted.train, *wanted.held_out]}
    sides = {
        side: [members[member.key] for member in getattr(larger, side) if member.key in members]
        for side in ("train", "held_out")
    }
    return replace(plan, definition=wanted.model_copy(update=sides))


def take_growth(study: Study, plan: Plan, larger: Definition) -> dict[str, object]:
    """Say what the study gains, and return the fields of its definition that change."""
    stored = study.definition
    train = larger.train[len(stored.train) :]
    if train:
        notice(f"The study keeps its runs, and gains {len(train)} training instances.")
        train = study.objective.training_references(stored.model_copy(update={"train": train}), plan.payloads)
    if larger.space != stored.space:
        wider = [p.name for p in Space.from_json(larger.space).declared if p != study.space[p.name]]
        notice(f"The study keeps its runs, and searches a wider range of {some_of(wider)}.")
    return {"train": [*stored.train, *train], "space": larger.space}


def _keys(definition: Definition) -> set[str]:
    return {member.key for member in [*definition.train, *definition.held_out]}


def _new_instances(study: Study, plan: Plan) -> tuple[list[Member], list[Member]]:
    """Return the plan's new training instances and, if the split is drawn, its new held-out ones."""
    stored, wanted = study.definition, plan.definition
    if not plan.draws_held_out:
        trained_on = {member.key for member in stored.train}
        keeps_all = trained_on <= {member.key for member in wanted.train}
        return [member for member in wanted.train if keeps_all and member.key not in trained_on], []
    known = _keys(stored)
    if not known < _keys(wanted):
        return [], []
    # A sibling of a stored instance joins it, or training would see the items of a held-out instance.
    train: list[Member] = []
    held_out: list[Member] = []
    side_of: dict[str, list[Member]] = {}
    for members, side in (stored.train, train), (stored.held_out, held_out):
        payloads = study.stored_payloads(members)
        for member in members:
            side_of |= dict.fromkeys(study.kind.sibling_labels(member, payloads.get(member.key)), side)
    for members, drawn in (wanted.train, train), (wanted.held_out, held_out):
        for member in (member for member in members if member.key not in known):
            labels = study.kind.sibling_labels(member, plan.payloads.get(member.key))
            next((side_of[label] for label in labels if label in side_of), drawn).append(member)
    return train, held_out


def _widened(stored: Space, wanted: Space) -> Space | None:
    """Return the stored space with those of the wanted ranges that are wider, or None if none is."""
    wider = {
        old.name: replace(wanted[old.name], when=old.when, default=old.default)
        for old in stored.declared
        if old.name in wanted and _includes(wanted[old.name], old) and not _includes(old, wanted[old.name])
    }
    return Space([wider.get(p.name, p) for p in stored.declared], stored.forbidden) if wider else None


def _includes(outer: Parameter, inner: Parameter) -> bool:
    """Tell whether every value of the ``inner`` parameter is one of the ``outer``, of the same type."""
    if isinstance(inner, Choice):
        values = list(inner.values)
    elif (
        not (isinstance(inner, Numeric) and isinstance(outer, Numeric)) or inner.dependent or outer.dependent
    ):
        return False
    elif grid := inner.grid:
        values = [*inner.bounds, grid.at(min(1, grid.size - 1))]
    elif inner.fixed or (not outer.step and _digits(outer) >= _digits(inner)):
        values = list(inner.bounds)
    else:
        return False
    try:
        return all(repr(outer.coerce(value)) == repr(value) for value in values)
    except InputError:
        return False


def _digits(parameter: Numeric) -> int:
    digits = getattr(parameter, "digits", 0)
    return 99 if digits is None else digits
