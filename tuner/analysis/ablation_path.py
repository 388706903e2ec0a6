"""Finds a path from one configuration to another, changing one parameter at a time."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from tuner.core.target import Params, Value
from tuner.space import Space
from tuner.space.parameters import Numeric, Parameter

RETRIED = 3
"""How many of the best changes tried so far are measured again at each step."""
LARGEST_GROUP = 3

Gains = Callable[[Params, Sequence[Params]], list[float]]
"""How much better than the first configuration each of the others is."""


@dataclass(frozen=True)
class Move:
    names: tuple[str, ...]
    """The parameters that take their final value: one, unless every single change is forbidden."""
    params: Params
    """The configuration that results."""


class Walk:
    """The possible paths from ``start`` to ``end``. ``start`` may lie outside the searched ranges."""

    def __init__(self, space: Space, start: Params, end: Params) -> None:
        self._space, self._start, self._end = space, start, end
        self.changes = [name for name in end if self._may_change(space[name])]
        """The parameters that may need a step of their own."""

    @property
    def most_trials(self) -> int:
        """Return an upper bound on how many configurations ``greedy`` measures, besides the start."""
        count = len(self.changes)
        return count + RETRIED * max(count - 1, 0)

    def greedy(self, gains: Gains) -> Iterator[Move]:
        """Take the change that gains most, until the end is reached.

        Trying all k changes at every step would take k²/2 trials. What a change gained when it was last
        tried stands in for most of them, as in Minoux's lazy greedy algorithm.
        """
        current, made = self._start, frozenset[str]()
        last_gain: dict[tuple[str, ...], float] = {}
        while current != self._end:
            moves = self._moves(current, made)
            tried = sorted((m for m in moves if m.names in last_gain), key=lambda m: -last_gain[m.names])
            moves = tried[:RETRIED] + [move for move in moves if move.names not in last_gain]
            if len(moves) > 1:
                measured = gains(current, [move.params for move in moves])
                last_gain.update(zip((move.names for move in moves), measured, strict=True))
            best = max(moves, key=lambda move: last_gain.get(move.names, -math.inf))
            yield best
            current, made = best.params, made.union(best.names)

    def _moves(self, current: Params, made: frozenset[str]) -> list[Move]:
        left = [name for name in self.changes if name not in made]
        for size in range(1, LARGEST_GROUP + 1):
            candidates = (
                Move(names, self._after(made, names)) for names in itertools.combinations(left, size)
            )
            allowed = (move for move in candidates if self._is_allowed(current, move))
            if moves := list(itertools.islice(allowed, None if size == 1 else RETRIED)):
                return moves
        return [Move(tuple(name for name in self._end if not self._has_final(current, name)), self._end)]

    def _is_allowed(self, current: Params, move: Move) -> bool:
        takes_effect = all(
            self._has_final(move.params, n) and not self._has_final(current, n) for n in move.names
        )
        return takes_effect and not self._space.is_forbidden(move.params)

    def _has_final(self, params: Params, name: str) -> bool:
        return (name, self._end[name]) in params.items()

    def _after(self, made: frozenset[str], names: Sequence[str]) -> Params:
        """Return the configuration with the changes ``made`` and ``names`` applied.

        Newly active parameters take their defaults. A value whose range depends on others is clipped to it.
        """
        values = self._start | {name: self._end[name] for name in made.union(names)}

        def choose(parameter: Parameter) -> Value | None:
            if parameter.name not in values:
                return parameter.default_value()
            value = values[parameter.name]
            if isinstance(parameter, Numeric) and _has_moving_range(self._space[parameter.name]):
                return parameter.nearest(float(value))
            return value

        return self._space.build(choose)

    def _may_change(self, parameter: Parameter) -> bool:
        if _has_moving_range(parameter):
            return True
        return self._start.get(parameter.name, parameter.default_value()) != self._end[parameter.name]


def _has_moving_range(parameter: Parameter) -> bool:
    return isinstance(parameter, Numeric) and parameter.dependent
