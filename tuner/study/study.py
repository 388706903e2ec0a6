"""A study: a directory with a definition, the runs made so far, and the standings of its race."""

import os
import pkgutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import TypeAdapter, ValidationError

from tuner.core import paths
from tuner.core.documents import read_document
from tuner.core.errors import InputError
from tuner.core.lock import PATIENCE_SECONDS, is_locked, sole_writer
from tuner.core.paths import PathLike
from tuner.core.target import Job, Params, Payloads
from tuner.racing.interface import Configuration, Standing
from tuner.space import Space
from tuner.study import payloads as codec
from tuner.study import tables
from tuner.study.asking import RunQueue
from tuner.study.definition import Definition, Member
from tuner.study.kind import TakesResults, TargetKind, objective_named
from tuner.study.kinds import stored_kind
from tuner.study.layout import DEFINITION_FILE, LOCK_FILE, STORE_FILE, is_study
from tuner.study.moving import Move, find_move
from tuner.study.race import Hooks, Race
from tuner.study.settings import SettingError
from tuner.study.standings import Standings, load_standings
from tuner.study.store import IncumbentChange, Store, StoredRun
from tuner.study.views import Run, Status

if TYPE_CHECKING:
    import optuna
    import pandas as pd
    from matplotlib.figure import Figure

Result = TypeVar("Result")

TURN_SECONDS = 120.0
"""How long ``ask`` and ``tell`` wait for other processes, as when many jobs of a batch end together."""


