"""A configuration: the stages of a pipeline and their parameters, as one flat mapping."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from heuristics import registry
from heuristics.conditions.siblings import condition, prefixed
from heuristics.default import DEFAULT
from heuristics.parameters import Parameter, Value, declared
from heuristics.stage import Stage
from instances.errors import InputError, suggestion

SLOTS = ("construction", "improvement1", "improvement2")
NONE = "none"
NATIVE = ".set."
"""As in ``scip.set.separating/maxrounds``: a parameter of the solver behind a stage."""

FORBIDDEN: list[str] = [
    'improvement1 != "none" and improvement1 == improvement2',
    "construction == improvement1",
    "construction == improvement2",
]
"""A stage has one set of parameters, so naming it twice would only repeat it."""


def declarations(extra_stages: Iterable[Stage] = ()) -> list[dict[str, Any]]:
    """One table per parameter, each after those that its condition names."""
    stages = tuple(registry.stages(extra_stages).values())
    tables = [_table(name, parameter, parameter.when) for name, parameter in top_level(stages).items()]
    for stage in stages:
        chosen = _chosen(stage)
        for name, parameter in declared(stage.params).items():
            when = chosen
            if parameter.when:
                own = prefixed(parameter.when, tuple(declared(stage.params)), stage.name + ".")
                when = f"({chosen}) and ({own})"
            tables.append(_table(f"{stage.name}.{name}", parameter, when))
    return tables


def native_declaration(name: str, extra_stages: Iterable[Stage] = ()) -> dict[str, Any] | None:
    """The table of a name such as ``scip.set.separating/maxrounds``; None for a name of another form."""
    stages = registry.stages(extra_stages)
    if (parameter := _native_parameter(name, stages)) is None:
        return None
    return _table(name, parameter, _chosen(stages[name.partition(NATIVE)[0]]))


def complete(params: Mapping[str, Any], extra_stages: Iterable[Stage] = ()) -> dict[str, Value]:
    """Validate ``params``, fill in the defaults and drop what is inactive."""
    stages = registry.stages(extra_stages)
    listed = tuple(stages.values())
    known = _all_parameters(listed)
    given = {}
    for name, value in params.items():
        parameter = known.get(name) or _native_parameter(str(name), stages)
        if parameter is None:
            raise InputError(f"unknown parameter {name!r}. {suggestion(str(name), known)}")
        given[name] = parameter.read(name, value)
    if "improvement2" not in given and given.get("improvement1") == DEFAULT["improvement2"]:
        given["improvement2"] = NONE
    completed = _active(top_level(listed), given, "")
    names = stage_names(completed)
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        first, second, *_ = (slot for slot in SLOTS if completed.get(slot) == twice)
        raise InputError(f"{first} and {second} are both {twice!r}; set {second} to 'none'")
    for name in names:
        completed |= _active(declared(stages[name].params), given, name + ".")
        completed |= {key: given[key] for key in sorted(given) if key.startswith(name + NATIVE)}
    return completed


def stage_names(completed: Mapping[str, Value]) -> list[str]:
    """The stages of a completed configuration, in the order in which they run."""
    return [str(completed[slot]) for slot in SLOTS if completed.get(slot, NONE) != NONE]


def stage_params(stage: Stage, completed: Mapping[str, Value]) -> Any:
    """The stage's parameter object. Inactive fields hold their defaults."""
    names = {field: f"{stage.name}.{field}" for field in declared(stage.params)}
    values: dict[str, Any] = {field: completed[name] for field, name in names.items() if name in completed}
    if stage.native_parameter:
        prefix = stage.name + NATIVE
        values["native"] = tuple(
            (k.removeprefix(prefix), v) for k, v in completed.items() if k.startswith(prefix)
        )
    return stage.params(**values)


def _chosen(stage: Stage) -> str:
    """The condition that the pipeline runs this stage."""
    slots = SLOTS[:1] * stage.constructs + SLOTS[1:] * stage.improves
    return " or ".join(f"{slot} == {stage.name!r}" for slot in slots)


def _native_parameter(name: str, stages: Mapping[str, Stage]) -> Parameter | None:
    owner, _, native_name = name.partition(NATIVE)
    declare = stages[owner].native_parameter if owner in stages and native_name else None
    return declare(native_name) if declare else None


def _active(parameters: Mapping[str, Parameter], given: Mapping[str, Value], prefix: str) -> dict[str, Value]:
    values: dict[str, Value] = {}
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
    """The parameters that choose the stages and divide the limit among them."""
    constructions = [stage.name for stage in stages if stage.constructs]
    improvements = [NONE, *(stage.name for stage in stages if stage.improves)]
    improved = "improvement1 != 'none'"
    lasting = [f"construction != {s.name!r}" for s in stages if s.kind == "construction" and s.instant]

    def choice(name: str, values: Iterable[Value], help: str, when: str | None = None) -> Parameter:
        return Parameter("categorical", DEFAULT[name], values=tuple(values), when=when, help=help)

    def share(name: str, help: str, when: str, low: float = 0.05, log: bool = False) -> Parameter:
        return Parameter("real", DEFAULT[name], low, 0.95, log, (), 0.001, 1, when, help)

    return {
        "construction": choice("construction", constructions, "The stage that builds the first solution."),
        "improvement1": choice("improvement1", improvements, "The stage that improves it."),
        "improvement2": choice("improvement2", improvements, "A second improvement stage.", improved),
        "reduce": choice("reduce", (False, True), "First drop the items that no optimal solution needs."),
        "construction_share": share(
            "construction_share",
            "The most that the construction may use of the run's limit.",
            " and ".join([improved, *lasting]),
        ),
        "improvement1_share": share(
            "improvement1_share",
            "The most that the first improvement may use of what the construction left.",
            f"{improved} and improvement2 != 'none'",
            low=0.002,  # a heuristic before an exact stage needs only moments
            log=True,
        ),
    }


def _table(name: str, parameter: Parameter, when: str | None) -> dict[str, Any]:
    table: dict[str, Any] = {"name": name, "type": parameter.type}
    if parameter.type == "categorical":
        table["values"] = list(parameter.values)
    else:
        table |= {"low": parameter.low, "high": parameter.high, "log": parameter.log}
    table["default"] = parameter.default
    if when:
        table["when"] = when
    return table | {"help": parameter.help}
