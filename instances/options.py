"""The options for reading instances: ``--conflicts``, ``--capacity`` and ``--edges``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

from instances.decimals import Number, parse_number, scaled_instance
from instances.errors import InputError, suggestion
from instances.instance import Instance

Edges = Literal["conflicts", "compatible"]
Capacity = int | float | Decimal | str

_EDGES: dict[str, Edges] = {"conflicts": "conflicts", "conflict": "conflicts", "compatible": "compatible"}
EDGES_REQUIRED = (
    "say what an edge of this graph means: --edges conflicts if its ends exclude each other, or --edges "
    'compatible if they may go together, as in a clique problem. In Python or a study file: edges = "...".'
)


@dataclass(frozen=True)
class ReadOptions:
    """How to read an instance. Create one with ``ReadOptions.of``, which validates the values."""

    conflicts: Any = None
    """The conflicts table of an items table."""
    capacity: Number | None = None
    """The capacity in the user's units. It replaces a capacity that the file states."""
    edges: Edges | None = None
    """What an edge of a graph means."""
    report: Callable[[str], object] | None = None
    """Called with each line of a summary of what was read."""

    @classmethod
    def of(
        cls,
        conflicts: Any = None,
        capacity: Capacity | None = None,
        edges: str | None = None,
        report: Callable[[str], object] | None = None,
    ) -> "ReadOptions":
        """Parse the options as the user gave them. Raise ``InputError`` if one is invalid."""
        if edges is not None and str(edges).lower() not in _EDGES:
            raise InputError(
                f"edges cannot mean {edges!r}. {suggestion(str(edges), ('conflicts', 'compatible'))}"
            )
        return cls(
            conflicts,
            None if capacity is None else parse_number(capacity, "capacity"),
            None if edges is None else _EDGES[edges.lower()],
            report,
        )

    def applied_to(self, instance: Instance, source: str) -> Instance:
        """Return a complete instance with its capacity replaced, if a capacity was given."""
        self.refuse_conflicts(source)
        if self.capacity is None:
            return instance
        profits = [instance.units.profit(profit) for profit in instance.profits.tolist()]
        weights = [instance.units.weight(weight) for weight in instance.weights.tolist()]
        return scaled_instance(
            profits, weights, self.capacity, instance.conflicts, instance.names, lambda _: source
        )

    def report_instance(self, source: str, instance: Instance) -> None:
        """Report the size of an instance that was read, if a summary was asked for."""
        if self.report:
            counts = f"{counted(instance.n, 'item')}, {counted(len(instance.conflicts), 'conflict')}"
            self.report(f"Read {source}: {counts}, capacity {instance.units.weight(instance.capacity):f}.")

    def refuse_conflicts(self, source: str) -> None:
        """Raise ``InputError`` if a conflicts table was given for a source that is not an items table."""
        if self.conflicts is not None:
            raise InputError(
                f"{source}: a conflicts table goes with an items table, and this is not one. "
                "Leave out --conflicts."
            )

    def with_conflicts(self, conflicts: Any) -> "ReadOptions":
        """Return these options with ``conflicts`` as the default for the conflicts table."""
        return self if self.conflicts is not None else replace(self, conflicts=conflicts)


NO_OPTIONS = ReadOptions()


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 item" or "1,200 items"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
