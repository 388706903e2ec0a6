"""A scenario as a kind of target, whichever tuner it was written for."""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from tuner.core.errors import InputError
from tuner.core.target import Params, Payloads
from tuner.space import Space
from tuner.study.definition import Budget, Definition, Member, Start
from tuner.study.instance_list import Listed
from tuner.study.kind import Plan, Usage
from tuner.study.objective import COST
from tuner.study.planning import define
from tuner.study.settings import BUDGET_KEYS, Settings
from tuner.study.starts import given_starts, unique_starts
from tuner.study.time_objective import RUNTIME
from tuner.targets.instances import list_values, members_of
from tuner.targets.kind import EXPORT_NOTE, UsersKind
from tuner.targets.words import quote_word, split_words

_DESCRIBED_BY_THE_SCENARIO = {
    *("instances", "held_out", "split_seed", "space", "forbidden", "target"),
    *("time_limit", "work_limit", "solver_work", "clock", "deterministic"),
}


def _by_name(given: Any) -> Any:
    """The command line gives a list of NAME=VALUE."""
    if isinstance(given, Mapping):
        return {name: os.fspath(v) if isinstance(v, os.PathLike) else v for name, v in given.items()}
    pairs = [str(entry).partition("=") for entry in (given if isinstance(given, list | tuple) else [given])]
    if not all(name.strip() and equals for name, equals, _ in pairs):
        raise ValueError("write each as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in pairs}


class ScenarioSettings(Settings):
    PATH_KEYS = Settings.PATH_KEYS | {"scenario"}

    scenario: Path = Path()
    options: Annotated[dict[str, Any], BeforeValidator(_by_name)] = Field(default_factory=dict)
    """They take the place of the scenario file's."""

    def overridden_by(self, other: Settings) -> Self:
        options = self.options | other.given().get("options", {})
        return super().overridden_by(other).model_copy(update={"options": options})

    def with_defaults(self, **stated: Any) -> Self:
        """These settings, and where they are silent, what the scenario states."""
        self.refuse(_DESCRIBED_BY_THE_SCENARIO, "beside a scenario; --option NAME=VALUE changes its options")
        silent = {k: v for k, v in stated.items() if v is not None and k not in self.model_fields_set}
        return self.model_copy(update=silent)

    @property
    def has_budget(self) -> bool:
        return bool(self.model_fields_set & set(BUDGET_KEYS))


class ScenarioKind(UsersKind):
    settings = ScenarioSettings
    objectives = COST, RUNTIME
    quotes_instances = True

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        return "scenario" in values

    def study_plan(
        self,
        settings: ScenarioSettings,
        *,
        space: Space,
        starts: Sequence[Start],
        train: Sequence[str],
        test: Sequence[str],
        budget: Budget,
        **parts: Any,
    ) -> Plan:
        """``parts`` are further fields of the definition."""
        folder, path = Path(self.program["folder"]), settings.scenario
        members, payloads = members_of(train, folder, split_words)
        held_out, more = members_of(test, folder, split_words)
        try:
            definition = define(
                settings,
                self.objective(settings.objective),
                name=settings.name or path.resolve().parent.name or path.stem,
                target=self.description,
                space=space,
                starts=unique_starts([*starts, *given_starts(settings, space)]),
                timeout=settings.timeout,
                jobs=settings.jobs or 1,
                train=members,
                held_out=[],  # many scenarios test on what they train on, which `validate` leaves out
                **parts,
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        stated = {"held_out": held_out, "budget": settings.budget(budget)}
        return Plan(definition.model_copy(update=stated), self, more | payloads)

    def read_instances(self, source: Any) -> tuple[list[Member], Payloads]:
        lines = [quote_word(str(value)) for value in list_values(source, Path())]
        return members_of(lines, words_of=split_words)

    def read_listed(self, lines: Sequence[Listed]) -> tuple[list[Member], Payloads]:
        words = ([str(line.path), *line.arguments] if line.path else split_words(line.text) for line in lines)
        return members_of(map(self.instance_line, words), words_of=split_words)

    def instance_line(self, words: Sequence[str]) -> str:
        return " ".join(map(quote_word, words))

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        switches = shlex.join(self.arguments(params))
        return Usage("Give your solver these switches.", EXPORT_NOTE, [switches, export])
