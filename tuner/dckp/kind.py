"""The knapsack heuristics as a kind of target."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from heuristics.stage import Stage
from instances import published
from instances.options import ReadOptions
from instances.packing import unpack_items
from instances.siblings import item_set
from tuner.analysis.baselines import Baseline
from tuner.core.errors import InputError
from tuner.core.target import Params, Payloads, Target
from tuner.dckp.baselines import shipped_baselines
from tuner.dckp.configs import standard_configurations
from tuner.dckp.continuing import as_stored, current_release
from tuner.dckp.members import KnapsackMember, load, without_copies
from tuner.dckp.objectives import OBJECTIVES
from tuner.dckp.planning import define_knapsack_study
from tuner.dckp.settings import KnapsackSettings
from tuner.dckp.stages import load_stages, stage_options
from tuner.dckp.target import compiled_target, without_limit
from tuner.space import Space
from tuner.study.changes import some_of
from tuner.study.definition import Definition, Member
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.objects import of_callable
from tuner.study.instance_list import InstanceList
from tuner.study.kind import Plan, StoredPayloads, TargetKind, Usage, objective_named


class KnapsackKind(TargetKind):
    subject = "heuristics for the knapsack problem with conflicts"
    settings = KnapsackSettings
    objectives = OBJECTIVES
    takes_time_limit = True
    neutral_keys = frozenset({"base", "family", "reading", "release"})
    fingerprinted_keys = frozenset({"stages"})

    def __init__(self, description: Mapping[str, Any], stages: Sequence[Stage] | None = None) -> None:
        super().__init__(description)
        self._stages = stages

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        return values.get("target") is None

    @classmethod
    def plan(cls, settings: KnapsackSettings, base: Path) -> Plan:
        stages = load_stages(settings.stages, base)
        objective = objective_named(cls, settings.objective or settings.default_objective)
        definition, payloads = define_knapsack_study(settings, objective, stages, base)
        target = definition.target | {"release": current_release()}
        draws_held_out = settings.held_out_share() is not None
        return Plan(
            definition.model_copy(update={"target": target}), cls(target, stages), payloads, draws_held_out
        )

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        # The stored solutions number the items as the stored instances do, so those stay.
        known = {member.key for member in [*stored.train, *stored.held_out]}
        new = {key: payload for key, payload in plan.payloads.items() if key not in known}
        definition = as_stored(plan, stored)
        before = {member.key: member.best_known for member in map(KnapsackMember.of, stored.train)}
        after = map(KnapsackMember.of, definition.train)
        revalued = [m.name for m in after if before.get(m.key, m.best_known) != m.best_known]
        conflicts = [f"best-known values differ for {some_of(revalued)}"] if revalued else []
        return replace(plan, definition=definition, payloads=new, conflicts=conflicts)

    def target(self) -> Target:
        return compiled_target(self.own_stages())

    def fingerprint(self) -> Fingerprint:
        parts: Fingerprint = {}
        for stage in self.own_stages():
            own = of_callable((stage.kind, stage.run), "the function")
            parts |= {f"{label} of the stage {stage.name}": aspects for label, aspects in own.items()}
        return parts

    def own_stages(self) -> Sequence[Stage]:
        """Return the stages that the user added, loading their code if need be."""
        if self._stages is not None:
            return self._stages
        references = self.description.get("stages", {})
        for name, reference in references.items():
            if reference is None:
                raise InputError(
                    f"The study's stage {name!r} was given as a Python object: repeat the call of "
                    "tuner.tune, and use the study that it returns."
                )
        return load_stages(references.values(), Path(self.description.get("base", ".")))

    def read_instances(self, source: Any, **options: Any) -> tuple[list[Member], Payloads]:
        if isinstance(source, InstanceList):
            source = [str(line.file()) for line in source]
        reading = ReadOptions.of(**self.description.get("reading", {}) | options)
        loaded = without_copies(load(source, self.description.get("family"), None, reading))
        return [entry.member for entry in loaded], {entry.member.key: entry.payload for entry in loaded}

    def baselines(self, definition: Definition) -> dict[str, Params]:
        # The standard ones always run, and those that the space holds come first.
        standard = standard_configurations()
        starts = super().baselines(definition)
        held = {n: p for n, p in standard.items() if n in starts and p.items() <= starts[n].items()}
        others = {f"nearest to {n}" if n in standard else n: p for n, p in starts.items() if n not in held}
        return held | standard | others

    def shipped_baselines(self, definition: Definition, space: Space) -> list[Baseline]:
        return shipped_baselines(definition, space)

    def sibling_labels(self, member: Member, payload: Any) -> list[str]:
        family, items = KnapsackMember.of(member).family, unpack_items(payload) if payload else None
        if items is None:
            return [(family and published.item_set_of(member.name)) or member.key]
        replicate = family and published.replicate_of(member.name)
        looser = [item_set(member.name, None, *items), replicate and f"{family} {replicate}"]
        return [item_set(member.name, family, *items) or member.key, *filter(None, looser)]

    def arguments(self, params: Params) -> list[str]:
        params, own = without_limit(params)
        settings = [word for name, value in params.items() for word in ("--set", f"{name}={value}")]
        limit = ["--time-limit", str(own.seconds)] if own.seconds else []
        limit += ["--work-limit", str(own.work)] if own.work else []
        more = stage_options(self.description) + self._reading_flags()
        return ["dckp-tuner", "solve", "{instance}", "--config", "default", *settings, *limit, *more]

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        solve = ["dckp-tuner", "solve", "FILE", "--config", "tuned.json"]
        if definition.time_parameter is None:  # a tuned limit is in the export
            seconds, work = definition.limit.seconds, definition.limit.work
            solve += ["--work-limit", str(work)] if work else ["--time-limit", f"{seconds:g}"]
        commands = [export, shlex.join(solve + stage_options(self.description) + self._reading_flags())]
        return Usage(
            "Export it, then solve with it.", "FILE is an instance like those it was tuned on.", commands
        )

    def _reading_flags(self) -> list[str]:
        reading = self.description.get("reading", {})
        return [word for key, value in reading.items() for word in (f"--{key}", value)]
