"""Times the runs of a function or a command under the runtime objective, and says when to end them."""

import math
from dataclasses import dataclass, replace

from tuner.core.target import Job, Outcome, timed_outcome
from tuner.execution.process import Finished


@dataclass(frozen=True)
class Report:
    """What a target says of its own run."""

    time: float | None = None
    solved: bool | None = None
    told: float | None = None
    """The limit that it was given, if it takes one."""


def with_grace(seconds: float) -> float:
    """When to end a program that should have stopped by itself after ``seconds``."""
    return 1.1 * seconds + 0.5


class RunTimer:
    """Learns in a worker how much CPU time its target spends beyond the time that it reports."""

    def __init__(self) -> None:
        self._unreported: float | None = None

    def limits(self, job: Job, *, may_report: bool) -> tuple[float | None, float | None]:
        """After how much wall-clock time, and how much CPU time, the run is to be ended."""
        limit, seconds = job.limit, job.capped_limit.seconds
        if limit.seconds is None or seconds is None:
            return None, None
        if limit.clock == "wall":
            return seconds, None
        if limit.clock == "cpu" or not may_report:
            return None, seconds
        # A reported time may leave out the start, so the CPU time must not be taken for it.
        if self._unreported is None:
            return None, with_grace(limit.seconds)
        return None, seconds + 2 * self._unreported

    def outcome(self, job: Job, usage: Finished, report: Report) -> Outcome:
        limit = job.limit
        assert limit.cutoff is not None
        measured = usage.seconds if limit.clock == "wall" else usage.cpu_seconds
        if usage.timed_out:
            return timed_outcome(job, job.cap or limit.cutoff, measured, solved=False)
        time = None if limit.clock in ("cpu", "wall") else report.time
        if time is not None and not time >= 0:
            return Outcome(None, measured, f"the reported time is {time}")
        if time is None and limit.clock == "reported" and report.solved is not False:
            return Outcome(None, measured, f"the target reported no {'work' if limit.work else 'time'}")
        if limit.work is not None:
            time = min(limit.work if time is None else time, limit.work)
            return timed_outcome(job, time, measured, solved=_solved(report, time))
        self._unreported = max(self._unreported or 0, measured - (time or measured))
        if not time:  # zero says only that the run was too short for the target's clock
            # A target that stopped at its limit by the wall clock may have used less CPU time.
            return timed_outcome(
                job, measured, measured, solved=_solved(report, max(measured, usage.seconds))
            )
        time = limit.cutoff if math.isinf(time) else time
        outcome = timed_outcome(job, time, time, solved=_solved(report, time))
        return replace(outcome, seconds=min(time, limit.cutoff))


def _solved(report: Report, time: float) -> bool:
    """A target that does not say has solved its instance, unless it ran into the limit that it was told."""
    if report.solved is not None:
        return report.solved
    return report.told is None or time < report.told
