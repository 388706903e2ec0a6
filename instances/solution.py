"""Solutions, and the check in integers that each passes before it is reported."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.instance import Instance


class InfeasibleError(InputError):
    """Raised when the chosen items are not a feasible solution of the instance."""


@dataclass(frozen=True)
class Solution:
    """A feasible solution. Its items are 0-based positions in ascending order."""

    items: tuple[int, ...]
    profit: int
    weight: int


def check_solution(instance: Instance, items: Iterable[int] | NDArray[np.integer]) -> Solution:
    """Check in integer arithmetic that the items fit and have no conflict.

    Returns:
        The solution, with its total profit and weight.

    Raises:
        InfeasibleError: An item is unknown or repeated, the capacity is exceeded, or two items conflict.

    Example:
        >>> check_solution(Instance([5, 6], [1, 1], 2), [1, 0])
        Solution(items=(0, 1), profit=11, weight=2)
    """
    chosen = _positions(instance, items)
    repeated = chosen[1:][chosen[1:] == chosen[:-1]]
    if len(repeated):
        raise InfeasibleError(f"item {instance.label(repeated[0])} is chosen twice.")
    weight = int(instance.weights[chosen].sum())
    if weight > instance.capacity:
        total, capacity, excess = map(
            instance.units.weight, (weight, instance.capacity, weight - instance.capacity)
        )
        raise InfeasibleError(f"the weight {total:f} exceeds the capacity {capacity:f} by {excess:f}.")
    _check_conflicts(instance, chosen)
    return Solution(tuple(chosen.tolist()), int(instance.profits[chosen].sum()), weight)


def _positions(instance: Instance, items: Iterable[int] | NDArray[np.integer]) -> NDArray[np.int64]:
    """Return the items as a sorted array, after checking that each is a valid position."""
    if isinstance(items, np.ndarray) and items.ndim == 1 and items.dtype.kind == "i":
        # Fast path for the arrays that solvers return. The loop below finds what is wrong with others.
        chosen = np.sort(items).astype(np.int64, copy=False)
        if len(chosen) == 0 or 0 <= chosen[0] <= chosen[-1] < instance.n:
            return chosen
    listed = items.tolist() if isinstance(items, np.ndarray) else list(items)
    for item in listed:
        if type(item) is not int and not isinstance(item, np.integer):
            raise InfeasibleError(f"{item!r:.40} is not the position of an item.")
        if not 0 <= item < instance.n:
            raise InfeasibleError(f"there is no item {item}: positions run from 0 to {instance.n - 1}.")
    return np.sort(np.array(listed, np.int64))


def _check_conflicts(instance: Instance, chosen: NDArray[np.int64]) -> None:
    """Raise if two chosen items conflict. For speed, only their own adjacency lists are scanned."""
    is_chosen = np.zeros(instance.n, bool)
    is_chosen[chosen] = True
    degrees = instance.degrees[chosen]
    ends = np.cumsum(degrees)
    arcs = np.repeat(instance.offsets[chosen + 1] - ends, degrees) + np.arange(degrees.sum())
    others = instance.neighbours.take(arcs)
    clashes = is_chosen.take(others)
    if clashes.any():
        arc = clashes.argmax()
        item = chosen[np.searchsorted(ends, arc, side="right")]
        raise InfeasibleError(
            f"items {instance.label(item)} and {instance.label(others[arc])} are in conflict."
        )
