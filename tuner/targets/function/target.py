"""A Python function as a target."""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import cloudpickle

from tuner.core.conditions import as_number
from tuner.core.errors import InputError
from tuner.core.target import COST_SOURCE, TIME_PARAMETER, Job, Limit, Outcome
from tuner.execution.forking import call_forked
from tuner.execution.process import KILLED_FROM_OUTSIDE, Finished, describe_exit
from tuner.targets.function.arguments import LIMITS, Arguments
from tuner.targets.function.reply import Reply, cost_reply, time_reply
from tuner.targets.timing import RunTimer


@dataclass(frozen=True)
class FunctionTarget:
    """Minimises ``function(params, instance, seed)``. An instance is any object that can be pickled.

    ``Arguments`` says which of the function's arguments receives what.
    """

    function: Callable[..., Any]
    maximize: bool = False
    by_name: bool = True
    """Off for a study that was begun when ``instance`` and ``seed`` went by position alone."""
    _timer: RunTimer = field(default_factory=RunTimer, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"The target must be a function of (params, instance, seed): {self.function!r}")

    def takes(self, limit: str) -> bool:
        """Tell whether the function has an argument that receives ``limit``: "time_limit" or "work_limit"."""
        arguments = Arguments(self.function, LIMITS, self.by_name)
        return arguments.receive(limit) or arguments.receive("limit")

    def arguments(self, limit: Limit) -> Arguments:
        """Match the function's arguments with the values of a run in a study with ``limit``."""
        values = zip(LIMITS, (limit.cutoff, limit.seconds, limit.work), strict=True)
        return Arguments(self.function, [name for name, value in values if value], self.by_name)

    def prepare(self) -> None:
        """Do nothing, since unpickling the function has already imported what it needs."""

    def load(self, payload: Any) -> Any:
        """Return the instance as it is."""
        return payload

    def run(self, job: Job, instance: Any) -> Outcome:
        """Call the function once. A run that is timed in seconds is forked, so that it can be killed."""
        call = partial(self._call, self.arguments(job.limit), job)
        if job.limit.clock and job.limit.work is None:
            timeout, cpu_limit = self._timer.limits(job, may_report=True)
            called = call_forked(partial(call, instance), timeout=timeout, cpu_limit=cpu_limit)
            return self._time_outcome(job, called)
        instance = pickle.loads(cloudpickle.dumps(instance))  # a copy, which the function may change
        started, cpu_started = time.perf_counter(), time.process_time()
        reply = call(instance)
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

    def _call(self, arguments: Arguments, job: Job, instance: Any) -> Reply:
        limit = job.capped_limit
        if limit.cutoff is None and TIME_PARAMETER in job.params:  # a tuned limit reaches the limit arguments
            limit = replace(limit, seconds=as_number(job.params[TIME_PARAMETER]))
        values = {"params": dict(job.params), "instance": instance, "seed": job.seed, "limit": limit}
        returned = arguments.call(values | {"time_limit": limit.seconds, "work_limit": limit.work})
        if job.limit.clock:
            return time_reply(returned, counts_work=job.limit.work is not None)
        return cost_reply(returned, self.maximize)
