"""The settings that only a study of the knapsack heuristics takes."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from instances.decimals import parse_number
from instances.options import Edges, ReadOptions
from tuner.study.declaration import Count, Flag, OneOrMany, Word
from tuner.study.settings import Settings

_Capacity = Annotated[Any, AfterValidator(lambda value: parse_number(value, "capacity"))]


class KnapsackSettings(Settings):
    PATH_KEYS = Settings.PATH_KEYS | {"best_known", "conflicts"}

    family: str | None = None
    """Knapsack: the family to take from the published instances or, without instances, to generate."""
    generate: Annotated[Count, Field(le=10_000), Flag("N")] = 36
    """Knapsack: how many instances to generate, if none are given (36)."""
    best_known: Annotated[Annotated[list[Path], OneOrMany] | None, Flag("CSV", repeatable=True)] = None
    """Knapsack: CSV files of best-known values, to measure gaps by. The greatest value counts."""
    conflicts: Annotated[Any, Flag("FILE")] = None
    """Knapsack: the table of conflicts that belongs to a table of items."""
    capacity: Annotated[_Capacity, Flag("NUMBER")] = None
    """Knapsack: the capacity, for a table or a graph, or in place of the file's own."""
    edges: Annotated[Annotated[Edges, Word] | None, Flag("MEANING")] = None
    """Knapsack: what an edge of a graph means, conflicts or compatible."""
    methods: Annotated[Literal["all", "paper", "compiled"], Word, Flag("NAME")] = "all"
    """Knapsack: the stages to search: all (the default), paper, or compiled (those without SCIP)."""
    stages: Annotated[list[Any], OneOrMany] = Field(default_factory=list)
    """Knapsack: stages of your own, as objects or as "file.py:NAME"."""
    default_objective: Annotated[str, Word] | None = None
    """Knapsack: the objective of a new study, unless objective is set. A stored study keeps its own."""

    def read_options(self) -> ReadOptions:
        return ReadOptions.of(self.conflicts, self.capacity, self.edges)

    def reading(self) -> dict[str, str]:
        """Return how the instances were read, so that ``validate`` can read others in the same way."""
        is_file = isinstance(self.conflicts, str | Path)
        stored = {
            "conflicts": Path(self.conflicts).absolute() if is_file else None,
            "capacity": None if self.capacity is None else f"{Decimal(self.capacity):f}",
            "edges": self.edges,
        }
        return {key: str(value) for key, value in stored.items() if value is not None}
