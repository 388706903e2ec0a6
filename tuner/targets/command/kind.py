"""An external program as a kind of target."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.core.progress import notice
from tuner.core.target import Limit, Params
from tuner.execution.jobs import run_timeout
from tuner.study.definition import Definition
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.programs import of_command
from tuner.study.kind import Plan, Usage
from tuner.study.settings import SettingError
from tuner.targets.command.target import DEFAULT_FILE_FORMAT, PARAMS_FILE, CommandTarget
from tuner.targets.kind import EXPORT_NOTE, UsersKind
from tuner.targets.planning import declared_space, plan_users_study
from tuner.targets.settings import OwnSettings


class CommandKind(UsersKind):
    settings = OwnSettings

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        given = values.get("target")
        return isinstance(given, Mapping) and "function" not in given

    @classmethod
    def plan(cls, settings: OwnSettings, base: Path) -> Plan:
        target = CommandTarget.from_table(settings.target, base.absolute())
        target = replace(target, maximize=bool(settings.direction(target.maximize)))
        space = declared_space(settings)
        if target.passes(PARAMS_FILE) and PARAMS_FILE not in space:
            target = replace(target, file_format=target.file_format or DEFAULT_FILE_FORMAT)
        target.check([p.name for p in space.declared], Limit(settings.time_limit, settings.work_limit))
        kind = cls({"kind": "command", "base": str(base.absolute()), "program": target.to_json()})
        timeout = run_timeout(Limit(settings.time_limit)) if target.timeout is None else None
        plan = plan_users_study(kind, settings, base, space, timeout)
        limit = plan.definition.limit
        if target.solved_regex and not limit.clock:
            notice('target.solved_regex has no effect, since the objective is not "runtime".')
        if tuned := plan.definition.time_parameter:
            if tuned not in space and not target.passes(tuned):
                raise SettingError(
                    tuned, f"to tune it, pass it to the program: add {{{tuned}}} to the command."
                )
        elif limit.seconds and not limit.clock and not target.passes("time_limit"):
            notice(f"The command has no {{time_limit}}, so runs are ended soon after {limit.seconds:g} s.")
        if limit.work and tuned != "work_limit" and not limit.clock and not target.passes("work_limit"):
            cause = (
                "the command never passes it on, and only the program can count its work. Add {work_limit}. "
                "For a repeatable study without a limit, set reproducible = true."
            )
            plan = replace(plan, error_if_new=SettingError("work_limit", cause))
        return plan

    def check_time_limit(self, definition: Definition) -> None:
        if definition.limit.work and (definition.limit.clock or self.target().passes("work_limit")):
            raise SettingError("time_limit", "this study's command has a work_limit in its place.")

    def target(self) -> CommandTarget:
        return CommandTarget.from_json(self.program)

    def fingerprint(self) -> Fingerprint:
        target = self.target()
        return of_command(target.command, target.cwd)

    def arguments(self, params: Params) -> list[str]:
        return self.target().arguments(params)

    def native(self, params: Params) -> str:
        """Return the settings file that the command is given, or else the arguments of its parameters."""
        return self.target().native(params)

    def command_line(self, params: Params, instance: str, limit: Limit) -> str:
        """Return a shell command that runs a configuration on an instance."""
        return self.target().command_line(params, instance, limit)

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        note = f"{EXPORT_NOTE} `export --format command --instance FILE` fills in the placeholders."
        return Usage("Run your solver like this.", note, [shlex.join(self.arguments(params)), export])
