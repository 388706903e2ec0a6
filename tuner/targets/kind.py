"""What the kinds of target that users bring have in common."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from tuner.core.target import Payloads
from tuner.study.changes import portable
from tuner.study.definition import Definition, Member
from tuner.study.instance_list import Listed
from tuner.study.kind import Plan, StoredPayloads, TargetKind
from tuner.study.moving import Move
from tuner.study.settings import SettingError, Settings
from tuner.study.time_objective import RUNTIME
from tuner.targets.instances import content_key, list_values, members_of, original_key
from tuner.targets.words import quote_word, split_words

EXPORT_NOTE = "The second line saves the configuration, with where it came from."


class OwnSettings(Settings):
    """The keys of a solver that no scenario describes."""

    maximize: bool = False

    def direction(self, in_target_table: Any = False) -> dict[str, bool]:
        """For the target's description."""
        if not isinstance(in_target_table, bool):
            raise SettingError("target.maximize", f"must be true or false, not {in_target_table!r}.")
        maximize = self.maximize if "maximize" in self.model_fields_set else in_target_table
        if maximize and self.objective == RUNTIME.name:
            raise SettingError(
                "target.maximize" if in_target_table else "maximize", "a runtime is always minimised."
            )
        return {"maximize": True} if maximize else {}


class UsersKind(TargetKind):
    subject = "a solver of your own"
    objectives = *TargetKind.objectives, RUNTIME
    neutral_keys = frozenset({"base", "timeout", "retries", "instance_ids", "maximize"})
    quotes_instances: ClassVar[bool] = False
    """An instance is a piece of a command line, whose first word may name a file."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        super().__init__(description)
        self.program: Mapping[str, Any] = description["program"]
        self.base: str = description["base"]
        """The folder of the file that described it; empty if that was done in Python."""

    @property
    def maximizes(self) -> bool:
        return bool(self.program.get("maximize"))

    def changes(self, stored: Definition, wanted: Definition) -> list[str]:
        """No allowance for an edited target covers this, as every stored cost has the wrong sign."""
        before = bool(stored.target["program"].get("maximize"))
        return [] if before == self.maximizes else [f"maximize was {before}, and is now {self.maximizes}"]

    def remarks(self) -> list[str]:
        return [
            "The target maximises, so every cost here is its value with the sign changed."
        ] * self.maximizes

    def read_instances(self, source: Any) -> tuple[list[Member], Payloads]:
        return members_of(list_values(source, Path() if self.base else None))

    def read_listed(self, lines: Sequence[Listed]) -> tuple[list[Member], Payloads]:
        """Lines that name no files are values: whole numbers, or text."""
        if any(line.path for line in lines):
            return members_of(value for line in lines for value in list_values(line.file()))
        texts = (line.text for line in lines)
        return members_of(int(text) if re.fullmatch(r"0|-?[1-9]\d{0,17}", text) else text for text in texts)

    def sibling_labels(self, member: Member, payload: Any) -> list[str]:
        return [original_key(member)]

    def edited(self, members: Iterable[Member], read: StoredPayloads) -> list[Member]:
        """A relative path is passed over, as it depends on the folder from which the study was planned."""
        members = list(members)
        texts = {key: str(value) for key, value in read(members).items() if isinstance(value, str | Path)}
        placed = {key: text for key, text in texts.items() if os.sep == "".join(self._words(text))[:1]}
        now = {key: content_key(text, self._words) for key, text in placed.items()}
        return [m for m in members if now.get(m.key) and not m.key.startswith(now[m.key] or "")]

    @classmethod
    def moved_description(cls, description: Mapping[str, Any], move: Move) -> dict[str, Any]:
        moved = super().moved_description(description, move)
        if ids := description["program"].get("instance_ids"):
            moved["program"]["instance_ids"] = {cls.moved_instance(k, move): v for k, v in ids.items()}
        return moved

    @classmethod
    def moved_instance(cls, payload: Any, move: Move) -> Any:
        if cls.quotes_instances and (words := list(map(move, cls._words(payload)))) != cls._words(payload):
            return " ".join(map(quote_word, words))
        return super().moved_instance(payload, move)

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        """An instance that is no file is known by its text, in which the set-up's folder may have moved."""
        wanted = plan.definition

        def by_words(payloads: Payloads, definition: Definition) -> dict[str, str]:
            texts = {key: str(value) for key, value in payloads.items() if isinstance(value, str | Path)}
            return {repr(portable(self._words(text), definition)): key for key, text in texts.items()}

        members = {member.key: member for member in [*stored.train, *stored.held_out]}
        if plan.payloads.keys() <= members.keys():
            return plan
        old = by_words(read(members.values()), stored)
        known_as = {
            key: old[words]
            for words, key in by_words(plan.payloads, wanted).items()
            if old.get(words, key) != key and not content_key(str(plan.payloads[key]), self._words)
        }
        payloads = {known_as.get(key, key): payload for key, payload in plan.payloads.items()}
        sides = {
            side: [members[known_as[m.key]] if m.key in known_as else m for m in getattr(wanted, side)]
            for side in ("train", "held_out")
        }
        if known_as and plan.draws_held_out and payloads.keys() == members.keys():
            sides = {"train": stored.train, "held_out": stored.held_out}  # the draw goes by the keys
        return replace(plan, definition=wanted.model_copy(update=sides), payloads=payloads)

    @classmethod
    def _words(cls, instance: str) -> list[str]:
        return split_words(instance) if cls.quotes_instances else [instance]
