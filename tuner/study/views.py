"""What users see of a study: the runs that it hands out, the events of its callbacks, and its status."""

from dataclasses import dataclass, field
from typing import Any

from tuner.core.target import Params
from tuner.space.changes import Change

MOST_SHOWN = 10


@dataclass(frozen=True)
class Run:
    """A run that ``Study.ask`` hands out: run your solver with ``params`` on ``instance``, with ``seed``.

    Example:
        >>> run = study.ask()
        >>> study.tell(run, cost(run.params, run.instance, run.seed))
    """

    id: int
    """Counts from 1. It is all that ``tell`` needs, in any process."""
    params: Params
    instance: Any
    seed: int
    configuration: int
    """The number of the configuration in its study."""
    time_limit: float | None
    """Seconds after which to stop the run. With capping, it can be below the study's limit."""
    work_limit: int | None
    """The same in units of work, for a study with a work limit."""


@dataclass(frozen=True)
class FinishedRun:
    """A tuning run that has just been stored, as a callback gets it. Its fields are those of ``Study.runs``.

    Example:
        >>> tuner.tune(cost, space=space, callbacks=[lambda study, run: print(run.number, run.cost)])
    """

    number: int
    """Counts from 1, in the order of finishing, so it is also how many runs the study now holds."""
    configuration: int
    params: Params
    instance: str
    """The instance's name."""
    seed: int
    cost: float | None
    """None if the run failed."""
    seconds: float
    error: str
    metrics: dict[str, Any]


@dataclass(frozen=True)
class Incumbent:
    """A configuration that has just become the best so far, as ``on_incumbent`` gets it.

    Example:
        >>> tuner.tune(cost, space=space, on_incumbent=lambda study, best: print(best.params))
    """

    configuration: int
    params: Params
    cost: float | None
    """Its estimated mean cost on the training instances."""
    runs: int
    """How many runs the study holds."""


@dataclass(frozen=True)
class WinnerChanges:
    """A configuration as its changes from the baseline."""

    changes: list[Change]
    baseline: str
    """The baseline's name for use in a sentence, such as "the default"."""
    measured: bool = False
    """Whether an ablation gave the order. If not, it is estimated from the runs of tuning."""
    minimal: int | None = None
    """How many of the first changes make up the minimal configuration, if that is known and smaller."""

    def heading(self) -> str:
        """Return the sentence that goes before the list."""
        count = len(self.changes)
        if count < 2:
            return f"1 change from {self.baseline}:" if count else f"No change from {self.baseline}."
        source = "as measured by ablate" if self.measured else "a rough estimate; ablate measures it"
        return f"{count} changes from {self.baseline}, the most important first ({source}):"

    def lines(self) -> list[str]:
        """Return the first changes, and a line that counts the others."""
        shown = self.changes[: min(self.minimal or MOST_SHOWN, MOST_SHOWN)]
        shown = self.changes if len(self.changes) <= MOST_SHOWN else shown
        lines = [change.as_setting() for change in shown]
        if more := len(self.changes) - len(shown):
            spare = ", which export --minimal leaves out" * (len(shown) == self.minimal)
            lines.append(f"and {more} more{spare}")
        return lines

    def __str__(self) -> str:
        return "\n  ".join([self.heading(), *self.lines()])


@dataclass(frozen=True)
class Status:
    """How far a study has come. The fields are the keys of ``dckp-tuner status --json``."""

    name: str
    state: str
    """One of "running", "finished" and "stopped"."""
    runs: int
    failed_runs: int
    trials: int
    """How many configurations have entered the race."""
    budget: dict[str, float]
    elapsed_seconds: float
    """The wall-clock time that the study took, with starting up and finishing, over all its resumptions."""
    cost_name: str
    """What the costs measure, in words."""
    incumbent: dict[str, Any] | None
    """The best configuration so far: its number, origin, estimated cost, counts of runs and parameters.
    If it is one of the starting configurations, ``start`` is its name."""
    front: list[dict[str, Any]]
    """If the limit is tuned, the Pareto front of cost against time or work, quickest first."""
    first_error: str
    promising: dict[str, Any] | None = None
    """A configuration that is ahead of the winner, on too few runs to replace it."""
    elites_tie: bool = False
    """Whether the best configurations all have the same costs, so that the objective cannot rank them."""
    caveats: list[str] = field(default_factory=list)
    """What anyone who uses the winner should know, as sentences."""
    timeouts: int = 0
    """Under a time objective, the runs that did not succeed within the limit. They are not failures."""
    capped_runs: int = 0
    """The runs that were stopped early because they could not win."""
    default: dict[str, Any] | None = None
    """The first starting configuration, described as the incumbent is, once it has a cost."""
    gain: float | None = None
    """The default's estimated training cost minus the incumbent's. Only ``validate`` can confirm it."""
    last_improved_run: int | None = None
    """After how many runs the incumbent took the lead. None if it is a starting configuration."""
    advice: list[str] = field(default_factory=list)
    """Once the study has finished: whether more budget is likely to help, and whether the limit suits."""
    from_default: WinnerChanges | None = None
    """The incumbent as its ``changes`` from the default, the most important first."""
    within: float | None = None
    """If set, the incumbent is the quickest configuration within this gap of the front's last point."""
