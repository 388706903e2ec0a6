"""A stored study, as users open it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from tuner.api.kinds import stored_kind
from tuner.core.errors import InputError
from tuner.core.lock import sole_writer
from tuner.core.notebook import display_html, paragraph, table
from tuner.core.paths import PathLike
from tuner.study.asking import Run, RunQueue
from tuner.study.bound import BoundStudy, Status
from tuner.study.layout import LOCK_FILE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tuner.targets.external import ExternalKind

TRIALS_SHOWN = 5
TURN_SECONDS = 120.0
"""How long ``ask`` and ``tell`` wait for others, as when many jobs of a batch end together."""


class Study(BoundStudy):
    """A study on disk. Its public surface is ``best``, ``status``, ``runs``, ``trials``, and what follows.

    Args:
        directory: The study's. It may be running, moved or copied.
    """

    def __init__(self, directory: PathLike) -> None:
        super().__init__(directory, stored_kind)

    def ask(self) -> Run | None:
        """The next run to make, for a study of ``create_study``.

        None if the race must first be told a result, or, with no run outstanding, if it is over.
        """
        with self._queue() as (queue, _):
            return queue.ask()

    def tell(
        self,
        run: Run | int,
        result: float | Mapping[str, Any] | None = None,
        *,
        seconds: float | None = None,
        error: str = "",
    ) -> None:
        """Store the result of a run, in any order and from any process.

        Args:
            run: What ``ask`` gave, or its ``id``.
            result: What a function would return: the cost, or a dict of "cost" and further metrics.
            seconds: How long the run took.
            error: Why it failed, in place of a result.
        """
        with self._queue() as (queue, kind):
            outcome = kind.outcome(result, seconds, error, self.definition.limit)
            queue.tell(run.id if isinstance(run, Run) else run, outcome)

    def outstanding(self) -> list[Run]:
        """The runs that were asked for and not yet told. One that got lost can simply be made again."""
        with self._queue() as (queue, _):
            return queue.outstanding()

    @contextmanager
    def _queue(self) -> Iterator[tuple[RunQueue, "ExternalKind"]]:
        from tuner.targets.external import ExternalKind

        if not isinstance(kind := self.kind, ExternalKind):
            raise InputError(f"{self.directory} makes its own runs. To ask and tell, use tuner.create_study.")
        with (
            sole_writer(self.directory / LOCK_FILE, self.directory, patience=TURN_SECONDS),
            self.store() as store,
        ):
            yield RunQueue(self.refreshed(), store), kind

    def stop(self) -> None:
        """From a callback: start no more runs. ``tune`` returns once those in flight are stored."""
        self.callbacks.wants_stop = True

    def figure(self, name: str) -> "Figure":
        """One chart of the report.

        Args:
            name: Such as "incumbent", "race", "importance" or "paired", or a parameter's for its effect.
        """
        from tuner.reporting.figures import figure_named
        from tuner.reporting.study_report import study_report

        return figure_named(study_report(self), name)

    def figures(self) -> dict[str, "Figure"]:
        """All the charts of the report, by name."""
        from tuner.reporting.figures import all_figures
        from tuner.reporting.study_report import study_report

        return all_figures(study_report(self))

    def _repr_html_(self) -> str:
        now, best = self.status(), self.standings().ranking[:TRIALS_SHOWN]
        names = [parameter.name for parameter in self.space.declared]
        names = [name for name in names if any(name in s.configuration.params for s in best)]
        rows = [["Cost", *(s.cost for s in best)], ["Runs", *(s.runs for s in best)]]
        for name in names:
            values = (s.configuration.params.get(name, "") for s in best)
            rows.append([name, *("None" if value is None else value for value in values)])
        return display_html(
            paragraph(
                f"Study {now.name}, {now.state}: {now.runs} runs ({now.failed_runs} failed) of "
                f"{now.trials} configurations. Cost is {now.cost_name}."
            ),
            table(["Best first", *(f"#{s.configuration.number}" for s in best)], rows),
        )

    def refreshed(self) -> Self:
        """Read the definition again. The user's Python objects stay, unless it is now another study."""
        stored = Study(self.directory)
        if stored.definition.target != self.definition.target:
            self.kind, self.live_payloads = stored.kind, {}
        self.definition, self.objective, self.move = stored.definition, stored.objective, stored.move
        self.space = stored.space
        return self


def open_study(study: Study | PathLike) -> Study:
    return study if isinstance(study, Study) else Study(study)


def status(study: Study | PathLike) -> Status:
    """How far a study is, also while it runs.

    Args:
        study: A study or its directory.
    """
    return open_study(study).status()
