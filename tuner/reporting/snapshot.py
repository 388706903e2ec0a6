"""Reads a study once, so that all parts of a report show the same moment of it."""

import math
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

from tuner.analysis.ablation import read_ablation
from tuner.analysis.baselines import all_baselines
from tuner.analysis.training_runs import excess_costs
from tuner.analysis.validation import Validation, read_validation, verdict_of
from tuner.core.errors import InputError
from tuner.core.lock import is_locked
from tuner.core.paths import unmistakable
from tuner.core.target import Limit, Params
from tuner.racing.interface import Standing
from tuner.reporting.contest import Contest, Measure
from tuner.reporting.drawing import LARGEST_COST, drawable
from tuner.study.layout import LOCK_FILE
from tuner.study.observation import Observation
from tuner.study.store import StoredRun
from tuner.study.study import Study

_Document = TypeVar("_Document")


class Snapshot:
    def __init__(self, study: Study) -> None:
        self.study, self.definition = study, study.definition
        self.warnings: list[str] = []
        self.baselines = all_baselines(study)
        held_out, self.ablation = self._optional(read_validation), self._optional(read_ablation)
        training = self._optional(partial(read_validation, training=True))
        self.verdict = verdict_of(study, held_out) if held_out else None
        self.validation, self.on_training = held_out and held_out.labelled(), training and training.labelled()
        # A running study keeps writing. In this order, each read refers only to rows in the later reads.
        self.incumbents = study.incumbents()
        standings = study.standings()
        stored = study.results()
        self.runs = [_clipped(run) for run in stored]
        costs = [run.outcome.cost for run in stored] + [
            run.cost for run in (held_out.observations if held_out else [])
        ]
        if any(abs(cost or 0) > LARGEST_COST for cost in costs):
            self.warnings.append(
                f"Charts and parameter effects take costs beyond {LARGEST_COST:g} at that value."
            )
        self.configurations = {entry.number: entry for entry in study.configurations()}

        self.ranking, self.front = standings.ranking, standings.front
        self.caveats = standings.caveats(study.objective.if_all_tie)
        self.standings = {standing.configuration.number: standing for standing in self.ranking}
        self.winner = self.ranking[0] if self.ranking else None
        unfinished = "running" if is_locked(study.directory / LOCK_FILE) else "stopped"
        self.state = "finished" if standings.finished else unfinished
        self.measure = Measure(study.objective, study.objective.reference_name(self.definition))

    def _optional(self, read: Callable[[Study], _Document]) -> _Document | None:
        """Read a stored result. If it is damaged, add a warning to the report and return None."""
        try:
            return read(self.study)
        except InputError as error:
            self.warnings.append(str(error))
            return None

    @property
    def place(self) -> str:
        """Return the study's directory, spelled so that it cannot be taken for a flag or a built-in study."""
        return unmistakable(self.study.directory)

    def command(self, verb: str, *arguments: str) -> str:
        """Return a shell command that applies ``verb`` to this study."""
        return shlex.join(["dckp-tuner", verb, self.place, *arguments])

    def name(self, number: int) -> str:
        """Return a configuration's display name, such as "#7" or "#1 (default)"."""
        params = self.configurations[number].params
        start = next((start.name for start in self.definition.starts if start.params == params), None)
        return f"#{number} ({self.label(start)})" if start else f"#{number}"

    def label(self, name: str) -> str:
        """Return the display name of the start or baseline called ``name``."""
        return next((baseline.label for baseline in self.baselines if baseline.name == name), name)

    def standing_of(self, params: Params) -> Standing | None:
        return next((standing for standing in self.ranking if standing.configuration.params == params), None)

    def other_than_winner(self, number: int) -> str:
        """Describe configuration ``number`` if it is not the current winner, and else return ""."""
        if self.winner is None or number == self.winner.configuration.number:
            return ""
        if any(standing.configuration.number == number for standing in self.front):
            which = "a quicker" if self.definition.within is None else "another"
            return f"#{number}, {which} point of the Pareto front"
        return f"#{number}, an earlier winner"

    @cached_property
    def estimates(self) -> dict[int, float]:
        """Return the estimated training cost of each configuration that has one, by its number."""
        return {number: drawable(s.cost) for number, s in self.standings.items() if math.isfinite(s.cost)}

    def observation(self, run: StoredRun) -> Observation:
        """Return a run of tuning in the form that tables and charts take."""
        member, outcome = self.definition.train[run.request.instance], run.outcome
        identity = self.name(run.request.configuration), member.name, member.key, run.request.seed
        return Observation(
            *identity, outcome.cost, None, outcome.seconds, trace=outcome.trace, error=outcome.error
        )

    def contest_of(self, validation: Validation) -> Contest:
        """Prepare a validation's runs for tables and charts."""
        limit = Limit(validation.time_limit, validation.work_limit)
        reference = validation.reference if self.measure.reference else ""
        measure = Measure(
            self.study.objective.under(limit),
            reference,
            validation.goal,
            validation.configs[0].mean == "geometric",
        )
        cutoff = limit.cutoff if measure.timed else None
        return Contest(
            validation.configs,
            validation.observations,
            measure,
            bool(limit.work),
            cutoff,
            validation.baseline,
        )

    @cached_property
    def excess(self) -> dict[int, float]:
        """Return each configuration's cost adjusted for instance difficulty. See ``excess_costs``."""
        strata = [member.stratum for member in self.definition.train]
        return excess_costs(self.runs, strata, self.definition.cutoff)


def _clipped(run: StoredRun) -> StoredRun:
    cost = run.outcome.cost
    if cost is None or cost == drawable(cost):
        return run
    return replace(run, outcome=replace(run.outcome, cost=drawable(cost)))
