"""A scenario as a kind of target, whichever tuner it was written for."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Params, Payloads
from tuner.space import Space
from tuner.study.changes import some_of
from tuner.study.definition import Budget, Definition, Member, Start
from tuner.study.instance_list import InstanceList
from tuner.study.kind import Plan, Usage, objective_named
from tuner.study.objective import COST
from tuner.study.planning import define
from tuner.study.starts import given_starts, unique_starts
from tuner.study.time_objective import RUNTIME
from tuner.targets.instances import list_values, members_of
from tuner.targets.kind import EXPORT_NOTE, UsersKind
from tuner.targets.settings import ScenarioSettings
from tuner.targets.words import quote_word, split_words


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
        """Plan the study of a scenario that has been read. ``parts`` are further fields of the definition."""
        folder, path = Path(self.program["folder"]), settings.scenario
        members, payloads = members_of(train, folder, split_words)
        held_out, more = members_of(test, folder, split_words)
        _warn_of_missing_files([*train, *test], folder)
        try:
            definition = define(
                settings,
                objective_named(self, settings.objective),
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

    def read_instances(self, source: Any, **options: Any) -> tuple[list[Member], Payloads]:
        if not isinstance(source, InstanceList):
            lines = [quote_word(str(value)) for value in list_values(source, Path())]
            return members_of(lines, words_of=split_words)
        words = (
            [str(line.path), *line.arguments] if line.path else split_words(line.text) for line in source
        )
        return members_of(map(self.instance_line, words), words_of=split_words)

    def instance_line(self, words: Sequence[str]) -> str:
        """Join the words of a listed instance as the scenario's own list would hold them."""
        return " ".join(map(quote_word, words))

    def native(self, params: Params) -> str:
        """Return the switches that the runner or wrapper is given."""
        return shlex.join(self.arguments(params)) + "\n"

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        switches = shlex.join(self.arguments(params))
        return Usage("Give your solver these switches.", EXPORT_NOTE, [switches, export])


def _warn_of_missing_files(instances: Sequence[str], folder: Path) -> None:
    """Name the instances that are no files while others are: a heading, a typo, or a file that is gone."""
    names = dict.fromkeys(word for instance in instances for word in split_words(instance)[:1])
    missing = [repr(name) for name in names if not paths.exists(folder / name)]
    if 0 < len(missing) < len(names):
        notice(f"Warning: some instances are files, but not {some_of(missing)}. Check the instance lists.")
