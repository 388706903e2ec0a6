"""A study's settings. Study file keys, flags of ``tune`` and arguments of ``tuner.tune`` share names."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tuner.core.errors import InputError, suggestion
from tuner.core.target import MAX_SECONDS
from tuner.execution.pool import MAX_JOBS
from tuner.study.definition import Budget

DEFAULT_RUNS = 500
HELD_OUT_SHARE = 0.33

_UNIT_SECONDS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_DURATION_PART = r"(\d+(?:\.\d*)?|\.\d+)\s*(sec|min|[smhd]|$)\s*"
_SIZE = r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})\s*([kmgt])(?:i?b)?"
_UNIT_BYTES = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}

BUDGET_KEYS = "runs", "time", "solver_time", "solver_work"

# Giving one of a group replaces whichever of them an earlier source gave.
_ALTERNATIVES = BUDGET_KEYS, ("time_limit", "work_limit")


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if len(text) > 50 or not re.fullmatch(f"(?:{_DURATION_PART})+", text):
        raise ValueError("write a duration such as 90s, 30m or 1h30m")
    return math.fsum(float(count) * _UNIT_SECONDS[unit] for count, unit in re.findall(_DURATION_PART, text))


def _bytes(value: Any) -> Any:
    if isinstance(value, str) and (size := re.fullmatch(_SIZE, value.strip().lower())):
        value = float(size[1]) * _UNIT_BYTES[size[2]]
    if not isinstance(value, int | float) or not 1 << 20 <= value <= 1 << 60:
        raise ValueError("write a size with its unit, from 1MB up, such as 500MB or 2GB")
    return int(value)


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number")
    return value


Number = BeforeValidator(_not_a_flag)
Duration = Annotated[
    float, BeforeValidator(_seconds), Number, Field(gt=0, le=MAX_SECONDS, allow_inf_nan=False)
]
Count = Annotated[int, Number, Field(gt=0, le=10**15)]
Seed = Annotated[int, Number, Field(ge=0, lt=2**63)]
Listed = Annotated[list[Any], BeforeValidator(_listed)]
Word = BeforeValidator(_lower)


class Settings(BaseModel):
    """The keys of every study. A kind of target adds its own in a subclass."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    PATH_KEYS: ClassVar[frozenset[str]] = frozenset({"instances", "held_out", "starts", "space"})
    """Those that a study file gives relative to itself."""

    name: str | None = None
    instances: Any = None
    held_out: Any = None
    """A share of ``instances``, or instances of its own."""
    split_seed: Seed = 0
    runs: Count | None = None
    time: Duration | None = None
    solver_time: Duration | None = None
    solver_work: Count | None = None
    sampler: Any = None
    patience: Count | None = None
    """Runs without a new incumbent, after which the study ends."""
    time_limit: Duration | None = None
    work_limit: Count | None = None
    timeout: Duration | None = None
    memory_limit: Annotated[int, BeforeValidator(_bytes)] | None = None
    objective: Annotated[str, Word] | None = None
    penalty: Annotated[float, Number, Field(ge=1, le=1e6)] | None = None
    capping: bool | None = None
    """By default, whether the objective is one of time."""
    failure_cost: Annotated[float, Number, Field(allow_inf_nan=False)] | None = None
    clock: Annotated[Literal["cpu", "wall", "reported"], Word] | None = None
    seed: Seed = 0
    jobs: Annotated[Count, Field(le=MAX_JOBS)] | None = None
    deterministic: bool = False
    reproducible: bool | None = None
    """By default, whether there is a work limit."""
    space: Any = None
    forbidden: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    starts: Listed = Field(default_factory=list)
    target: Any = None

    def budget(self, otherwise: Budget | None = None) -> Budget:
        if all(getattr(self, name) is None for name in BUDGET_KEYS):
            return otherwise or Budget(runs=DEFAULT_RUNS)
        return Budget(
            runs=self.runs, seconds=self.time, solver_seconds=self.solver_time, solver_work=self.solver_work
        )

    def sampler_name(self) -> str | None:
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
        """None if the held-out instances are given."""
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
        return {name: getattr(self, name) for name in self.model_fields_set}

    def overridden_by(self, other: "Settings") -> Self:
        kept, overrides = self.given(), other.given()
        for group in _ALTERNATIVES:
            if overrides.keys() & group:
                kept = {name: value for name, value in kept.items() if name not in group}
        if overrides.get("objective") == "time":  # it tunes a time limit, which a work limit rules out
            kept.pop("work_limit", None)
        if "starts" in overrides:
            overrides["starts"] = [*self.starts, *other.starts]
        return type(self)(**kept | overrides)

    def refuse(self, names: set[str], reason: str) -> None:
        unwanted = sorted(self.model_fields_set & names)
        if unwanted:
            raise InputError(f"{', '.join(unwanted)}: cannot be set {reason}.")


class SettingError(InputError):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key


def check_settings(values: Mapping[str, Any], model: type[Settings] = Settings) -> Settings:
    """Settings from the values that are not None."""
    values = {name: value for name, value in values.items() if value is not None}
    for name in values:
        if name not in model.model_fields:
            raise SettingError(name, f"unknown key. {suggestion(name, model.model_fields)}")
    for group in _ALTERNATIVES:
        if len(given := [name for name in group if name in values]) > 1:
            raise SettingError(given[1], f"give either {given[0]} or {given[1]}, not both.")
    try:
        return model(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        raise SettingError(str(fault["loc"][0]), f"{cause}, not {fault['input']!r}.") from None


def check_count(name: str, value: Any, most: int = 100_000) -> None:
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
