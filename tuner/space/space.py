"""A space: parameters in the order in which they can be decided, and the combinations that are ruled out."""

import graphlib
import random
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from tuner.core.conditions import (
    Evaluate,
    Expression,
    ExpressionError,
    as_number,
    compile_condition,
    compile_expression,
)
from tuner.core.errors import InputError, suggestion
from tuner.core.parameters import Numeric, Parameter
from tuner.core.target import Params, Value
from tuner.space.doubts import cut_range, doubt_about
from tuner.space.tables import parameter_from_table, parameter_to_table, restrict_parameter

MAX_DRAWS = 10_000


class _Step(NamedTuple):
    """A parameter with its compiled condition and, if they depend on other parameters, its bounds."""

    parameter: Parameter
    condition: Evaluate | None
    bounds: tuple[Evaluate, Evaluate] | None
    reads: frozenset[str]

    def evaluate_bounds(self, params: Mapping[str, Value]) -> tuple[float, float] | None:
        """None if a bound is undefined, which makes the parameter inactive."""
        assert self.bounds is not None
        low, high = (as_number(bound(params)) for bound in self.bounds)
        return None if low is None or high is None else (low, high)

    def resolve(self, params: Mapping[str, Value]) -> Numeric | None:
        assert isinstance(self.parameter, Numeric)
        bounds = self.evaluate_bounds(params)
        return None if bounds is None else self.parameter.between(*bounds)

    def has_empty_range(self, params: Mapping[str, Value]) -> bool:
        active = (self.condition is None or self.condition(params)) and self.evaluate_bounds(params)
        return bool(active) and self.resolve(params) is None


