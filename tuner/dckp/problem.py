"""The knapsack with conflicts as a study's problem: references, gaps and baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from heuristics import pipeline, presets
from heuristics.stage import Stage
from instances.best_known import read_best_known
from instances.collection import NamedInstance
from instances.errors import InputError
from instances.packing import unpack
from tuner.dckp.members import load, tell_missing_values, without_copies
from tuner.dckp.objectives import WORST_GAP, gap, gap_trace, mean_gap
from tuner.dckp.stages import load_stages, stage_options
from tuner.dckp.target import compiled_target, warm_up, without_time_limit
from tuner.observation import Observation
from tuner.study.definition import Definition, Member, Objective
from tuner.study.new_records import is_new_record
from tuner.study.problem import Evaluation, Payloads
from tuner.target import Limit, Outcome, Params, Target

# About ten milliseconds: near enough to the optimum to put all instances on one scale.
REFERENCE_WORK = 10_000


class KnapsackProblem:
    def __init__(self, description: Mapping[str, Any], stages: Sequence[Stage] | None = None) -> None:
        self._description, self._stages = description, stages

    def target(self) -> Target:
        if self._stages is not None:
            return compiled_target(self._stages)
        references = self._description.get("stages", {})
        for name, reference in references.items():
            if reference is None:
                raise InputError(
                    f"The study's stage {name!r} was given as a Python object: repeat the call of "
                    "tuner.tune, and use the study that it returns."
                )
        return compiled_target(load_stages(references.values(), Path(self._description.get("base", "."))))

    def read_instances(self, source: Any, definition: Definition) -> tuple[list[Member], Payloads]:
        loaded = without_copies(load(source, self._description.get("family"), None))
        return [entry.member for entry in loaded], {entry.member.key: entry.payload for entry in loaded}

    def with_best_known(self, members: Sequence[Member], payloads: Payloads, csv: Path) -> list[Member]:
        table, valued = read_best_known(csv), []
        for member in members:
            known = table.lookup(NamedInstance(member.name, member.family, "", unpack(payloads[member.key])))
            valued.append(member.model_copy(update={"best_known": known.value}) if known else member)
        tell_missing_values(valued, csv)
        return valued

    def with_references(self, members: Sequence[Member], payloads: Payloads) -> list[Member]:
        def reference(member: Member) -> int:
            if member.best_known is not None:
                return member.best_known
            return pipeline.solve(unpack(payloads[member.key]), {}, work_limit=REFERENCE_WORK).solution.profit

        warm_up({})
        return [member.model_copy(update={"reference": reference(member)}) for member in members]

    def score(self, outcome: Outcome, member: Member, objective: Objective, limit: Limit) -> Outcome:
        if outcome.cost is None:
            return outcome
        assert member.reference is not None
        trace = gap_trace(outcome.trace, member.reference)
        if objective == "anytime":
            return replace(outcome, cost=mean_gap(trace, limit.work or limit.seconds or 1), trace=trace)
        return replace(outcome, cost=gap(outcome.details["profit"], member.reference), trace=trace)

    def observe(self, runs: Sequence[Evaluation], objective: Objective, limit: Limit) -> list[Observation]:
        member = runs[0].member
        profits = [run.outcome.details.get("profit", 0) for run in runs]
        reference = max(profits) if member.best_known is None else member.best_known
        member = member.model_copy(update={"reference": reference})
        observations = []
        for run, profit in zip(runs, profits, strict=True):
            scored = self.score(run.outcome, member, objective, limit)
            observations.append(
                Observation(
                    run.config,
                    member.name,
                    member.key,
                    run.seed,
                    cost=WORST_GAP if scored.cost is None else scored.cost,
                    gap=WORST_GAP if scored.cost is None else gap(profit, reference),
                    seconds=scored.seconds,
                    hit=None if member.best_known is None else profit >= member.best_known,
                    new_record=is_new_record(member, run.outcome),
                    size=member.size,
                    density=member.density,
                    trace=scored.trace,
                    error=scored.error,
                )
            )
        return observations

    def cost_name(self, definition: Definition) -> str:
        unknown = sum(member.best_known is None for member in definition.train)
        short_run = "a short run of the default configuration"
        reference = short_run if unknown == len(definition.train) else "the best known value"
        if 0 < unknown < len(definition.train):
            reference += f" (on {unknown} instances, to {short_run})"
        measure = "the gap, averaged over the run," if definition.objective == "anytime" else "the gap"
        return f"{measure} in % to {reference}"

    def baselines(self, definition: Definition) -> dict[str, Params]:
        # A study of the paper's methods is judged against the paper's choice, not against our default.
        standard = standard_configurations()
        return {s.name: standard[s.name] for s in definition.starts if s.name in standard} | standard

    def arguments(self, params: Params) -> list[str]:
        params, seconds = without_time_limit(params)
        settings = [word for name, value in params.items() for word in ("--set", f"{name}={value}")]
        limit = ["--time-limit", str(seconds)] if seconds else []
        stages = stage_options(self._description)
        return ["dckp-tuner", "solve", "{instance}", "--config", "default", *settings, *limit, *stages]


def standard_configurations() -> dict[str, Params]:
    """The default, and the paper's two best methods."""
    return {name: presets.preset(name) or {} for name in ("default", *presets.PAPER_BEST)}
