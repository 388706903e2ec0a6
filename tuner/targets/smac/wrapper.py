"""Calls a wrapper with the arguments of SMAC or of ACLib 2."""

import dataclasses
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.core.target import Job, Limit, Outcome, Params, plain_number, timed_outcome
from tuner.execution.jobs import run_timeout
from tuner.execution.process import Finished
from tuner.targets.scenario.calls import call, require_executable, rounded_cap
from tuner.targets.scenario.results import Result, outcome_of, read_result
from tuner.targets.smac.instance_lists import NO_INSTANCE
from tuner.targets.words import split_words

UNLIMITED = 2**31 - 1
"""What SMAC 2 passes for a limit that is not set."""

_CAP_DIGITS = 3
_SCRIPT_BYTES = 1 << 20


@dataclass(kw_only=True)
class WrapperTarget:
    """An instance is its name and its specifics, quoted as for a shell."""

    algo: list[str]
    folder: str
    protocol: str | None = None
    """``old`` or ``aclib``. A scenario need not say which, and then the wrapper's answers tell."""
    cutoff: float | None = None
    cutoff_length: int = UNLIMITED
    deterministic: bool = False
    _answers_to: str | None = field(default=None, init=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.init}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "WrapperTarget":
        return cls(**{each.name: data[each.name] for each in dataclasses.fields(cls) if each.init})

    def prepare(self) -> None:
        """Check that this machine has the program and the folder to run it in."""
        if not paths.is_dir(self.folder):
            raise InputError(f"execdir {self.folder} is not a folder; create it")
        program = self.algo[0]
        if "/" in program and paths.is_file(Path(self.folder, program)):
            require_executable(Path(self.folder, program))
        elif "/" in program or not shutil.which(program):
            raise InputError(f"algo: there is no program {program} in {self.folder} or in PATH")
        self._answers_to = self.protocol or (None if self._may_take_aclib_arguments() else "old")

    def load(self, payload: str) -> str:
        return payload

    def switches(self, params: Params) -> list[str]:
        spelt = {name: plain_number(v) if isinstance(v, float) else str(v) for name, v in params.items()}
        return [word for name, value in spelt.items() for word in (f"-{name}", value)]

    def command(self, job: Job, instance: str, protocol: str) -> list[str]:
        name, specifics, *_ = *split_words(instance), NO_INSTANCE
        cutoff, seed = plain_number(self._cutoff(job)), "0" if self.deterministic else str(job.seed)
        if protocol == "aclib":
            call = ["--instance", name, "--cutoff", cutoff, "--seed", seed, "--config"]
        else:
            call = [name, specifics, cutoff, str(self.cutoff_length), seed]
        return [*self.algo, *call, *self.switches(job.params)]

    def run(self, job: Job, instance: str) -> Outcome:
        if self._answers_to:
            return self._attempt(job, instance, self._answers_to)[0]
        outcome, result = self._attempt(job, instance, "old")
        if result and not result.failed:
            self._answers_to = "old"
            return outcome
        second, second_result = self._attempt(job, instance, "aclib")
        if second_result and second_result.is_json:
            self._answers_to = None if second_result.failed else "aclib"
            return second
        return outcome

    def _cutoff(self, job: Job) -> float:
        return rounded_cap(job.cap, job.limit.seconds or self.cutoff or UNLIMITED, _CAP_DIGITS)

    def _attempt(self, job: Job, instance: str, protocol: str) -> tuple[Outcome, Result | None]:
        cutoff, timeout = self._cutoff(job), run_timeout(Limit(job.limit.seconds or self.cutoff))
        result = None

        def interpret(finished: Finished) -> Outcome:
            nonlocal result
            result = read_result(finished.stdout)
            if result is None and finished.timed_out:
                if job.limit.clock:
                    return timed_outcome(job, cutoff, cutoff, solved=False)
                return Outcome(None, finished.seconds, f"the wrapper ignored its cutoff for {timeout:g} s")
            outcome = outcome_of(finished, job, cutoff)
            if result is None and self.protocol is None and protocol == "old":
                hint = "; if it takes ACLib 2's arguments, pass --option tae=aclib"
                return dataclasses.replace(outcome, error=outcome.error + hint)
            return outcome

        return call(self.command(job, instance, protocol), self.folder, timeout, interpret), result

    def _may_take_aclib_arguments(self) -> bool:
        """Whether a file of the command mentions them. No other wrapper is ever called with them."""
        for word in self.algo:
            path = Path(self.folder, word)
            if paths.is_file(path):
                with suppress(OSError), path.open("rb") as file:
                    text = file.read(_SCRIPT_BYTES)
                    if b"--instance" in text or b"--config" in text:
                        return True
        return False
