"""The one loop of every study: ask the racer for a run, store its result, and tell the racer.

``tune`` drives a ``Race`` with a pool of workers (``tuner.study.coordinator``). With ask and tell, the user
drives it, and the runs wait in the store's queue in between.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.core.answer import Answer
from tuner.core.progress import notice
from tuner.core.target import Job, Outcome
from tuner.racing.interface import Request
from tuner.space import Space
from tuner.study.contradictions import AnswerCheck
from tuner.study.cost_watch import check_failure_cost
from tuner.study.definition import Definition
from tuner.study.objective import Objective
from tuner.study.spending import Spending
from tuner.study.standings import Standings, race_result, restore_racer, save_standings
from tuner.study.store import ADDED, IncumbentChange, Store, StoredRun
from tuner.study.views import FinishedRun, Incumbent

if TYPE_CHECKING:
    from tuner.racing.racer import Racer
    from tuner.study.optuna_record.record import OptunaRecord

# A racer that hears that the whole budget is spent asks for nothing, but the smallest budget must get a run.
_NEARLY_ALL = 0.999


@dataclass
class Hooks:
    """The user's Python objects that take part in a race. They are not stored."""

    on_run: Sequence[Callable[[FinishedRun], object]] = field(default_factory=list)
    on_incumbent: Sequence[Callable[[Incumbent], object]] = field(default_factory=list)
    sampler: Any = None
    """An Optuna sampler that was given as an object. The definition holds only its name."""
    wants_stop: bool = False


