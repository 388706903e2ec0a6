"""A Python function as a target."""

import inspect
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import cloudpickle

from tuner.core.errors import InputError
from tuner.core.target import COST_SOURCE, TIME_PARAMETER, Job, Limit, Outcome
from tuner.execution.forking import call_forked
from tuner.execution.process import KILLED_FROM_OUTSIDE, Finished, describe_exit
from tuner.targets.function.reply import Reply, cost_reply, time_reply
from tuner.targets.timing import RunTimer

_LIMIT_ARGUMENTS = "limit", "time_limit", "work_limit"


@dataclass(frozen=True)
class FunctionTarget:
    """Minimises ``function(params, instance, seed)``. An instance is any object that can be pickled.

    A further argument named ``time_limit``, ``work_limit`` or ``limit`` receives the run's limit.
    """

    function: Callable[..., Any]
    maximize: bool = False
    _timer: RunTimer = field(default_factory=RunTimer, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"The target must be a function of (params, instance, seed): {self.function!r}")

    def takes(self, limit: str) -> bool:
        """Tell whether the function has an argument that receives ``limit``: "time_limit" or "work_limit"."""
        return bool({limit, "limit"} & self._limit_arguments.keys())

    def prepare(self) -> None:
        """Do nothing, since unpickling the function has already imported what it needs."""

    def load(self, payload: Any) -> Any:
        """Return the instance as it is."""
        return payload

    def run(self, job: Job, instance: Any) -> Outcome:
        """Call the function once. A run that is timed in seconds is forked, so that it can be killed."""
        if job.limit.clock and job.limit.work is None:
            timeout, cpu_limit = self._timer.limits(job, may_report=True)
            call = partial(self._call, job, instance)
            return self._time_outcome(job, call_forked(call, timeout=timeout, cpu_limit=cpu_limit))
        instance = pickle.loads(cloudpickle.dumps(instance))  # a copy, which the function may change
        started, cpu_started = time.perf_counter(), time.process_time()
        reply = self._call(job, instance)
        seconds = time.perf_counter() - started
        if job.limit.clock:
            return self._time_outcome(job, Finished(seconds, time.process_time() - cpu_started, value=reply))
        return Outcome(reply.cost, seconds, details=reply.details)

    def _time_outcome(self, job: Job, called: Finished) -> Outcome:
        if called.value is None and not called.timed_out:
            error = f"the function's process {describe_exit(called.returncode)}"
            return Outcome(None, called.seconds, error, lost=called.returncode in KILLED_FROM_OUTSIDE)
        reply = called.value or Reply()
        is_passed = self.takes("time_limit" if job.limit.work is None else "work_limit")
        passed_limit = job.capped_limit.cutoff if is_passed else None
        outcome = self._timer.outcome(job, called, reply.time, reply.solved, passed_limit)
        details = reply.details
        if reply.time and job.limit.clock == "auto":
            details[COST_SOURCE] = f"what the function returned after {called.cpu_seconds:.2g} s of CPU time"
        return replace(outcome, details=details)

    def _call(self, job: Job, instance: Any) -> Reply:
        limit = job.capped_limit
        if TIME_PARAMETER in job.params and limit.cutoff is None:
            limit = replace(limit, seconds=float(job.params[TIME_PARAMETER]))
        returned = self.function(dict(job.params), instance, job.seed, **self._limits(limit, job.limit))
        if job.limit.clock:
            return time_reply(returned, counts_work=job.limit.work is not None)
        return cost_reply(returned, self.maximize)

    def _limits(self, limit: Limit, of_study: Limit) -> dict[str, Any]:
        """Return the limit arguments to pass. An optional one is left out if the study lacks that limit."""
        values = {"limit": limit, "time_limit": limit.seconds, "work_limit": limit.work}
        is_set = {"limit": of_study.cutoff, "time_limit": of_study.seconds, "work_limit": of_study.work}
        return {
            name: values[name] for name, needed in self._limit_arguments.items() if needed or is_set[name]
        }

    @cached_property
    def _limit_arguments(self) -> dict[str, bool]:
        """The function's limit arguments by name, each with whether it is required."""
        try:
            further = list(inspect.signature(self.function).parameters.values())[3:]
        except (TypeError, ValueError):
            return {}
        return {p.name: p.default is p.empty for p in further if p.name in _LIMIT_ARGUMENTS}
