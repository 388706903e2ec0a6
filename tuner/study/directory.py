"""A study directory, opened for reading. It may be running, moved or copied."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from instances.errors import InputError
from tuner import paths
from tuner.documents import read_document
from tuner.failures import failure_text
from tuner.racing.records import Configuration, Standing
from tuner.space import Space
from tuner.study import payloads as codec
from tuner.study.definition import Definition, Member
from tuner.study.lock import is_locked, sole_writer
from tuner.study.problem import Payloads, Problem, stored_problem
from tuner.study.standings import Standings, load_standings
from tuner.study.store import IncumbentChange, Store, StoredRun
from tuner.target import Params

if TYPE_CHECKING:
    import pandas as pd

DEFINITION_FILE = "study.json"
STORE_FILE = "runs.sqlite"
OPTUNA_FILE = "optuna.sqlite"
LOCK_FILE = "lock"

Result = TypeVar("Result")


def is_study(directory: Path) -> bool:
    return paths.is_file(directory / DEFINITION_FILE)


@dataclass(frozen=True)
class Status:
    name: str
    state: str
    """One of "running", "finished" and "stopped"."""
    runs: int
    failed_runs: int
    trials: int
    budget: dict[str, float]
    elapsed_seconds: float
    cost_name: str
    incumbent: dict[str, Any] | None
    front: list[dict[str, Any]]
    """Where time was an objective, the Pareto front, quickest first."""
    first_error: str


class Study:
    """A study on disk. ``best``, ``status()``, ``runs()`` and ``trials()`` are its public surface."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)
        if not is_study(self.directory):
            cause = f"it has no {DEFINITION_FILE}" if paths.exists(self.directory) else "it does not exist"
            raise InputError(f"{self.directory} is not a study directory: {cause}.")
        self.definition = Definition.read(self.directory / DEFINITION_FILE)
        self.problem: Problem = stored_problem(self.definition.target)
        # `tune` leaves here the Python objects that the store cannot hold.
        self.live_payloads: Payloads = {}

    def __repr__(self) -> str:
        return f"Study({str(self.directory)!r})"

    @property
    def best(self) -> Params:
        """The best configuration so far."""
        return dict(self.winner().configuration.params)

    def status(self) -> Status:
        standings, results = self.standings(), self.results()
        failed = [run.outcome for run in results if run.outcome.cost is None]
        first_fault = next((outcome for outcome in failed if not outcome.rejected), None)
        stopped = "finished" if standings.finished else "stopped"
        return Status(
            name=self.definition.name,
            state="running" if is_locked(self.directory / LOCK_FILE) and not standings.finished else stopped,
            runs=len(results),
            failed_runs=len(failed),
            trials=len(self.configurations()),
            budget=self.definition.budget.model_dump(exclude_none=True),
            elapsed_seconds=results[-1].elapsed if results else 0.0,
            cost_name=self.problem.cost_name(self.definition),
            incumbent=describe(standings.ranking[0]) if standings.ranking else None,
            front=[describe(standing) for standing in standings.front],
            first_error=failure_text(first_fault) if first_fault else "",
        )

    def runs(self) -> "pd.DataFrame":
        """One row per tuning run, in the order in which they finished."""
        import pandas as pd

        columns = ["configuration", "instance", "seed", "cost", "seconds", "error", "output", "host"]
        rows = []
        for run in self.results():
            request, outcome = run.request, run.outcome
            made = request.configuration, self.definition.train[request.instance].name, request.seed
            output = outcome.details.get("output", "")
            rows.append((*made, outcome.cost, outcome.seconds, outcome.error, output, outcome.host))
        return pd.DataFrame(rows, columns=columns)

    def trials(self) -> "pd.DataFrame":
        """One row per configuration that gave a cost, best first; parameters are columns ``params.NAME``."""
        import pandas as pd

        return pd.json_normalize([describe(standing) for standing in self.standings().ranking])

    @cached_property
    def space(self) -> Space:
        try:
            return Space.from_json(self.definition.space)
        except (KeyError, TypeError):
            raise InputError(f"{self.directory / DEFINITION_FILE}: damaged at space.") from None

    @contextmanager
    def store(self) -> Iterator[Store]:
        with closing(Store(self.directory / STORE_FILE)) as store:
            yield store

    @contextmanager
    def writing(self) -> Iterator[Store]:
        with sole_writer(self.directory / LOCK_FILE, self.directory), self.store() as store:
            yield store

    def configurations(self) -> list[Configuration]:
        with self.store() as store:
            return store.configurations()

    def results(self) -> list[StoredRun]:
        with self.store() as store:
            return store.runs()

    def incumbents(self) -> list[IncumbentChange]:
        with self.store() as store:
            return store.incumbents()

    def standings(self) -> Standings:
        with self.store() as store:
            return load_standings(store, self.definition, self.space)

    def winner(self) -> Standing:
        ranking = self.standings().ranking
        if not ranking:
            raise InputError(
                f"{self.directory}: no run has succeeded yet, so there is no best configuration."
            )
        return ranking[0]

    def read_result(self, name: str, kind: type[Result], newest: int, command: str) -> Result | None:
        """What ``command`` last wrote to the file ``name``, if it has run."""
        path = self.directory / name
        if not path.exists():
            return None
        try:
            return TypeAdapter(kind).validate_python(read_document(path, newest))
        except ValidationError:
            raise InputError(f"{path} is damaged. Run {command} again to write it anew.") from None

    def payloads(self, members: Iterable[Member]) -> Payloads:
        found = {}
        with self.store() as store:
            for member in members:
                if member.key in self.live_payloads:
                    found[member.key] = self.live_payloads[member.key]
                elif (stored := store.instance(member.key)) is not None:
                    found[member.key] = codec.decode(stored)
                else:
                    raise InputError(
                        f"{self.directory}: instance {member.name} is a Python object that a study cannot "
                        "store. Repeat the call of tuner.tune, and use the study that it returns."
                    )
        return found


def open_study(study: Study | str | os.PathLike[str]) -> Study:
    return study if isinstance(study, Study) else Study(study)


def describe(standing: Standing) -> dict[str, Any]:
    configuration = standing.configuration
    return {
        "configuration": configuration.number,
        "origin": configuration.origin,
        "cost": standing.cost if math.isfinite(standing.cost) else None,
        "runs": standing.runs,
        "failed_runs": standing.failed,
        "params": dict(configuration.params),
    }


def status(study: Study | str | os.PathLike[str]) -> Status:
    """How far a study is, also while it runs."""
    return open_study(study).status()
