"""A user's own target as a problem: a Python function, a command, or an irace target runner."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.irace.words import quote_word, split_words
from tuner.observation import Observation
from tuner.own.instances import list_values, members_of
from tuner.study.definition import Definition, Member, Objective
from tuner.study.problem import Evaluation, Payloads
from tuner.target import Limit, Outcome, Params, Target
from tuner.targets.function import FunctionTarget
from tuner.targets.importing import load_object
from tuner.targets.process import plain_number


class OwnProblem:
    def __init__(self, description: Mapping[str, Any], live: Target | None = None) -> None:
        self._description, self._live = description, live

    def target(self) -> Target:
        if self._live is not None:
            return self._live
        if self._description["kind"] != "function":
            return self._program()
        program = self._description["program"]
        if program["function"] is None:
            raise InputError(
                f"The study's target, {program['name']}, was defined in a script or notebook, so only that "
                "can run it: repeat the call of tuner.tune there, and use the study that it returns."
            )
        return FunctionTarget(load_object(program["function"], Path(self._description["base"] or ".")))

    def _program(self) -> Any:
        if self._description["kind"] == "irace":
            from tuner.irace.runner import RunnerTarget

            return RunnerTarget.from_json(self._description["program"])
        from tuner.targets.command import CommandTarget

        return CommandTarget.from_json(self._description["program"])

    def read_instances(self, source: Any, definition: Definition) -> tuple[list[Member], Payloads]:
        values = list_values(source, Path() if self._description["base"] else None)
        if self._description["kind"] != "irace":
            return members_of(values)
        return members_of([quote_word(str(value)) for value in values], words_of=split_words)

    def with_best_known(self, members: Sequence[Member], payloads: Payloads, csv: Path) -> list[Member]:
        raise InputError("Best-known values apply to knapsack studies only.")

    def with_references(self, members: Sequence[Member], payloads: Payloads) -> list[Member]:
        return list(members)

    def score(self, outcome: Outcome, member: Member, objective: Objective, limit: Limit) -> Outcome:
        return outcome

    def observe(self, runs: Sequence[Evaluation], objective: Objective, limit: Limit) -> list[Observation]:
        best = min((run.outcome.cost for run in runs if run.outcome.cost is not None), default=math.nan)

        def gap(cost: float | None) -> float | None:
            if cost is None or cost == best:
                return None if cost is None else 0.0
            percent = 100 * (cost - best) / abs(best) if best else math.inf
            return percent if math.isfinite(percent) else None

        return [
            Observation(
                run.config,
                run.member.name,
                run.member.key,
                run.seed,
                run.outcome.cost,
                gap(run.outcome.cost),
                run.outcome.seconds,
                error=run.outcome.error,
            )
            for run in runs
        ]

    def cost_name(self, definition: Definition) -> str:
        return "the target's cost"

    def baselines(self, definition: Definition) -> dict[str, Params]:
        return {start.name: start.params for start in definition.starts}

    def arguments(self, params: Params) -> list[str]:
        kind = self._description["kind"]
        if kind == "function":
            return [f"--{k}={plain_number(v) if isinstance(v, float) else v}" for k, v in params.items()]
        program = self._program()
        return list(program.switches(params) if kind == "irace" else program.arguments(params))
