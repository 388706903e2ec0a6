"""What differs between a stored study and the one that is asked for, so that old runs would not count."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tuner.core.target import Params, Value
from tuner.space import Categorical, Choice, Parameter, Space
from tuner.space.tables import parameter_to_table
from tuner.study.declaration import StoredSettings
from tuner.study.definition import Definition, Member
from tuner.study.moving import with_texts

NAMES_SHOWN = 3


def changes(stored: Definition, wanted: Definition) -> list[str]:
    """List the differences in settings, space, starts and training instances, each as a clause."""
    found = list(_changed_values(_settings(stored), _settings(wanted)))
    before, after = Space.from_json(stored.space), Space.from_json(wanted.space)
    space_changes = list(_changed_space(before, after))
    found += space_changes
    same_starts = _starts(stored, {}) == _starts(wanted, {})
    if not (space_changes or same_starts) and _starts(stored, before.default()) != _starts(
        wanted, after.default()
    ):
        found.append("the starting configurations differ")
    return [*found, *changed_members("training", stored.train, wanted.train)]


def changed_target(stored: Definition, wanted: Definition, ignored: Collection[str]) -> list[str]:
    """List the differences in the target's description, except under the ``ignored`` keys."""
    return list(_changed_values(_target(stored, ignored), _target(wanted, ignored)))


def portable(data: Any, definition: Definition) -> Any:
    """Return JSON data without the folder of the study's set-up, which may move."""
    base = definition.target.get("base")
    return with_texts(data, lambda text: text.replace(base, ".") if base else text)


def _settings(definition: Definition) -> dict[str, Any]:
    return {
        "the time limit": definition.limit.seconds,
        "the work limit": definition.limit.work,
        "the memory limit": definition.limit.memory,
        "the objective": definition.objective,
        "the penalty": definition.penalty,
        "the clock": definition.limit.clock,
        "the block size": definition.block_size,
        "the shuffling of instances": definition.shuffle,
        **{
            field.title or name: getattr(definition, name)
            for name, field in StoredSettings.model_fields.items()
            if name not in StoredSettings.changeable()
        },
    }


def _target(definition: Definition, ignored: Collection[str]) -> dict[str, Any]:
    described = portable(definition.target, definition)
    program = described.pop("program", {})
    return {
        f"the target's {key}": value for key, value in (described | program).items() if key not in ignored
    }


def _starts(definition: Definition, default: Params) -> set[frozenset[tuple[str, Value]]]:
    """Identify each start by its differences from ``default``, since the defaults themselves may change."""
    return {frozenset(start.params.items() - default.items()) for start in definition.starts}


def _changed_values(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            yield f"{name} was {_shown(before.get(name))}, and is now {_shown(after.get(name))}"


def _shown(value: Any) -> str:
    return "not set" if value is None else str(value)


def _changed_space(before: Space, after: Space) -> Iterator[str]:
    old, new = ({p.name: _domain(p) for p in space.parameters} for space in (before, after))
    differing = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    if differing:
        yield f"the space differs in {some_of(differing)}"
    if set(map(_normalised, before.forbidden)) != set(map(_normalised, after.forbidden)):
        yield "the space's forbidden combinations differ"


def _domain(parameter: Parameter) -> dict[str, Any]:
    """Return the parts of a declaration that decide which values a run may get."""
    table = parameter_to_table(
        replace(parameter, default=None, help="", when=_normalised(parameter.when or ""))
    )
    if isinstance(parameter, Choice):
        values = list(map(repr, parameter.values))  # 1, 1.0 and True are three values
        table["values"] = sorted(values) if isinstance(parameter, Categorical) else values
    return table


def _normalised(condition: str) -> str:
    """Normalise the spaces and the quotes of a condition."""
    return re.sub(r"""(["'])(.*?)\1|\s+""", lambda match: f"'{match[2]}'" if match[1] else "", condition)


def changed_members(side: str, before: Sequence[Member], after: Sequence[Member]) -> Iterator[str]:
    """Say which instances of a ``side``, training or held-out, were edited, removed or added."""
    old, new = ({member.key: member.name for member in members} for members in (before, after))
    gone = [name for key, name in old.items() if key not in new]
    added = [name for key, name in new.items() if key not in old]
    edited = set(gone) & set(added)
    groups = {
        "changed": [name for name in gone if name in edited],
        "are gone": [name for name in gone if name not in edited],
        "are new": [name for name in added if name not in edited],
    }
    for verb, names in groups.items():
        if names:
            yield f"{side} instances {verb}: {some_of(names)}"


def some_of(names: Sequence[str]) -> str:
    """List the first few names, and count the rest: "a, b, c and 2 more"."""
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