class Study:
    """A tuning study on disk. ``tune`` and ``create_study`` return one; ``Study(directory)`` opens one.

    Args:
        directory: The study's directory. The study may be running, and may have been moved or copied.

    Raises:
        InputError: If the directory holds no study, a damaged one, or one of a newer release.

    Example:
        >>> study = tuner.Study("runs/SC")
        >>> study.best, study.status().runs
    """

    def __init__(self, directory: PathLike) -> None:
        self.directory = Path(directory)
        if not is_study(self.directory):
            cause = f"it has no {DEFINITION_FILE}" if paths.exists(self.directory) else "it does not exist"
            raise InputError(f"{self.directory} is not a study directory: {cause}.")
        self.kind: TargetKind
        self.hooks = Hooks()
        self.live_payloads: Payloads = {}
        """The instances that are Python objects, which the store cannot hold. ``tune`` leaves them here."""
        self.optuna_storage: Any = None
        """The setting ``storage`` of the call that runs the race. It is not stored: it may be secret."""
        self._read_definition()

    def __repr__(self) -> str:
        return f"Study({str(self.directory)!r})"

    def _repr_html_(self) -> str:
        return tables.notebook_summary(self.status(), self.standings().ranking, self.definition, self.space)

    @property
    def best(self) -> Params:
        """The parameters of the best configuration so far.

        Raises:
            InputError: If no run has succeeded yet.
        """
        return dict(self.winner().configuration.params)

    def status(self) -> Status:
        """Say how far the study has come.

        Returns:
            Its state, counts of runs, budget and incumbent.
        """
        standings = self.standings()
        is_running = is_locked(self.directory / LOCK_FILE)
        state = "finished" if standings.finished else "running" if is_running else "stopped"
        with self.store() as store:
            status = tables.status(
                self.definition, self.space, self.objective, self.cost_name, state, standings, store
            )
        if not standings.ranking:
            return status
        winner_changes = _from_above("analysis.winner_changes:winner_changes")
        return replace(status, from_default=winner_changes(self, standings.ranking[0].configuration))

    def runs(self) -> "pd.DataFrame":
        """List the tuning runs.

        Returns:
            One row per run, in the order in which they finished. Under a time objective, ``status`` is
            solved, timeout, capped or failed, and ``time`` is what the run took, without a penalty. The cost
            of a capped run is a lower bound. Further metrics are the columns ``metrics.NAME``, and what a
            maximised target returned is ``value``.
        """
        return tables.runs_frame(self.definition, self.results(), self.kind.maximizes)

    def trials(self) -> "pd.DataFrame":
        """List the configurations.

        Returns:
            One row per configuration that gave a cost, best first. Parameters are columns ``params.NAME``.
        """
        return tables.trials_frame(self.definition, self.standings().ranking)

    def figure(self, name: str) -> "Figure":
        """Draw one chart of the report.

        Args:
            name: Such as "incumbent", "race", "importance" or "paired", or a parameter's for its effect.

        Returns:
            A matplotlib figure.

        Raises:
            InputError: If the report has no such chart. The message lists those that it has.
        """
        return _from_above("reporting.figures:figure_named")(self._report(), name)

    def figures(self) -> dict[str, "Figure"]:
        """Draw all the charts of the report.

        Returns:
            The matplotlib figures, by name.
        """
        return _from_above("reporting.figures:all_figures")(self._report())

    def stop(self) -> None:
        """Start no more runs; call it from a callback. Runs in flight are still stored."""
        self.hooks.wants_stop = True

    def ask(self) -> Run | None:
        """Hand out the next run to make, in a study of ``create_study``.

        Returns:
            The run. None means that the race must first be told a result or, if no run is outstanding,
            that it is over.

        Raises:
            InputError: If the study makes its own runs.
        """
        with self._queue() as (queue, _):
            return None if self.hooks.wants_stop else next(iter(self._as_runs(queue.ask())), None)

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

        Raises:
            InputError: If the run is not outstanding, or the result is no number. Nothing is then stored.
        """
        with self._queue() as (queue, kind):
            run_id = run.id if isinstance(run, Run) else run
            queue.tell(run_id, lambda job: kind.outcome(job, result, seconds, error))

    def outstanding(self) -> list[Run]:
        """List the runs that were asked for and not yet told. One that got lost can simply be made again.

        Returns:
            The runs, as ``ask`` gave them.
        """
        with self._queue() as (queue, _):
            return self._as_runs(queue.outstanding())

    # What follows serves the tuner itself.

    @property
    def cost_name(self) -> str:
        """What the training costs measure, in words."""
        if self.kind.maximizes:
            return "the target's value with the sign changed"
        if self.definition.mean == "geometric":
            return f"the shifted geometric mean of the {self.objective.noun}, with a timeout as the limit"
        return self.objective.cost_name(self.objective.reference_name(self.definition))

    @contextmanager
    def store(self) -> Iterator[Store]:
        """Open the store for reading."""
        with closing(Store(self.directory / STORE_FILE)) as store:
            yield store

    @contextmanager
    def writing(self, patience: float = PATIENCE_SECONDS) -> Iterator[Store]:
        """Take the study's lock, waiting up to ``patience`` seconds for it, and open the store."""
        with (
            sole_writer(self.directory / LOCK_FILE, self.directory, patience=patience),
            self.store() as store,
        ):
            yield store

    def race(self, store: Store) -> Race:
        return Race(self.directory, self.definition, self.space, self.objective, store, self.hooks)

    def configurations(self) -> list[Configuration]:
        with self.store() as store:
            return store.configurations()

    def results(self) -> list[StoredRun]:
        with self.store() as store:
            return store.runs()

    def count_runs(self) -> int:
        with self.store() as store:
            return store.count_runs()[0]

    def incumbents(self) -> list[IncumbentChange]:
        with self.store() as store:
            return store.incumbents()

    def standings(self) -> Standings:
        with self.store() as store:
            return load_standings(store, self.definition, self.space)

    def winner(self) -> Standing:
        """Return the best configuration's standing. Raise InputError if there is none yet."""
        ranking = self.standings().ranking
        if not ranking:
            raise InputError(
                f"{self.directory}: no run has succeeded yet, or only of configurations that were ruled out, "
                "so there is no best configuration."
            )
        return ranking[0]

    def read_result(self, name: str, kind: type[Result], newest: int, command: str) -> Result | None:
        """Read the file ``name`` that ``command`` writes, if it exists. ``newest`` is its format version."""
        path = self.directory / name
        if not path.exists():
            return None
        try:
            return TypeAdapter(kind).validate_python(read_document(path, newest))
        except ValidationError:
            raise InputError(f"{path} is damaged. Run {command} again to write it anew.") from None

    def stored_payloads(self, members: Iterable[Member]) -> Payloads:
        """Read those of the instances that the store holds, with their paths following a moved set-up."""
        with self.store() as store:
            stored = {member.key: store.instance(member.key) for member in members}
        found = {key: codec.decode(payload) for key, payload in stored.items() if payload is not None}
        if move := self.move:
            return {key: self.kind.moved_instance(payload, move) for key, payload in found.items()}
        return found

    def payloads(self, members: Sequence[Member]) -> Payloads:
        """Return the instances by key: the user's own Python objects, or else what the store holds."""
        live = self.live_payloads
        found = self.stored_payloads(member for member in members if member.key not in live)
        for member in members:
            if member.key in live:
                found[member.key] = live[member.key]
            elif member.key not in found:
                raise InputError(
                    f"{self.directory}: instance {member.name} is a Python object that a study cannot "
                    "store. Repeat the call of tuner.tune, and use the study that it returns."
                )
        return found

    def refreshed(self) -> Self:
        """Read the definition again. The user's Python objects are kept, unless the target is another."""
        target, kind = self.definition.target, self.kind
        self._read_definition()
        if self.definition.target == target:
            self.kind = kind
        else:
            self.live_payloads = {}
        return self

    def _report(self) -> Any:
        return _from_above("reporting.study_report:study_report")(self)

    def _read_definition(self) -> None:
        path = self.directory / DEFINITION_FILE
        self.definition = definition = Definition.read(path)
        try:
            self.space = Space.from_json(definition.space)
        except (KeyError, TypeError):
            raise InputError(f"{path}: damaged at space.") from None
        try:
            self.kind = stored_kind(definition.target)
            objective = objective_named(self.kind, definition.objective)
        except (KeyError, TypeError):
            raise InputError(f"{path}: damaged at target: it describes no known kind of target.") from None
        except SettingError as error:
            raise InputError(f"{path}: damaged at {error}") from None
        self.objective = objective.under(definition.limit, definition.penalty)
        self.move: Move | None = None
        if definition.home != str(self.directory.resolve()):
            self._follow_move()

    def _follow_move(self) -> None:
        """Point the target's paths at their new place, in memory only: reading never changes a study."""
        definition = self.definition
        sample = self.stored_payloads(definition.train[:1])
        self.move = find_move(definition.home, self.directory, [sample, definition.target])
        if self.move:
            target = self.kind.moved_description(definition.target, self.move)
            self.definition, self.kind = definition.model_copy(update={"target": target}), stored_kind(target)

    @contextmanager
    def _queue(self) -> Iterator[tuple[RunQueue, TakesResults]]:
        if not isinstance(kind := self.kind, TakesResults):
            raise InputError(f"{self.directory} makes its own runs. To ask and tell, use tuner.create_study.")
        with self.writing(TURN_SECONDS) as store:
            budget = self.refreshed().definition.budget.runs or 0
            yield (
                RunQueue(self.directory, store, partial(self.race, store), budget, self.kind.maximizes),
                kind,
            )

    def _as_runs(self, jobs: Mapping[int, Job]) -> list[Run]:
        wanted = {job.instance for job in jobs.values()}
        payloads = self.payloads([member for member in self.definition.train if member.key in wanted])
        runs = []
        for run_id, job in jobs.items():
            instance, limit = payloads[job.instance], job.capped_limit
            runs.append(
                Run(run_id, job.params, instance, job.seed, job.configuration, limit.seconds, limit.work)
            )
        return runs


def open_study(study: "Study | optuna.Study | PathLike") -> Study:
    """Open a study directory or an Optuna study of ``tuner.objective``, or return a study that is open."""
    if isinstance(study, str | os.PathLike):
        return Study(study)
    if isinstance(study, Study):
        return study
    return pkgutil.resolve_name("tuner.optuna_objective.results:StudyOfTrials")(study)


def status(study: Study | PathLike) -> Status:
    """Say how far a study has come, also while it runs.

    Args:
        study: A study or its directory.

    Returns:
        Its state, counts of runs, budget and incumbent.

    Raises:
        InputError: If the directory holds no study.

    Example:
        >>> tuner.status("runs/SC").incumbent["params"]
    """
    return open_study(study).status()


def _from_above(name: str) -> Any:
    """Load a function of a layer that analyses or draws. Like a plotting backend, it is found by name."""
    return pkgutil.resolve_name(f"tuner.{name}")
