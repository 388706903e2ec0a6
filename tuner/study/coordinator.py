"""Runs a race: asks for runs, hands them to workers, stores them as they finish."""

import math
from collections import deque
from contextlib import closing

from tuner.core.progress import Update, notice, show_progress
from tuner.core.target import Job, Outcome
from tuner.execution.failures import FailureWatch, stop_if_fatal, warn_of_unlike_machines
from tuner.execution.pool import Pool, open_pool
from tuner.racing.interface import Request
from tuner.racing.trials import NAMED_SAMPLERS
from tuner.study.bound import BoundStudy
from tuner.study.cost_watch import CostWatch
from tuner.study.layout import OPTUNA_FILE
from tuner.study.optuna_file import OptunaRecord
from tuner.study.spending import Spending
from tuner.study.standings import race_result, restore_racer, save_standings
from tuner.study.store import IncumbentChange, Store, StoredRun
from tuner.study.watching import Watchers

# A reproducible race waits for results in order. Asking this far ahead keeps workers busy meanwhile.
ORDERED_RUNS_PER_WORKER = 3

# Told that all is spent, the racer asks for nothing, but even the smallest budget gets its first run.
_NEARLY_ALL = 0.999


class Coordinator:
    def __init__(self, study: BoundStudy, store: Store) -> None:
        self._study, self._store = study, store
        self._definition = definition = study.definition
        self._target = study.kind.target()  # may compile, so it precedes the budget's clock
        earlier = store.runs()
        self._spending = Spending(definition.budget, earlier, definition.limit)
        self._racer = restore_racer(store, earlier, definition, study.space, self._spending.planned_runs())
        self._stored_configurations = len(store.configurations())
        self._watch = FailureWatch(any(run.outcome.cost is not None for run in earlier))
        self._costs = CostWatch(definition.limit)
        for run in earlier:
            self._costs.see(run.request, run.outcome, is_new=False)
        self._machines = {run.outcome.machine for run in earlier}
        self._incumbent = next(reversed(store.incumbents()), None)
        self._watchers = Watchers(study.callbacks, definition.patience, store.incumbents())
        self._ordered = definition.reproducible
        self._told_of_idle_workers = False
        self._running: dict[tuple[int, int], Request] = {}
        self._untold: deque[Request] = deque()
        self._finished: dict[Request, Outcome] = {}

    def run(self, scheduler: str | None) -> None:
        study, definition = self._study, self._definition
        payloads = study.payloads(definition.train)
        record = OptunaRecord(study.directory / OPTUNA_FILE, study.space, definition.name, self._racer)
        with (
            open_pool(
                self._target,
                payloads.__getitem__,
                jobs=definition.jobs,
                scheduler=scheduler,
                run_timeout=definition.timeout,
            ) as pool,
            closing(record),
            show_progress() as update,
        ):
            self._race(pool, record, update)
            if not self._spending.counts_only_runs:
                self._racer.set_spent(1.0)
            finished = not study.callbacks.wants_stop
            standings = save_standings(self._store, self._racer, definition, finished)
            record.finish()
        self._watch.require_a_success()
        self._costs.warn()
        for caveat in standings.caveats(study.objective.if_all_tie):
            notice(caveat)
        warn_of_unlike_machines(self._machines, definition.limit)

    def _race(self, pool: Pool, record: OptunaRecord, update: Update) -> None:
        self._choose_sampler()
        record.poll()  # takes in the trials that were enqueued
        self._start_runs(pool)
        if not self._untold and not self._spending.allows_another(0, 1):
            notice("The budget is already spent. A larger --runs or --time extends the study.")
        while self._untold:
            finished = pool.next_finished(1.0)
            if finished is not None:
                self._store_run(*finished)
                while self._tell_next():
                    self._start_runs(pool)
                self._note_incumbent()
            if not self._ordered:
                self._start_runs(pool)  # a cluster may have gained workers
            record.poll()
            update(self._spending.share_used, self._describe())

    def _choose_sampler(self) -> None:
        name = self._definition.sampler
        if self._study.sampler is not None:
            self._racer.use_sampler(self._study.sampler)
        elif name in NAMED_SAMPLERS:
            self._racer.use_sampler(name)
        elif name not in (None, "race"):
            notice(f"Note: the sampler {name} was a Python object. Without it, the racer's own proposes.")

    def _start_runs(self, pool: Pool) -> None:
        definition, spending = self._definition, self._spending
        if self._watchers.call_a_halt(spending.runs):
            return
        workers = max(pool.slots, 1)
        window = ORDERED_RUNS_PER_WORKER * definition.jobs if self._ordered else workers
        if window < workers and not self._told_of_idle_workers:
            self._told_of_idle_workers = True
            notice(
                f"Warning: this study is reproducible, and uses only {window} of the {workers} workers. "
                f"Repeat the command with --jobs {workers} to use all."
            )
        if not spending.counts_only_runs:
            self._racer.set_spent(min(spending.share_used, _NEARLY_ALL))
        while len(self._untold) < window and spending.allows_another(len(self._untold), workers):
            request = self._racer.ask()
            if request is None:
                return
            self._running[request.configuration, request.pair] = request
            self._untold.append(request)
            pool.submit(self._job(request))

    def _job(self, request: Request) -> Job:
        params = self._racer.configurations[request.configuration - 1].params
        member = self._definition.train[request.instance]
        run = request.configuration, params, member.key, request.seed, self._definition.limit, request.pair
        return Job(*run, cap=request.cap, goal=self._study.objective.goal(member))

    def _store_run(self, job: Job, returned: Outcome) -> None:
        stop_if_fatal(returned)
        definition = self._definition
        request = self._running.pop((job.configuration, job.pair))
        member = definition.train[request.instance]
        outcome = self._study.objective.score(returned, member, definition.limit)
        new_configurations = self._racer.configurations[self._stored_configurations :]
        self._store.add_run(StoredRun(request, outcome, self._spending.elapsed), new_configurations)
        self._stored_configurations += len(new_configurations)
        self._spending.count(outcome)
        self._machines.add(outcome.machine)
        self._finished[request] = outcome
        self._study.kind.note_run(self._study.directory, member, outcome)
        self._watchers.see_run(self._spending.runs, job, member.name, outcome)
        self._costs.see(request, outcome)
        self._watch.see(outcome)

    def _tell_next(self) -> bool:
        if not self._finished:
            return False
        request = self._untold[0] if self._ordered else next(iter(self._finished))
        if request not in self._finished:
            return False
        outcome = self._finished.pop(request)
        self._untold.remove(request)
        self._spending.charge(outcome)
        self._racer.tell(*race_result(request, outcome))
        if outcome.rejected:
            self._racer.reject(request.configuration)
        return True

    def _note_incumbent(self) -> None:
        standing = self._racer.incumbent()
        if standing is None or standing.runs == standing.failed:
            return
        cost = float(standing.cost) if math.isfinite(standing.cost) else None
        latest = IncumbentChange(self._spending.runs, standing.configuration.number, cost)
        if self._incumbent is None or self._incumbent.configuration != latest.configuration:
            self._store.add_incumbent(latest)
            self._watchers.see_incumbent(latest, standing.configuration.params)
        self._incumbent = latest

    def _describe(self) -> str:
        incumbent = self._incumbent
        if incumbent is None or incumbent.cost is None:
            return self._spending.describe()
        return (
            f"{self._spending.describe()}, incumbent #{incumbent.configuration} (cost {incumbent.cost:.4g})"
        )
