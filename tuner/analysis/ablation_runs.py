"""Makes the runs of an ablation: one sample orders the changes, and another measures them."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from tuner.analysis.ablation_gains import Costs, ordering_gain
from tuner.analysis.ablation_path import Move, Walk
from tuner.analysis.evaluation import draw_sample, evaluate
from tuner.core.progress import notice
from tuner.core.target import Limit, Params
from tuner.study.definition import Definition, Member
from tuner.study.settings import check_count
from tuner.study.store import Store
from tuner.study.study import Study

FEWEST_TO_DIVIDE = 12


@dataclass(frozen=True)
class Sample:
    members: list[Member]
    seeds: int
    skipped_seeds: int = 0

    @property
    def runs(self) -> int:
        return len(self.members) * self.seeds


def draw_samples(definition: Definition, sample: int, seeds: int | None) -> tuple[Sample, Sample]:
    """Return the sample that orders the changes and the sample that measures their gains.

    They share no runs, because measuring on the runs that chose a change would overstate its gain.
    """
    check_count("sample", sample)
    if seeds is not None:
        check_count("seeds", seeds)
    members = draw_sample(list({member.key: member for member in definition.train}.values()), sample)
    seeds = 1 if definition.deterministic else seeds
    if len(members) >= FEWEST_TO_DIVIDE:
        random.Random(0).shuffle(members)
        third = len(members) // 3
        return Sample(members[:third], seeds or 1), Sample(members[third:], seeds or 1)
    seeds = seeds or math.ceil(sample / 2 / len(members))
    return Sample(members, seeds), Sample(members, seeds, 0 if definition.deterministic else seeds)


@dataclass(frozen=True)
class Measurement:
    study: Study
    store: Store
    ends: list[Params]
    limit: Limit
    jobs: int | None
    scheduler: str | None

    def walk(self, ordering: Sample, measuring: Sample) -> tuple[list[Move], list[Costs]]:
        """Return the steps, and the costs before the first step and after each."""
        walk = Walk(self.study.space, *self.ends)
        count = len(walk.changes)
        most = (walk.most_trials + 2) * ordering.runs + (count + 1) * measuring.runs
        notice(f"Up to {count} changes to order and measure, in at most {most} runs.")

        def gains(current: Params, candidates: Sequence[Params]) -> list[float]:
            before, *after = self.costs([current, *candidates], ordering)
            return [ordering_gain(before, costs) for costs in after]

        moves = []
        for move in walk.greedy(gains):
            moves.append(move)
            notice(f"Step {len(moves)}: {', '.join(move.names)}")
        return moves, self.costs([self.ends[0], *(move.params for move in moves)], measuring)

    def costs(self, configs: Sequence[Params], sample: Sample) -> list[Costs]:
        # Include the tuned configuration, or a step that always fails would look like a broken set-up.
        named = {str(number): params for number, params in enumerate([self.ends[1], *configs])}
        runs = evaluate(
            self.study,
            self.store,
            named,
            sample.members,
            self.study.payloads(sample.members),
            seeds=sample.skipped_seeds + sample.seeds,
            limit=self.limit,
            jobs=self.jobs,
            scheduler=self.scheduler,
        )

        def costs_on(member: Member, name: str) -> list[float | None]:
            own = [outcome for (config, _), outcome in runs[member.key].items() if config == name]
            return [
                self.study.objective.score(o, member, self.limit).cost for o in own[sample.skipped_seeds :]
            ]

        return [[costs_on(member, name) for member in sample.members] for name in list(named)[1:]]
