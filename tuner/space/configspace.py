"""ConfigSpace's hyperparameters, conditions and forbidden clauses as a space that allows exactly the same."""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import ConfigSpace as cs
from ConfigSpace import forbidden
from ConfigSpace.conditions import ConditionLike
from ConfigSpace.hyperparameters import Hyperparameter, IntegerHyperparameter, NumericalHyperparameter

from tuner.core.errors import InputError
from tuner.core.parameters import Categorical, Integer, Ordinal, Parameter, Real, plain
from tuner.core.progress import notice
from tuner.space.space import Space

_OPERATORS: dict[type, str] = {
    cs.EqualsCondition: "==",
    cs.LessThanCondition: "<",
    cs.GreaterThanCondition: ">",
    cs.AndConjunction: "&",
    cs.OrConjunction: "|",
    forbidden.ForbiddenEqualsClause: "==",
    forbidden.ForbiddenLessThanClause: "<",
    forbidden.ForbiddenLessThanEqualsClause: "<=",
    forbidden.ForbiddenGreaterThanClause: ">",
    forbidden.ForbiddenGreaterThanEqualsClause: ">=",
    forbidden.ForbiddenEqualsRelation: "==",
    forbidden.ForbiddenLessThanRelation: "<",
    forbidden.ForbiddenLessThanEqualsRelation: "<=",
    forbidden.ForbiddenGreaterThanRelation: ">",
    forbidden.ForbiddenGreaterThanEqualsRelation: ">=",
    forbidden.ForbiddenAndConjunction: "&",
    forbidden.ForbiddenOrConjunction: "|",
}
_HOLDS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_KEYWORDS = ("and", "or", "not", "in", "function")


def from_configuration_space(space: cs.ConfigurationSpace) -> Space:
    return from_parts(list(space.values()), space.conditions, space.forbidden_clauses)


def from_parts(
    hyperparameters: Sequence[Hyperparameter],
    conditions: Iterable[ConditionLike],
    clauses: Iterable[forbidden.ForbiddenLike],
) -> Space:
    """At most one of ``conditions`` has any one child."""
    when = {condition.child.name: _expression(condition) for condition in conditions}
    if weighted := [each.name for each in hyperparameters if _has_prior(each)]:
        notice(f"Warning: the weights or distributions of {', '.join(weighted)} are ignored.")
    return Space(
        [_parameter(each, when.get(each.name)) for each in hyperparameters], map(_expression, clauses)
    )


def _has_prior(hyperparameter: Hyperparameter) -> bool:
    if isinstance(hyperparameter, NumericalHyperparameter):
        return not isinstance(hyperparameter, cs.UniformFloatHyperparameter | cs.UniformIntegerHyperparameter)
    return (
        isinstance(hyperparameter, cs.CategoricalHyperparameter)
        and len(set(hyperparameter.probabilities)) > 1
    )


def _parameter(hyperparameter: Hyperparameter, when: str | None) -> Parameter:
    name, default = hyperparameter.name, plain(hyperparameter.default_value)
    if isinstance(hyperparameter, NumericalHyperparameter):
        numeric = Integer if isinstance(hyperparameter, IntegerHyperparameter) else Real
        low, high = plain(hyperparameter.lower), plain(hyperparameter.upper)
        return numeric(name, low, high, log=bool(hyperparameter.log), default=default, when=when)
    choice = Ordinal if isinstance(hyperparameter, cs.OrdinalHyperparameter) else Categorical
    return choice(name, _values(hyperparameter), default=default, when=when)


def _values(hyperparameter: Hyperparameter) -> Sequence[Any]:
    match hyperparameter:
        case cs.CategoricalHyperparameter():
            return hyperparameter.choices
        case cs.OrdinalHyperparameter():
            return hyperparameter.sequence
        case cs.Constant():
            return [hyperparameter.value]
    raise InputError(f"parameter {hyperparameter.name!r}: a {type(hyperparameter).__name__} is not supported")


def _expression(test: Any) -> str:
    """A condition or a forbidden clause. All tests but ``!=`` fail for an inactive parameter."""
    if isinstance(test, cs.NotEqualsCondition):
        # ConfigSpace samples and checks on vectors, where an inactive parent is NaN and so differs from all.
        return f"!({_among(test.parent, [test.value])})"
    if isinstance(test, cs.InCondition):
        return _among(test.parent, test.values)
    if isinstance(test, forbidden.ForbiddenInClause):
        return _among(test.hyperparameter, test.values)
    symbol = _OPERATORS.get(type(test))
    if symbol is None:
        raise InputError(f"{test}: a {type(test).__name__} is not supported")
    if symbol in ("&", "|"):
        parts = (
            f"({_expression(p)})" if hasattr(p, "components") else _expression(p) for p in test.components
        )
        return f" {symbol} ".join(parts)
    if isinstance(test, forbidden.ForbiddenRelation):
        return _relation(test.left, symbol, test.right)
    subject = test.hyperparameter if isinstance(test, forbidden.ForbiddenClause) else test.parent
    return _comparison(subject, symbol, test.value)


def _comparison(subject: Hyperparameter, symbol: str, value: Any) -> str:
    if symbol == "==" or isinstance(subject, NumericalHyperparameter):
        return f"{_name(subject)} {symbol} {_literal(value)}"
    # An ordinal's values compare by their places in the list, and in our grammar by what they are.
    values = list(_values(subject))
    limit = values.index(value)
    return _among(subject, [each for place, each in enumerate(values) if _HOLDS[symbol](place, limit)])


def _relation(left: Hyperparameter, symbol: str, right: Hyperparameter) -> str:
    """Two parameters compare by their values. Python orders strings otherwise than R, so those are listed."""
    sides = [[] if isinstance(side, NumericalHyperparameter) else _values(side) for side in (left, right)]
    if not all(sides) or not any(isinstance(value, str) for values in sides for value in values):
        return f"{_name(left)} {symbol} {_name(right)}"
    return " | ".join(
        f"{_among(left, [one])} & {_among(right, [each for each in sides[1] if _HOLDS[symbol](one, each)])}"
        for one in sides[0]
    )


def _among(subject: Hyperparameter, values: Iterable[Any]) -> str:
    return f"{_name(subject)} %in% c({', '.join(map(_literal, values))})"


def _name(hyperparameter: Hyperparameter) -> str:
    name = hyperparameter.name
    if "`" in name or "\n" in name:
        raise InputError(
            f"parameter {name!r}: a name with a backtick or a line break cannot be in a condition"
        )
    return name if re.fullmatch(r"[A-Za-z_][\w.]*", name) and name not in _KEYWORDS else f"`{name}`"


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return repr(plain(value))
