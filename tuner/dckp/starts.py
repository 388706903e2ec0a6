"""The configurations that a knapsack study starts from, so that it does not miss a simple answer."""

from collections.abc import Iterator, Sequence, Set

from heuristics import configuration, registry
from heuristics.stage import Stage
from tuner.core.errors import InputError
from tuner.core.target import Params
from tuner.dckp.configs import resolve, shipped_configurations, standard_configurations
from tuner.space import Space
from tuner.study.definition import Start
from tuner.study.starts import fit


def standard_starts(space: Space) -> list[Start]:
    """The default and the paper's best methods, as far as the space has their stages."""
    starts = []
    for name, params in standard_configurations().items():
        if fitted := _with_the_same_stages(params, space):
            same = all(fitted.get(key) == value for key, value in params.items())
            starts.append(Start(name=name if same else f"nearest to {name}", params=fitted))
    return starts or [Start(name="default of the space", params=space.default())]


def suggested_starts(space: Space, stages: Sequence[Stage], held_out: Set[str]) -> list[Start]:
    """The shipped configurations, except those that have seen a held-out instance, and each stage alone."""
    has_default = _with_the_same_stages(configuration.complete({}), space) is not None
    shipped = {
        f"shipped {name}": config.params
        for name in shipped_configurations()
        if not (has_default and name.endswith("-paper"))
        if (config := resolve(name)).selector is None and not config.trained_on & held_out
    }
    return [
        Start(name=name, params=fitted, suggested=True)
        for name, params in [*shipped.items(), *_stages_alone(stages)]
        if (fitted := _with_the_same_stages(params, space))
    ]


def same_starts(stored: Sequence[Start], wanted: Sequence[Start]) -> bool:
    """Whether they differ only as releases do: in suggestions, shipped values, and parameters added since."""
    shipped = {name.lower() for name in shipped_configurations()}
    old, new = (
        [start.params for start in starts if not start.suggested and start.name.lower() not in shipped]
        for starts in (stored, wanted)
    )
    return len(old) == len(new) and all(a.items() <= b.items() for a, b in zip(old, new, strict=True))


def _stages_alone(own: Sequence[Stage]) -> Iterator[tuple[str, Params]]:
    """An improvement follows the default construction, which takes no time."""
    for stage in registry.stages(own).values():
        slots = {"construction": stage.name, "improvement1": configuration.NONE}
        if not stage.constructs:
            slots = {"improvement1": stage.name, "improvement2": configuration.NONE}
        yield f"{stage.name} alone", configuration.complete(slots, own)


def _with_the_same_stages(params: Params, space: Space) -> Params | None:
    try:
        fitted = fit(params, space)
    except InputError:
        return None
    return fitted if configuration.stage_names(fitted) == configuration.stage_names(params) else None
