"""A study's settings. Study file keys, flags of ``tune`` and arguments of ``tuner.tune`` share names."""

import os
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from tuner.core.errors import InputError, suggestion
from tuner.core.passwords import hide_passwords
from tuner.execution.pool import MAX_JOBS, count_jobs
from tuner.study.declaration import (
    MAY_CHANGE,
    Bytes,
    Count,
    Duration,
    Flag,
    Number,
    OneOrMany,
    Seed,
    StoredSettings,
    Word,
)
from tuner.study.definition import Budget

DEFAULT_RUNS = 500
HELD_OUT_SHARE = 0.33

BUDGET_KEYS = "runs", "time", "solver_time", "solver_work"

# Giving one of a group replaces whichever of them an earlier source gave.
_ALTERNATIVES = BUDGET_KEYS, ("time_limit", "work_limit")

_FromAllCores = AfterValidator(lambda jobs: count_jobs(jobs) if jobs < 0 else jobs)
Jobs = Annotated[int, Number, _FromAllCores, Field(gt=0, le=MAX_JOBS)]


def _check_storage(storage: Any) -> Any:
    from optuna.storages import BaseStorage

    if not isinstance(storage, str | os.PathLike | BaseStorage) or not str(storage).strip():
        raise ValueError("should be a database URL, the path of a journal file, or an Optuna storage")
    return storage.strip() if isinstance(storage, str) else storage


class Settings(StoredSettings):
    """The settings of every study. A kind of target adds its own in a subclass."""

    model_config = ConfigDict(extra="forbid")
    PATH_KEYS: ClassVar[frozenset[str]] = frozenset({"instances", "held_out", "starts", "space", "results"})
    """The settings whose paths a study file gives relative to itself."""

    name: str | None = None
    """The study's name. By default that of its function or file."""
    target: Any = None
    """A study file's [target] table, such as {"command": "./solver {params} {instance}"}."""
    space: Any = None
    """The parameters: a Space, a list, a table, or a ConfigSpace object or file. For the knapsack, a table
    that narrows the built-in space."""
    forbidden: Annotated[list[str], OneOrMany] = Field(default_factory=list)
    """Conditions that rule a configuration out."""
    starts: Annotated[list[Any], OneOrMany, Flag("CONFIG", ("--start",), True)] = Field(default_factory=list)
    """Further starting configurations: presets, exports, studies or, in Python, tables of values."""
    results: Annotated[Any, Flag("TABLE"), MAY_CHANGE] = None
    """Runs that were measured elsewhere, for the study to learn from: a CSV file, a workbook or a data frame,
    with columns for the parameters, the instance and the cost."""
    instances: Annotated[Any, Flag("PATH", repeatable=True)] = None
    """A file, folder, glob or archive or, in Python, a list of any values."""
    held_out: Annotated[Any, Flag("SHARE|PATH", repeatable=True)] = None
    """The share of the instances to keep for validation (0.33), or other instances to validate on."""
    split_seed: Seed = 0
    """Seeds the held-out split, and generated instances (0)."""
    runs: Annotated[Count | None, Flag("N"), MAY_CHANGE] = None
    """The study's budget, in runs (500)."""
    time: Annotated[Duration | None, Flag("30m"), MAY_CHANGE] = None
    """The study's budget, in wall-clock time: seconds, or text such as 1h30m."""
    solver_time: Annotated[Duration | None, Flag("2h"), MAY_CHANGE] = None
    """The study's budget, as the sum of its runs' times."""
    solver_work: Annotated[Count | None, Flag("N"), MAY_CHANGE] = None
    """The study's budget, as the sum of its runs' work. It needs a time objective and a work limit."""
    time_limit: Annotated[Duration | None, Flag("SECONDS")] = None
    """The limit of each run, in seconds. A function gets it if it has an argument of this name."""
    work_limit: Annotated[Count | None, Flag("N")] = None
    """The limit of each run in units of work, which repeat exactly. For the knapsack, 1000000 is about a
    second."""
    memory_limit: Annotated[Bytes | None, Flag("2GB")] = None
    """A run that takes more memory fails."""
    timeout: Annotated[Duration | None, MAY_CHANGE] = None
    """Seconds after which a run counts as hung, and is ended."""
    objective: Annotated[Annotated[str, Word] | None, Flag("NAME")] = None
    """What a run costs: final (its result), time (result against limit) or runtime (of your own solver).
    For the knapsack also anytime (mean gap over the run), time-to-best or time-to-proof."""
    penalty: Annotated[Annotated[float, Number, Field(ge=1, le=1e6)] | None, Flag("10")] = None
    """Under a time objective, a timeout costs this many times the limit (10)."""
    capping: Annotated[bool | None, Flag(), MAY_CHANGE] = None
    """End a run as soon as it cannot win. On by default under a time objective, except for ask and tell."""
    clock: Annotated[Annotated[Literal["cpu", "wall", "reported"], Word] | None, Flag("NAME")] = None
    """The time that the objective runtime counts: cpu, wall or reported."""
    sampler: Annotated[Any, Flag("NAME"), MAY_CHANGE] = None
    """The Optuna sampler that proposes configurations: race (the default), tpe, random, qmc, cmaes, gp,
    nsgaii or, in Python, any sampler object."""
    storage: Annotated[Any, AfterValidator(_check_storage), Flag("URL"), MAY_CHANGE] = None
    """An Optuna storage that also gets the race's trials: a database URL, a journal file or, in Python, a
    storage object. The study does not remember it."""
    jobs: Annotated[Jobs | None, Flag("N", ("--jobs", "-j")), MAY_CHANGE] = None
    """How many runs are made at the same time (1; for the knapsack, the cores up to 8). -1 is all cores."""
    reproducible: Annotated[bool | None, MAY_CHANGE] = None
    """The same seed and jobs give the same study. On by default with a work limit."""

    def budget(self, otherwise: Budget | None = None) -> Budget:
        """Return the budget that is set, or else ``otherwise``, or else the default number of runs."""
        if all(getattr(self, name) is None for name in BUDGET_KEYS):
            return otherwise or Budget(runs=DEFAULT_RUNS)
        return Budget(
            runs=self.runs, seconds=self.time, solver_seconds=self.solver_time, solver_work=self.solver_work
        )

    def sampler_name(self) -> str | None:
        """Return the name under which the study stores its sampler."""
        if self.sampler is None:
            return None
        from tuner.racing.trials import name_of

        try:
            return name_of(self.sampler)
        except InputError as error:
            raise SettingError("sampler", str(error)) from None

    def is_reproducible(self) -> bool:
        return self.work_limit is not None if self.reproducible is None else self.reproducible

    def held_out_share(self) -> float | None:
        """Return the share of the instances to hold out, or None if held-out instances are named."""
        if self.held_out is None:
            return HELD_OUT_SHARE
        if not isinstance(self.held_out, int | float):
            return None
        if not 0 <= self.held_out < 1:
            raise InputError(
                f"held_out must be instances, or a share from 0 to below 1, not {self.held_out}."
            )
        return float(self.held_out)

    def given(self) -> dict[str, Any]:
        """Return the settings that were set, without those left at their default."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def overridden_by(self, other: "Settings") -> Self:
        """Merge with the ``other`` settings, which take precedence. Starts are added up."""
        kept, overrides = self.given(), other.given()
        for group in _ALTERNATIVES:
            if overrides.keys() & group:
                kept = {name: value for name, value in kept.items() if name not in group}
        if overrides.get("objective") == "time" != self.objective and other.within is None:
            kept.pop("work_limit", None)  # this flag alone asks for a front in seconds
        if "starts" in overrides:
            overrides["starts"] = [*self.starts, *other.starts]
        return type(self)(**kept | overrides)

    def refuse(self, names: set[str], reason: str) -> None:
        """Raise InputError if any of these settings is set. ``reason`` completes "cannot be set ..."."""
        unwanted = sorted(self.model_fields_set & names)
        if unwanted:
            raise InputError(f"{', '.join(unwanted)}: cannot be set {reason}.")


class SettingError(InputError):
    """A fault in one setting. Its ``key`` lets a study file add the line to the message."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key


