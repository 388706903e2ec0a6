"""The settings that only studies of the user's own solver take."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from tuner.study.declaration import Flag
from tuner.study.settings import BUDGET_KEYS, SettingError, Settings

_DESCRIBED_BY_THE_SCENARIO = {
    *("instances", "held_out", "split_seed", "space", "forbidden", "target"),
    *("time_limit", "work_limit", "solver_work", "clock", "deterministic"),
}


class OwnSettings(Settings):
    """The settings of a function, a command, or ask and tell."""

    maximize: bool = False
    """Seek the greatest value. Costs are then values with the sign changed."""

    def direction(self, in_target_table: Any = False) -> dict[str, bool]:
        """Return what the target's description says of maximising. The setting overrides [target]."""
        if not isinstance(in_target_table, bool):
            raise SettingError("target.maximize", f"must be true or false, not {in_target_table!r}.")
        maximize = self.maximize if "maximize" in self.model_fields_set else in_target_table
        if maximize and self.objective == "runtime":
            raise SettingError(
                "target.maximize" if in_target_table else "maximize", "a runtime is always minimised."
            )
        return {"maximize": True} if maximize else {}


def _by_name(given: Any) -> Any:
    """Read options from a mapping, or from the list of NAME=VALUE that the command line gives."""
    if isinstance(given, Mapping):
        return {name: os.fspath(v) if isinstance(v, os.PathLike) else v for name, v in given.items()}
    pairs = [str(entry).partition("=") for entry in (given if isinstance(given, list | tuple) else [given])]
    if not all(name.strip() and equals for name, equals, _ in pairs):
        raise ValueError("write each as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in pairs}


class ScenarioSettings(Settings):
    """The settings of a study that a scenario file describes."""

    PATH_KEYS = Settings.PATH_KEYS | {"scenario"}

    scenario: Annotated[Path, Flag("FILE")] = Path()
    """A scenario file of irace, SMAC or ACLib to run."""
    options: Annotated[dict[str, Any], BeforeValidator(_by_name), Flag("NAME=VALUE", ("--option",), True)] = (
        Field(default_factory=dict)
    )
    """Values that replace the scenario's own, by the names of its options."""

    def overridden_by(self, other: Settings) -> Self:
        options = self.options | other.given().get("options", {})
        return super().overridden_by(other).model_copy(update={"options": options})

    def with_defaults(self, **stated: Any) -> Self:
        """Fill in what the scenario has ``stated``, wherever the user set nothing."""
        self.refuse(_DESCRIBED_BY_THE_SCENARIO, "beside a scenario; --option NAME=VALUE changes its options")
        silent = {k: v for k, v in stated.items() if v is not None and k not in self.model_fields_set}
        return self.model_copy(update=silent)

    @property
    def has_budget(self) -> bool:
        return bool(self.model_fields_set & set(BUDGET_KEYS))
