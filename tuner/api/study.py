"""A stored study, as users open it."""

from typing import Self

from tuner.api.kinds import stored_kind
from tuner.core.paths import PathLike
from tuner.study.bound import BoundStudy, Status


class Study(BoundStudy):
    """A study on disk. ``best``, ``status()``, ``runs()`` and ``trials()`` are its public surface."""

    def __init__(self, directory: PathLike) -> None:
        super().__init__(directory, stored_kind)

    def refreshed(self) -> Self:
        """Read the definition again. The user's Python objects stay, unless it is now another study."""
        stored = Study(self.directory)
        if stored.definition.target != self.definition.target:
            self.kind, self.live_payloads = stored.kind, {}
        self.definition, self.objective, self.move = stored.definition, stored.objective, stored.move
        self.space = stored.space
        return self


def open_study(study: Study | PathLike) -> Study:
    return study if isinstance(study, Study) else Study(study)


def status(study: Study | PathLike) -> Status:
    """How far a study is, also while it runs."""
    return open_study(study).status()
