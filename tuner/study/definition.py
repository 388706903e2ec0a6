"""What a study is, as ``study.json`` stores it."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from instances.errors import InputError
from tuner.documents import read_document, write_document
from tuner.target import TIME_PARAMETER, Limit, Params

FORMAT_VERSION = 1

Objective = Literal["final", "anytime", "time"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Member(_Frozen):
    """An instance's place in a study. The instance itself is in the store, under ``key``."""

    key: str
    name: str
    family: str | None = None
    stratum: str = ""
    size: int | None = None
    density: float | None = None
    best_known: int | None = None
    reference: int | None = None
    """What costs are relative to: the best known value, or else a stand-in fixed before tuning."""


class Start(_Frozen):
    name: str
    params: Params


class Budget(_Frozen):
    """Exactly one is set."""

    runs: int | None = None
    seconds: float | None = None
    """Wall-clock time, summed over all the times that the study was resumed."""
    solver_seconds: float | None = None
    """The sum of the times that the runs report: irace's ``maxTime``."""


class Definition(_Frozen):
    format_version: int = FORMAT_VERSION
    name: str
    target: dict[str, Any]
    """Its ``kind`` is "dckp", "function", "command" or "irace"."""
    objective: Objective = "final"
    limit: Limit = Limit()
    timeout: float | None = None
    budget: Budget
    seed: int = 0
    jobs: int = 1
    deterministic: bool = False
    reproducible: bool = False
    """The race hears results in the order in which it asked for them, whichever finishes first."""
    block_size: int = 1
    shuffle: bool = True
    test_elites: int = 1
    command: list[str] = Field(default_factory=list)
    """The command line that made the study; empty if it was made from Python."""
    versions: dict[str, str] = Field(default_factory=lambda: installed_versions())
    space: dict[str, Any]
    starts: list[Start]
    train: list[Member] = Field(min_length=1)
    held_out: list[Member]

    @field_validator("target")
    @classmethod
    def _of_a_known_kind(cls, target: dict[str, Any]) -> dict[str, Any]:
        kind = target.get("kind")
        if kind != "dckp" and not (kind in ("function", "command", "irace") and "program" in target):
            raise ValueError("it describes no known kind of target")
        return target

    @field_validator("budget")
    @classmethod
    def _of_one_kind(cls, budget: Budget) -> Budget:
        amounts = list(budget.model_dump(exclude_none=True).values())
        if len(amounts) != 1 or not amounts[0] > 0:
            raise ValueError("it must hold one amount, above 0")
        return budget

    @property
    def time_parameter(self) -> str | None:
        return TIME_PARAMETER if self.objective == "time" else None

    def write(self, path: Path) -> None:
        write_document(path, self.model_dump(mode="json"))

    @classmethod
    def read(cls, path: Path) -> "Definition":
        try:
            return cls.model_validate(read_document(path, FORMAT_VERSION))
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}: damaged at {place}: {first['msg']}.") from None


def installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("dckp-tuner", "optuna", "pyscipopt", "numba", "numpy"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:  # a checkout that was never installed
            versions[package] = "unknown"
    return versions
