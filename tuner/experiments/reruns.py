"""Makes an experiment's runs after tuning: to choose each family's best, and to test the winners."""

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from tuner.analysis.baselines import Baseline, baselines_of, start_named
from tuner.analysis.comparison import Summary, charge_failures, runs_by_config
from tuner.analysis.evaluation import Configs, observe
from tuner.analysis.validation import equal_limits, summarise
from tuner.analysis.validation_instances import sibling_units
from tuner.core.documents import write_document
from tuner.core.paths import file_name
from tuner.core.target import Limit, Params
from tuner.execution.joblib_backend import active_config
from tuner.experiments.design import POOLED, Design, budget_shares, transfers
from tuner.experiments.results import Tuned, Winner
from tuner.experiments.tuning import Repeat
from tuner.experiments.workers import SharedWorkers
from tuner.study.definition import Member
from tuner.study.export import export_document
from tuner.study.observation import Observation
from tuner.study.study import Study


@dataclass(frozen=True)
class Entrant:
    """The incumbent of a study after a ``share`` of its runs. At a share of 1 it is the winner."""

    tuned_on: str
    repeat: int
    share: float = 1

    @property
    def name(self) -> str:
        return f"{self.tuned_on}, repeat {self.repeat}, after {self.share:.4f}"


@dataclass(frozen=True)
class HeldOutRuns:
    """The runs on one family's held-out instances."""

    study: Study
    """The family's first study, which stores the runs."""
    members: Sequence[Member]
    limit: Limit
    entrants: Sequence[Entrant]
    baselines: Sequence[Baseline]
    observations: Sequence[Observation]
    """Named as the entrants and the baselines are. Failed runs have been given a cost."""
    units: Mapping[str, str]

    def compare(self, rows: Mapping[str, Sequence[str]], outside: Sequence[str] = ()) -> list[Summary]:
        """Test the first row against each other. A row's cost on an instance is the mean of its members'.

        The p-values of the rows in ``outside`` are corrected among themselves, apart from the others.
        """
        by_name: dict[str, list[Observation]] = {}
        for run in self.observations:
            by_name.setdefault(run.config, []).append(run)
        runs = [replace(run, config=row) for row, names in rows.items() for n in names for run in by_name[n]]
        return summarise(self.study, runs, self.units, self.limit, outside)[0]


