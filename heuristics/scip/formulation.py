"""The edge model and the clique model, as text in LP format.

SCIP reads this about ten times faster than PySCIPOpt builds the same rows one by one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics.parameters import choice
from heuristics.scip.cliques import clique_cover, cover_work
from instances.instance import Instance

LARGEST_SAFE_VALUE = 500_000
"""Up to this value, a difference of 1 in profit or weight exceeds SCIP's relative tolerance of 1e-6."""


def model_choice(default: str, when: str | None = None) -> Any:
    """Declare a stage's ``model`` parameter."""
    help = "One row per conflict, or one per clique of a cover of the conflicts."
    return choice(default, ("edge", "clique"), when=when, help=help)


@dataclass(frozen=True)
class Formulation:
    text: str
    """The model in LP format. Variable ``x<k>`` is item k, and all are continuous in [0, 1]."""
    rows: int
    nonzeros: int
    safe: bool
    """Whether the numbers are small enough to trust SCIP's bounds. If not, they have been scaled down."""
    work: int
    """The work of writing and reading the text."""


def formulate(instance: Instance, model: str) -> Formulation:
    """Write the linear relaxation of the "edge" or the "clique" model of an instance."""
    largest_profit = int(instance.profits.max(initial=0))
    capacity_binds = instance.weights.sum() > instance.capacity
    lines = ["Maximize", _sum(_scaled(instance.profits, largest_profit)), "Subject To"]
    if capacity_binds:
        weights = _sum(_scaled(instance.weights, instance.capacity))
        lines.append(f"{weights}<={min(instance.capacity, LARGEST_SAFE_VALUE)}")
    conflict_rows, rows, nonzeros, work = (_clique_rows if model == "clique" else _edge_rows)(instance)
    lines += [conflict_rows, "Bounds", *(f"x{item}<=1" for item in range(instance.n)), "End\n"]
    safe = max(largest_profit, instance.capacity if capacity_binds else 0) <= LARGEST_SAFE_VALUE
    nonzeros += instance.n
    return Formulation("\n".join(lines), rows + 1, nonzeros, safe, work + nonzeros // 2 + 4 * instance.n)


def _scaled(values: NDArray[np.int64], largest: int) -> NDArray:
    return values if largest <= LARGEST_SAFE_VALUE else values * (LARGEST_SAFE_VALUE / largest)


def _sum(coefficients: NDArray) -> str:
    return "\n".join(f"+{value} x{item}" for item, value in enumerate(coefficients.tolist()))


def _edge_rows(instance: Instance) -> tuple[str, int, int, int]:
    """Return one row per conflict as text, the numbers of rows and nonzeros, and the extra work."""
    rows = len(instance.conflicts)
    return ("x%d+x%d<=1\n" * rows) % tuple(instance.conflicts.ravel().tolist()), rows, 2 * rows, 0


def _clique_rows(instance: Instance) -> tuple[str, int, int, int]:
    """Return one row per clique as text, the numbers of rows and nonzeros, and the cover's work."""
    members, ends = cover = clique_cover(instance)
    pattern = "".join("+x%d\n" * size + "<=1\n" for size in np.diff(ends, prepend=0).tolist())
    return pattern % tuple(members.tolist()), len(ends), len(members), cover_work(instance, cover)
