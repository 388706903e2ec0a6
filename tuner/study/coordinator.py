"""Drives a study's race with a pool of workers, until the budget is spent."""

from collections import deque
from contextlib import closing

from tuner.core.progress import notice, show_progress
from tuner.core.target import Job, Outcome
from tuner.execution.failures import FailureWatch, stop_if_fatal, warn_of_unlike_machines
from tuner.execution.pool import Pool, open_pool
from tuner.racing.interface import Request
from tuner.study.cost_watch import CostWatch
from tuner.study.store import Store
from tuner.study.study import Study

# A reproducible race waits for results in order. Asking this far ahead keeps workers busy meanwhile.
ORDERED_RUNS_PER_WORKER = 3


class Coordinator:
    """Keeps the workers busy with the race's runs, and stops when they can only go on failing.

    A result is stored as soon as it arrives. The racer hears it at once too, unless the study is
    reproducible: then it hears the results in the order in which it asked for them.
    """

    def __init__(self, study: Study, store: Store) -> None:
        self._study, self._definition = study, study.definition
        self._target = study.kind.target()  # may compile, so it precedes the budget's clock
        self._race = study.race(store)
        earlier = self._race.earlier_runs
        self._failures = FailureWatch(any(run.outcome.cost is not None for run in earlier))
        self._costs = CostWatch(self._definition.limit)
        for run in earlier:
            self._costs.see(run.request, run.outcome, is_new=False)
        self._machines = {run.outcome.machine for run in earlier}
        self._warned_of_idle_workers = False
        self._running: dict[tuple[int, int], Request] = {}
        self._untold: deque[Request] = deque()
        self._finished: dict[Request, Outcome] = {}

    def run(self, scheduler: str | None) -> None:
        """Run the race to its end, on local workers or on those of a Dask ``scheduler``."""
        definition, race = self._definition, self._race
        payloads = self._study.payloads(definition.train)
        with (
            closing(race.optuna_record()) as record,
            open_pool(
                self._target,
                payloads.__getitem__,
                jobs=definition.jobs,
                scheduler=scheduler,
                run_timeout=definition.timeout,
            ) as pool,
            show_progress() as update,
        ):
            record.poll()  # takes in the trials that were enqueued
            self._start_runs(pool)
            if not self._untold and not race.spending.allows_another(0, 1):
                notice("The budget is already spent. Increase --runs or --time to extend the study.")
            while self._untold:
                self._collect_a_result(pool)
                record.poll()
                update(race.spending.share_used, self._progress_text())
            standings = race.finish(record)
        self._failures.require_a_success()
        self._costs.warn()
        for caveat in standings.caveats(self._study.objective.if_all_tie):
            notice(caveat)
        warn_of_unlike_machines(self._machines, definition.limit)

    def _collect_a_result(self, pool: Pool) -> None:
        """Wait up to a second for a run to finish, and give the free workers their next runs."""
        if finished := pool.next_finished(1.0):
            self._store_result(*finished)
            while self._tell_next():
                self._start_runs(pool)
            self._race.note_incumbent()
        if not self._definition.reproducible:
            self._start_runs(pool)  # a cluster may have gained workers

    def _start_runs(self, pool: Pool) -> None:
        definition, workers = self._definition, max(pool.slots, 1)
        window = ORDERED_RUNS_PER_WORKER * definition.jobs if definition.reproducible else workers
        if window < workers and not self._warned_of_idle_workers:
            self._warned_of_idle_workers = True
            notice(
                f"Warning: this study is reproducible, and uses only {window} of the {workers} workers. "
                f"Repeat the command with --jobs {workers} to use all."
            )
        while len(self._untold) < window and (request := self._race.ask(len(self._untold), workers)):
            self._running[request.configuration, request.pair] = request
            self._untold.append(request)
            pool.submit(self._race.job(request))

    def _store_result(self, job: Job, returned: Outcome) -> None:
        stop_if_fatal(returned)
        request, spending = self._running.pop((job.configuration, job.pair)), self._race.spending
        self._finished[request] = outcome = self._race.store_result(request, returned, spending.elapsed)
        spending.count(outcome)
        self._machines.add(outcome.machine)
        self._costs.see(request, outcome)
        self._failures.see(outcome)

    def _tell_next(self) -> bool:
        """Tell the race the next result that is due, and return whether there was one."""
        due = self._untold if self._definition.reproducible else self._finished
        request = next(iter(due), None)
        if request is None or request not in self._finished:
            return False
        self._untold.remove(request)
        self._race.tell(request, self._finished.pop(request))
        return True

    def _progress_text(self) -> str:
        spent, incumbent = self._race.spending.describe(), self._race.incumbent
        if incumbent is None or incumbent.cost is None:
            return spent
        return f"{spent}, incumbent #{incumbent.configuration} (cost {incumbent.cost:.4g})"
