"""Stop when runs keep failing, and warn when timed runs come from different kinds of machine."""

from collections.abc import Iterable

from tuner.core.errors import TunerError
from tuner.core.progress import notice
from tuner.core.target import Limit, Outcome

FAILURES_FROM_THE_START = 16
FAILURES_IN_A_ROW = 100
TOLERANCE_IF_EXPECTED = 20
"""Both limits are this many times higher if the user has given failures a cost, and so expects them."""


class FailureWatch:
    """Counts consecutive failed runs. Fewer are tolerated as long as no run has ever succeeded."""

    def __init__(self, succeeded_before: bool = False, *, expected: bool = False) -> None:
        self._tolerance = TOLERANCE_IF_EXPECTED if expected else 1
        self._succeeded = succeeded_before
        self._streak: list[Outcome] = []

    def see(self, outcome: Outcome) -> None:
        """Count a finished run. Raises TunerError if too many in a row have failed."""
        if outcome.cost is not None:
            self._succeeded = True
            self._streak.clear()
            return
        self._streak.append(outcome)
        limit = FAILURES_IN_A_ROW if self._succeeded else FAILURES_FROM_THE_START
        if len(self._streak) >= self._tolerance * limit:
            raise self._error(f"Stopped after {len(self._streak)} failed runs in a row")

    def require_a_success(self) -> None:
        """Raise TunerError if runs were made and every one failed."""
        if self._streak and not self._succeeded:
            raise self._error("Every run failed")

    def _error(self, headline: str) -> TunerError:
        return TunerError(f"{headline}. The first error:\n{failure_text(self._streak[0])}")


def stop_if_fatal(outcome: Outcome) -> None:
    """Raise TunerError if the target reported that its set-up is broken, as with SMAC's ``ABORT``."""
    if outcome.fatal:
        raise TunerError(
            f"Stopped, because {failure_text(outcome)}\nFix the cause, then repeat the command to continue."
        )


def failure_text(outcome: Outcome) -> str:
    """Return the error message of a failed run, followed by what the run printed."""
    output = str(outcome.details.get("output", "")).strip()
    return outcome.error + (f"\n{output}" if output and output not in outcome.error else "")


def warn_of_unlike_machines(machines: Iterable[str], limit: Limit) -> None:
    """Warn if runs without a work limit were made on more than one processor model."""
    kinds = sorted(set(machines) - {""})
    if len(kinds) > 1 and limit.work is None:
        notice(
            f"Warning: runs were timed on unlike machines ({'; '.join(kinds)}), where equal time is not "
            "equal work. Use one kind of machine, or a work limit."
        )
