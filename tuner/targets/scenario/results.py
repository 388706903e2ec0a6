"""The result line of a wrapper, as ParamILS, SMAC and ACLib define it."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from tuner.core.conditions import as_number
from tuner.core.target import COST_SOURCE, Job, Outcome, timed_outcome
from tuner.execution.process import Finished, describe_exit

_RESULT_LINE = re.compile(
    r"result[ \t]+(?:for|of)[ \t]+(?:smac|paramils|hal|this wrapper|this algorithm run)[ \t]*:(.*)",
    re.IGNORECASE,
)
_SUCCESSES = ("SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE")
_STATUSES = (*_SUCCESSES, "TIMEOUT", "CRASHED", "MEMOUT", "KILLED", "ABORT")


@dataclass(frozen=True)
class Result:
    status: str
    runtime: float | None
    quality: float | None
    remark: str
    is_json: bool

    @property
    def succeeded(self) -> bool:
        return self.status in _SUCCESSES

    @property
    def failed(self) -> bool:
        return not self.succeeded and self.status != "TIMEOUT"


def read_result(output: str) -> Result | None:
    """The last result line. GenericWrapper4AC prints both forms, and the JSON one has more digits."""
    found = [result for text in _RESULT_LINE.findall(output) if (result := _parse(text.strip()))]
    return next(reversed([result for result in found if result.is_json] or found), None)


def outcome_of(finished: Finished, job: Job, cutoff: float | None) -> Outcome:
    """``cutoff`` is the one that the wrapper was given. Its exit status counts only if it gives no result."""
    result = read_result(finished.stdout)
    if result is None:
        return Outcome(None, finished.seconds, _complaint(finished))
    runtime = result.runtime
    is_reported = runtime is not None and 0 < runtime < math.inf
    seconds = runtime if runtime and is_reported else finished.seconds
    if result.failed:
        error = f"the wrapper reported {result.status}" + (
            f": {result.remark[:300]}" if result.remark else ""
        )
        return Outcome(None, min(seconds, cutoff or seconds), error, fatal=result.status == "ABORT")
    if job.limit.clock is None:
        if result.quality is None or math.isinf(result.quality):
            return Outcome(None, seconds, f"the wrapper reported {result.status}, but no finite quality")
        return Outcome(result.quality, seconds, details={COST_SOURCE: "the quality in the result line"})
    assert cutoff is not None
    if not result.succeeded:
        # Wrappers round the cutoff up to whole seconds. A time beyond that may hold a penalty of their own.
        used = min(seconds, math.ceil(cutoff))
        return timed_outcome(job, max(used, cutoff), used, solved=False)
    if runtime is not None and not 0 <= runtime < math.inf:
        return Outcome(None, seconds, f"the wrapper reported the runtime {runtime:g}")
    return timed_outcome(job, finished.cpu_seconds if runtime is None else runtime, seconds, solved=True)


def _complaint(finished: Finished) -> str:
    if lines := _RESULT_LINE.findall(finished.stdout):
        return (
            f"the wrapper's result {lines[-1].strip()[:200]!r} is not 'status, runtime, runlength, quality, "
            f"seed' or JSON, with a status among {', '.join(_STATUSES)}"
        )
    return f"the wrapper {describe_exit(finished.returncode)} and printed no result line"


def _parse(text: str) -> Result | None:
    if text.startswith("{"):
        try:
            data, _ = json.JSONDecoder().raw_decode(text)
        except (ValueError, RecursionError):
            return None
        return _result(data.get("status"), data.get("runtime"), data.get("cost"), data.get("misc"), True)
    fields = [field.strip() for field in text.split(",", 5)]
    status, runtime, _, quality, _, remark = fields + [""] * (6 - len(fields))
    result = _result(status, runtime, quality, remark, False)
    return result if result and (result.failed or (len(fields) >= 4 and result.runtime is not None)) else None


def _result(status: Any, runtime: Any, quality: Any, remark: Any, is_json: bool) -> Result | None:
    status = str(status).upper()
    if status not in _STATUSES:
        return None
    return Result(status, _number(runtime), _number(quality), str(remark or ""), is_json)


def _number(value: Any) -> float | None:
    return as_number(value) if isinstance(value, int | float | str) else None
