"""What the kinds of target that users bring have in common."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.core.target import Payloads
from tuner.study.definition import Member
from tuner.study.kind import TargetKind
from tuner.targets.instances import list_values, members_of

EXPORT_NOTE = "The second line saves the configuration, with where it came from."


class UsersKind(TargetKind):
    subject = "a solver of your own"

    def __init__(self, description: Mapping[str, Any]) -> None:
        super().__init__(description)
        self.program: Mapping[str, Any] = description["program"]
        self.base: str = description["base"]
        """The folder of the file that described it; empty if that was done in Python."""

    def read_instances(self, source: Any) -> tuple[list[Member], Payloads]:
        return members_of(list_values(source, Path() if self.base else None))
