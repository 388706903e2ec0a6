"""The stages that a configuration can name."""

from collections.abc import Iterable

from heuristics.constructions import (
    decomposition,
    greedy,
    lp_greedy,
    relax_fix,
    relax_fix_knapsack,
    whole_model,
)
from heuristics.exact import branch_bound
from heuristics.improvements import alns, lns, local_branching
from heuristics.local_search import annealing, tabu
from heuristics.stage import Stage
from instances.errors import InputError

_STAGES: dict[str, Stage] = {}


def register(stage: Stage) -> None:
    """Make a stage available to every configuration in this process.

    Raises:
        InputError: If another stage has the same name.

    Example:
        >>> register(greedy.STAGE)  # registering the same stage again changes nothing
    """
    _add(_STAGES, stage)


def stages(extra_stages: Iterable[Stage] = ()) -> dict[str, Stage]:
    """Return the registered stages by name, followed by ``extra_stages``.

    Raises:
        InputError: If two different stages have the same name.

    Example:
        >>> stages()["tabu"].kind
        'improvement'
    """
    known = dict(_STAGES)
    for stage in extra_stages:
        _add(known, stage)
    return known


def _add(known: dict[str, Stage], stage: Stage) -> None:
    if not isinstance(stage, Stage):
        raise InputError(f"expected a Stage, not {stage!r}")
    if known.setdefault(stage.name, stage) != stage:
        raise InputError(f"there is already a stage named {stage.name!r}; choose another name")


register(greedy.STAGE)
register(decomposition.STAGE)
register(relax_fix.STAGE)
register(relax_fix_knapsack.STAGE)
register(lp_greedy.STAGE)
register(whole_model.STAGE)
register(lns.STAGE)
register(alns.STAGE)
register(local_branching.STAGE)
register(annealing.STAGE)
register(tabu.STAGE)
register(branch_bound.STAGE)
