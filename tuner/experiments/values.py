"""Compares the winners' values: on which the repeats agree, and which lie at the edge of their range."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tuner.core.target import Params, Value
from tuner.experiments.results import Tuned
from tuner.space import Numeric, Parameter, Space

AGREEMENT_DISTANCE = 0.15
"""Two numbers agree if they are at most this share of their range apart, on its own scale."""
EDGE_DISTANCE = 0.02
FEWEST_VALUES_WITH_AN_EDGE = 5


@dataclass(frozen=True)
class WinningValue:
    """A parameter's value in a family's best winner."""

    parameter: str
    value: Value
    agreeing: int
    """How many of the family's winners have this value or a near one, the best included."""
    winners: int
    at_edge: bool

    @property
    def is_agreed(self) -> bool:
        return self.agreeing == self.winners > 1


def winning_values(tuned: Tuned) -> Iterator[WinningValue]:
    """Yield the values of the best winner's active parameters, without those that the space fixes."""
    best = tuned.best.params
    for parameter in tuned_parameters(tuned, [best]):
        value = best[parameter.name]
        others = [w.params[parameter.name] for w in tuned.winners if parameter.name in w.params]
        agreeing = sum(_agree(parameter, value, other) for other in others)
        yield WinningValue(parameter.name, value, agreeing, len(tuned.winners), _is_at_edge(parameter, value))


def tuned_parameters(tuned: Tuned, configurations: Sequence[Params]) -> list[Parameter]:
    """Return the parameters that were searched, and that any of the configurations uses."""
    declared = Space.from_json(tuned.space).declared
    return [p for p in declared if not p.fixed and any(p.name in params for params in configurations)]


def _agree(parameter: Parameter, first: Value, second: Value) -> bool:
    """Compare two values. A range that depends on other parameters is taken as the larger of the values."""
    if first == second or not isinstance(parameter, Numeric):
        return first == second
    one, other = parameter.number(first), parameter.number(second)
    if parameter.dependent:
        return math.isclose(one, other, rel_tol=AGREEMENT_DISTANCE)
    return abs(_position(parameter, one) - _position(parameter, other)) <= AGREEMENT_DISTANCE


def _is_at_edge(parameter: Parameter, value: Value) -> bool:
    if not isinstance(parameter, Numeric) or parameter.dependent:
        return False
    low, high = parameter.bounds
    step = parameter.step or (1 if isinstance(value, int) else 0)
    if step and (high - low) / step + 1 < FEWEST_VALUES_WITH_AN_EDGE:
        return False
    position = _position(parameter, parameter.number(value))
    return min(position, 1 - position) <= EDGE_DISTANCE


def _position(parameter: Numeric, value: float) -> float:
    """Return where a value lies in its range, from 0 to 1."""
    low, high, value = map(math.log if parameter.log else float, (*parameter.bounds, value))
    return (value - low) / (high - low)
