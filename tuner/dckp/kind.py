"""The knapsack heuristics as a kind of target: references, gaps and baselines."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from heuristics.stage import Stage
from instances import published
from instances.best_known import Paths, read_best_known
from instances.collection import NamedInstance
from instances.options import ReadOptions
from instances.packing import unpack, unpack_items
from instances.siblings import item_set
from instances.units import plain
from tuner.core.errors import InputError
from tuner.core.target import Limit, Outcome, Params, Payloads, Target
from tuner.dckp import references
from tuner.dckp.certificates import is_new_record, keep_new_record
from tuner.dckp.configs import standard_configurations
from tuner.dckp.continuing import as_stored, current_release
from tuner.dckp.gaps import WORST_GAP, gap
from tuner.dckp.members import KnapsackMember, load, tell_missing_values, without_copies
from tuner.dckp.objectives import OBJECTIVES, TIME_TO_BEST
from tuner.dckp.planning import define_knapsack_study
from tuner.dckp.settings import KnapsackSettings
from tuner.dckp.stages import load_stages, stage_options
from tuner.dckp.target import compiled_target, without_time_limit
from tuner.study.changes import some_of
from tuner.study.definition import Definition, Member
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.objects import of_callable
from tuner.study.kind import Plan, StoredPayloads, TargetKind, Usage
from tuner.study.objective import Objective
from tuner.study.observation import Evaluation, Observation
from tuner.study.time_objective import TimeObjective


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
        objective = cls.objective(settings.objective)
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
        return replace(plan, definition=as_stored(plan, stored), payloads=new)

    def changes(self, stored: Definition, wanted: Definition) -> list[str]:
        before = {member.key: member.best_known for member in map(KnapsackMember.of, stored.train)}
        after = map(KnapsackMember.of, wanted.train)
        revalued = [m.name for m in after if before.get(m.key, m.best_known) != m.best_known]
        return [f"best-known values differ for {some_of(revalued)}"] if revalued else []

    def target(self) -> Target:
        return compiled_target(self._own_stages())

    def fingerprint(self) -> Fingerprint:
        parts: Fingerprint = {}
        for stage in self._own_stages():
            own = of_callable((stage.kind, stage.run), "the function")
            parts |= {f"{label} of the stage {stage.name}": aspects for label, aspects in own.items()}
        return parts

    def _own_stages(self) -> Sequence[Stage]:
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

    def reading_with(self, options: Mapping[str, Any]) -> "KnapsackKind":
        reading = {**self.description.get("reading", {}), **options}
        return KnapsackKind({**self.description, "reading": reading}, self._stages)

    def read_instances(self, source: Any) -> tuple[list[Member], Payloads]:
        options = ReadOptions.of(**self.description.get("reading", {}))
        loaded = without_copies(load(source, self.description.get("family"), None, options))
        return [entry.member for entry in loaded], {entry.member.key: entry.payload for entry in loaded}

    def with_reference_values(
        self, members: Sequence[Member], payloads: Payloads, definition: Definition, file: Paths | None
    ) -> list[Member]:
        stored = {m.key: m.best_known for m in map(KnapsackMember.of, definition.train + definition.held_out)}
        table = None if file is None else read_best_known(file)

        def value(member: KnapsackMember) -> int | None:
            if table is not None:
                named = NamedInstance(member.name, member.family, "", unpack(payloads[member.key]))
                if known := table.lookup(named):
                    return known.value
            return stored.get(member.key)

        valued = [m.model_copy(update={"best_known": value(m)}) for m in map(KnapsackMember.of, members)]
        if file is not None:
            tell_missing_values(valued, file)
        if references.is_goal(definition):
            valued = references.with_references(valued, payloads, definition)
        return list(valued)

    def with_references(self, definition: Definition, payloads: Payloads) -> list[Member]:
        return [
            *references.with_references(list(map(KnapsackMember.of, definition.train)), payloads, definition)
        ]

    def note_run(self, directory: Path, member: Member, outcome: Outcome) -> None:
        keep_new_record(directory, KnapsackMember.of(member), outcome)

    def observe(self, runs: Sequence[Evaluation], objective: Objective, limit: Limit) -> list[Observation]:
        member = KnapsackMember.of(runs[0].member)
        profits = [run.outcome.details.get("profit", 0) for run in runs]
        reference = max(profits) if member.best_known is None else member.best_known
        if objective.name != TIME_TO_BEST.name:
            member = member.model_copy(update={"reference": reference})
        observations = []
        for run, profit in zip(runs, profits, strict=True):
            scored = objective.score(run.outcome, member, limit)
            # The gap that a timeout leaves guides the search, but is no part of the penalised mean.
            is_lost = scored.cost is None or scored.status == "timeout"
            observations.append(
                Observation(
                    run.config,
                    member.name,
                    member.key,
                    run.seed,
                    cost=objective.worst_cost(limit) if is_lost else scored.cost,
                    gap=WORST_GAP if scored.cost is None else gap(profit, reference),
                    seconds=scored.seconds,
                    hit=None if member.best_known is None else profit >= member.best_known,
                    new_record=is_new_record(member, run.outcome),
                    size=member.size,
                    density=member.density,
                    trace=scored.trace,
                    error=scored.error,
                    solved=scored.status == "solved" if isinstance(objective, TimeObjective) else None,
                )
            )
        return observations

    def reference(self, definition: Definition) -> str:
        return references.reference_name(list(map(KnapsackMember.of, definition.train)), definition)

    def baselines(self, definition: Definition) -> dict[str, Params]:
        # The standard ones always run, and those that the space holds come first.
        standard = standard_configurations()
        starts = super().baselines(definition)
        held = {n: p for n, p in standard.items() if n in starts and p.items() <= starts[n].items()}
        others = {f"nearest to {n}" if n in standard else n: p for n, p in starts.items() if n not in held}
        return held | standard | others

    def sibling_labels(self, member: Member, payload: Any) -> list[str]:
        family, items = KnapsackMember.of(member).family, unpack_items(payload) if payload else None
        if items is None:
            return [(family and published.item_set_of(member.name)) or member.key]
        replicate = family and published.replicate_of(member.name)
        looser = [item_set(member.name, None, *items), replicate and f"{family} {replicate}"]
        return [item_set(member.name, family, *items) or member.key, *filter(None, looser)]

    def arguments(self, params: Params) -> list[str]:
        params, seconds = without_time_limit(params)
        settings = [word for name, value in params.items() for word in ("--set", f"{name}={value}")]
        limit = ["--time-limit", str(seconds)] if seconds else []
        more = stage_options(self.description) + self._reading_flags()
        return ["dckp-tuner", "solve", "{instance}", "--config", "default", *settings, *limit, *more]

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        solve = ["dckp-tuner", "solve", "FILE", "--config", "tuned.json"]
        if definition.limit.work is not None:
            solve += ["--work-limit", str(definition.limit.work)]
        elif definition.time_parameter is None:  # a tuned limit is in the export
            solve += ["--time-limit", f"{definition.limit.seconds:g}"]
        commands = [export, shlex.join(solve + stage_options(self.description) + self._reading_flags())]
        return Usage(
            "Export it, then solve with it.", "FILE is an instance like those it was tuned on.", commands
        )

    def instance_facts(self, member: Member) -> dict[str, str | int | None]:
        known = KnapsackMember.of(member)
        value = None if known.best_known is None else plain(known.units.profit(known.best_known))
        return {"Family": known.family, "Best known": str(value) if isinstance(value, float) else value}

    def _reading_flags(self) -> list[str]:
        reading = self.description.get("reading", {})
        return [word for key, value in reading.items() for word in (f"--{key}", value)]
