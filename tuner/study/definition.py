"""What a study is, as ``study.json`` stores it."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializeAsAny,
    ValidationError,
    field_validator,
    model_validator,
)

from tuner.core.documents import read_document, write_document
from tuner.core.errors import InputError
from tuner.core.progress import clock
from tuner.core.target import TIME_PARAMETER, Limit, Params
from tuner.study.declaration import StoredSettings

FORMAT_VERSION = 3


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Member(_Frozen):
    """An instance's place in a study. The instance itself is in the store, under ``key``.

    A kind of target may add fields of its own, which are stored with these.
    """

    model_config = ConfigDict(extra="allow")

    key: str
    name: str
    stratum: str = ""
    """A label shared by similar instances. The race samples evenly from the strata."""


class Start(_Frozen):
    """A configuration that the race begins with."""

    name: str
    params: Params
    suggested: bool = False
    """The kind of target suggested it as a guess worth trying, so it is not a baseline."""
    is_challenger: bool = False
    """It is only an early guess of the search, which users do not have. If it wins, tuning has found it."""


class Budget(_Frozen):
    """What a study may spend. At least one amount is set, and the first to be used up ends the study."""

    runs: int | None = None
    seconds: float | None = None
    """Wall-clock time, summed over all the times that the study was resumed."""
    solver_seconds: float | None = None
    """The sum of the times that the runs report: irace's ``maxTime``."""
    solver_work: int | None = None
    """The same in units of work, under a time objective with a work limit."""

    def __str__(self) -> str:
        amounts = (
            self.runs and f"{self.runs} run{'s' * (self.runs > 1)}",
            self.seconds and clock(self.seconds),
            self.solver_seconds and f"{clock(self.solver_seconds)} of solver time",
            self.solver_work and f"{self.solver_work:,} units of work",
        )
        return " or ".join(str(amount) for amount in amounts if amount)


class Definition(StoredSettings):
    """All that defines a study: its target, space, instances, objective, limits and budget."""

    format_version: int = FORMAT_VERSION
    name: str
    target: dict[str, Any]
    """Its ``kind`` names the kind of target, which alone reads the rest."""
    objective: str = "final"
    time_parameter: str | None = None
    """The parameter that holds a run's limit, of time or of work, if the objective tunes that too."""
    limit: Limit = Limit()
    penalty: float | None = Field(default=None, ge=1)
    """A timeout costs this many times the cutoff. It is set exactly if the objective is one of time."""
    capping: bool = False
    timeout: float | None = None
    budget: Budget
    sampler: str | None = None
    """The name of the Optuna sampler that proposes challengers, if the racer's own does not."""
    seed: int = 0
    """Any whole number, since a scenario file may give a negative one."""
    jobs: int = 1
    reproducible: bool = False
    """The race hears results in the order in which it asked for them, whichever finishes first."""
    block_size: int = 1
    """irace's ``blockSize``: a configuration runs so many consecutive instances at a time."""
    shuffle: bool = True
    """irace's ``sampleInstances``: the instances are run in random order."""
    test_elites: int = 1
    """irace's ``testNbElites``: how many of the best configurations are validated."""
    pilot_seconds: float = 0.0
    """The wall-clock time of the runs that chose the limit. It counts toward the budget."""
    command: list[str] = Field(default_factory=list)
    """The command line that made the study; empty if it was made from Python."""
    home: str = ""
    """Where the study's directory was when the paths in it were written, to follow a move."""
    versions: dict[str, str] = Field(default_factory=lambda: installed_versions())
    space: dict[str, Any]
    starts: list[Start]
    train: list[SerializeAsAny[Member]] = Field(min_length=1)
    held_out: list[SerializeAsAny[Member]]

    @model_validator(mode="before")
    @classmethod
    def _from_release_1_0(cls, stored: Any) -> Any:
        return {"time_parameter": TIME_PARAMETER} | stored if stored.get("objective") == "time" else stored

    @field_validator("budget")
    @classmethod
    def _check_amounts(cls, budget: Budget) -> Budget:
        amounts = list(budget.model_dump(exclude_none=True).values())
        if not amounts or not min(amounts) > 0:
            raise ValueError("it must hold an amount, and only amounts above 0")
        return budget

    @property
    def cutoff(self) -> float | None:
        """A run's limit in the unit of its cost, or None unless the objective is one of time."""
        return None if self.penalty is None else self.limit.cutoff

    def limit_of(self, params: Params) -> Limit:
        """Return the limit of a configuration's runs: its tuned one, unless the study sets no limit."""
        return self.limit if self.limit.cutoff is None else self.limit.tuned(self.time_parameter, params)

    def start_name(self, params: Params) -> str | None:
        """Return the name of the starting configuration with these parameters, if there is one."""
        return next(
            (start.name for start in self.starts if start.params == params and not start.is_challenger), None
        )

    def label(self, number: int, params: Params) -> str:
        """Name a configuration for people: "#12", or "#1 (default)" if it is a start."""
        return f"#{number} ({name})" if (name := self.start_name(params)) else f"#{number}"

    def write(self, path: Path) -> None:
        write_document(path, self.model_dump(mode="json") | {"format_version": FORMAT_VERSION})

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
