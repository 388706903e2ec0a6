"""A kind of target: all that a study needs to know about the thing it tunes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol, runtime_checkable

from tuner.core.errors import InputError
from tuner.core.target import Job, Limit, Outcome, Params, Payloads, Target, plain_number
from tuner.study.definition import Definition, Member
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.moving import Move, with_texts
from tuner.study.objective import COST, COST_AGAINST_TIME, Objective
from tuner.study.settings import SettingError, Settings


@dataclass(frozen=True)
class Plan:
    """A study as its user describes it, before it is created or matched with a stored one."""

    definition: Definition
    kind: "TargetKind"
    payloads: Payloads
    draws_held_out: bool = False
    """The held-out instances are a share of all, not a list of their own."""
    given: Mapping[str, Any] = field(default_factory=dict)
    """The settings that the user wrote, without those of a built-in study."""
    results: Any = None
    """A table of runs that were measured elsewhere, to add to the study."""
    error_if_new: InputError | None = None
    """A fault for which a new study is refused, but which must not keep a stored one from resuming."""
    complete_if_new: "Callable[[Plan], Plan] | None" = None
    """A last step of planning that makes runs, and so is left out when a stored study is resumed."""
    conflicts: Sequence[str] = ()
    """Differences from the stored study that only the kind can see, and that forbid resuming it."""


StoredPayloads = Callable[[Iterable[Member]], Payloads]
"""Reads those of the instances that the store holds."""


@dataclass(frozen=True)
class Usage:
    """How to put a tuned configuration to work, as the report shows it."""

    headline: str
    note: str
    commands: list[str]


class TargetKind(ABC):
    """Plans studies of one kind of target, reads their instances, and says how to use their winner.

    To add a kind, implement the four abstract methods and name the class in ``tuner.study.kinds``. How runs
    are scored is the business of its ``objectives``.

    An object stands for one study's target. It is made from the JSON data in ``Definition.target``, called
    its description, and loads no code of the user's before ``target()`` or ``fingerprint()``.
    """

    subject: ClassVar[str] = "a solver"
    """What is tuned, for messages and the report."""
    settings: ClassVar[type[Settings]] = Settings
    """The keys that its studies take. Each has a default, since a file and the flags are checked apart."""
    objectives: ClassVar[Sequence[Objective]] = COST, COST_AGAINST_TIME
    """The first is the default."""
    takes_time_limit: ClassVar[bool] = False
    neutral_keys: ClassVar[frozenset[str]] = frozenset({"base"})
    """Keys of the description on which no cost depends, so that they may change on resuming."""
    fingerprinted_keys: ClassVar[frozenset[str]] = frozenset()
    """Keys of the description that only locate code. They may change if the code's fingerprint does not."""
    maximizes = False
    """Whether costs are the target's values with the sign changed."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        """Raises KeyError if ``description`` is damaged."""
        self.description = description

    @classmethod
    @abstractmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        """Tell whether these settings, as yet unchecked, describe a study of this kind."""

    @classmethod
    @abstractmethod
    def plan(cls, settings: Any, base: Path) -> Plan:
        """Plan a study from an object of ``cls.settings``. ``base`` is the folder of the study file."""

    @abstractmethod
    def target(self) -> Target:
        """Build the target, ready to be sent to workers."""

    @abstractmethod
    def read_instances(self, source: Any, **options: Any) -> tuple[list[Member], Payloads]:
        """Read other instances to validate on.

        ``source`` is what the user named, or an ``InstanceList``. ``options`` are settings of this kind that
        say how to read them.
        """

    def sibling_labels(self, member: Member, payload: Any) -> list[str]:
        """Label an instance with the groups of related instances that it belongs to.

        Instances that share their first label count as one in statistics. A held-out instance that shares
        any label with a training instance gets a warning. ``payload`` is as the store holds it, or None.
        """
        return [member.key]

    def check_time_limit(self, definition: Definition) -> None:
        """Raise InputError if ``validate --time-limit`` could not give the target another limit."""
        if not self.takes_time_limit:
            raise InputError("time_limit: this study's target is given no time limit. Leave it out.")

    def fingerprint(self) -> Fingerprint:
        """Digest the user's code and programs as they are now, to notice edits on resuming."""
        return {}

    def edited_instances(self, members: Iterable[Member], read: StoredPayloads) -> list[Member]:
        """Return the instances whose files, of which the store holds only the paths, have changed."""
        return []

    @classmethod
    def moved_description(cls, description: Mapping[str, Any], move: Move) -> dict[str, Any]:
        """Return the description with its paths in the place to which the set-up has moved."""
        return with_texts(description, move)

    @classmethod
    def moved_instance(cls, payload: Any, move: Move) -> Any:
        """Return a stored instance with its path in the place to which the set-up has moved."""
        if isinstance(payload, Path):
            return Path(move(str(payload)))
        return move(payload) if isinstance(payload, str) else payload

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        """Adapt a plan to the stored study that it is to resume, before the two are compared."""
        return plan

    def baselines(self, definition: Definition) -> dict[str, Params]:
        """Return what the winner is validated against, by name. An ablation starts from the first."""
        return {start.name: start.params for start in definition.starts if not start.suggested}

    def arguments(self, params: Params) -> list[str]:
        """Spell a configuration as command-line arguments."""
        return [f"--{k}={plain_number(v) if isinstance(v, float) else v}" for k, v in params.items()]

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        """Say how to use the winner. ``place`` is the study's directory; ``export`` writes ``tuned.json``."""
        note = 'The file holds them under "params". Pass them to your function.'
        python = f"params = tuner.Study({place!r}).best  # the same, in Python"
        return Usage("Export its parameters.", note, [export, python])


@runtime_checkable
class TakesResults(Protocol):
    """A kind of target whose runs the user makes elsewhere, with ask and tell."""

    def outcome(self, job: Job, result: Any, seconds: float | None, error: str) -> Outcome:
        """Read what the user passed to ``Study.tell`` about a ``job``."""


@runtime_checkable
class HasNativeFormat(Protocol):
    """A kind of target that can write a configuration for ``export --format native``."""

    def native(self, params: Params) -> str:
        """Return a configuration as the solver itself reads it: a settings file, or a line of flags."""


@runtime_checkable
class HasCommandLine(Protocol):
    """A kind of target that can write a whole command for ``export --format command --instance FILE``."""

    def command_line(self, params: Params, instance: str, limit: Limit) -> str:
        """Return a shell command that runs a configuration on an instance."""


def objective_named(kind: TargetKind | type[TargetKind], name: str | None) -> Objective:
    """Return the kind's objective of this name, or its default for None. Raise SettingError if unknown."""
    for objective in kind.objectives:
        if name in (objective.name, None):
            return objective
    *others, last = (repr(objective.name) for objective in kind.objectives)
    listed = f"{', '.join(others)} or {last}" if others else last
    raise SettingError("objective", f"should be {listed} for {kind.subject}, not {name!r}.")
