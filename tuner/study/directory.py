"""A study directory, opened for reading. It may be running, moved or copied."""

import math
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from tuner.core import paths
from tuner.core.documents import read_document
from tuner.core.errors import InputError
from tuner.core.lock import sole_writer
from tuner.core.target import Params
from tuner.racing.interface import Configuration, Standing
from tuner.space import Space
from tuner.study.definition import Definition
from tuner.study.layout import DEFINITION_FILE, LOCK_FILE, STORE_FILE, is_study
from tuner.study.standings import Standings, load_standings
from tuner.study.store import IncumbentChange, Store, StoredRun

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")


class StudyDirectory:
    """What can be read of a study without knowing its kind of target."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)
        if not is_study(self.directory):
            cause = f"it has no {DEFINITION_FILE}" if paths.exists(self.directory) else "it does not exist"
            raise InputError(f"{self.directory} is not a study directory: {cause}.")
        self.definition = Definition.read(self.directory / DEFINITION_FILE)

    def __repr__(self) -> str:
        return f"Study({str(self.directory)!r})"

    @property
    def best(self) -> Params:
        """The best configuration so far."""
        return dict(self.winner().configuration.params)

    def runs(self) -> "pd.DataFrame":
        """One row per tuning run, in the order in which they finished.

        Under a time objective, ``status`` is solved, timeout, capped or failed, and ``time`` is what the run
        took, without a penalty. The cost of a capped run is a lower bound. Further metrics are the columns
        ``metrics.NAME``, and what a maximised target returned is ``value``.
        """
        import pandas as pd

        columns = ["configuration", "instance", "seed", "cost", "seconds", "error", "output", "host"]
        timed = self.definition.cutoff is not None
        rows, metrics = [], []
        for run in self.results():
            request, outcome = run.request, run.outcome
            made = request.configuration, self.definition.train[request.instance].name, request.seed
            output = outcome.details.get("output", "")
            ending = (outcome.status or "failed", outcome.time) if timed else ()
            rows.append((*made, outcome.cost, outcome.seconds, outcome.error, output, outcome.host, *ending))
            metrics.append({f"metrics.{k}": v for k, v in outcome.details.get("metrics", {}).items()})
        frame = pd.DataFrame(rows, columns=[*columns, "status", "time"] if timed else columns)
        return frame.join(pd.DataFrame(metrics)) if any(metrics) else frame

    def trials(self) -> "pd.DataFrame":
        """One row per configuration that gave a cost, best first; parameters are columns ``params.NAME``."""
        import pandas as pd

        return pd.json_normalize(
            [
                describe(s) | {"ruled_out": s.ruled_out, "unreliable": s.unreliable}
                for s in self.standings().ranking
            ]
        )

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
                f"{self.directory}: no run has succeeded yet, or only of configurations that were ruled out, "
                "so there is no best configuration."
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
