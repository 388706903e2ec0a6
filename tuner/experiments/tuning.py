"""Opens the studies of an experiment, and runs their races on shared workers."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tuner.core.errors import InputError, TunerError
from tuner.core.lock import sole_writer
from tuner.core.progress import notice
from tuner.experiments.cost import tuning_label
from tuner.experiments.design import Design, Family
from tuner.experiments.progress import Progress
from tuner.experiments.workers import Lease, SharedWorkers, WorkerNeeds
from tuner.study.coordinator import ORDERED_RUNS_PER_WORKER, Coordinator
from tuner.study.kind import Plan
from tuner.study.layout import LOCK_FILE
from tuner.study.study import Study

MOST_RACES_AT_ONCE = 16

OpenStudy = Callable[[Plan, Path], Study]
"""Creates a planned study in a directory, or resumes the one that is there."""


class Failures(dict[str, Exception]):
    """The steps that failed, by label, so that one of them does not end the others."""

    def add(self, label: str, error: Exception) -> None:
        self[label] = error
        notice(f"Warning: {label} failed, and the experiment goes on without it. {error_text(error)}")

    @contextmanager
    def noting(self, label: str) -> Iterator[None]:
        """Record an error of the block. A lost cluster would fail every step, so that ends the experiment."""
        try:
            yield
        except ConnectionError:
            raise
        except Exception as error:
            self.add(label, error)


def error_text(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | TunerError) else f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class Repeat:
    """One of a family's studies. They differ only in their seeds."""

    family: Family
    number: int
    """From 1."""
    study: Study

    @property
    def label(self) -> str:
        return tuning_label(self.family.name, self.number)


def open_repeats(
    design: Design, family: Family, open_study: OpenStudy, progress: Progress, failures: Failures
) -> list[Repeat]:
    """Create or resume the studies of a family. Repeat r has the family's seed plus r - 1.

    Raises:
        InputError: A stored study is another than the one that is asked for.
    """
    repeats: list[Repeat] = []
    for number in range(1, design.repeats + 1):
        own: dict[str, object] = {
            "seed": family.definition.seed + number - 1,
            "name": f"{family.name}, repeat {number}",  # tells it apart in exports and in an Optuna storage
        }
        if repeats:  # its instances have reference values by now, which can take many runs to compute
            own["train"] = repeats[0].study.definition.train
        plan = replace(family.plan, definition=family.definition.model_copy(update=own))
        directory, label = design.study_directory(family, number), tuning_label(family.name, number)
        try:
            with progress.within(label), sole_writer(directory / LOCK_FILE, directory):
                repeats.append(Repeat(family, number, open_study(plan, directory)))
        except TunerError as error:
            failures.add(label, error)
    return repeats


def tune_repeats(
    repeats: Sequence[Repeat], workers: SharedWorkers, progress: Progress, failures: Failures
) -> list[Repeat]:
    """Run the studies to the end of their budgets, first repeats first. Return those that have a winner."""
    groups: dict[WorkerNeeds, list[Repeat]] = {}
    for repeat in sorted(repeats, key=lambda repeat: repeat.number):
        with failures.noting(repeat.label):
            if not _is_spent(repeat.study):
                groups.setdefault(WorkerNeeds.of(repeat.study), []).append(repeat)
    for needs, group in groups.items():
        workers.serve(needs)
        overlap = not getattr(needs.target, "exclusive_runs", False)  # its scratch files would clash
        _Races(group, workers, progress, failures, overlap).run()
    for repeat in repeats:
        progress.finish(repeat.label)
        if repeat.label not in failures:
            with failures.noting(repeat.label):
                repeat.study.winner()  # raises if every configuration was ruled out
    return [repeat for repeat in repeats if repeat.label not in failures]


def _is_spent(study: Study) -> bool:
    """Tell whether a study has nothing left to run. One that stalled may have been given more patience."""
    definition = study.definition
    with study.store() as store:
        runs = store.count_runs()[0]
    if definition.budget.runs is None:
        return not definition.patience and study.standings().finished
    return runs >= definition.budget.runs and study.standings().finished


class _Races:
    """Runs the races of studies that share workers, in one thread.

    A race cannot always keep every worker busy: it waits for results before it decides, and drains at its
    end. So the next study starts beside it whenever there is room. A study whose budget is wall-clock
    time runs alone.
    """

    def __init__(
        self,
        repeats: Sequence[Repeat],
        workers: SharedWorkers,
        progress: Progress,
        failures: Failures,
        overlap: bool,
    ) -> None:
        self._workers, self._progress, self._failures = workers, progress, failures
        timed = any(repeat.study.definition.budget.seconds for repeat in repeats)
        self._most_at_once = MOST_RACES_AT_ONCE if overlap and not timed else 1
        self._waiting = deque(repeats)
        self._racing: dict[Lease, tuple[Repeat, Generator[None, None, None]]] = {}

    def run(self) -> None:
        with ExitStack() as unfinished:
            while self._waiting or self._racing:
                if self._has_room():
                    self._start(self._waiting.popleft(), unfinished)
                else:
                    self._take_a_result()

    def _has_room(self) -> bool:
        if not self._waiting or len(self._racing) >= self._most_at_once:
            return False
        return not self._racing or self._workers.room > 0

    def _start(self, repeat: Repeat, unfinished: ExitStack) -> None:
        definition = repeat.study.definition
        window = ORDERED_RUNS_PER_WORKER * definition.jobs if definition.reproducible else None
        lease = Lease(self._workers, repeat.family.name, {}, waits=False, most_slots=window)
        self._racing[lease] = repeat, unfinished.enter_context(closing(self._steps(repeat, lease)))
        self._advance(lease)

    def _steps(self, repeat: Repeat, lease: Lease) -> Generator[None, None, None]:
        study, began = repeat.study, time.monotonic()
        lease.payloads = study.payloads(study.definition.train)
        with study.writing() as store:
            update = partial(self._progress.advance, repeat.label)
            yield from Coordinator(study, store, began).steps(lease, update)

    def _take_a_result(self) -> None:
        try:
            owner = self._workers.wait(1.0)
        except InputError as error:  # the target cannot start, whichever study asks for it
            for repeat in [*(repeat for repeat, _ in self._racing.values()), *self._waiting]:
                self._failures.add(repeat.label, error)
            self._racing.clear()
            self._waiting.clear()
            self._workers.close()
            return
        if owner in self._racing:  # else its study has failed meanwhile
            self._advance(owner)
        for lease in list(self._racing):
            if lease is not owner and self._workers.room > 0:
                self._advance(lease)

    def _advance(self, lease: Lease) -> None:
        """Let a race store the result that has come, if any, and start further runs."""
        (repeat, steps), goes_on = self._racing[lease], False
        with self._failures.noting(repeat.label), self._progress.within(repeat.label):
            goes_on = next(steps, "over") is None
        if not goes_on:
            del self._racing[lease]
            self._progress.finish(repeat.label)
