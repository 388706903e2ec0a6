"""A stored study, as users open it."""

from tuner.api.kinds import stored_kind
from tuner.core.paths import PathLike
from tuner.study.bound import BoundStudy, Status


class Study(BoundStudy):
    """A study on disk. ``best``, ``status()``, ``runs()`` and ``trials()`` are its public surface."""

    def __init__(self, directory: PathLike) -> None:
        super().__init__(directory, stored_kind)


def open_study(study: Study | PathLike) -> Study:
    return study if isinstance(study, Study) else Study(study)


def status(study: Study | PathLike) -> Status:
    """How far a study is, also while it runs."""
    return open_study(study).status()
