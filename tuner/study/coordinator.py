"""Drives a study's race with a pool of workers, until the budget is spent."""

import time
from collections import Counter, deque
from collections.abc import Generator
from contextlib import closing
from itertools import islice

from tuner.core.progress import Update, notice, show_progress
from tuner.core.target import Job, Outcome
from tuner.execution.failures import FailureWatch, stop_if_fatal, warn_of_unlike_machines
from tuner.execution.pool import Pool, open_pool
from tuner.racing.interface import Request
from tuner.study import outlook
from tuner.study.cost_watch import CostWatch
from tuner.study.store import OVERHEAD_SECONDS, Store
from tuner.study.study import Study
from tuner.study.tuned_limit import limit_text, limit_value

# A reproducible race waits for results in order. Asking this far ahead keeps workers busy meanwhile.
ORDERED_RUNS_PER_WORKER = 3
PROGRESS_SECONDS = 0.25
PROGRESS_SHARE = 0.02
"""The progress line needs all the standings, and may take this share of the time."""


class Coordinator:
    """Keeps the workers busy with the race's runs, and stops when they can only go on failing.

    A result is stored as soon as it arrives. The racer hears it at once too, unless the study is
    reproducible: then it hears the results in the order in which it asked for them.
    """

    def __init__(self, study: Study, store: Store, began: float) -> None:
        """``began`` is when the user's call began, by ``time.monotonic``."""
        self._study, self._definition, self._store, self._began = study, study.definition, store, began
        self._target = study.kind.target()  # may compile, so it precedes the budget's clock
        self._race = study.race(store)
        earlier = self._race.own_runs
        self._failures = FailureWatch(
            any(run.outcome.cost is not None for run in earlier),
            expected=self._definition.failure_cost is not None,
        )
        self._costs = CostWatch(self._definition.limit)
        for run in earlier:
            self._costs.see(run.request, run.outcome, is_new=False)
        self._machines = {run.outcome.machine for run in earlier}
        self._endings = Counter(_ending(run.outcome) for run in earlier)
        self._last_result_at = self._elapsed_before = earlier[-1].elapsed if earlier else 0.0
        self._warned_of_idle_workers = False
        self._running: dict[tuple[int, int], Request] = {}
        self._started: dict[Request, float] = {}
        """The Unix time at which each running run began, in the order of their submission."""
        self._untold: deque[Request] = deque()
        self._finished: dict[Request, Outcome] = {}

    def run(self, scheduler: str | None) -> None:
        """Run the race to its end, on local workers or on those of a Dask ``scheduler``."""
        definition = self._definition
        payloads = self._study.payloads(definition.train)
        with (
            open_pool(
                self._target,
                payloads.__getitem__,
                jobs=definition.jobs,
                scheduler=scheduler,
                run_timeout=definition.timeout,
            ) as pool,
            show_progress() as update,
            closing(self.steps(pool, update)) as steps,
        ):
            for _ in steps:
                pass

    def steps(self, pool: Pool, update: Update) -> Generator[None, None, None]:
        """Run the race on an open pool. It pauses before each wait, so that other races can take turns."""
        definition, race = self._definition, self._race
        with closing(race.optuna_record(self._study.kind.maximizes, self._study.optuna_storage)) as record:
            self._start_runs(pool)
            if not self._untold and not race.spending.allows_another(0, 1):
                notice("The budget is already spent. Increase --runs or --time to extend the study.")
            due = 0.0
            while self._untold:
                yield
                self._collect_a_result(pool)
                record.poll()
                if (now := time.monotonic()) >= due or not self._untold:
                    update(race.spending.share_used, self._progress_text())
                    due = now + max(PROGRESS_SECONDS, (time.monotonic() - now) / PROGRESS_SHARE)
            standings = race.finish(record)
        self._store_overhead()
        self._failures.require_a_success()
        self._costs.warn()
        for caveat in standings.caveats(self._study.objective.if_all_tie):
            notice(caveat)
        warn_of_unlike_machines(self._machines, definition.limit)

    def _collect_a_result(self, pool: Pool) -> None:
        """Wait up to a second for a run to finish, and give the free workers their next runs."""
        if finished := pool.next_finished(1.0):
            self._store_result(*finished)
            for next_in_line in islice(self._started, max(pool.slots, 1) - 1, pool.slots):
                self._started[next_in_line] = time.time()  # it has waited for this worker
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
            self._started[request] = time.time()
            self._untold.append(request)
            pool.submit(self._race.job(request))

    def _store_result(self, job: Job, returned: Outcome) -> None:
        stop_if_fatal(returned)
        request, spending = self._running.pop((job.configuration, job.pair)), self._race.spending
        self._last_result_at = spending.elapsed
        outcome = self._race.store_result(request, returned, self._last_result_at, self._started.pop(request))
        self._finished[request] = outcome
        self._endings[_ending(outcome)] += 1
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

    def _store_overhead(self) -> None:
        """Record the time that the budget's clock did not count, so that the study reports all it took."""
        if racing := self._last_result_at - self._elapsed_before:
            earlier = self._store.summary(OVERHEAD_SECONDS) or 0.0
            self._store.put_summary(OVERHEAD_SECONDS, earlier + time.monotonic() - self._began - racing)

    def _progress_text(self) -> str:
        race, runs = self._race, self._endings.total()
        parts = [race.spending.describe()]
        if race.incumbent and race.incumbent.cost is not None:
            number, cost = race.incumbent.configuration, race.incumbent.cost
            params = self._store.params_of(number)
            parts.append(f"incumbent {self._definition.label(number, params)} costs {cost:.4g}")
            default = outlook.default_standing(self._definition, race.racer.standings())
            if self._definition.within is not None:
                parts[-1] += f" in {limit_text(self._definition.time_parameter, limit_value(params))}"
            elif default and default.configuration.number != number:
                parts.append(f"default {default.cost:.4g}, {outlook.gain_text(default.cost, cost)}")
            if not self._definition.start_name(params):
                parts.append(f"improved at run {outlook.took_lead_at(number, race.incumbent_changes, runs)}")
        parts += [f"{count / runs:.0%} {ending}" for ending, count in sorted(self._endings.items()) if ending]
        return ", ".join(parts)


def _ending(outcome: Outcome) -> str:
    """Name a run's ending for the progress line, unless it is an ordinary one."""
    return "failed" if outcome.cost is None else "timeouts" if outcome.status == "timeout" else ""
