"""A stored study, as users open it."""

from typing import TYPE_CHECKING, Self

from tuner.api.kinds import stored_kind
from tuner.core.notebook import display_html, paragraph, table
from tuner.core.paths import PathLike
from tuner.study.bound import BoundStudy, Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TRIALS_SHOWN = 5


class Study(BoundStudy):
    """A study on disk. Its public surface is ``best``, ``status``, ``runs``, ``trials``, and what follows.

    Args:
        directory: The study's. It may be running, moved or copied.
    """

    def __init__(self, directory: PathLike) -> None:
        super().__init__(directory, stored_kind)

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
