"""The search space: parameters with their conditions, and the combinations that are forbidden."""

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
from tuner.space.doubts import doubt_about_bounds, doubt_about_comparison
from tuner.space.tables import parameter_from_table, parameter_to_table, restrict_parameter

MAX_DRAWS = 10_000


class _Compiled(NamedTuple):
    """A parameter with its compiled condition and, if they depend on other parameters, its bounds."""

    parameter: Parameter
    condition: Evaluate | None
    bounds: tuple[Evaluate, Evaluate] | None
    parents: frozenset[str]

    def resolve(self, params: Mapping[str, Value]) -> tuple[bool, Parameter | None]:
        """Return whether the parameter is active, and the parameter with its bounds evaluated.

        The second is None if the parameter is inactive or its range is empty.
        """
        if self.condition is not None and not self.condition(params):
            return False, None
        if self.bounds is None:
            return True, self.parameter
        assert isinstance(self.parameter, Numeric)
        low, high = (as_number(bound(params)) for bound in self.bounds)
        return (False, None) if low is None or high is None else (True, self.parameter.between(low, high))


class Space:
    """The configurations that a tuner may choose from.

    A parameter is active if its condition is true and its bounds are defined. A configuration is forbidden
    if a rule is true for it, or if it leaves an active parameter an empty range.

    Args:
        parameters: ``Integer``, ``Real``, ``Categorical`` and ``Ordinal`` parameters, in any order.
        forbidden: Expressions over the parameters. A configuration for which one is true is never run.

    Raises:
        InputError: If a name is repeated, an expression is faulty, or conditions form a cycle.

    Example:
        >>> from tuner import Categorical, Integer
        >>> method = Categorical("method", ["plain", "deep"])
        >>> space = Space([method, Integer("depth", 1, 9, when="method == 'deep'")], ["depth == 7"])
        >>> space.complete({"method": "deep"})
        {'method': 'deep', 'depth': 5}
    """

    def __init__(self, parameters: Iterable[Parameter], forbidden: Iterable[str] = ()) -> None:
        self.declared = tuple(parameters)
        """The parameters in the order given; ``parameters`` has each after those it depends on."""
        self.forbidden = (forbidden,) if isinstance(forbidden, str) else tuple(forbidden)
        self._by_name = _index_by_name(self.declared)
        self._expressions: list[tuple[str, Expression]] = []
        self._compiled = _in_dependency_order(
            [self._compile_parameter(parameter) for parameter in self.declared]
        )
        self._dependent = [entry for entry in self._compiled if entry.bounds]
        self._rules = [self._compile(compile_condition, rule, "forbidden rule") for rule in self.forbidden]
        self.parameters = tuple(entry.parameter for entry in self._compiled)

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
        """Build a configuration by calling ``choose(parameter)`` for each active parameter, parents first.

        ``choose`` gets the parameter with its bounds evaluated. The returned configuration may be forbidden.
        """
        params: Params = {}
        for entry in self._compiled:
            _, parameter = entry.resolve(params)
            if parameter is not None:
                params[parameter.name] = choose(parameter)
        return params

    def sample(self, rng: random.Random) -> Params:
        """Draw a random configuration that is not forbidden, or raise InputError if none is found."""
        return self._first_allowed(self.build(lambda p: p.sample(rng)) for _ in range(MAX_DRAWS))

    def default(self) -> Params:
        """Return the default configuration or, if that is forbidden, an allowed one close to it."""
        rng = random.Random(0)

        def near_defaults(change: float) -> Params:
            return self.build(lambda p: p.sample(rng) if rng.random() < change else p.default_value())

        return self._first_allowed(near_defaults(draw / 200) for draw in range(MAX_DRAWS))

    def complete(self, partial: Mapping[str, Any]) -> Params:
        """Return a whole configuration: check the given values, fill in defaults, drop inactive parameters.

        Raises:
            InputError: If a name is unknown, a value is outside its domain, or the result is forbidden.
        """
        given = {
            self[name].name: value
            for name, value in partial.items()
            if value is not None or None in getattr(self._by_name.get(name), "values", ())
        }
        params = self.build(lambda p: p.coerce(given[p.name]) if p.name in given else p.default_value())
        if reason := self._why_forbidden(params):
            raise InputError(f"the configuration is forbidden: {reason}")
        return params

    def contains(self, params: Mapping[str, Any]) -> bool:
        """Return whether ``params`` is allowed and has a valid value for exactly the active parameters."""
        try:
            return self.complete(params) == params
        except InputError:
            return False

    def is_forbidden(self, params: Mapping[str, Value]) -> bool:
        """Return whether a rule forbids ``params``, or an active parameter's range is empty."""
        return self._why_forbidden(params) is not None

    def restrict(self, entries: Mapping[str, Any]) -> "Space":
        """Return a space in which each named parameter has one value, a list of values, or another range.

        Raises:
            InputError: If a name is unknown, or an entry does not suit its parameter.

        Example:
            >>> from tuner import Integer
            >>> Space([Integer("n", 1, 9)]).restrict({"n": {"low": 7}}).default()
            {'n': 8}
        """
        changed = {name: restrict_parameter(self[name], entry) for name, entry in entries.items()}
        return Space([changed.get(parameter.name, parameter) for parameter in self.declared], self.forbidden)

    def doubts(self) -> list[str]:
        """Return a warning for each part of the declaration that is valid, but probably a mistake."""
        return [*filter(None, map(doubt_about_bounds, self.declared)), *self.doubtful_comparisons()]

    def doubtful_comparisons(self) -> list[str]:
        """Return a warning for each comparison that is valid, but probably a mistake."""
        return [
            f"{place} {doubt}"
            for place, expression in self._expressions
            for comparison in expression.comparisons
            if (doubt := doubt_about_comparison(comparison, self[comparison.name]))
        ]

    def to_json(self) -> dict[str, Any]:
        """Return the declaration as JSON data, which ``from_json`` reads."""
        return {"parameters": list(map(parameter_to_table, self.declared)), "forbidden": list(self.forbidden)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Space":
        """Return the space that ``to_json`` described."""
        return cls([parameter_from_table(t["name"], t) for t in data["parameters"]], data["forbidden"])

    def _first_allowed(self, candidates: Iterable[Params]) -> Params:
        for params in candidates:
            reason = self._why_forbidden(params)
            if reason is None:
                return params
        raise InputError(f"all of {MAX_DRAWS} random configurations are forbidden, the last because {reason}")

    def _why_forbidden(self, params: Mapping[str, Value]) -> str | None:
        for text, rule in zip(self.forbidden, self._rules, strict=True):
            if rule.evaluate(params):
                return f"the rule {text!r} applies"
        for entry in self._dependent:
            if entry.parameter.name not in params and entry.resolve(params) == (True, None):
                return f"the range of {entry.parameter.name!r} is empty"
        return None

    def _compile_parameter(self, parameter: Parameter) -> _Compiled:
        place = f"parameter {parameter.name!r}:"
        condition, bounds, parents = None, None, frozenset[str]()
        if parameter.when:
            condition, parents, _ = self._compile(compile_condition, parameter.when, f"{place} condition")
        if isinstance(parameter, Numeric) and parameter.dependent:
            low = self._compile(compile_expression, str(parameter.low), f"{place} bound")
            high = self._compile(compile_expression, str(parameter.high), f"{place} bound")
            bounds, parents = (low.evaluate, high.evaluate), parents | low.names | high.names
        return _Compiled(parameter, condition, bounds, parents)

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


def _index_by_name(parameters: tuple[Parameter, ...]) -> dict[str, Parameter]:
    if not parameters:
        raise InputError("a space needs at least one parameter")
    by_name: dict[str, Parameter] = {}
    for parameter in parameters:
        if not isinstance(parameter, Parameter):
            raise InputError(
                f"a space can only hold Integer, Real, Categorical and Ordinal, not {parameter!r}"
            )
        if parameter.name in by_name:
            raise parameter.error("it is declared twice")
        by_name[parameter.name] = parameter
    return by_name


def _in_dependency_order(entries: list[_Compiled]) -> list[_Compiled]:
    """Sort parameters by their depth in the graph of dependencies, and otherwise keep their order."""
    # Sorted, because the order of a set of strings differs from one process to the next.
    parents = {entry.parameter.name: sorted(entry.parents) for entry in entries}
    level: dict[str, int] = {}
    try:
        for name in graphlib.TopologicalSorter(parents).static_order():
            level[name] = 1 + max((level[other] for other in parents[name]), default=0)
    except graphlib.CycleError as error:
        raise InputError(
            f"parameters depend on each other in a cycle: {' -> '.join(error.args[1])}"
        ) from None
    return sorted(entries, key=lambda entry: level[entry.parameter.name])