class Race:
    """Joins a study's racer, budget, store and callbacks. The caller holds the study's lock.

    The racer is rebuilt from the stored runs when it is first needed. So ``store_result`` takes constant
    time in a process that only has a result to tell.
    """

    def __init__(
        self,
        directory: Path,
        definition: Definition,
        space: Space,
        objective: Objective,
        store: Store,
        hooks: Hooks,
    ) -> None:
        self._directory, self._definition, self._space = directory, definition, space
        self._objective, self._store, self._hooks = objective, store, hooks
        self._has_stalled = False
        self._stored_configurations = 0
        self.incumbent: IncumbentChange | None = None
        """The best configuration with its latest estimate, once ``note_incumbent`` has found one."""

    @cached_property
    def earlier_runs(self) -> list[StoredRun]:
        """The runs that the store held when the racer was rebuilt."""
        return self._store.runs()

    @cached_property
    def own_runs(self) -> list[StoredRun]:
        """The earlier runs without those that were measured elsewhere, which the budget does not count."""
        return [run for run in self.earlier_runs if run.outcome.host != ADDED]

    @cached_property
    def spending(self) -> Spending:
        definition = self._definition
        return Spending(definition.budget, self.own_runs, definition.limit, definition.pilot_seconds)

    @cached_property
    def racer(self) -> "Racer":
        from tuner.racing.trials import NAMED_SAMPLERS

        store, name = self._store, self._definition.sampler
        budget = self.spending.planned_runs() + self._added_runs
        pending = [*store.queued("outstanding").values(), *store.queued("planned").values()]
        racer = restore_racer(store, self.earlier_runs, self._definition, self._space, budget, pending)
        self._stored_configurations = len(racer.configurations)
        if self._hooks.sampler is not None:
            racer.use_sampler(self._hooks.sampler)
        elif name in NAMED_SAMPLERS:
            racer.use_sampler(name)
        elif name not in (None, "race"):
            notice(
                f"Note: this study's sampler, {name}, was a Python object, so the racer's own proposes now. "
                "Pass sampler= again to use it."
            )
        return racer

    def ask(self, in_flight: int, workers: int) -> Request | None:
        """Return the next run. None means wait for a result or, with none in flight, that the race is over.

        Args:
            in_flight: How many runs were asked for and not yet told.
            workers: How many runs are made at the same time.
        """
        if self._is_halted() or not self.spending.allows_another(in_flight, workers):
            return None
        if not self.spending.counts_only_runs:
            self.racer.set_spent(min(self.spending.share_used, _NEARLY_ALL))
        request = self.racer.ask()
        self._store_new_configurations()
        return request

    def ask_round(self) -> list[Request]:
        """Return all the runs of the next round, so that other processes need not rebuild the racer."""
        requests = self.racer.ask_round()
        if self.earlier_runs:
            self.note_incumbent()  # planning has revised the estimates
        if self._is_halted():
            return []
        self._store_new_configurations()
        return requests

    def job(self, request: Request) -> Job:
        """Spell a request out for whoever makes the run."""
        params = self._store.params_of(request.configuration)
        member, limit = self._definition.train[request.instance], self._definition.limit_of(params)
        goal = self._objective.goal(member)
        return Job(
            request.configuration, params, member.key, request.seed, limit, request.pair, request.cap, goal
        )

    def store_result(
        self, request: Request, returned: Outcome, elapsed: float, started: float, queue_id: int | None = None
    ) -> Outcome:
        """Score what the target returned, store the run, and call the callbacks. Return the scored outcome.

        Args:
            request: The run.
            returned: Its outcome, before the objective turned that into a cost.
            elapsed: The study's wall-clock seconds so far.
            started: The Unix time at which the run began.
            queue_id: With ask and tell, the run's id, which is marked as told in the same transaction.
        """
        member = self._definition.train[request.instance]
        outcome = self._objective.score(returned, member, self._definition.limit)
        if Answer.of(outcome):
            outcome = self._checked(request, outcome)
        number = self._store.add_run(StoredRun(request, outcome, elapsed, (started, time.time())), queue_id)
        check_failure_cost(self._definition.failure_cost, outcome, self._directory)
        self._objective.keep_record(self._directory, member, outcome)
        for callback in self._hooks.on_run:
            params = self._store.params_of(request.configuration)
            run = number, request.configuration, params, member.name, request.seed
            metrics = dict(outcome.details.get("metrics", {}))
            callback(FinishedRun(*run, outcome.cost, outcome.seconds, outcome.error, metrics))
        return outcome

    def tell(self, request: Request, outcome: Outcome) -> None:
        """Give the racer a result that was stored after it was rebuilt, and charge it to the budget."""
        self.spending.charge(outcome)
        self.racer.tell(*race_result(request, outcome))
        if outcome.rejected:
            self.racer.reject(request.configuration)

    def note_incumbent(self) -> None:
        """If another configuration has taken the lead, store that and call ``on_incumbent``."""
        standing = self.racer.incumbent()
        if standing is None or standing.runs == standing.failed:
            return
        cost = float(standing.cost) if math.isfinite(standing.cost) else None
        runs, number = self.spending.runs + self._added_runs, standing.configuration.number
        self.incumbent = IncumbentChange(runs, number, cost)
        if not self.incumbent_changes or self.incumbent_changes[-1].configuration != number:
            self.incumbent_changes.append(self.incumbent)
            self._store.add_incumbent(self.incumbent)
            for callback in self._hooks.on_incumbent:
                callback(Incumbent(number, dict(standing.configuration.params), cost, runs))

    def optuna_record(self, maximizes: bool, storage: Any = None) -> "OptunaRecord":
        """Open the study's Optuna file, and the user's ``storage`` if there is one. The caller closes it."""
        from tuner.study.optuna_record.record import OptunaRecord

        definition = self._definition
        return OptunaRecord(
            self._directory, definition, self._space, self.racer, self._store, maximizes, storage
        )

    def finish(self, record: "OptunaRecord") -> Standings:
        """Rank the configurations on all runs, store the ranking, and complete the Optuna file."""
        if not self.spending.counts_only_runs:
            self.racer.set_spent(1.0)
        standings = save_standings(self._store, self.racer, self._definition, not self._hooks.wants_stop)
        record.finish(standings)
        return standings

    @cached_property
    def incumbent_changes(self) -> list[IncumbentChange]:
        return self._store.incumbents()

    @property
    def _added_runs(self) -> int:
        return len(self.earlier_runs) - len(self.own_runs)

    @cached_property
    def _answers(self) -> AnswerCheck[Request]:
        answers = AnswerCheck[Request]()
        for run in self.earlier_runs:
            self._compare_answer(answers, run.request, run.outcome)
        return answers

    def _compare_answer(
        self, answers: AnswerCheck[Request], request: Request, outcome: Outcome
    ) -> dict[Request, Outcome]:
        definition, params = self._definition, self._store.params_of(request.configuration)
        label, instance = (
            definition.label(request.configuration, params),
            definition.train[request.instance].key,
        )
        return answers.add(
            request, instance, outcome, label, by_default=params == definition.starts[0].params
        )

    def _checked(self, request: Request, outcome: Outcome) -> Outcome:
        """Return the outcome, as a failure if its answer is wrong. Fail the earlier runs that it refutes."""
        failed = self._compare_answer(self._answers, request, outcome)
        for run, failure in failed.items():
            name = self._definition.train[run.instance].name
            ending = " The configuration is ruled out." * failure.rejected
            notice(f"Warning: a run of #{run.configuration} on {name} failed, with {failure.error}.{ending}")
            if run != request:
                self._store.replace_outcome(run, failure)
                if failure.rejected:
                    self.racer.reject(run.configuration)
        return failed.get(request, outcome)

    def _store_new_configurations(self) -> None:
        if new := self.racer.configurations[self._stored_configurations :]:
            self._store.add_configurations(new)
            self._stored_configurations += len(new)

    def _is_halted(self) -> bool:
        """Tell whether to start no more runs, because a callback said so or the patience has run out."""
        patience, runs = self._definition.patience, self.spending.runs + self._added_runs
        if patience and not self._has_stalled:
            # A second turn as incumbent is no progress: two configurations may trade places for ever.
            first_led_at = {change.configuration: change.runs for change in reversed(self.incumbent_changes)}
            idle = runs - max(first_led_at.values(), default=runs)
            self._has_stalled = idle >= patience
            if self._has_stalled:
                notice(f"Stalled: no new incumbent in the last {idle} runs. Increase --patience to continue.")
        return self._has_stalled or self._hooks.wants_stop
