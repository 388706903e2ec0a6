"""An irace scenario as a kind of target."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Params, Payloads
from tuner.study.definition import Budget, Definition, Member, Start
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.programs import of_command
from tuner.study.kind import Plan, Usage
from tuner.study.settings import Settings
from tuner.study.starts import given_starts, unique_starts
from tuner.targets.instances import list_values, members_of
from tuner.targets.irace.runner import RunnerTarget
from tuner.targets.irace.scenario import read_scenario
from tuner.targets.kind import EXPORT_NOTE, UsersKind
from tuner.targets.words import quote_word, split_words


class ScenarioSettings(Settings):
    PATH_KEYS = Settings.PATH_KEYS | {"scenario"}

    scenario: Path = Path()


class IraceKind(UsersKind):
    settings = ScenarioSettings
    quotes_instances = True

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        return "scenario" in values

    @classmethod
    def plan(cls, settings: ScenarioSettings, base: Path) -> Plan:
        allowed = {"name", "runs", "time", "jobs", "seed", "timeout", "starts", "reproducible"}
        path = settings.scenario
        settings.refuse(
            set(Settings.model_fields) - allowed, "beside an irace scenario, which describes the study"
        )
        scenario = read_scenario(path)
        if scenario.notice:
            notice(scenario.notice)
        if settings.runs is None and settings.time is None and not (scenario.max_runs or scenario.max_time):
            raise InputError(f"{path}: no budget. Set maxExperiments or maxTime, or pass --runs.")
        budget = (
            Budget(runs=scenario.max_runs) if scenario.max_runs else Budget(solver_seconds=scenario.max_time)
        )
        description = {
            "kind": "irace",
            "base": str(path.resolve().parent),
            "program": scenario.target.to_json(),
        }
        train, payloads = members_of(scenario.train, Path(scenario.target.folder), split_words)
        held_out, more = members_of(scenario.test, Path(scenario.target.folder), split_words)
        starts = [Start(name=f"initial {n}", params=params) for n, params in enumerate(scenario.starts, 1)]
        definition = Definition(
            name=settings.name or path.resolve().parent.name or path.stem,
            target=description,
            timeout=settings.timeout,
            budget=settings.budget(budget),
            seed=settings.seed if "seed" in settings.model_fields_set else scenario.seed or 0,
            jobs=settings.jobs or max(scenario.jobs, 1),
            deterministic=scenario.deterministic,
            reproducible=settings.is_reproducible(),
            block_size=scenario.block_size,
            shuffle=scenario.shuffle,
            test_elites=scenario.test_elites,
            space=scenario.space.to_json(),
            starts=unique_starts([*starts, *given_starts(settings, scenario.space)]),
            train=train,
            held_out=held_out,
        )
        return Plan(definition, cls(description), more | payloads)

    def target(self) -> RunnerTarget:
        return RunnerTarget.from_json(self.program)

    def fingerprint(self) -> Fingerprint:
        target = self.target()
        words = [*filter(None, [target.launcher]), *split_words(target.template)]
        return of_command([target.runner, *words], Path(target.folder))

    def read_instances(self, source: Any) -> tuple[list[Member], Payloads]:
        lines = [quote_word(str(value)) for value in list_values(source, Path())]
        return members_of(lines, words_of=split_words)

    def arguments(self, params: Params) -> list[str]:
        return self.target().switches(params)

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        switches = shlex.join(self.arguments(params))
        return Usage("Give your solver these switches.", EXPORT_NOTE, [switches, export])
