"""Holds a run to its memory limit, whatever the kind of target."""

from tuner.execution.process_tree import exact_memory_bytes, memory_bytes

POLL_SECONDS = 0.01


class MemoryWatch:
    """Counts what a worker and its descendants hold beyond what the prepared worker held, with its instances.

    Resident memory is watched because a limit on address space breaks programs that reserve more than they
    use, such as Java's, and does not add up over processes.
    """

    def __init__(self, worker: int, limit: int) -> None:
        self._worker, self.limit = worker, limit
        self._at_rest = exact_memory_bytes(worker)

    def exceeded(self, share: float = 1.0) -> bool:
        most = self._at_rest + share * self.limit
        return memory_bytes(self._worker) > most and exact_memory_bytes(self._worker) > most

    @property
    def reason(self) -> str:
        return f"out of memory: the run went past the memory limit of {self.limit / 2**20:.6g} MB"
