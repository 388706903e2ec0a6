"""Shows all the steps of an experiment as one progress bar."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from tuner.core.progress import Update, as_part, clock
from tuner.experiments.cost import Step

RUNS_FOR_AN_ESTIMATE = 10

_SHOWN_NOTICES = "Warning", "Note", "Stalled", "Computing"
"""How the notices begin that matter within an experiment. Others only announce a study or its resuming."""


class Progress:
    """Weighs each step by its runs, and estimates the time left from the pace so far."""

    def __init__(self, update: Update, steps: Sequence[Step]) -> None:
        self._update = update
        self._planned = {step.label: step.runs for step in steps}
        self._done: dict[str, float] = {step.label: step.stored for step in steps}
        self._made = 0.0
        self._first_result: tuple[float, float] | None = None
        """When the first runs were reported, and how many. The pace is measured from there."""
        self._under_way: dict[str, None] = {}
        self._said: set[str] = set()

    @contextmanager
    def within(self, label: str) -> Iterator[None]:
        """Count the block's progress toward a step. Its warnings name the step, and each is shown once."""
        with as_part(partial(self.advance, label), partial(self._reworded, label)):
            yield

    def advance(self, label: str, share: float, text: str = "") -> None:
        """Record that a step has come to a ``share`` of its runs. The bar names the oldest step under way."""
        self._under_way[label] = None
        gained = max(share * self._planned[label] - self._done[label], 0)
        self._done[label] += gained
        self._made += gained
        done, planned = sum(self._done.values()), sum(self._planned.values())
        text = next(iter(self._under_way))
        if self._made and self._first_result is None:
            self._first_result = time.monotonic(), self._made
        if self._first_result and (runs := self._made - self._first_result[1]) >= RUNS_FOR_AN_ESTIMATE:
            seconds_per_run = (time.monotonic() - self._first_result[0]) / runs
            text += f", about {clock(seconds_per_run * (planned - done))} left"
        self._update(done / planned, text)

    def finish(self, label: str) -> None:
        """End a step. Runs that it did not need do not count toward the pace."""
        self._done[label] = self._planned[label]
        self._under_way.pop(label, None)

    def _reworded(self, label: str, text: str) -> str | None:
        if text in self._said or not text.startswith(_SHOWN_NOTICES):
            return None
        self._said.add(text)
        return f"{text} ({label})"
