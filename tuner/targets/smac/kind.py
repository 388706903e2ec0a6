"""A SMAC scenario as a kind of target."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Limit, Params
from tuner.study.changes import some_of
from tuner.study.definition import Budget, Definition, Start
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.programs import of_command
from tuner.study.kind import Plan, StoredPayloads
from tuner.study.time_objective import DEFAULT_PENALTY
from tuner.targets.irace.kind import IraceKind
from tuner.targets.irace.options import KNOWN
from tuner.targets.scenario.files import read_file
from tuner.targets.scenario.kind import ScenarioKind
from tuner.targets.settings import ScenarioSettings
from tuner.targets.smac.instance_lists import instance_line
from tuner.targets.smac.options import smac_names
from tuner.targets.smac.scenario import Scenario, read_scenario
from tuner.targets.smac.wrapper import WrapperTarget


class SmacKind(ScenarioKind):
    takes_time_limit = True
    neutral_keys = ScenarioKind.neutral_keys | {"protocol", "cap_digits"}
    _plan_as_release_1_1: Callable[[], Plan] | None = None
    """Plans the study anew, with the scenario read as release 1.1 read it."""

    @classmethod
    def plan(cls, settings: ScenarioSettings, base: Path) -> Plan:
        # Only now is a study file's path to the scenario complete, so `claims` could not read it.
        if not is_smac_scenario(settings):
            return IraceKind.plan(settings, base)
        read = partial(read_scenario, settings.scenario, settings.options, base)
        scenario = read()
        plan, remark = cls._plan(settings, scenario)
        if remarks := "\n".join(filter(None, [scenario.notice, remark])):
            notice(remarks)
        assert isinstance(plan.kind, SmacKind)
        plan.kind._plan_as_release_1_1 = lambda: cls._plan(settings, read(as_release_1_1=True))[0]
        return plan

    @classmethod
    def _plan(cls, settings: ScenarioSettings, scenario: Scenario) -> tuple[Plan, str]:
        """Return the plan, and a remark on test instances that are not held out."""
        target = scenario.target
        runtime = (settings.objective or scenario.objective) == "runtime"
        if scenario.objective == "runlength" and not runtime:  # the target applies the penalty itself
            target = replace(
                target, runlength_penalty=settings.penalty or scenario.penalty or DEFAULT_PENALTY
            )
            settings = settings.model_copy(update={"penalty": None})
        if runtime and target.cutoff is None:
            raise InputError(f"{settings.scenario}: cutoff_time: minimising runtime needs it, in seconds.")
        stated: dict[str, Any] = {"failure_cost": scenario.failure_cost}
        if runtime:
            stated = {"objective": "runtime", "penalty": scenario.penalty, "capping": scenario.capping}
        if scenario.budget is None and not settings.has_budget:
            raise InputError(
                f"{settings.scenario}: no budget. Set runcount_limit, wallclock_limit or tunerTimeout, "
                "or pass --runs."
            )
        plan = cls({"kind": "smac", "base": str(scenario.root), "program": target.to_json()}).study_plan(
            settings.with_defaults(
                seed=scenario.seed,
                deterministic=target.deterministic,
                memory_limit=scenario.memory_limit,
                **stated,
            ),
            space=scenario.space,
            starts=[Start(name="default", params=scenario.space.default())],
            train=scenario.train,
            test=scenario.test,
            budget=scenario.budget or Budget(),
            limit=Limit(target.cutoff if runtime else None),
        )
        return _without_tests_trained_on(plan)

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        if self._plan_as_release_1_1 and "order" not in stored.target["program"]:
            notice(
                "Note: the study keeps the reading of its scenario that it began with, that of release 1.1."
            )
            plan = self._plan_as_release_1_1()
        return super().continuing(plan, stored, read)

    def target(self) -> WrapperTarget:
        return WrapperTarget.from_json(self.program)

    def fingerprint(self) -> Fingerprint:
        target = self.target()
        return of_command(target.algo, Path(target.folder))

    def instance_line(self, words: Sequence[str]) -> str:
        return instance_line(words)

    def arguments(self, params: Params) -> list[str]:
        return self.target().switches(params)


def is_smac_scenario(settings: ScenarioSettings) -> bool:
    """Tell a scenario of SMAC from one of irace, by which of the two knows more of its options."""
    names = {*re.findall(r"(?m)^[^\S\n]*-{0,2}([A-Za-z][\w.-]*)", read_file(settings.scenario))}
    smac, irace = smac_names(names), names & set(KNOWN)
    return len(smac - irace) > len(irace - smac)


def _without_tests_trained_on(plan: Plan) -> tuple[Plan, str]:
    """Drop the test instances that are training instances too. Return the plan, and a remark if any were."""
    definition = plan.definition
    trained_on = {member.key for member in definition.train}
    seen = [member.name for member in definition.held_out if member.key in trained_on]
    unseen = [member for member in definition.held_out if member.key not in trained_on]
    remark = f"Test instances that are also training instances are not held out: {some_of(seen)}."
    return replace(plan, definition=definition.model_copy(update={"held_out": unseen})), remark * bool(seen)
