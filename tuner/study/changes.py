"""What differs between a stored study and the one that is asked for, so that old runs would not count."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tuner.space import Space
from tuner.study.definition import Definition, Member

NAMES_SHOWN = 3


def changes(stored: Definition, wanted: Definition) -> list[str]:
    found = list(_changed_values(_settings(stored), _settings(wanted)))
    found += _changed_values(_target(stored), _target(wanted))
    space_changes = list(_changed_space(Space.from_json(stored.space), Space.from_json(wanted.space)))
    found += space_changes
    if not space_changes and [s.params for s in stored.starts] != [s.params for s in wanted.starts]:
        found.append("the starting configurations differ")
    found += _changed_members("training", stored.train, wanted.train)
    found += _changed_members("held-out", stored.held_out, wanted.held_out)
    return found


def _settings(definition: Definition) -> dict[str, Any]:
    return {
        "the time limit": definition.limit.seconds,
        "the work limit": definition.limit.work,
        "the memory limit": definition.limit.memory,
        "the objective": definition.objective,
        "the penalty": definition.penalty,
        "the clock": definition.limit.clock,
        "the seed": definition.seed,
        "deterministic": definition.deterministic,
        "the block size": definition.block_size,
        "the shuffling of instances": definition.shuffle,
    }


def _target(definition: Definition) -> dict[str, Any]:
    """The target's description without its own folder, which may move with the study."""
    base = definition.target.get("base") or ""

    def portable(value: Any) -> Any:
        if isinstance(value, str):
            return value.replace(base, ".") if base else value
        if isinstance(value, Mapping):
            return {key: portable(item) for key, item in value.items()}
        return [portable(item) for item in value] if isinstance(value, list | tuple) else value

    described = portable(definition.target)
    program = described.pop("program", {})
    return {f"the target's {key}": value for key, value in (described | program).items() if key != "base"}


def _changed_values(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            yield f"{name} was {_shown(before.get(name))}, and is now {_shown(after.get(name))}"


def _shown(value: Any) -> str:
    return "not set" if value is None else str(value)


def _changed_space(before: Space, after: Space) -> Iterator[str]:
    old, new = ({parameter.name: parameter for parameter in space.parameters} for space in (before, after))
    differing = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    if differing:
        yield f"the space differs in {some_of(differing)}"
    if before.to_json().get("forbidden") != after.to_json().get("forbidden"):
        yield "the space's forbidden combinations differ"


def _changed_members(side: str, before: Sequence[Member], after: Sequence[Member]) -> Iterator[str]:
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
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
