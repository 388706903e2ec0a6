"""Time the runs of a function or a command under the runtime objective, and decide when to stop them."""

import math

from tuner.core.target import Job, Outcome, timed_outcome
from tuner.execution.process import Finished


def with_grace(seconds: float) -> float:
    """Return when to kill a program that should have stopped by itself after ``seconds``."""
    return 1.1 * seconds + 0.5


class RunTimer:
    """Times the runs of one target in one worker.

    A target that reports its own time may leave out its start-up. The timer remembers the largest such
    overhead that it has seen, and allows for it before it kills a run.
    """

    def __init__(self) -> None:
        self._overhead: float | None = None

    def limits(self, job: Job, *, may_report: bool) -> tuple[float | None, float | None]:
        """Return the wall-clock and the CPU seconds after which to kill the run, or None for never."""
        limit, seconds = job.limit, job.capped_limit.seconds
        if limit.seconds is None or seconds is None:
            return None, None
        if limit.clock == "wall":
            return seconds, None
        if limit.clock == "cpu" or not may_report:
            return None, seconds
        return None, with_grace(limit.seconds) if self._overhead is None else seconds + 2 * self._overhead

    def outcome(
        self,
        job: Job,
        usage: Finished,
        time: float | None = None,
        solved: bool | None = None,
        passed_limit: float | None = None,
    ) -> Outcome:
        """Classify a run as solved, timed out, capped or failed.

        Args:
            job: The run.
            usage: The time that was measured from outside.
            time: The time or work that the target reported, if any.
            solved: Whether the target said that it solved the instance. If it did not say, the instance
                counts as solved unless the run reached ``passed_limit``.
            passed_limit: The limit that the target was given, if it takes one.
        """
        limit = job.limit
        assert limit.cutoff is not None

        def is_solved(used: float) -> bool:
            return (passed_limit is None or used < passed_limit) if solved is None else solved

        measured = usage.seconds if limit.clock == "wall" else usage.cpu_seconds
        if usage.timed_out:
            return timed_outcome(job, job.cap or limit.cutoff, measured, solved=False)
        time = None if limit.clock in ("cpu", "wall") else time
        if time is not None and not time >= 0:
            return Outcome(None, measured, f"the reported time is {time}")
        if time is None and limit.clock == "reported" and solved is not False:
            return Outcome(None, measured, f"the target reported no {'work' if limit.work else 'time'}")
        if limit.work is not None:
            time = min(limit.work if time is None else time, limit.work)
            return timed_outcome(job, time, measured, solved=is_solved(time))
        self._overhead = max(self._overhead or 0, measured - (time or measured))
        if not time:  # zero says only that the run was too short for the target's clock
            # A target that stopped at its limit by the wall clock may have used less CPU time.
            return timed_outcome(job, measured, measured, solved=is_solved(max(measured, usage.seconds)))
        time = limit.cutoff if math.isinf(time) else time
        return timed_outcome(job, time, min(time, limit.cutoff), solved=is_solved(time))
