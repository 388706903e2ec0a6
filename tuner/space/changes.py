"""Describes a configuration by its changes from another."""

from dataclasses import dataclass

from tuner.core.parameters import Parameter
from tuner.core.target import Params, Value
from tuner.space.space import Space


@dataclass(frozen=True)
class Change:
    """One parameter's value before and after a change."""

    name: str
    before: Value | None
    """None if the parameter was inactive; a choice of None is given as that word."""
    after: Value | None

    def __str__(self) -> str:
        return (
            f"{self.name}: {'inactive' if self.before is None else _text(self.before)} -> {_text(self.after)}"
        )

    def as_setting(self) -> str:
        """Return the change in the form ``depth=7 (was 3)``."""
        return f"{self.name}={_text(self.after)}" + f" (was {_text(self.before)})" * (self.before is not None)


def _text(value: Value | None) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def changes_between(space: Space, before: Params, after: Params) -> list[Change]:
    """List the parameters that ``after`` sets otherwise than ``before``.

    A parameter that another change switched on is no change of its own while it has its default.
    """
    unchanged = dict(before)

    def note_default(parameter: Parameter) -> Value | None:
        unchanged.setdefault(parameter.name, parameter.default_value())
        return after.get(parameter.name, unchanged[parameter.name])

    space.build(note_default)
    return [
        Change(name, "None" if (name, None) in before.items() else before.get(name), value)
        for name, value in after.items()
        if (name, value) not in unchanged.items()
    ]
