"""The keys that only a study of the knapsack heuristics takes."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from instances.decimals import parse_number
from instances.options import Edges, ReadOptions
from tuner.study.settings import Count, Listed, Settings, Word


def _paths(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class KnapsackSettings(Settings):
    PATH_KEYS = Settings.PATH_KEYS | {"best_known", "conflicts"}

    family: str | None = None
    best_known: Annotated[list[Path], BeforeValidator(_paths)] | None = None
    conflicts: Any = None
    capacity: Annotated[Any, AfterValidator(lambda value: parse_number(value, "capacity"))] = None
    edges: Annotated[Edges, Word] | None = None
    generate: Annotated[Count, Field(le=10_000)] = 36
    methods: Annotated[Literal["all", "paper", "compiled"], Word] = "all"
    stages: Listed = Field(default_factory=list)

    def read_options(self) -> ReadOptions:
        return ReadOptions.of(self.conflicts, self.capacity, self.edges)

    def reading(self) -> dict[str, str]:
        """How the instances were read, as a study stores it to read others to validate on in the same way."""
        is_file = isinstance(self.conflicts, str | Path)
        stored = {
            "conflicts": Path(self.conflicts).absolute() if is_file else None,
            "capacity": None if self.capacity is None else f"{Decimal(self.capacity):f}",
            "edges": self.edges,
        }
        return {key: str(value) for key, value in stored.items() if value is not None}
