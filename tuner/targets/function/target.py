"""A Python function as a target."""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle

from instances.errors import InputError
from tuner.core.target import Job, Outcome, Params


@dataclass(frozen=True)
class FunctionTarget:
    """Minimises ``function(params, instance, seed)``. An instance is any object that can be pickled."""

    function: Callable[[Params, Any, int], float]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"The target must be a function of (params, instance, seed): {self.function!r}")

    def prepare(self) -> None:
        """Unpickling the function has already imported what it needs."""

    def load(self, payload: Any) -> Any:
        return payload

    def run(self, job: Job, instance: Any) -> Outcome:
        instance = pickle.loads(cloudpickle.dumps(instance))  # a copy, which the function may change
        started = time.perf_counter()
        cost = self.function(dict(job.params), instance, job.seed)
        return Outcome(cost, time.perf_counter() - started)
