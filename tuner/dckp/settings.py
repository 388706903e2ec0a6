"""The keys that only a study of the knapsack heuristics takes."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from tuner.study.settings import Count, Listed, Settings, Word


class KnapsackSettings(Settings):
    PATH_KEYS = Settings.PATH_KEYS | {"best_known"}

    family: str | None = None
    best_known: Path | None = None
    generate: Annotated[Count, Field(le=10_000)] = 36
    default_objective: Annotated[str, Word] | None = None
    """That of a new study, unless ``objective`` is given. A stored study keeps its own."""
    methods: Annotated[Literal["all", "paper", "compiled"], Word] = "all"
    stages: Listed = Field(default_factory=list)