@dataclass(frozen=True)
class Rerunner:
    """Runs configurations on fresh seeds. A family's runs are stored in its first study, and reused."""

    design: Design
    workers: SharedWorkers
    jobs: int | None
    """What the user asked for. Without it, an active ``joblib.parallel_config`` decides."""

    def choose_best(self, repeats: Sequence[Repeat]) -> Tuned:
        """Choose among a family's winners by fresh runs of training instances, and export the best.

        A winner's own training cost is no fair guide: it won because its runs were lucky, and each race
        ran other instances.
        """
        first, winners = repeats[0], [_winner_of(repeat) for repeat in repeats]
        members, best = self.design.choosing_instances(first.study.definition), winners[0]
        if any(winner.params != best.params for winner in winners):
            summaries = self._compare_on_training(first, winners, members)
            winners = [replace(w, training_cost=s.mean_cost) for w, s in zip(winners, summaries, strict=True)]
            ranks = [(s.failed_runs, math.inf if s.mean_cost is None else s.mean_cost) for s in summaries]
            best = winners[ranks.index(min(ranks))]
        definition, name = first.study.definition, first.family.name
        tuned = Tuned(
            name=name,
            budget=str(definition.budget),
            training_instances=len(definition.train),
            choosing_instances=len(members),
            winners=winners,
            best_repeat=best.repeat,
            export=f"best/{file_name(name)}.json",
            space=definition.space,
        )
        study = repeats[winners.index(best)].study
        document = export_document(study, [study.winner()])
        document["provenance"]["experiment"] = {
            "family": name,
            "repeat": best.repeat,
            "fresh_training_costs": {str(winner.repeat): winner.training_cost for winner in winners},
        }
        write_document(self.design.directory / tuned.export, document)
        return tuned

    def _compare_on_training(
        self, first: Repeat, winners: Sequence[Winner], members: Sequence[Member]
    ) -> list[Summary]:
        longest = max(winner.params.get(_limit_parameter(first), 0) for winner in winners)
        configs, limit = equal_limits(first.study, {str(w.repeat): w.params for w in winners}, None, longest)
        by_config = runs_by_config(self._observe(first, configs, members, limit))
        return [summarise(first.study, by_config[name], {}, limit)[0][0] for name in configs]

    def test(
        self, name: str, repeats: Mapping[str, Sequence[Repeat]], tuned: Mapping[str, Tuned]
    ) -> HeldOutRuns:
        """Run all winners, its own earlier incumbents and its baselines on a family's held-out instances."""
        first = repeats[name][0]
        study, family = first.study, first.family
        entrants = {}
        for source in tuned.values():
            its_family = repeats[source.name][0].family
            for winner in source.winners if transfers(its_family, family) else ():
                params = dict(winner.params)
                # The limit is that of the family that is tested.
                params.pop(_limit_parameter(repeats[source.name][0]), None)
                entrants[Entrant(source.name, winner.repeat)] = params
        shares = budget_shares(len(tuned) - 1 if POOLED in tuned else 0)
        for repeat in repeats[name]:
            for share, params in zip(shares, _incumbents_at(repeat.study, shares), strict=True):
                entrants[Entrant(name, repeat.number, share)] = params
        baselines = baselines_of(study, family.tested)
        configs = {e.name: params for e, params in entrants.items()} | {b.name: b.params for b in baselines}
        own_limit = tuned[name].best.params.get(_limit_parameter(first))
        configs, limit = equal_limits(study, configs, None, own_limit)
        payloads = study.payloads(family.tested)
        members = study.objective.validation_references(family.tested, payloads, study.definition, None)
        runnable: Configs = configs | {b.name: b.runnable(limit) for b in baselines if b.choose}
        observations = charge_failures(self._observe(first, runnable, members, limit))
        units = sibling_units(study, members, payloads)
        return HeldOutRuns(study, members, limit, list(entrants), baselines, observations, units)

    def _observe(
        self, first: Repeat, configs: Configs, members: Sequence[Member], limit: Limit
    ) -> list[Observation]:
        study, payloads, scheduler = first.study, first.study.payloads(members), self.workers.scheduler
        backend, n_jobs = active_config()
        left_to_joblib = scheduler is None and (backend is not None or (n_jobs and not self.jobs))
        lease = nullcontext() if left_to_joblib else self.workers.alone(study, first.family.name, payloads)
        with study.writing() as store, lease as pool:
            return observe(
                study,
                store,
                configs,
                members,
                payloads,
                seeds=self.design.seeds,
                limit=limit,
                jobs=self.jobs,
                scheduler=scheduler,
                pool=pool,
            )


def _limit_parameter(repeat: Repeat) -> str:
    """Return the name of the study's tuned limit, or "" if it has none."""
    return repeat.study.definition.time_parameter or ""


def _winner_of(repeat: Repeat) -> Winner:
    study, params = repeat.study, repeat.study.best
    with study.store() as store:
        runs = store.count_runs()[0]
    return Winner(repeat.number, study.definition.seed, runs, params, start_named(study, params), None)


def _incumbents_at(study: Study, shares: Sequence[float]) -> list[Params]:
    """Return the incumbent after each share of the runs. Before there is one, it is the first start."""
    with study.store() as store:
        runs, changes = store.count_runs()[0], store.incumbents()
        leaders = [[c.configuration for c in changes if c.runs <= share * runs] for share in shares]
        return [store.params_of(numbers[-1] if numbers else 1) for numbers in leaders]
