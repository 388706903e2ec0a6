"""A solver that is known by name, as a kind of target."""

import re
import shlex
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.core.target import Limit, Params, Payloads
from tuner.execution.pool import default_jobs
from tuner.space import Space
from tuner.study.changes import some_of
from tuner.study.definition import Definition, Member, Start
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.instance_list import InstanceList
from tuner.study.kind import Plan, StoredPayloads, Usage, objective_named
from tuner.study.settings import SettingError
from tuner.study.starts import fit, unique_starts
from tuner.study.time_objective import RUNTIME
from tuner.targets.instances import list_values, members_of
from tuner.targets.kind import UsersKind
from tuner.targets.planning import plan_users_study
from tuner.targets.solvers.installed import (
    fitted_space,
    installed_options,
    installed_version,
    with_users_entries,
)
from tuner.targets.solvers.objectives import GAP, SOLUTION_VALUE
from tuner.targets.solvers.pilot import choose_limit_and_objective, hung_after
from tuner.targets.solvers.settings import SolverSettings
from tuner.targets.solvers.solver import SOLVERS, Solver, solver_named
from tuner.targets.solvers.target import SolverTarget, changes_from

_COMPRESSED = re.compile(r"\.(gz|bz2|xz|lzma|7z)$")
_UNCHOSEN_LIMIT = 1.0
"""Stands in a plan until the pilot runs, or the stored study, give the limit."""


