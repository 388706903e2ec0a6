"""Check a run against its memory limit, for any kind of target."""

from tuner.execution.process_tree import exact_memory_bytes, memory_bytes


class MemoryWatch:
    """Measures how far the memory of a worker and its descendants has grown since this object was created.

    Resident memory is watched because a limit on address space breaks programs that reserve more than they
    use, such as Java's, and does not add up over processes.
    """

    def __init__(self, worker: int, limit: int) -> None:
        self._worker, self.limit = worker, limit
        self._baseline = exact_memory_bytes(worker)

    def exceeded(self, share: float = 1.0) -> bool:
        """Tell whether the growth exceeds ``share`` of the limit. The cheap overestimate is tried first."""
        most = self._baseline + share * self.limit
        return memory_bytes(self._worker) > most and exact_memory_bytes(self._worker) > most

    @property
    def reason(self) -> str:
        return f"out of memory: the run went past the memory limit of {self.limit / 2**20:.6g} MB"
