"""Read the result line that a wrapper prints for ParamILS, SMAC or ACLib."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from tuner.core.conditions import as_number
from tuner.core.target import COST_SOURCE, Job, Outcome, timed_outcome
from tuner.execution.process import Finished, describe_exit
from tuner.targets.program import NoResultError

_RESULT_LINE = re.compile(
    r"result *(?:for|of) *(?:smac|paramils|hal|this wrapper|(?:this *)?algorithm *run) *:(.*)",
    re.IGNORECASE,
)
_SUCCESSES = ("SAT", "UNSAT", "SUCCESS", "OK", "SATISFIABLE", "UNSATISFIABLE")
_STATUSES = (*_SUCCESSES, "TIMEOUT", "CRASHED", "MEMOUT", "KILLED", "ABORT")
_FILLERS = -1, 0, -999, -9999, -99999, -999999, -(2**31) + 1, -(2**31)
_INFINITE_QUALITY = 1e20
_IF_NO_FILLER = "if it is a result, report SUCCESS or (for SMAC) pass --option timeout_quality=result"

TimeoutQuality = Literal["auto", "result", "filler"]
"""What the quality in a TIMEOUT line is. Under ``auto`` it is a result unless it is a usual filler."""


@dataclass(frozen=True)
class Result:
    """The fields of a result line. A number is None if it is missing or unreadable."""

    status: str
    runtime: float | None
    runlength: float | None
    quality: float | None
    remark: str
    is_json: bool

    @property
    def failed(self) -> bool:
        return self.status not in (*_SUCCESSES, "TIMEOUT")

    def seconds(self, finished: Finished) -> float:
        """Return the reported runtime, or the measured one if none was reported."""
        return self.runtime if self.runtime is not None and 0 < self.runtime < math.inf else finished.seconds


def rounded_cap(cap: float | None, cutoff: float, digits: int) -> float:
    """Return the limit for a run: its cap, rounded up to ``digits`` decimals, and at most the cutoff."""
    return cutoff if cap is None else min(math.ceil(cap * 10**digits) / 10**digits, cutoff)


def read_result(finished: Finished) -> Result:
    """Return the last result line, whatever the exit status. Raise NoResultError if there is none.

    GenericWrapper4AC prints both forms of the line. The JSON form is preferred, as it has more digits.
    """
    lines = [text.strip() for text in _RESULT_LINE.findall(finished.stdout.replace("\t", " "))]
    if not lines:
        raise NoResultError(f"the wrapper {describe_exit(finished.returncode)} and printed no result line")
    found = [result for text in lines if (result := _parse(text)) and result.status in _STATUSES]
    if not found:
        raise NoResultError(
            f"the wrapper's result {lines[-1][:200]!r} is not 'status, runtime, runlength, quality, "
            f"seed' or JSON, with a status among {', '.join(_STATUSES)}"
        )
    return ([result for result in found if result.is_json] or found)[-1]


def outcome_of(
    result: Result, finished: Finished, job: Job, cutoff: float | None, timeout_quality: TimeoutQuality
) -> Outcome:
    """Turn a result line into an outcome. ``cutoff`` is the limit that the wrapper was given."""
    runtime, seconds = result.runtime, result.seconds(finished)
    if result.failed:
        error = f"the wrapper reported {result.status}: {result.remark[:300]}".removesuffix(": ")
        return Outcome(None, min(seconds, cutoff or seconds), error, fatal=result.status == "ABORT")
    if job.limit.clock is None:
        return _quality_outcome(result, seconds, timeout_quality)
    assert cutoff is not None
    if result.status == "TIMEOUT":
        # Wrappers round the cutoff up to whole seconds. A longer time may include their own penalty.
        used = min(seconds, math.ceil(cutoff))
        return timed_outcome(job, max(used, cutoff), used, solved=False)
    if runtime is not None and not 0 <= runtime < math.inf:
        return Outcome(None, seconds, f"the wrapper reported the runtime {runtime:g}")
    return timed_outcome(job, finished.cpu_seconds if runtime is None else runtime, seconds, solved=True)


def _quality_outcome(result: Result, seconds: float, timeout_quality: TimeoutQuality) -> Outcome:
    """Read the quality. With TIMEOUT, an anytime solver reports its best so far, and any other a filler."""
    quality = result.quality
    if quality is None or math.isinf(quality):
        return Outcome(None, seconds, f"the wrapper reported {result.status}, but no finite quality")
    details: dict[str, Any] = {COST_SOURCE: "the quality in the result line"}
    if result.status != "TIMEOUT":
        return Outcome(quality, seconds, details=details)
    looks_like_filler = quality in _FILLERS or quality <= -_INFINITE_QUALITY
    if timeout_quality == "filler" or (timeout_quality == "auto" and looks_like_filler):
        error = f"the wrapper reported TIMEOUT, and its quality of {quality:g} is taken for a filler"
        return Outcome(None, seconds, f"{error}; {_IF_NO_FILLER}")
    return Outcome(quality, seconds, details=details | {"timed_out": True})


def _parse(text: str) -> Result | None:
    is_json = text.startswith("{")
    if is_json:
        try:
            data, _ = json.JSONDecoder().raw_decode(text)
        except (ValueError, RecursionError):
            return None
        fields = [data.get(key) for key in ("status", "runtime", "runlength", "cost", "seed", "misc")]
    else:
        fields = [field.strip() for field in text.split(",", 5)]
    status, runtime, runlength, quality, _, remark = fields + [""] * (6 - len(fields))
    status = str(status).upper().removeprefix("STATUSTYPE.")  # SMAC3's enumeration, as Python prints it
    result = Result(
        status, _number(runtime), _number(runlength), _number(quality), str(remark or ""), is_json
    )
    return result if is_json or result.failed or (len(fields) >= 4 and result.runtime is not None) else None


def _number(value: Any) -> float | None:
    return as_number(value) if isinstance(value, int | float | str) else None
