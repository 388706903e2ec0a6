"""Read the result line that a wrapper prints for ParamILS, SMAC or ACLib."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from tuner.core.conditions import as_number
from tuner.core.target import COST_SOURCE, Job, Outcome, timed_outcome
from tuner.execution.process import Finished, describe_exit
from tuner.targets.program import NoResultError

_RESULT_LINE = re.compile(
    r"result[ \t]+(?:for|of)[ \t]+(?:smac|paramils|hal|this wrapper|this algorithm run)[ \t]*:(.*)",
    re.IGNORECASE,
)
_SUCCESSES = ("SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE")
_STATUSES = (*_SUCCESSES, "TIMEOUT", "CRASHED", "MEMOUT", "KILLED", "ABORT")


@dataclass(frozen=True)
class Result:
    """The fields of a result line. A number is None if it is missing or unreadable."""

    status: str
    runtime: float | None
    quality: float | None
    remark: str
    is_json: bool

    @property
    def failed(self) -> bool:
        return self.status not in (*_SUCCESSES, "TIMEOUT")


def rounded_cap(cap: float | None, cutoff: float, digits: int) -> float:
    """Return the limit for a run: its cap, rounded up to ``digits`` decimals, and at most the cutoff."""
    return cutoff if cap is None else min(math.ceil(cap * 10**digits) / 10**digits, cutoff)


def read_result(finished: Finished) -> Result:
    """Return the last result line, whatever the exit status. Raise NoResultError if there is none.

    GenericWrapper4AC prints both forms of the line. The JSON form is preferred, as it has more digits.
    """
    lines = [text.strip() for text in _RESULT_LINE.findall(finished.stdout)]
    if not lines:
        raise NoResultError(f"the wrapper {describe_exit(finished.returncode)} and printed no result line")
    found = [result for text in lines if (result := _parse(text)) and result.status in _STATUSES]
    if not found:
        raise NoResultError(
            f"the wrapper's result {lines[-1][:200]!r} is not 'status, runtime, runlength, quality, "
            f"seed' or JSON, with a status among {', '.join(_STATUSES)}"
        )
    return ([result for result in found if result.is_json] or found)[-1]


def outcome_of(result: Result, finished: Finished, job: Job, cutoff: float | None) -> Outcome:
    """Turn a result line into an outcome. ``cutoff`` is the limit that the wrapper was given."""
    runtime = result.runtime
    seconds = runtime if runtime is not None and 0 < runtime < math.inf else finished.seconds
    if result.failed:
        error = f"the wrapper reported {result.status}: {result.remark[:300]}".removesuffix(": ")
        return Outcome(None, min(seconds, cutoff or seconds), error, fatal=result.status == "ABORT")
    if job.limit.clock is None:
        if result.quality is None or math.isinf(result.quality):
            return Outcome(None, seconds, f"the wrapper reported {result.status}, but no finite quality")
        return Outcome(result.quality, seconds, details={COST_SOURCE: "the quality in the result line"})
    assert cutoff is not None
    if result.status == "TIMEOUT":
        # Wrappers round the cutoff up to whole seconds. A longer time may include their own penalty.
        used = min(seconds, math.ceil(cutoff))
        return timed_outcome(job, max(used, cutoff), used, solved=False)
    if runtime is not None and not 0 <= runtime < math.inf:
        return Outcome(None, seconds, f"the wrapper reported the runtime {runtime:g}")
    return timed_outcome(job, finished.cpu_seconds if runtime is None else runtime, seconds, solved=True)


def _parse(text: str) -> Result | None:
    if text.startswith("{"):
        try:
            data, _ = json.JSONDecoder().raw_decode(text)
        except (ValueError, RecursionError):
            return None
        seconds, cost = _number(data.get("runtime")), _number(data.get("cost"))
        return Result(str(data.get("status")).upper(), seconds, cost, str(data.get("misc") or ""), True)
    fields = [field.strip() for field in text.split(",", 5)]
    status, runtime, _, quality, _, remark = fields + [""] * (6 - len(fields))
    result = Result(status.upper(), _number(runtime), _number(quality), remark, False)
    return result if result.failed or (len(fields) >= 4 and result.runtime is not None) else None


def _number(value: Any) -> float | None:
    return as_number(value) if isinstance(value, int | float | str) else None