def check_settings(values: Mapping[str, Any], model: type[Settings] = Settings) -> Settings:
    """Build settings from the values that are not None. Raise SettingError for the first that is wrong."""
    values = {name: value for name, value in values.items() if value is not None}
    for name in values:
        if name not in model.model_fields:
            raise SettingError(name, f"unknown key. {suggestion(name, model.model_fields)}")
    for group in _ALTERNATIVES:
        if len(given := [name for name in group if name in values]) > 1:
            raise SettingError(given[1], f"give either {given[0]} or {given[1]}, not both.")
    implied: dict[str, Any] = {"objective": "time"} if "within" in values else {}
    try:
        return model(**implied | values)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        raise SettingError(
            str(fault["loc"][0]), f"{cause}, not {hide_passwords(repr(fault['input']))}."
        ) from None


def check_count(name: str, value: Any, most: int = 100_000) -> None:
    """Raise SettingError unless ``value`` is a whole number from 1 to ``most``."""
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= most:
        raise SettingError(name, f"should be a whole number from 1 to {most}, not {value!r}.")


def space_entries(table: Any, is_entry: Callable[[str, Mapping[str, Any]], bool]) -> dict[str, Any]:
    """Undo the nesting that TOML makes of dotted names such as ``lns.destroy``."""
    if not isinstance(table, Mapping):
        raise SettingError("space", f"should be a table of parameters, not {table!r}.")
    flat = {}
    pending = list(table.items())
    while pending:
        name, entry = pending.pop(0)
        if isinstance(entry, Mapping) and entry and not is_entry(name, entry):
            pending[:0] = [(f"{name}.{key}", value) for key, value in entry.items()]
        else:
            flat[name] = entry
    return flat
