"""A Python function as a target."""

import inspect
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import cloudpickle

from tuner.core.errors import InputError
from tuner.core.target import COST_SOURCE, TIME_PARAMETER, Job, Limit, Outcome
from tuner.execution.forking import call_forked
from tuner.execution.process import KILLED_FROM_OUTSIDE, Finished, describe_exit
from tuner.targets.function.reply import Reply, cost_reply, time_reply
from tuner.targets.timing import Report, RunTimer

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
        """Whether the function hears of a ``time_limit``, or of a ``work_limit``."""
        return bool({limit, "limit"} & self._limit_arguments.keys())

    def prepare(self) -> None:
        """Unpickling the function has already imported what it needs."""

    def load(self, payload: Any) -> Any:
        return payload

    def run(self, job: Job, instance: Any) -> Outcome:
        if not job.limit.clock or job.limit.work is not None:  # else the run has a forked process to itself
            instance = pickle.loads(cloudpickle.dumps(instance))  # a copy, which the function may change
        if job.limit.clock:
            return self._timed(job, instance)
        started = time.perf_counter()
        reply = cost_reply(self._call(job, instance), self.maximize)
        return Outcome(reply.cost, time.perf_counter() - started, details=_details(reply))

    def _timed(self, job: Job, instance: Any) -> Outcome:
        counts_work = job.limit.work is not None
        called = self._measured(job, lambda: time_reply(self._call(job, instance), counts_work))
        if called.value is None and not called.timed_out:
            error = f"the function's process {describe_exit(called.returncode)}"
            return Outcome(None, called.seconds, error, lost=called.returncode in KILLED_FROM_OUTSIDE)
        reply = called.value or Reply()
        told = job.capped_limit.cutoff if self.takes("work_limit" if counts_work else "time_limit") else None
        outcome = self._timer.outcome(job, called, Report(reply.time, reply.solved, told))
        details = _details(reply)
        if reply.time and job.limit.clock == "auto":
            details[COST_SOURCE] = f"what the function returned after {called.cpu_seconds:.2g} s of CPU time"
        return replace(outcome, details=details)

    def _measured(self, job: Job, call: Callable[[], Reply]) -> Finished:
        if job.limit.work is None:
            timeout, cpu_limit = self._timer.limits(job, may_report=True)
            return call_forked(call, timeout=timeout, cpu_limit=cpu_limit)
        started, cpu_started = time.perf_counter(), time.process_time()  # only the function can count work
        reply = call()
        return Finished(time.perf_counter() - started, time.process_time() - cpu_started, value=reply)

    def _call(self, job: Job, instance: Any) -> Any:
        limit = job.capped_limit
        if TIME_PARAMETER in job.params and limit.cutoff is None:
            limit = replace(limit, seconds=float(job.params[TIME_PARAMETER]))
        return self.function(dict(job.params), instance, job.seed, **self._limits(limit, job.limit))

    def _limits(self, limit: Limit, of_study: Limit) -> dict[str, Any]:
        """An argument with a default keeps it where the study sets no such limit."""
        values = {"limit": limit, "time_limit": limit.seconds, "work_limit": limit.work}
        is_set = {"limit": of_study.cutoff, "time_limit": of_study.seconds, "work_limit": of_study.work}
        return {
            name: values[name] for name, needed in self._limit_arguments.items() if needed or is_set[name]
        }

    @cached_property
    def _limit_arguments(self) -> dict[str, bool]:
        """Those that the function has, and whether it needs each."""
        try:
            further = list(inspect.signature(self.function).parameters.values())[3:]
        except (TypeError, ValueError):
            return {}
        return {p.name: p.default is p.empty for p in further if p.name in _LIMIT_ARGUMENTS}


def _details(reply: Reply) -> dict[str, Any]:
    return {"metrics": reply.metrics} if reply.metrics else {}
