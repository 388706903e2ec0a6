"""Turns the held-out runs on a family into a column of the transfer matrix, its tests and its verdict."""

from collections.abc import Mapping, Sequence

from tuner.analysis.comparison import Summary, reference_name
from tuner.analysis.inference import mean
from tuner.analysis.validation import goal_name
from tuner.analysis.verdict import judge
from tuner.experiments.design import POOLED, Design
from tuner.experiments.reruns import HeldOutRuns
from tuner.experiments.results import BaselineCell, Cell, Checkpoint, Tested, Tuned
from tuner.experiments.tuning import Repeat

_OWN = "\0own"
"""The row of the family's own winners, under a name that no baseline has."""


class Assessment:
    """The results on one family.

    The instances are the units of every test. A row's cost on an instance is the mean over its repeats, so
    a test says whether these winners are better on further instances; the spread over the repeats shows how
    much another seed of the tuner would change. The family's own winners are tested against the baselines,
    against the other families' winners, and against those tuned on all. These are three questions, so Holm's
    correction applies within each.
    """

    def __init__(self, design: Design, own: Tuned, runs: HeldOutRuns) -> None:
        self._design, self._own, self._runs = design, own, runs
        rows = {_OWN: self._names(own.name)} | {b.name: [b.name] for b in runs.baselines}
        self._against_baselines = runs.compare(rows, [b.name for b in runs.baselines if not b.in_space])

    def tested(self) -> Tested:
        study, winners, summary = self._runs.study, self._own.winners, self._against_baselines[0]
        params = {baseline.name: baseline.params for baseline in self._runs.baselines}
        params[_OWN] = winners[0].params if all(w.params == winners[0].params for w in winners) else {}
        verdict = judge(self._against_baselines, params, self._runs.baselines, start=self._own.best.start)
        objective, limit = study.objective.under(self._runs.limit), self._runs.limit
        if objective.measures_time:
            cost = objective.cost_name(goal_name(study, list(self._runs.members)))
        else:
            is_relative = objective.reference_name(study.definition)
            cost = (
                objective.cost_name(reference_name(self._runs.observations))
                if is_relative
                else study.cost_name
            )
        return Tested(
            name=self._own.name,
            instances=summary.instances,
            held_out=len({member.key for member in study.definition.held_out}),
            units=summary.units,
            seeds=self._design.seeds,
            time_limit=limit.seconds,
            work_limit=limit.work,
            limit_was_tuned=study.definition.time_parameter is not None,
            cost=cost,
            failure_rule=objective.failure_rule * any(run.failed for run in self._runs.observations),
            noun=objective.noun,
            unit=objective.unit,
            finding=verdict.finding,
            claim=verdict.claim,
            verdict=str(verdict),
            baseline=next((b.label for b in self._runs.baselines if b.name == verdict.baseline), None),
        )

    def baselines(self) -> list[BaselineCell]:
        return [
            BaselineCell(b.label, self._own.name, b.in_space, s.mean_cost, s.failed_runs, s.versus)
            for b, s in zip(self._runs.baselines, self._against_baselines[1:], strict=True)
        ]

    def cells(self) -> list[Cell]:
        sources = dict.fromkeys([self._own.name, *(entrant.tuned_on for entrant in self._runs.entrants)])
        summaries = self._runs.compare({source: self._names(source) for source in sources}, [POOLED])
        return [
            Cell(s.name, self._own.name, self._by_repeat(s.name), s.mean_cost, s.failed_runs, s.versus)
            for s in summaries
        ]

    def checkpoints(self, pooled_families: int) -> list[Checkpoint]:
        name, checkpoints = self._own.name, []
        runs = mean(winner.runs for winner in self._own.winners)
        for share in sorted({entrant.share for entrant in self._runs.entrants}):
            rows = {name: self._names(name, share)}
            if pooled_families and share == 1 / pooled_families:
                rows[POOLED] = self._names(POOLED)
            own, *pooled = self._runs.compare(rows)
            by_repeat, versus = self._by_repeat(name, share), pooled[0].versus if pooled else None
            checkpoints.append(Checkpoint(name, share, int(share * runs), by_repeat, own.mean_cost, versus))
        return checkpoints

    def _names(self, tuned_on: str, share: float = 1) -> list[str]:
        return [e.name for e in self._runs.entrants if (e.tuned_on, e.share) == (tuned_on, share)]

    def _by_repeat(self, tuned_on: str, share: float = 1) -> list[float | None]:
        costs = {
            e.repeat: self._summary(e.name).mean_cost
            for e in self._runs.entrants
            if (e.tuned_on, e.share) == (tuned_on, share)
        }
        return [costs.get(repeat) for repeat in range(1, self._design.repeats + 1)]

    def _summary(self, name: str) -> Summary:
        return self._runs.compare({name: [name]})[0]


def sibling_warnings(repeats: Mapping[str, Sequence[Repeat]], runs: Mapping[str, HeldOutRuns]) -> list[str]:
    """Warn where a family's held-out instances are siblings of the instances that another is tuned on."""
    warnings = []
    trained_on = {
        name: _sibling_labels(group[0], train=True) for name, group in repeats.items() if name != POOLED
    }
    for name, held_out in runs.items():
        labels = _sibling_labels(repeats[name][0], train=False)
        for source in dict.fromkeys(
            e.tuned_on for e in held_out.entrants if e.tuned_on not in (name, POOLED)
        ):
            known = set().union(*trained_on[source])
            if related := sum(bool(own & known) for own in labels):
                warnings.append(
                    f"{related} of the {len(labels)} held-out instances of {name} are siblings of training "
                    f"instances of {source}, so winners that were tuned on those may look better on {name} "
                    "than they are."
                )
    return warnings


def _sibling_labels(repeat: Repeat, train: bool) -> list[set[str]]:
    study = repeat.study
    with study.store() as store:
        members = study.definition.train if train else repeat.family.tested
        return [set(study.kind.sibling_labels(member, store.instance(member.key))) for member in members]
