"""A kind of target: all that a study needs to know about the thing it tunes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from tuner.core.errors import InputError
from tuner.core.paths import Paths
from tuner.core.target import Limit, Outcome, Params, Payloads, Target, plain_number
from tuner.study.definition import Definition, Member
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.instance_list import Listed
from tuner.study.moving import Move, with_texts
from tuner.study.objective import COST, COST_AGAINST_TIME, Objective
from tuner.study.observation import Evaluation, Observation, percent_above
from tuner.study.settings import SettingError, Settings
from tuner.study.time_objective import TimeObjective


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


StoredPayloads = Callable[[Iterable[Member]], Payloads]
"""Reads those of the instances that the store holds."""


@dataclass(frozen=True)
class Usage:
    """How to put a tuned configuration to work."""

    headline: str
    note: str
    commands: list[str]


class TargetKind(ABC):
    """To add a kind, implement the abstract methods and name the class in ``tuner.api.kinds``.

    An object stands for one study's target. It is made from ``Definition.target``, and loads no code of
    the user's before ``target()`` or ``fingerprint()``.
    """

    subject: ClassVar[str] = "a solver"
    settings: ClassVar[type[Settings]] = Settings
    """The keys that its studies take. Each has a default, since a file and the flags are checked apart."""
    objectives: ClassVar[Sequence[Objective]] = COST, COST_AGAINST_TIME
    """The first is the default."""
    takes_time_limit: ClassVar[bool] = False
    neutral_keys: ClassVar[frozenset[str]] = frozenset({"base"})
    """Keys of the description on which no cost depends."""
    fingerprinted_keys: ClassVar[frozenset[str]] = frozenset()
    """Keys that only locate code. They may change where its fingerprint is known."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        """Raises KeyError if ``description`` is damaged."""
        self.description = description

    @classmethod
    @abstractmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        """Whether these settings, as yet unchecked, describe a study of this kind."""

    @classmethod
    @abstractmethod
    def plan(cls, settings: Any, base: Path) -> Plan:
        """``settings`` are of the class ``cls.settings``. ``base`` is the folder of the study file."""

    @abstractmethod
    def target(self) -> Target:
        """The target, ready to be sent to workers."""

    @abstractmethod
    def read_instances(self, source: Any) -> tuple[list[Member], Payloads]:
        """Other instances to validate on."""

    @property
    def maximizes(self) -> bool:
        """Whether costs are the target's values with the sign changed."""
        return False

    def read_listed(self, lines: Sequence[Listed]) -> tuple[list[Member], Payloads]:
        """The same, from the lines of a list file."""
        return self.read_instances([str(line.file()) for line in lines])

    def sibling_labels(self, member: Member, payload: Any) -> list[str]:
        """Instances that share their first label count as one in statistics. Any shared label is warned of.

        ``payload`` is as the store holds it, or None where it is not at hand.
        """
        return [member.key]

    @classmethod
    def objective(cls, name: str | None) -> Objective:
        for objective in cls.objectives:
            if name in (objective.name, None):
                return objective
        *others, last = (repr(objective.name) for objective in cls.objectives)
        listed = f"{', '.join(others)} or {last}" if others else last
        raise SettingError("objective", f"should be {listed} for {cls.subject}, not {name!r}.")

    def reading_with(self, options: Mapping[str, Any]) -> "TargetKind":
        """This kind, with further options for ``read_instances``."""
        if options:
            raise InputError(f"{', '.join(options)}: cannot be set for {self.subject}.")
        return self

    def check_new(self, definition: Definition) -> None:  # noqa: B027 (optional)
        """Refuse a new study for a fault that must not keep a stored one from going on."""

    def check_time_limit(self, definition: Definition) -> None:
        """Refuse to run the study's target under another time limit, if that would not reach it."""
        if not self.takes_time_limit:
            raise InputError("time_limit: this study's target is given no time limit.")

    def with_references(self, definition: Definition, payloads: Payloads) -> list[Member]:
        """The training instances, with what their costs will be relative to."""
        return definition.train

    def with_reference_values(
        self, members: Sequence[Member], payloads: Payloads, definition: Definition, file: Paths | None
    ) -> list[Member]:
        """Instances to validate on, with the values that the study or the user's ``file`` holds for them."""
        if file is not None:
            raise InputError(f"best_known: cannot be set for {self.subject}.")
        return list(members)

    def reference(self, definition: Definition) -> str:
        """What the training costs are relative to, in words; empty if they are absolute."""
        return ""

    def fingerprint(self) -> Fingerprint:
        """Of the user's code and programs as they are now."""
        return {}

    def edited(self, members: Iterable[Member], read: StoredPayloads) -> list[Member]:
        """Those whose files, which the store only names, are no longer what they were."""
        return []

    @classmethod
    def moved_description(cls, description: Mapping[str, Any], move: Move) -> dict[str, Any]:
        return with_texts(description, move)

    @classmethod
    def moved_instance(cls, payload: Any, move: Move) -> Any:
        if isinstance(payload, Path):
            return Path(move(str(payload)))
        return move(payload) if isinstance(payload, str) else payload

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        """``plan`` as it applies to a study that is already stored, with which it is then compared."""
        return plan

    def changes(self, stored: Definition, wanted: Definition) -> list[str]:
        """Differences that only this kind can see, and with which old runs would not count."""
        return []

    def note_run(self, directory: Path, member: Member, outcome: Outcome) -> None:  # noqa: B027 (optional)
        """Hear of each finished run, to keep what is remarkable in the study's ``directory``."""

    def observe(self, runs: Sequence[Evaluation], objective: Objective, limit: Limit) -> list[Observation]:
        """Score all the runs of a comparison that were made on one instance."""
        scored = [objective.score(run.outcome, run.member, limit) for run in runs]
        worst = objective.worst_cost(limit)
        costs = [worst if outcome.cost is None else outcome.cost for outcome in scored]
        best = min((cost for cost in costs if cost is not None), default=math.nan)
        return [
            Observation(
                run.config,
                run.member.name,
                run.member.key,
                run.seed,
                cost,
                percent_above(cost, best),
                outcome.seconds,
                error=outcome.error,
                solved=outcome.status == "solved" if isinstance(objective, TimeObjective) else None,
            )
            for run, outcome, cost in zip(runs, scored, costs, strict=True)
        ]

    def baselines(self, definition: Definition) -> dict[str, Params]:
        """What the tuned configuration is validated against. An ablation starts from the first."""
        return {start.name: start.params for start in definition.starts if not start.suggested}

    def arguments(self, params: Params) -> list[str]:
        """A configuration as command-line arguments."""
        return [f"--{k}={plain_number(v) if isinstance(v, float) else v}" for k, v in params.items()]

    def usage(self, definition: Definition, params: Params, place: str, export: str) -> Usage:
        """``place`` is the study's directory, and ``export`` the command that writes ``tuned.json``."""
        note = 'The file holds them under "params". Pass them to your function.'
        python = f"params = tuner.Study({place!r}).best  # the same, in Python"
        return Usage("Export its parameters.", note, [export, python])

    def instance_facts(self, member: Member) -> dict[str, str | int | None]:
        """Further columns for a report's table of instances."""
        return {}

    def remarks(self) -> list[str]:
        """What the reader of a report must know about the target."""
        return []
