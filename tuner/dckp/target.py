"""Run the knapsack heuristics as a tuning target. No stage sees an instance's name or best-known value."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from heuristics import pipeline
from heuristics.budget import WORK_PER_SECOND
from heuristics.stage import Stage
from instances.instance import Instance
from instances.packing import unpack
from tuner.core.progress import notice
from tuner.core.target import TIME_PARAMETER, WORK_PARAMETER, Job, Limit, Outcome, Params

COMPILE_NOTICE_SECONDS = 5.0


@dataclass(frozen=True)
class KnapsackTarget:
    """Runs a pipeline of stages. The cost is minus the profit, which the objective turns into a gap."""

    stages: tuple[Stage, ...] = ()
    """The user's own stages, in addition to the built-in ones."""

    def prepare(self) -> None:
        pipeline.warm_up(None, self.stages)

    def load(self, payload: bytes) -> Instance:
        return unpack(payload).anonymous()

    def run(self, job: Job, instance: Instance) -> Outcome:
        params, own = without_limit(job.params)
        result = pipeline.solve(
            instance,
            params,
            time_limit=own.seconds or job.limit.seconds,
            work_limit=own.work or job.limit.work,
            seed=job.seed,
            stages=self.stages,
            stop_at=None if job.goal is None else round(-job.goal),
            stop_after=job.cap,
        )
        solution, is_capped = result.solution, result.stopped == "cap"
        spent = result.seconds if job.limit.work is None else result.work
        return Outcome(
            -float(solution.profit),
            result.seconds,
            trace=tuple((round(moment, 6), -float(profit)) for moment, profit in result.trace),
            details={
                "profit": solution.profit,
                "weight": solution.weight,
                "optimal": result.optimal,
                "upper_bound": result.upper_bound,
                "proved_at": None if result.proved_at is None else round(result.proved_at, 6),
                "items": list(solution.items),
            },
            status="capped" if is_capped else "",
            time=job.cap if is_capped else spent,
        )


def compiled_target(stages: Iterable[Stage]) -> KnapsackTarget:
    """Return the target after compiling its kernels, so that the workers only have to load the cache."""
    target = KnapsackTarget(tuple(stages))
    warm_up(None, target.stages)
    return target


def warm_up(params: Params | None, stages: tuple[Stage, ...] = ()) -> None:
    """Load the compiled kernels that ``params`` needs (None for all), with a note if compiling takes long."""
    timer = threading.Timer(COMPILE_NOTICE_SECONDS, _announce_compiling)
    timer.daemon = True
    timer.start()
    try:
        pipeline.warm_up(params, stages)
    finally:
        timer.cancel()


@cache
def _announce_compiling() -> None:
    notice("Compiling the heuristics. This is needed only once.")


def without_limit(params: Params) -> tuple[Params, Limit]:
    """Split a configuration into the pipeline's parameters and its tuned limit, which may be empty."""
    rest = dict(params)
    seconds, work = rest.pop(TIME_PARAMETER, None), rest.pop(WORK_PARAMETER, None)
    return rest, Limit(None if seconds is None else float(seconds), work)


def in_seconds(limit: Limit) -> float:
    """Return a limit in seconds, converting a work limit at the nominal WORK_PER_SECOND."""
    return limit.work / WORK_PER_SECOND if limit.work else limit.seconds or pipeline.DEFAULT_TIME_LIMIT
