"""A solver that is known by name, as a target."""

import codecs
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from tuner.core.answer import ANSWER, Answer
from tuner.core.target import Job, Outcome, Params
from tuner.core.text import read_text
from tuner.execution.forking import call_forked
from tuner.execution.process import KILLED_FROM_OUTSIDE, describe_exit
from tuner.targets.solvers.installed import installed_version
from tuner.targets.solvers.solver import Solver
from tuner.targets.timing import RunTimer, with_grace


def changes_from(defaults: Params, params: Params) -> Params:
    """Return the parameters that the solver must be told, as they differ from its ``defaults``."""
    return {name: value for name, value in params.items() if value != defaults.get(name)}


@dataclass(frozen=True)
class SolverTarget:
    """Makes each run in a forked process, which can be killed at the limit or crash without harm."""

    solver: Solver
    defaults: Params

    def prepare(self) -> None:
        """Import the solver. Raise InputError if this worker's machine lacks it."""
        installed_version(self.solver)
        self.solver.prepare()

    def load(self, payload: Any) -> Any:
        """Return the instance as the solver takes it."""
        return self.solver.load(str(payload))

    def run(self, job: Job, instance: Any) -> Outcome:
        """Solve an instance. The cost is the time; other objectives read theirs from the answer.

        A timed run is killed at its cap and is not told the limit, which would change CP-SAT's search.
        Any other run stops by itself, so that it can report its solution and bound.
        """
        timer, own_limit = RunTimer(), None
        wall_limit, cpu_limit = timer.limits(job, may_report=False)
        if not job.limit.clock and self.solver.optimises and (own_limit := job.limit.seconds):
            cpu_limit = with_grace(2 * own_limit)
        changes = changes_from(self.defaults, job.params)
        with _without_byte_order_mark(instance) as readable:
            solve = partial(self.solver.solve, readable, changes, job.seed % 2**31, own_limit)
            finished = call_forked(solve, timeout=wall_limit, cpu_limit=cpu_limit)
        if finished.value is None and not finished.timed_out:
            error = f"{self.solver.title} {describe_exit(finished.returncode)}"
            return Outcome(None, finished.seconds, error, lost=finished.returncode in KILLED_FROM_OUTSIDE)
        answer: Answer = finished.value or Answer()
        outcome = Outcome(finished.cpu_seconds, finished.cpu_seconds)
        if job.limit.clock:
            outcome = timer.outcome(job, finished, solved=answer.is_solved)
        numbers = {"objective": answer.value, "bound": answer.bound}
        metrics = {name: number for name, number in numbers.items() if number is not None}
        return replace(outcome, details={ANSWER: asdict(answer), "metrics": metrics})


@contextmanager
def _without_byte_order_mark(instance: Any) -> Iterator[Any]:
    """Yield the instance, or a plain copy of a file with such a mark, behind which SCIP skips a line."""
    marks = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
    is_marked = False
    if isinstance(instance, str):
        with Path(instance).open("rb") as file:
            is_marked = file.read(3).startswith(marks)
    if not is_marked:
        yield instance
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, Path(instance).name)
        copy.write_text(read_text(instance), encoding="utf-8")
        yield str(copy)
