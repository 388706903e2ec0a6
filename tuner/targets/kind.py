"""What the kinds of target that users bring have in common."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from tuner.core.progress import notice
from tuner.core.target import Payloads
from tuner.space import Space
from tuner.space.earlier_readings import is_earlier_reading
from tuner.study.changes import portable
from tuner.study.definition import Definition, Member
from tuner.study.instance_list import InstanceList
from tuner.study.kind import Plan, StoredPayloads, TargetKind
from tuner.study.moving import Move
from tuner.study.time_objective import RUNTIME
from tuner.targets.instances import content_key, list_values, members_of, original_key
from tuner.targets.words import quote_word, split_words

EXPORT_NOTE = "The second line saves the configuration, with where it came from."


class UsersKind(TargetKind):
    """A solver that the user brings. Its instances are files or any values, which the study does not read."""

    subject = "a solver of your own"
    objectives = *TargetKind.objectives, RUNTIME
    neutral_keys = frozenset({"base", "timeout", "retries", "instance_ids", "maximize"})
    quotes_instances: ClassVar[bool] = False
    """An instance is a piece of a command line, whose first word may name a file."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        super().__init__(description)
        self.program: Mapping[str, Any] = description["program"]
        self.base: str = description["base"]
        """The folder of the file that described the target. It is empty if that was done in Python."""
        self.maximizes = bool(self.program.get("maximize"))

    def read_instances(self, source: Any, **options: Any) -> tuple[list[Member], Payloads]:
        if not isinstance(source, InstanceList):
            return members_of(list_values(source, Path() if self.base else None))
        if any(line.path for line in source):
            return members_of(value for line in source for value in list_values(line.file()))
        texts = (line.text for line in source)  # lines that name no files are whole numbers or text
        return members_of(int(text) if re.fullmatch(r"0|-?[1-9]\d{0,17}", text) else text for text in texts)

    def sibling_labels(self, member: Member, payload: Any) -> list[str]:
        return [original_key(member)]

    def edited_instances(self, members: Iterable[Member], read: StoredPayloads) -> list[Member]:
        # A relative path is skipped, as it depends on the folder from which the study was planned.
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
        # Allowing an edited target does not cover this, as every stored cost would have the wrong sign.
        if (before := bool(stored.target["program"].get("maximize"))) != self.maximizes:
            plan = replace(plan, conflicts=[f"maximize was {before}, and is now {self.maximizes}"])
        return self._with_stored_keys(self._with_stored_reading(plan, stored), stored, read)

    def _with_stored_reading(self, plan: Plan, stored: Definition) -> Plan:
        """Keep the stored space if it is only an earlier release's reading of the same declaration."""
        from_file = stored.target["kind"] == "smac" or isinstance(plan.given.get("space"), str | os.PathLike)
        if not is_earlier_reading(
            Space.from_json(stored.space), Space.from_json(plan.definition.space), from_file
        ):
            return plan
        notice(
            "Note: an earlier release read the space differently, and the study keeps that reading and its "
            "starting configurations. For the corrected reading, start a new study with another --out."
        )
        kept = {"space": stored.space, "starts": stored.starts}
        return replace(plan, definition=plan.definition.model_copy(update=kept))

    def _with_stored_keys(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        """Recognise instances that are no files, and whose text differs only in the set-up's moved folder."""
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
