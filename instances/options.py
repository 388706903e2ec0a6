"""What the user says about instances beside their files."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

from instances.decimals import Number, parse_number, scaled_instance
from instances.errors import InputError, suggestion
from instances.instance import Instance

Edges = Literal["conflicts", "compatible"]
Capacity = int | float | Decimal | str

_EDGES: dict[str, Edges] = {"conflicts": "conflicts", "conflict": "conflicts", "compatible": "compatible"}
EDGES_UNSAID = (
    "say what an edge of this graph means: --edges conflicts if its ends exclude each other, or --edges "
    'compatible if they may go together, as in a clique problem. In Python or a study file: edges = "...".'
)


@dataclass(frozen=True)
class ReadOptions:
    """Make one with ``of``, which checks the values."""

    conflicts: Any = None
    """The conflicts table of an items table."""
    capacity: Number | None = None
    """In the user's units. It replaces a capacity that the file states."""
    edges: Edges | None = None
    """What an edge of a graph means."""

    @classmethod
    def of(
        cls, conflicts: Any = None, capacity: Capacity | None = None, edges: str | None = None
    ) -> "ReadOptions":
        if edges is not None and str(edges).lower() not in _EDGES:
            raise InputError(
                f"edges cannot mean {edges!r}. {suggestion(str(edges), ('conflicts', 'compatible'))}"
            )
        return cls(
            conflicts,
            None if capacity is None else parse_number(capacity, "capacity"),
            None if edges is None else _EDGES[edges.lower()],
        )

    def applied_to(self, instance: Instance, source: str) -> Instance:
        """An instance that came complete, with the capacity that was asked for."""
        self.refuse_conflicts(source)
        if self.capacity is None:
            return instance
        profits = [instance.units.profit(profit) for profit in instance.profits.tolist()]
        weights = [instance.units.weight(weight) for weight in instance.weights.tolist()]
        return scaled_instance(
            profits, weights, self.capacity, instance.conflicts, instance.names, lambda _: source
        )

    def refuse_conflicts(self, source: str) -> None:
        """For a source that holds its own conflicts."""
        if self.conflicts is not None:
            raise InputError(f"{source}: a conflicts table goes with an items table, and this is none.")

    def with_conflicts(self, conflicts: Any) -> "ReadOptions":
        """These options, with ``conflicts`` unless the user has named some."""
        return self if self.conflicts is not None else replace(self, conflicts=conflicts)


NO_OPTIONS = ReadOptions()
