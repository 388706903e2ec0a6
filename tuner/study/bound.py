"""A study together with its kind of target, as running it and analysing it need."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tuner.core.errors import InputError
from tuner.core.lock import is_locked
from tuner.core.paths import PathLike
from tuner.core.target import Payloads
from tuner.execution.failures import failure_text
from tuner.study import payloads as codec
from tuner.study.definition import Member
from tuner.study.directory import StudyDirectory, describe
from tuner.study.kind import TargetKind
from tuner.study.layout import DEFINITION_FILE, LOCK_FILE
from tuner.study.moving import Move, find_move
from tuner.study.settings import SettingError
from tuner.study.watching import Callbacks

if TYPE_CHECKING:
    import pandas as pd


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
    promising: dict[str, Any] | None = None
    """The configuration that more budget would probably make the winner."""
    elites_tie: bool = False
    caveats: list[str] = field(default_factory=list)


class BoundStudy(StudyDirectory):
    def __init__(self, directory: PathLike, kind_of: Callable[[Mapping[str, Any]], TargetKind]) -> None:
        super().__init__(directory)
        damaged = f"{self.directory / DEFINITION_FILE}: damaged at"
        try:
            self.kind = kind_of(self.definition.target)
            objective = self.kind.objective(self.definition.objective)
        except (KeyError, TypeError):
            raise InputError(f"{damaged} target: it describes no known kind of target.") from None
        except SettingError as error:
            raise InputError(f"{damaged} {error}") from None
        self.objective = objective.under(self.definition.limit, self.definition.penalty)
        # `tune` leaves here the Python objects that the store cannot hold.
        self.live_payloads: Payloads = {}
        self.callbacks = Callbacks()
        self.sampler: Any = None
        """An Optuna sampler given as an object, of which the definition holds only the name."""
        self.move: Move | None = None
        if self.definition.home != str(self.directory.resolve()):
            self._follow_move(kind_of)

    def _follow_move(self, kind_of: Callable[[Mapping[str, Any]], TargetKind]) -> None:
        """In memory only, so that reading a study never changes it."""
        definition = self.definition
        sample = self.stored_payloads(definition.train[:1])
        self.move = find_move(definition.home, self.directory, [sample, definition.target])
        if self.move:
            target = self.kind.moved_description(definition.target, self.move)
            self.definition, self.kind = definition.model_copy(update={"target": target}), kind_of(target)

    @property
    def cost_name(self) -> str:
        """What the training costs are, in words."""
        if self.kind.maximizes:
            return "the target's value with the sign changed"
        return self.objective.cost_name(self.kind.reference(self.definition))

    def runs(self) -> "pd.DataFrame":
        frame = super().runs()
        return frame.assign(value=0.0 - frame["cost"].astype(float)) if self.kind.maximizes else frame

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
            cost_name=self.cost_name,
            incumbent=describe(standings.ranking[0]) if standings.ranking else None,
            front=[describe(standing) for standing in standings.front],
            first_error=failure_text(first_fault) if first_fault else "",
            promising=describe(standings.promising) if standings.promising else None,
            elites_tie=standings.elites_tie,
            caveats=standings.caveats(self.objective.if_all_tie),
        )

    def stored_payloads(self, members: Iterable[Member]) -> Payloads:
        """Those of the instances that the store holds."""
        with self.store() as store:
            stored = {member.key: store.instance(member.key) for member in members}
        found = {key: codec.decode(payload) for key, payload in stored.items() if payload is not None}
        if move := self.move:
            return {key: self.kind.moved_instance(payload, move) for key, payload in found.items()}
        return found

    def payloads(self, members: Sequence[Member]) -> Payloads:
        found = self.stored_payloads(member for member in members if member.key not in self.live_payloads)
        for member in members:
            if member.key in self.live_payloads:
                found[member.key] = self.live_payloads[member.key]
            elif member.key not in found:
                raise InputError(
                    f"{self.directory}: instance {member.name} is a Python object that a study cannot "
                    "store. Repeat the call of tuner.tune, and use the study that it returns."
                )
        return found