class SolverKind(UsersKind):
    """SCIP, HiGHS, CP-SAT or CaDiCaL, with a built-in space, on the files that it reads."""

    subject = "a built-in solver"
    settings = SolverSettings
    objectives = RUNTIME, GAP, SOLUTION_VALUE
    takes_time_limit = True
    neutral_keys = frozenset({"base", "defaults"})

    def __init__(self, description: Mapping[str, Any], given: SolverSettings | None = None) -> None:
        """``given`` are the settings from which the study is being planned, if it is."""
        super().__init__(description)
        self.solver = solver_named(self.program["name"])
        self.subject = self.solver.title  # type: ignore[misc]
        self._defaults: Params = description["defaults"]
        self._given = given

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        return "solver" in values

    @classmethod
    def plan(cls, settings: SolverSettings, base: Path) -> Plan:
        name = re.sub(r"[-_ ]", "", settings.solver)
        if name not in SOLVERS:
            hint = f"{suggestion(name, SOLVERS)} For any other program, see `init --from-help`."
            raise SettingError("solver", f"{settings.solver!r} is not built in. {hint}")
        solver = solver_named(name)
        _check(settings, solver)
        files = {"instances": _files(settings.instances, solver, base)}
        if settings.held_out_share() is None:
            files["held_out"] = _files(settings.held_out, solver, base)
        options = installed_options(solver)
        built_in = fitted_space(solver, options)
        space = Space(
            with_users_entries(built_in, settings.space, solver, options).declared, settings.forbidden
        )
        defaults = {parameter.name: parameter.default_value() for parameter in built_in.declared}
        folder = "" if base == Path() else str(base.absolute())
        settings = settings.model_copy(update=files | {"jobs": settings.jobs or default_jobs()})
        kind = cls(
            {"kind": "solver", "base": folder, "program": {"name": name}, "defaults": defaults}, settings
        )
        seconds, objective = settings.time_limit or _UNCHOSEN_LIMIT, settings.objective or RUNTIME.name
        plan = plan_users_study(
            kind, kind._settings_under(seconds, objective), Path(), space, hung_after(seconds)
        )
        suggested = [
            Start(
                name=label, params=fit(space.default() | changes, space), suggested=True, is_challenger=True
            )
            for label, changes in ({} if settings.from_scratch else solver.suggested).items()
        ]
        starts = unique_starts([*plan.definition.starts, *suggested])
        plan = replace(plan, definition=plan.definition.model_copy(update={"starts": starts}))
        return replace(plan, complete_if_new=kind._after_pilot_runs)

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        """Keep the limit and the objective that the stored study chose, unless the user now sets them."""
        assert self._given is not None
        seconds = self._given.time_limit or stored.limit.seconds or _UNCHOSEN_LIMIT
        plan = self._under(plan, seconds, self._given.objective or stored.objective)
        if stored.target["program"] != self.program:
            plan = replace(plan, conflicts=["it tunes another solver"])
        return plan

    def target(self) -> SolverTarget:
        return SolverTarget(self.solver, self._defaults)

    def fingerprint(self) -> Fingerprint:
        return {f"the version of {self.solver.title}": {"version": installed_version(self.solver)}}

    def read_instances(self, source: Any, **options: Any) -> tuple[list[Member], Payloads]:
        source = [line.file() for line in source] if isinstance(source, InstanceList) else source
        return members_of(_files(source, self.solver, Path()))

    def arguments(self, params: Params) -> list[str]:
        return self.solver.arguments(changes_from(self._defaults, params))

    def native(self, params: Params) -> str:
        """Return a configuration as the solver itself reads it."""
        return self.solver.native(changes_from(self._defaults, params))

    def command_line(self, params: Params, instance: str, limit: Limit) -> str:
        """Return a shell command that solves an instance. Raise InputError if the solver is a library."""
        if self.solver.module:
            raise InputError(f"{self.subject} is tuned as a library, not as a program. Use --format native.")
        return shlex.join([*self.arguments(params), instance])

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        write = f"dckp-tuner export {shlex.quote(place)} --format native -o {self.solver.settings_file}"
        note = "The file holds the changes from the default. They were tuned for runs on one thread."
        return Usage(
            f"Export its settings, and load them in {self.subject}.", note, [write, self.solver.loading]
        )

    def _after_pilot_runs(self, plan: Plan) -> Plan:
        assert self._given is not None
        given, started = (self._given.time_limit, self._given.objective), time.monotonic()
        chosen = choose_limit_and_objective(self.target(), plan.definition, plan.payloads, *given)
        definition = plan.definition.model_copy(update={"pilot_seconds": time.monotonic() - started})
        return self._under(replace(plan, definition=definition), *chosen)

    def _under(self, plan: Plan, seconds: float, name: str) -> Plan:
        """Return the plan with this time limit and this objective."""
        settings = self._settings_under(seconds, name)
        fields = objective_named(self, name).definition_fields(settings, Limit(seconds))
        others = {"objective": name, "timeout": settings.timeout or hung_after(seconds)}
        update = {"penalty": None, "capping": False} | fields | others
        return replace(plan, definition=plan.definition.model_copy(update=update))

    def _settings_under(self, seconds: float, objective: str) -> SolverSettings:
        assert self._given is not None
        update: dict[str, Any] = {"time_limit": seconds, "objective": objective}
        if objective == RUNTIME.name:
            update["clock"] = self._given.clock or "cpu"
        elif self._given.objective is None:  # they were meant for the runtime, and the pilot chose otherwise
            update |= dict.fromkeys(["clock", "penalty", "capping"])
        return self._given.model_copy(update=update)


def _check(settings: SolverSettings, solver: Solver) -> None:
    settings.refuse({"target", "work_limit", "solver_work"}, f"for {solver.title}")
    if settings.clock == "reported":
        raise SettingError("clock", f"should be 'cpu' or 'wall' for {solver.title}.")
    if not solver.optimises and settings.objective not in (None, RUNTIME.name):
        raise SettingError(
            "objective", f"should be 'runtime' for {solver.title}, not {settings.objective!r}."
        )
    if settings.instances is None:
        raise SettingError("instances", f"name the files that {solver.title} is to solve, or their folder.")


def _files(source: Any, solver: Solver, base: Path) -> list[str]:
    """List instance files. If some have a suffix that the solver reads, the others are left out."""
    files = []
    for value in list_values(source, base):
        if not isinstance(value, str | Path):
            raise InputError(f"{solver.title} is tuned on files, not on {type(value).__name__} objects.")
        files += list_values(paths.absolute(value, base))
    known = [file for file in files if _COMPRESSED.sub("", file.lower()).endswith(solver.suffixes)]
    if known and len(known) < len(files):
        others = [Path(file).name for file in sorted(set(files) - set(known))]
        notice(f"Note: left out {some_of(others)}, which {solver.title} does not read.")
    return known or files
