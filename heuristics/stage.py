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
    """A heuristic that a configuration can name, with its tunable parameters.

    Args:
        name: The stage's name in configurations, and the prefix of its parameters.
        kind: "construction" builds a first solution; "improvement" starts from the incumbent.
        params: A frozen dataclass with fields declared by ``integer``, ``real``, ``choice`` and ``flag``.
        run: ``run(instance, params, budget, rng, start)`` returns the items of a feasible solution.
        help: A description for listings.

    Raises:
        InputError: If the name is not an identifier, the kind is unknown, or ``params`` is faulty.

    Example:
        >>> from tuner import fill
        >>> @dataclass(frozen=True)
        ... class NoParams:
        ...     pass
        >>> def shuffle(instance, params, budget, rng, start):
        ...     return fill(instance, rng.permutation(instance.n))
        >>> stage = Stage("shuffle", "construction", NoParams, shuffle)
    """

    name: str
    kind: Literal["construction", "improvement"]
    params: type
    """A frozen dataclass whose fields are declared with ``heuristics.parameters``."""
    run: Run
    warm_up: Callable[[], None] | None = None
    """Imports and compiles what ``run`` needs. Called once per process, before any clock starts."""
    help: str = ""
    instant: bool = False
    """Whether the stage ends at once whatever its budget, so that its share of the limit is not tuned."""
    uses_scip: Callable[[Any], bool] | None = None
    """Returns whether the given parameters need SCIP, which is then loaded before the clock starts."""
    also_improves: bool = False
    """Whether a construction can also start from the incumbent, and so be used as an improvement."""
    native_parameter: Callable[[str], Parameter] | None = None
    """Returns the declaration of ``<stage>.set.NAME``, a parameter of the solver that the stage calls.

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
        """Hash the name alone, since a user's ``run`` need not be hashable."""
        return hash(self.name)


def always(params: Any) -> bool:
    """Return True. Pass it as ``Stage.uses_scip`` for a stage that needs SCIP with any parameters."""
    return True
