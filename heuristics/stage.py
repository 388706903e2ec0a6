"""A stage: one heuristic, as a pipeline runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from heuristics.budget import Budget
from heuristics.parameters import declared
from heuristics.space.base import Parameter
from instances.errors import InputError
from instances.instance import Instance

Items = NDArray[np.int64]
"""Positions of items in an instance."""

Run = Callable[[Instance, Any, Budget, np.random.Generator, Any], Any]
"""``run(instance, params, budget, rng, start)`` returns the items of a feasible solution.

``start`` is None for a construction, and the items of the incumbent for an improvement.
"""


@dataclass(frozen=True)
class Stage:
    name: str
    kind: Literal["construction", "improvement"]
    params: type
    """A frozen dataclass whose fields are declared with ``heuristics.parameters``."""
    run: Run
    warm_up: Callable[[], None] | None = None
    """Imports and compiles what ``run`` needs. Called once per process, before any clock starts."""
    help: str = ""
    instant: bool = False
    """The stage ends at once whatever its budget, so its share of the limit is not worth tuning."""
    uses_scip: Callable[[Any], bool] | None = None
    """Whether these parameters need SCIP, which is then loaded before the clock starts."""
    also_improves: bool = False
    """A construction that can start from the incumbent, and so may follow another stage instead."""
    native_parameter: Callable[[str], Parameter] | None = None
    """Declares ``NAME`` for ``<stage>.set.NAME``, a parameter of the solver that the stage calls.

    Those that a configuration sets reach the stage as pairs of name and value, in ``params.native``.
    """

    def __post_init__(self) -> None:
        if not (self.name.isidentifier() and self.name.isascii()) or self.name.lower() == "none":
            raise InputError(f"{self.name!r} cannot name a stage: use letters, digits and _, and not 'none'")
        if self.kind not in ("construction", "improvement"):
            raise InputError(f"stage {self.name}: kind is 'construction' or 'improvement', not {self.kind!r}")
        declared(self.params)

    @property
    def constructs(self) -> bool:
        return self.kind == "construction"

    @property
    def improves(self) -> bool:
        return self.kind == "improvement" or self.also_improves

    def __hash__(self) -> int:
        """By name alone, since a user's ``run`` need not be hashable."""
        return hash(self.name)


def always(params: Any) -> bool:
    """For ``Stage.uses_scip``."""
    return True