class Space:
    """What a tuner may choose from.

    A parameter is active if its condition is true and its bounds are defined. A configuration is forbidden
    if a rule is true for it, or if it leaves an active parameter an empty range.
    """

    def __init__(self, parameters: Iterable[Parameter], forbidden: Iterable[str] = ()) -> None:
        self.declared = tuple(parameters)
        """The parameters in the order given; ``parameters`` has each after those it depends on."""
        self.forbidden = (forbidden,) if isinstance(forbidden, str) else tuple(forbidden)
        self._by_name = _index(self.declared)
        self._expressions: list[tuple[str, Expression]] = []
        self._steps = _in_dependency_order([self._compile_step(parameter) for parameter in self.declared])
        self._dependent = [step for step in self._steps if step.bounds]
        self._rules = [self._compile(compile_condition, rule, "forbidden rule") for rule in self.forbidden]
        self.parameters = tuple(step.parameter for step in self._steps)

    def __getitem__(self, name: str) -> Parameter:
        if name not in self._by_name:
            raise InputError(f"unknown parameter {name!r}. {suggestion(str(name), self._by_name)}")
        return self._by_name[name]

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self.to_json() == other.to_json()

    def __repr__(self) -> str:
        return f"Space({list(self.declared)!r}, forbidden={list(self.forbidden)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Closures cannot be pickled, so the receiver compiles the expressions again.
        return Space, (self.declared, self.forbidden)

    def build(self, choose: Callable[[Any], Value | None]) -> Params:
        """Ask ``choose`` for the value of each active parameter, whose bounds are numbers by then.

        The result may be forbidden.
        """
        params: Params = {}
        for step in self._steps:
            if step.condition is not None and not step.condition(params):
                continue
            parameter = step.parameter if step.bounds is None else step.resolve(params)
            if parameter is not None:
                params[parameter.name] = choose(parameter)
        return params

    def sample(self, rng: random.Random) -> Params:
        """A random configuration that is not forbidden."""
        return self._first_allowed(self.build(lambda p: p.sample(rng)) for _ in range(MAX_DRAWS))

    def default(self) -> Params:
        """The defaults. If they are forbidden together, a configuration with few changes to them."""
        rng = random.Random(0)

        def near_defaults(change: float) -> Params:
            return self.build(lambda p: p.sample(rng) if rng.random() < change else p.default_value())

        return self._first_allowed(near_defaults(draw / 200) for draw in range(MAX_DRAWS))

    def complete(self, partial: Mapping[str, Any]) -> Params:
        """Check the given values, fill in defaults, and drop inactive parameters."""
        given = {
            self[name].name: value
            for name, value in partial.items()
            if value is not None or None in getattr(self._by_name.get(name), "values", ())
        }
        params = self.build(lambda p: p.coerce(given[p.name]) if p.name in given else p.default_value())
        if reason := self._objection(params):
            raise InputError(f"the configuration is forbidden: {reason}")
        return params

    def contains(self, params: Mapping[str, Any]) -> bool:
        """Whether ``params`` is allowed and gives exactly the active parameters, each a value of its own."""
        try:
            return self.complete(params) == params
        except InputError:
            return False

    def is_forbidden(self, params: Mapping[str, Value]) -> bool:
        return self._objection(params) is not None

    def restrict(self, entries: Mapping[str, Any]) -> "Space":
        """The space in which each named parameter has one value, a list of values, or another range."""
        changed = {name: restrict_parameter(self[name], entry) for name, entry in entries.items()}
        return Space([changed.get(parameter.name, parameter) for parameter in self.declared], self.forbidden)

    def doubts(self) -> list[str]:
        """A sentence for each part of the declaration that is valid, but unlikely to do what was meant."""
        return [*filter(None, map(cut_range, self.declared)), *self.doubtful_comparisons()]

    def doubtful_comparisons(self) -> list[str]:
        """A sentence for each comparison that is valid, but unlikely to do what its author meant."""
        return [
            f"{place} {doubt}"
            for place, expression in self._expressions
            for comparison in expression.comparisons
            if (doubt := doubt_about(comparison, self[comparison.name]))
        ]

    def to_json(self) -> dict[str, Any]:
        return {"parameters": list(map(parameter_to_table, self.declared)), "forbidden": list(self.forbidden)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Space":
        return cls([parameter_from_table(t["name"], t) for t in data["parameters"]], data["forbidden"])

    def _first_allowed(self, candidates: Iterable[Params]) -> Params:
        for params in candidates:
            reason = self._objection(params)
            if reason is None:
                return params
        raise InputError(f"all of {MAX_DRAWS} random configurations are forbidden, the last because {reason}")

    def _objection(self, params: Mapping[str, Value]) -> str | None:
        for text, rule in zip(self.forbidden, self._rules, strict=True):
            if rule.evaluate(params):
                return f"the rule {text!r} applies"
        for step in self._dependent:
            if step.parameter.name not in params and step.has_empty_range(params):
                return f"the range of {step.parameter.name!r} is empty"
        return None

    def _compile_step(self, parameter: Parameter) -> _Step:
        place = f"parameter {parameter.name!r}:"
        condition, bounds, reads = None, None, frozenset[str]()
        if parameter.when:
            condition, reads, _ = self._compile(compile_condition, parameter.when, f"{place} condition")
        if isinstance(parameter, Numeric) and parameter.dependent:
            low = self._compile(compile_expression, str(parameter.low), f"{place} bound")
            high = self._compile(compile_expression, str(parameter.high), f"{place} bound")
            bounds, reads = (low.evaluate, high.evaluate), reads | low.names | high.names
        return _Step(parameter, condition, bounds, reads)

    def _compile(self, compile_text: Callable[..., Expression], text: str, place: str) -> Expression:
        if not isinstance(text, str):
            raise InputError(f"{place}: expected an expression in a string, not {text!r}")
        place = f"{place} {text[:200]!r}"
        try:
            expression = compile_text(text, self._by_name)
        except ExpressionError as error:
            raise InputError(f"{place}: {error}") from None
        self._expressions.append((place, expression))
        return expression


def _index(parameters: tuple[Parameter, ...]) -> dict[str, Parameter]:
    if not parameters:
        raise InputError("a space needs at least one parameter")
    by_name: dict[str, Parameter] = {}
    for parameter in parameters:
        if not isinstance(parameter, Parameter):
            raise InputError(f"a space holds Integer, Real, Categorical and Ordinal, not {parameter!r}")
        if parameter.name in by_name:
            raise parameter.error("it is declared twice")
        by_name[parameter.name] = parameter
    return by_name


def _in_dependency_order(steps: list[_Step]) -> list[_Step]:
    """Each step after those that it reads, and otherwise as declared."""
    # Sorted, because the order of a set of strings differs from one process to the next.
    reads = {step.parameter.name: sorted(step.reads) for step in steps}
    level: dict[str, int] = {}
    try:
        for name in graphlib.TopologicalSorter(reads).static_order():
            level[name] = 1 + max((level[other] for other in reads[name]), default=0)
    except graphlib.CycleError as error:
        raise InputError(
            f"parameters depend on each other in a cycle: {' -> '.join(error.args[1])}"
        ) from None
    return sorted(steps, key=lambda step: level[step.parameter.name])
