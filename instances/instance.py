"""An instance of the disjunctively constrained knapsack problem."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.errors import InputError
from instances.fingerprint import fingerprint
from instances.limits import MAX_CONFLICTS, MAX_ITEMS, MAX_TOTAL
from instances.pairs import adjacency_lists, sorted_pairs
from instances.units import Units

_LARGEST_EXACT_FLOAT = 2**53
_UNSCALED = Units()


class EntryError(InputError):
    """Raised for a bad value in an instance's data. File readers turn ``field`` and ``index`` into a line."""

    def __init__(self, field: str, index: int, cause: str) -> None:
        super().__init__(field, index, cause)
        self.field, self.index, self.cause = field, index, cause

    def __str__(self) -> str:
        place = self.field if self.field == "capacity" else f"{self.field}[{self.index}]"
        return f"{place}: {self.cause}"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Items with profits and weights, a capacity, and pairs of items that exclude each other.

    The attribute ``conflicts`` holds each pair once, as a row (i, j) with i < j, in sorted order. Do not
    change the arrays: they are writable only because numba compiles separately for read-only ones.

    Args:
        profits: One whole number for each item. An item of negative profit is never chosen. For
            decimals, use ``from_frames`` or ``from_matrix``.
        weights: One whole number for each item, at least 0.
        capacity: The greatest total weight of a solution.
        conflicts: Pairs of items, numbered from 0. Pairs may be repeated or reversed.
        names: A distinct name for each item, used in results and messages.
        units: The powers of ten by which the user's numbers were scaled. Neither ``names`` nor
            ``units`` affects equality or the fingerprint.

    Raises:
        InputError: A value is not a whole number or is out of range, the lengths differ, or an item is
            in conflict with itself.

    Example:
        >>> tuner.Instance(profits=[52, 79, 77], weights=[42, 69, 67], capacity=120, conflicts=[(0, 2)])
        <Instance: 3 items, capacity 120, 1 conflicts>
    """

    profits: NDArray[np.int64]
    weights: NDArray[np.int64]
    capacity: int
    conflicts: NDArray[np.int32]
    names: tuple[str, ...] | None = None
    units: Units = _UNSCALED

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacity: int,
        conflicts: ArrayLike | Iterable[Iterable[int]] = (),
        *,
        names: Iterable[str] | None = None,
        units: Units = _UNSCALED,
    ) -> None:
        object.__setattr__(self, "profits", _item_values(profits, "profits"))
        object.__setattr__(self, "weights", _item_values(weights, "weights"))
        if len(self.profits) != len(self.weights):
            raise InputError(f"there are {len(self.profits)} profits but {len(self.weights)} weights.")
        object.__setattr__(self, "capacity", _whole_number(capacity, "capacity", 0))
        if self.capacity < 0:
            raise EntryError("capacity", 0, f"the capacity {self.capacity} is negative.")
        object.__setattr__(self, "conflicts", sorted_pairs(_checked_pairs(conflicts, self.n)))
        object.__setattr__(self, "names", None if names is None else _checked_names(names, self.n))
        object.__setattr__(self, "units", units)

    @property
    def n(self) -> int:
        """The number of items."""
        return len(self.profits)

    @property
    def density(self) -> float:
        """The share of all pairs of items that are in conflict."""
        return 2 * len(self.conflicts) / (self.n * (self.n - 1)) if self.n > 1 else 0.0

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        """The number of conflicts of each item."""
        return np.bincount(self.conflicts.ravel(), minlength=self.n).astype(np.int64)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        """Where adjacency lists start: item i conflicts with ``neighbours[offsets[i]:offsets[i + 1]]``."""
        return np.concatenate((np.zeros(1, np.int64), np.cumsum(self.degrees)))

    @cached_property
    def neighbours(self) -> NDArray[np.int32]:
        """The adjacency lists of all items, concatenated, each in ascending order."""
        return adjacency_lists(self.conflicts, self.offsets)

    @cached_property
    def fingerprint(self) -> str:
        """A hexadecimal digest of the content that does not depend on the order of the items."""
        return fingerprint(self.profits, self.weights, self.capacity, self.conflicts)

    def with_adjacency(self) -> "Instance":
        """Build the adjacency lists now, so that this does not count toward a run's time.

        Returns:
            This instance.
        """
        _ = self.offsets, self.neighbours
        return self

    def anonymous(self) -> "Instance":
        """Remove the names and units, which solvers must not see.

        Returns:
            A copy that shares the arrays, or this instance if it has neither names nor units.
        """
        if self.names is None and self.units == _UNSCALED:
            return self
        bare = copy.copy(self)
        object.__setattr__(bare, "names", None)
        object.__setattr__(bare, "units", _UNSCALED)
        return bare

    def label(self, item: int) -> str:
        """Format an item for a message.

        Returns:
            The item's name in quotation marks, or its position if items have no names.
        """
        return str(item) if self.names is None else repr(self.names[item])

    def subinstance(self, items: ArrayLike, capacity: int | None = None) -> "Instance":
        """Restrict the instance to some of its items.

        Args:
            items: The positions of the items to keep.
            capacity: The new capacity. By default it is unchanged.

        Returns:
            An instance without names or units, whose item k is ``items[k]``.

        Raises:
            InputError: A position is repeated or out of range.

        Example:
            >>> tuner.Instance([5, 6, 7], [1, 1, 1], 2, [(0, 2)]).subinstance([0, 2])
            <Instance: 2 items, capacity 2, 1 conflicts>
        """
        kept = np.asarray(items, dtype=np.int64)
        if len(kept) and not 0 <= kept.min() <= kept.max() < self.n:
            raise InputError(f"the items of a subinstance must lie between 0 and {self.n - 1}.")
        position = np.full(self.n, -1, np.int32)
        position[kept] = np.arange(len(kept))
        is_kept = position >= 0
        if np.count_nonzero(is_kept) != len(kept):
            raise InputError("the items of a subinstance must be distinct.")
        inside = np.flatnonzero(is_kept[self.conflicts[:, 0]] & is_kept[self.conflicts[:, 1]])
        return Instance(
            self.profits[kept],
            self.weights[kept],
            self.capacity if capacity is None else capacity,
            position[self.conflicts.take(inside, axis=0)],
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Instance)
            and self.capacity == other.capacity
            and np.array_equal(self.profits, other.profits)
            and np.array_equal(self.weights, other.weights)
            and np.array_equal(self.conflicts, other.conflicts)
        )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Instance: {self.n} items, capacity {self.capacity}, {len(self.conflicts)} conflicts>"


def _whole_number(value: Any, field: str, index: int) -> int:
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) is not int and not (isinstance(value, float) and math.isfinite(value)):
        raise EntryError(field, index, f"{value!r:.40} is not a whole number.")
    if abs(value) > MAX_TOTAL:
        raise EntryError(field, index, "the value is above the limit of 10^18.")
    if value % 1:
        raise EntryError(field, index, f"{value} is not a whole number. Scale the values to integers.")
    if isinstance(value, float) and abs(value) > _LARGEST_EXACT_FLOAT:
        raise EntryError(field, index, f"{value} may have been rounded. Give it as an integer.")
    return int(value)


def _integers(values: Any, field: str, width: int) -> NDArray[np.signedinteger]:
    """Convert to an array of integers (``width`` 1) or of pairs (``width`` 2). Raise rather than round."""
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"{field} must be a list, not {values!r:.40}.")
    entries: Any = values if hasattr(values, "__array__") else list(values)
    try:
        array = np.asarray(entries)
    except ValueError:
        array = None
    if (
        array is not None
        and array.dtype.kind == "i"
        and array.ndim == width
        and array.shape[1:] in ((), (2,))
    ):
        return array
    if hasattr(values, "__array__"):
        entries = np.atleast_1d(entries).tolist()
    if width == 1:
        return np.array([_whole_number(value, field, k) for k, value in enumerate(entries)], np.int64)
    return np.array([_pair(entry, field, k) for k, entry in enumerate(entries)], np.int64).reshape(-1, 2)


def _pair(entry: Any, field: str, index: int) -> list[int]:
    ends = list(entry) if isinstance(entry, Iterable) else []
    if len(ends) != 2:
        raise EntryError(field, index, f"{entry!r:.40} is not a pair of items.")
    return [_whole_number(end, field, index) for end in ends]


def _item_values(values: ArrayLike, field: str) -> NDArray[np.int64]:
    array = np.array(_integers(values, field, 1), np.int64)
    if len(array) > MAX_ITEMS:
        raise InputError(f"{len(array):,} items are above the limit of {MAX_ITEMS:,}.")
    if field == "weights" and array.min(initial=0) < 0:
        index = int(np.argmax(array < 0))
        raise EntryError(field, index, f"the weight {array[index]} is negative.")
    # With the values clipped, the running sum passes the limit before it can overflow int64.
    past_limit = np.cumsum(np.abs(array.clip(-MAX_TOTAL - 1, MAX_TOTAL + 1))) > MAX_TOTAL
    if past_limit.any():
        raise EntryError(
            field, int(past_limit.argmax()), f"the {field} add up to more than the limit, 10^18."
        )
    return array


def _checked_pairs(conflicts: Any, n: int) -> NDArray[np.int32]:
    pairs = _integers(conflicts, "conflicts", 2)
    if len(pairs) > MAX_CONFLICTS:
        raise InputError(f"{len(pairs):,} conflicts are above the limit of {MAX_CONFLICTS:,}.")
    if len(pairs) and not 0 <= pairs.min() <= pairs.max() < n:
        row, column = np.argwhere((pairs < 0) | (pairs >= n))[0]
        cause = f"item {pairs[row, column]} is out of range: items are numbered from 0 to {n - 1}."
        raise EntryError("conflicts", int(row), cause)
    loops = pairs[:, 0] == pairs[:, 1]
    if loops.any():
        raise EntryError("conflicts", int(loops.argmax()), "an item cannot be in conflict with itself.")
    return np.array(pairs, np.int32, order="C")


def _checked_names(names: Iterable[str], n: int) -> tuple[str, ...]:
    listed = tuple(map(str, names))
    if len(listed) != n:
        raise InputError(f"there are {n} items but {len(listed)} names.")
    first: dict[str, int] = {}
    for index, name in enumerate(listed):
        if first.setdefault(name, index) != index:
            raise EntryError("names", index, f"the name {name!r:.60} is repeated.")
    return listed
