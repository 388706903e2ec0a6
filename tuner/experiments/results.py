"""What an experiment found, as ``results.json`` stores it."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tuner.analysis.comparison import Versus
from tuner.analysis.verdict import Finding
from tuner.core import paths
from tuner.core.documents import read_document, write_document
from tuner.core.errors import InputError
from tuner.core.target import Params
from tuner.experiments.design import POOLED

FORMAT_VERSION = 1
EXPERIMENT_FILE = "experiment.json"
RESULTS_FILE = "results.json"


@dataclass(frozen=True)
class Winner:
    """The winner of one study."""

    repeat: int
    seed: int
    runs: int
    """How many runs its study made."""
    params: Params
    start: str | None
    """Its name, if it is one of the study's starts."""
    training_cost: float | None
    """Its mean cost on fresh runs of training instances; None if there was only one winner to choose."""


@dataclass(frozen=True)
class Tuned:
    """The repeated studies on one family, or on all of them together."""

    name: str
    budget: str
    training_instances: int
    choosing_instances: int
    winners: list[Winner]
    best_repeat: int
    export: str
    """The file that the best winner is exported to, relative to the experiment's directory."""
    space: dict[str, Any]

    @property
    def best(self) -> Winner:
        return next(winner for winner in self.winners if winner.repeat == self.best_repeat)


@dataclass(frozen=True)
class Tested:
    """How configurations were tested on one family, and whether its own winners beat its baselines."""

    name: str
    instances: int
    held_out: int
    """How many instances the family holds out. ``instances`` of them were run."""
    units: int
    """How many independent observations the tests count: siblings are one."""
    seeds: int
    time_limit: float | None
    work_limit: int | None
    limit_was_tuned: bool
    cost: str
    """Completes the sentence "Cost is ..."."""
    failure_rule: str
    """What a failed run costs, in a sentence; empty if none failed."""
    noun: str
    unit: str
    finding: Finding
    claim: str
    """The verdict's first sentence, without its figures and caveats."""
    verdict: str
    baseline: str | None
    """The label of the strongest baseline in the space, which the verdict is about."""


@dataclass(frozen=True)
class Cell:
    """The held-out cost, on one family, of the winners that were tuned on one family."""

    tuned_on: str
    tested_on: str
    by_repeat: list[float | None]
    """The mean cost of each repeat's winner; None for a study that failed."""
    mean: float | None
    failed_runs: int
    versus: Versus | None
    """The test of ``tested_on``'s own winners against these; None for its own."""


@dataclass(frozen=True)
class BaselineCell:
    """The held-out cost of a baseline on one family."""

    name: str
    tested_on: str
    in_space: bool
    mean: float | None
    failed_runs: int
    versus: Versus | None
    """The test of the family's own winners against it."""


@dataclass(frozen=True)
class Checkpoint:
    """The held-out cost, on their own family, of the incumbents after a share of the studies' runs."""

    family: str
    share: float
    runs: int
    by_repeat: list[float | None]
    mean: float | None
    versus_pooled: Versus | None = None
    """Where all families' studies together have spent the pooled study's budget: the test against that."""


@dataclass(frozen=True)
class Experiment:
    """The result of ``tuner.experiment``.

    Example:
        >>> result = tuner.experiment(["SC-paper", "SR-paper"], out="paper")
        >>> result.best["SC"], result.cell("SC", "SR").by_repeat, result.report
    """

    directory: str
    repeats: int
    studies: list[str]
    """The directory of each study, which ``tuner.Study`` opens."""
    tuned: list[Tuned]
    tested: list[Tested]
    transfer: list[Cell]
    """Each family's winners on each family."""
    pooled: list[Cell]
    """The winners of the studies on all families together, on each family."""
    baselines: list[BaselineCell]
    by_budget: list[Checkpoint]
    why_not_pooled: str = ""
    failures: dict[str, str] = field(default_factory=dict)
    """The error of each step that failed."""
    warnings: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    """What the races say about their own winners."""
    command: str = ""
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def best(self) -> dict[str, Params]:
        """The parameters of each family's best winner, by the family's name."""
        return {tuned.name: tuned.best.params for tuned in self.tuned}

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return Path(self.directory) / "report.html"

    def cell(self, tuned_on: str, tested_on: str) -> Cell | None:
        """Return a cell of the transfer matrix, or None if those winners were not run on that family."""
        cells = self.pooled if tuned_on == POOLED else self.transfer
        return next((c for c in cells if (c.tuned_on, c.tested_on) == (tuned_on, tested_on)), None)

    def baseline(self, tested: Tested) -> BaselineCell | None:
        """Return the strongest baseline of a family."""
        return next(
            (b for b in self.baselines if (b.name, b.tested_on) == (tested.baseline, tested.name)), None
        )

    def summary(self) -> dict[str, Any]:
        """Return everything as JSON data, as ``experiment --json`` prints it."""
        return {"format_version": FORMAT_VERSION, **asdict(self), "report": str(self.report)}

    def __repr__(self) -> str:
        return f"Experiment({self.directory!r})"

    def _repr_html_(self) -> str:
        from pkgutil import resolve_name

        return resolve_name("tuner.experiments.report:notebook_summary")(self)  # it imports this module


def is_experiment(directory: Path) -> bool:
    return paths.is_file(directory / EXPERIMENT_FILE)


def stored_repeats(directory: Path) -> int | None:
    """Return how many repeats the experiment in ``directory`` was last run with, or None if there is none.

    Raises:
        InputError: The directory holds other files, or an experiment of a newer release.
    """
    if is_experiment(directory):
        repeats = read_document(directory / EXPERIMENT_FILE, FORMAT_VERSION).get("repeats")
        return repeats if isinstance(repeats, int) else None
    if paths.exists(directory) and not paths.is_dir(directory):
        raise InputError(f"{directory} is a file; --out must name a folder.")
    if paths.exists(directory) and any(not path.name.startswith(".") for path in directory.iterdir()):
        raise InputError(f"{directory} is not empty and holds no experiment. Choose another --out.")
    return None


def begin_experiment(directory: Path, repeats: int) -> None:
    write_document(directory / EXPERIMENT_FILE, {"format_version": FORMAT_VERSION, "repeats": repeats})


def write_results(experiment: Experiment) -> None:
    write_document(Path(experiment.directory) / RESULTS_FILE, experiment.summary())


def read_results(directory: Path) -> Experiment:
    """Read the results of the experiment in ``directory``, which may have been moved.

    Raises:
        InputError: There are none yet, or they are damaged or of a newer release.
    """
    path = directory / RESULTS_FILE
    if not paths.is_file(path):
        raise InputError(
            f"The experiment in {directory} has no results yet. Repeat its command to finish it."
        )
    try:
        stored = TypeAdapter(Experiment).validate_python(read_document(path, FORMAT_VERSION))
    except ValidationError:
        raise InputError(f"{path} is damaged. Repeat the experiment's command to write it anew.") from None
    studies = [str(directory.joinpath(*Path(study).parts[-3:])) for study in stored.studies]
    return replace(stored, directory=str(directory), studies=studies)
