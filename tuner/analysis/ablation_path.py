"""Builds the configurations between the default and the winner, which have only some of its changes."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from tuner.core.target import Params, Value
from tuner.space import Space
from tuner.space.changes import changes_between
from tuner.space.parameters import Numeric, Parameter

Names = frozenset[str]
"""A set of changes, by the names of their parameters."""


class Between:
    """The configurations between ``start`` and ``end``. ``start`` may lie outside the searched ranges."""

    def __init__(self, space: Space, start: Params, end: Params) -> None:
        self.space, self.start, self.end = space, start, end
        self.changes = [change.name for change in changes_between(space, start, end)]
        self._built: dict[Names, Params] = {}

    def params(self, names: Iterable[str]) -> Params:
        """Return the start with these changes made. It may be forbidden.

        Newly active parameters take their defaults. A value whose range depends on others is clipped to it.
        """
        if (key := frozenset(names)) not in self._built:
            self._built[key] = self._build({name: self.end[name] for name in key})
        return self._built[key]

    def _build(self, made: Params) -> Params:
        if len(made) in (0, len(self.changes)):
            return self.end if made else self.start
        values = self.start | made

        def choose(parameter: Parameter) -> Value | None:
            if parameter.name not in values:
                return parameter.default_value()
            value, declared = values[parameter.name], self.space[parameter.name]
            if isinstance(parameter, Numeric) and isinstance(declared, Numeric) and declared.dependent:
                return parameter.nearest(float(value))
            return value

        return self.space.build(choose)

    def allowed(self, names: Iterable[str], needed: Iterable[str] = ()) -> Names:
        """Add changes to ``names`` until they are not forbidden, and those in ``needed`` take effect."""
        wanted = {name: self.end[name] for name in needed}

        def is_allowed(chosen: Names) -> bool:
            params = self.params(chosen)
            return wanted.items() <= params.items() and not (chosen and self.space.is_forbidden(params))

        return self._extended(frozenset(names), is_allowed)

    def effective(self, names: Names) -> Names:
        """Leave out the changes of parameters that are inactive without some other change."""
        return names.intersection(self.params(names))

    def path(self, groups: Sequence[Sequence[str]], within: Names, made: Names = frozenset()) -> list[Names]:
        """Add the ``groups`` to ``made`` in turn, and return the set of changes after each step.

        A group waits until its parameters are active and it is not forbidden. If all the groups that are left
        wait, the first takes along the changes that it needs from ``within``, which must itself be allowed.
        """
        sets = []
        while left := [group for group in groups if not made.issuperset(group)]:
            ready = (made.union(group) for group in left if self._can_make(made.union(group), group))
            first = next(ready, frozenset[str]())
            made = first or self._extended(
                made.union(left[0]), partial(self._can_make, group=left[0]), within
            )
            sets.append(made)
        return sets

    def _can_make(self, names: Names, group: Sequence[str]) -> bool:
        params = self.params(names)
        return params.keys() >= set(group) and not self.space.is_forbidden(params)

    def _extended(
        self, names: Names, suffices: Callable[[Names], bool], within: Names | None = None
    ) -> Names:
        """Add changes, each found by bisection, until the set ``suffices`` or none is left to add."""
        others = [name for name in self.changes if name not in names and (within is None or name in within)]
        while others and not suffices(names):
            last = bisect_left(
                range(len(others) - 1), True, key=lambda k: suffices(names.union(others[: k + 1]))
            )
            names, others = names | {others[last]}, others[:last]
        return names
