"""An irace scenario as a kind of target."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Limit, Params
from tuner.study.definition import Budget, Definition, Start
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.programs import of_command
from tuner.study.kind import Plan, StoredPayloads
from tuner.targets.irace.runner import RunnerTarget
from tuner.targets.irace.scenario import Scenario, read_scenario
from tuner.targets.older_studies import without_newer_key
from tuner.targets.scenario.kind import ScenarioKind
from tuner.targets.settings import ScenarioSettings
from tuner.targets.words import split_words


class IraceKind(ScenarioKind):
    neutral_keys = ScenarioKind.neutral_keys | {"bound_digits"}
    _plan_of_costs: Callable[[], Plan] | None = None
    """Plans the study under the objective "final". Set if only the file's ``capping`` chose "runtime"."""

    @classmethod
    def plan(cls, settings: ScenarioSettings, base: Path) -> Plan:
        scenario = read_scenario(settings.scenario, settings.options, base)
        if scenario.notice:
            notice(scenario.notice)
        if not (settings.has_budget or scenario.max_runs or scenario.max_time):
            raise InputError(
                f"{settings.scenario}: no budget. Set maxExperiments or maxTime, or pass --runs."
            )
        is_chosen = settings.objective is not None or bool(settings.capping)
        runtime = settings.objective == "runtime" if settings.objective else is_chosen or scenario.capping
        plan = cls._plan(settings, scenario, runtime)
        if runtime and not is_chosen and isinstance(plan.kind, IraceKind):
            plan.kind._plan_of_costs = lambda: cls._plan(settings, scenario, runtime=False)
        return plan

    @classmethod
    def _plan(cls, settings: ScenarioSettings, scenario: Scenario, runtime: bool) -> Plan:
        path, target = settings.scenario, scenario.target
        if target.bound is None and (runtime or settings.penalty):
            raise InputError(f"{path}: boundMax: a runtime, capping or a penalty needs it")
        target = replace(
            target,
            penalty=settings.penalty or target.penalty,
            bound_digits=target.bound_digits if runtime else 0,
        )
        stated = settings.with_defaults(
            objective="runtime" if runtime else None,
            seed=scenario.seed,
            jobs=scenario.jobs,
            deterministic=scenario.deterministic,
        )
        kind = cls({"kind": "irace", "base": str(path.resolve().parent), "program": target.to_json()})
        return kind.study_plan(
            # Under the cost objective the runner's target applies the penalty itself.
            stated.model_copy(update={"penalty": target.penalty if runtime else None}),
            space=scenario.space,
            starts=[Start(name=f"initial {n}", params=params) for n, params in enumerate(scenario.starts, 1)],
            train=scenario.train,
            test=scenario.test,
            budget=Budget(runs=scenario.max_runs, solver_seconds=scenario.max_time),
            limit=Limit(target.bound if runtime else None),
            block_size=scenario.block_size,
            shuffle=scenario.shuffle,
            test_elites=scenario.test_elites,
        )

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        # Release 1.0 ignored the option capping, and its studies keep the objective that they have.
        if self._plan_of_costs and stored.cutoff is None:
            notice("The stored study was begun without capping, and goes on so.")
            plan = self._plan_of_costs()
        # Release 1.1 took the quality beside TIMEOUT for a result.
        plan = without_newer_key(plan, stored, "timeout_quality")
        return super().continuing(plan, stored, read)

    def target(self) -> RunnerTarget:
        return RunnerTarget.from_json(self.program)

    def fingerprint(self) -> Fingerprint:
        target = self.target()
        words = [*filter(None, [target.launcher]), *split_words(target.template)]
        return of_command([target.runner, *words], Path(target.folder))

    def arguments(self, params: Params) -> list[str]:
        return self.target().switches(params)
