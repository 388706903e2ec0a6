"""A configuration: the stages of a pipeline and their parameters, as one flat mapping."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from heuristics import registry
from heuristics.conditions.siblings import condition, prefixed
from heuristics.default import DEFAULT
from heuristics.parameters import declared
from heuristics.space.base import Parameter, Value
from heuristics.space.choices import Categorical
from heuristics.space.numeric import Real
from heuristics.stage import Stage
from instances.errors import InputError, suggestion

SLOTS = ("construction", "improvement1", "improvement2")
NONE = "none"
NATIVE = ".set."
"""Marks a parameter of the solver that a stage calls, as in ``scip.set.separating/maxrounds``."""

FORBIDDEN: list[str] = [
    'improvement1 != "none" and improvement1 == improvement2',
    "construction == improvement1",
    "construction == improvement2",
]
"""No stage may appear twice: it has one set of parameters, so the second use would only repeat the first."""


def declarations(extra_stages: Iterable[Stage] = ()) -> list[Parameter]:
    """List all parameters of a pipeline under their full names, each after those that its condition names."""
    stages = tuple(registry.stages(extra_stages).values())
    parameters = list(top_level(stages).values())
    for stage in stages:
        for name, parameter in declared(stage.params).items():
            when = _stage_condition(stage)
            if parameter.when:
                own = prefixed(parameter.when, tuple(declared(stage.params)), stage.name + ".")
                when = f"({when}) and ({own})"
            parameters.append(replace(parameter, name=f"{stage.name}.{name}", when=when))
    return parameters


def native_declaration(name: str, stages: Mapping[str, Stage]) -> Parameter | None:
    """Return the solver's parameter for a name such as ``scip.set.separating/maxrounds``, or else None.

    Its range is all that the solver allows, which must be narrowed before it can be searched.
    """
    owner, _, native_name = name.partition(NATIVE)
    declare = stages[owner].native_parameter if owner in stages and native_name else None
    if declare is None:
        return None
    return declare(native_name).unchecked_copy(name=name, when=_stage_condition(stages[owner]))


def complete(params: Mapping[str, Any], extra_stages: Iterable[Stage] = ()) -> dict[str, Value]:
    """Return a whole configuration: check ``params``, fill in the defaults and drop inactive parameters.

    Raises:
        InputError: If a name is unknown, a value is not allowed, or a stage is named twice.

    Example:
        >>> complete({"improvement1": "tabu", "tabu.tenure": "7"})["tabu.tenure"]
        7
    """
    stages = registry.stages(extra_stages)
    listed = tuple(stages.values())
    known = _all_parameters(listed)
    given = {}
    for name, value in params.items():
        parameter = known.get(name) or native_declaration(str(name), stages)
        if parameter is None:
            raise InputError(f"unknown parameter {name!r}. {suggestion(str(name), known)}")
        given[name] = parameter.read(name, value)
    if "improvement2" not in given and given.get("improvement1") == DEFAULT["improvement2"]:
        given["improvement2"] = NONE
    completed = _active_values(top_level(listed), given, "")
    names = stage_names(completed)
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        first, second, *_ = (slot for slot in SLOTS if completed.get(slot) == twice)
        raise InputError(f"{first} and {second} are both {twice!r}; set {second} to 'none'")
    for name in names:
        completed |= _active_values(declared(stages[name].params), given, name + ".")
        completed |= {key: given[key] for key in sorted(given) if key.startswith(name + NATIVE)}
    return completed


def stage_names(completed: Mapping[str, Value]) -> list[str]:
    """Return the stages of a completed configuration, in the order in which they run."""
    return [str(completed[slot]) for slot in SLOTS if completed.get(slot, NONE) != NONE]


def stage_params(stage: Stage, completed: Mapping[str, Value]) -> Any:
    """Return the stage's parameter object for a configuration. Inactive fields hold their defaults."""
    names = {field: f"{stage.name}.{field}" for field in declared(stage.params)}
    values: dict[str, Any] = {field: completed[name] for field, name in names.items() if name in completed}
    if stage.native_parameter:
        prefix = stage.name + NATIVE
        values["native"] = tuple(
            (k.removeprefix(prefix), v) for k, v in completed.items() if k.startswith(prefix)
        )
    return stage.params(**values)


def _stage_condition(stage: Stage) -> str:
    """Return the condition under which the pipeline runs this stage."""
    slots = SLOTS[:1] * stage.constructs + SLOTS[1:] * stage.improves
    return " or ".join(f"{slot} == {stage.name!r}" for slot in slots)


def _active_values(
    parameters: Mapping[str, Parameter], given: Mapping[str, Value], prefix: str
) -> dict[str, Value]:
    """Return the given or default value of each parameter whose condition holds, under its prefixed name."""
    values: dict[str, Any] = {}
    for name, parameter in parameters.items():
        if not parameter.when or condition(parameter.when, tuple(parameters), prefix).evaluate(values):
            values[prefix + name] = given.get(prefix + name, parameter.default)
    return values


@lru_cache(maxsize=8)
def _all_parameters(stages: tuple[Stage, ...]) -> dict[str, Parameter]:
    return top_level(stages) | {
        f"{stage.name}.{name}": parameter
        for stage in stages
        for name, parameter in declared(stage.params).items()
    }


@lru_cache(maxsize=8)
def top_level(stages: tuple[Stage, ...]) -> dict[str, Parameter]:
    """Return the parameters that choose the stages and divide the limit among them."""
    constructions = [stage.name for stage in stages if stage.constructs]
    improvements = [NONE, *(stage.name for stage in stages if stage.improves)]
    improved = "improvement1 != 'none'"
    not_instant = [f"construction != {s.name!r}" for s in stages if s.kind == "construction" and s.instant]

    def choice(name: str, values: Iterable[Value], help: str, when: str | None = None) -> Parameter:
        return Categorical(name, tuple(values), default=DEFAULT[name], when=when, help=help)

    def share(name: str, help: str, when: str, low: float = 0.05, log: bool = False) -> Parameter:
        parameter = Real(name, low, 0.95, log=log, default=DEFAULT[name], when=when, help=help)
        return parameter.unchecked_copy(minimum=0.001, maximum=1)

    return {
        "construction": choice("construction", constructions, "The stage that builds the first solution."),
        "improvement1": choice("improvement1", improvements, "The stage that improves it."),
        "improvement2": choice("improvement2", improvements, "A second improvement stage.", improved),
        "reduce": choice("reduce", (False, True), "First drop the items that no optimal solution needs."),
        "construction_share": share(
            "construction_share",
            "The most that the construction may use of the run's limit.",
            " and ".join([improved, *not_instant]),
        ),
        "improvement1_share": share(
            "improvement1_share",
            "The most that the first improvement may use of what the construction left.",
            f"{improved} and improvement2 != 'none'",
            low=0.002,  # a heuristic before an exact stage needs only moments
            log=True,
        ),
    }
