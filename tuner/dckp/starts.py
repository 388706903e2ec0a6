"""Choose the initial configurations of a knapsack study, so that tuning cannot miss a simple answer."""

from collections.abc import Sequence, Set

from heuristics import configuration, registry
from heuristics.stage import Stage
from tuner.core.errors import InputError
from tuner.core.target import Params
from tuner.dckp.configs import resolve, shipped_configurations, standard_configurations
from tuner.dckp.one_stage import alone
from tuner.space import Space
from tuner.study.definition import Start
from tuner.study.starts import fit


def standard_starts(space: Space) -> list[Start]:
    """Return the default and the paper's best methods, fitted to the space if it allows their stages."""
    starts = []
    for name, params in standard_configurations().items():
        if fitted := _fit_keeping_stages(params, space):
            same = all(fitted.get(key) == value for key, value in params.items())
            starts.append(Start(name=name if same else f"nearest to {name}", params=fitted))
    return starts or [Start(name="default of the space", params=space.default())]


def suggested_starts(space: Space, stages: Sequence[Stage], held_out: Set[str]) -> list[Start]:
    """Return optional starts: the shipped configurations, and each stage on its own.

    A shipped configuration is left out if it was tuned on one of the ``held_out`` instances.
    """
    has_default = _fit_keeping_stages(configuration.complete({}), space) is not None
    shipped = {
        f"shipped {name}": config.params
        for name in shipped_configurations()
        if not (has_default and name.endswith("-paper"))
        if (config := resolve(name)).selector is None and not config.trained_on & held_out
    }
    each_alone = [(f"{name} alone", alone(stage, stages)) for name, stage in registry.stages(stages).items()]
    return [
        Start(name=name, params=fitted, suggested=True)
        for name, params in [*shipped.items(), *each_alone]
        if (fitted := _fit_keeping_stages(params, space))
    ]


def same_starts(stored: Sequence[Start], wanted: Sequence[Start]) -> bool:
    """Return whether two lists of starts agree, ignoring what a new release may change.

    That is: suggested starts, the values of shipped configurations, and newly added parameters.
    """
    shipped = {name.lower() for name in shipped_configurations()}
    old, new = (
        [start.params for start in starts if not start.suggested and start.name.lower() not in shipped]
        for starts in (stored, wanted)
    )
    return len(old) == len(new) and all(a.items() <= b.items() for a, b in zip(old, new, strict=True))


def _fit_keeping_stages(params: Params, space: Space) -> Params | None:
    """Return the nearest configuration in the space, or None if none runs the same stages."""
    try:
        fitted = fit(params, space)
    except InputError:
        return None
    return fitted if configuration.stage_names(fitted) == configuration.stage_names(params) else None
