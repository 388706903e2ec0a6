"""Call a wrapper with the arguments of SMAC or of ACLib 2."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tuner.core import paths
from tuner.core.target import COST_SOURCE, Job, Limit, Outcome, Params, plain_number, timed_outcome
from tuner.execution.jobs import run_timeout
from tuner.execution.process import Finished
from tuner.targets.program import NoResultError, ProgramTarget, check_program
from tuner.targets.scenario.results import Result, TimeoutQuality, outcome_of, read_result, rounded_cap
from tuner.targets.smac.instance_lists import NO_INSTANCE
from tuner.targets.words import split_words

UNLIMITED = 2**31 - 1
"""What SMAC 2 passes for a limit that is not set."""

_SCRIPT_BYTES = 1 << 20
_ACLIB_HINT = "if it takes ACLib 2's arguments, pass --option tae=aclib"


@dataclass(kw_only=True)
class WrapperTarget(ProgramTarget):
    """A SMAC wrapper as a target. An instance is its name and its specifics, quoted as for a shell."""

    algo: list[str]
    folder: str
    protocol: str | None = None
    """How arguments are passed: ``old`` (SMAC) or ``aclib`` (ACLib 2). If None, ``run`` finds out."""
    cutoff: float | None = None
    cutoff_length: int = UNLIMITED
    deterministic: bool = False
    runlength_penalty: float | None = None
    """Set if the cost is the run length. A timeout then costs this many times ``cutoff_length``."""
    # The defaults of the remaining fields are what a study does that was stored without them.
    order: list[str] | None = None
    """The parameters' names in the order in which they are passed."""
    cap_digits: int = 3
    """The number of decimals to which a cap is rounded up."""
    whole_cutoff: bool = False
    """The cutoff itself is rounded up to whole seconds."""
    timeout_quality: TimeoutQuality = "result"

    stored_only_if_set = "runlength_penalty", "order", "cap_digits", "whole_cutoff", "timeout_quality"
    _known_protocol = None  # what this worker has found out; not a field, so it is not stored

    def prepare(self) -> None:
        """Raise InputError unless this machine has the program and the folder to run it in."""
        check_program(self.algo[0], self.folder, "execdir")
        self._known_protocol = self.protocol or (None if self._may_take_aclib_arguments() else "old")

    def switches(self, params: Params) -> list[str]:
        """Return the arguments that set the active parameters: ``-name value`` for each."""
        rank = {name: position for position, name in enumerate(self.order or [])}
        ordered = sorted(params.items(), key=lambda item: rank.get(item[0], len(rank)))
        texts = {name: plain_number(v) if isinstance(v, float) else str(v) for name, v in ordered}
        return [word for name, value in texts.items() for word in (f"-{name}", value)]

    def command(self, job: Job, instance: str, protocol: str) -> list[str]:
        """Return the program and all its arguments for one run."""
        name, specifics, *_ = *split_words(instance), NO_INSTANCE
        cutoff, seed = plain_number(self._cutoff(job)), "0" if self.deterministic else str(job.seed)
        if protocol == "aclib":
            call = ["--instance", name, "--cutoff", cutoff, "--seed", seed, "--config"]
        else:
            call = [name, specifics, cutoff, str(self.cutoff_length), seed]
        return [*self.algo, *call, *self.switches(job.params)]

    def run(self, job: Job, instance: str) -> Outcome:
        """Call the wrapper. While its protocol is unknown, try SMAC's first, and ACLib 2's if that fails."""
        if self._known_protocol:
            return self._attempt(job, instance, self._known_protocol)[0]
        outcome, result = self._attempt(job, instance, "old")
        if result and not result.failed:
            self._known_protocol = "old"
            return outcome
        second, second_result = self._attempt(job, instance, "aclib")
        if second_result and second_result.is_json:
            self._known_protocol = None if second_result.failed else "aclib"
            return second
        return outcome

    def _cutoff(self, job: Job) -> float:
        """Return the cutoff to pass: the run's cap if it has one, and rounded as the wrapper expects."""
        cutoff = job.limit.seconds or self.cutoff or UNLIMITED
        return rounded_cap(job.cap, math.ceil(cutoff) if self.whole_cutoff else cutoff, self.cap_digits)

    def _attempt(self, job: Job, instance: str, protocol: str) -> tuple[Outcome, Result | None]:
        """Call the wrapper with one protocol. Return the outcome, and the result line if there was one."""
        cutoff, timeout = self._cutoff(job), run_timeout(Limit(job.limit.seconds or self.cutoff))
        result = None

        def read(finished: Finished) -> Outcome:
            nonlocal result
            try:
                result = read_result(finished)
            except NoResultError as error:
                if finished.timed_out and job.limit.clock:
                    return timed_outcome(job, cutoff, cutoff, solved=False)
                if finished.timed_out:
                    raise NoResultError(f"the wrapper ignored its cutoff for {timeout:g} s") from None
                if self.protocol is None and protocol == "old":
                    raise NoResultError(f"{error}; {_ACLIB_HINT}") from None
                raise
            if self.runlength_penalty and not result.failed:
                return self._runlength_outcome(result, result.seconds(finished), self.runlength_penalty)
            return outcome_of(result, finished, job, cutoff, self.timeout_quality)

        return self.call(self.command(job, instance, protocol), self.folder, read, timeout=timeout), result

    def _runlength_outcome(self, result: Result, seconds: float, penalty: float) -> Outcome:
        """Take the run length as the cost. That of an unfinished run says nothing, so it is never used."""
        limit = self.cutoff_length if 0 < self.cutoff_length < UNLIMITED else math.inf
        length = math.inf if result.status == "TIMEOUT" else result.runlength
        if length is None or length < 0:
            return Outcome(None, seconds, f"the wrapper reported {result.status}, but no run length")
        if length == limit == math.inf:
            return Outcome(None, seconds, "the run did not finish, and no cutoff_length says what that costs")
        cost = length if length <= limit else penalty * limit
        return Outcome(cost, seconds, details={COST_SOURCE: "the run length in the result line"})

    def _may_take_aclib_arguments(self) -> bool:
        """Tell whether a file of the command mentions ACLib 2's flags. Only then are they tried."""
        for word in self.algo:
            path = Path(self.folder, word)
            if paths.is_file(path):
                with suppress(OSError), path.open("rb") as file:
                    text = file.read(_SCRIPT_BYTES)
                    if b"--instance" in text or b"--config" in text:
                        return True
        return False
