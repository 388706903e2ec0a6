"""Collect what another process prints, in bounded memory."""

import os

KEPT_BYTES = 1 << 20
"""Of a long output, this many bytes from the start and this many from the end are kept."""


class PipeOutput:
    """The start and the end of the data that arrives through a pipe. Reading never blocks."""

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self.descriptor = descriptor
        self._data = bytearray()
        self._is_cut = False
        self._new_bytes = 0

    def read(self) -> bool:
        """Store the data that is waiting in the pipe. Return False once every writer has closed it."""
        try:
            chunk = os.read(self.descriptor, KEPT_BYTES)
        except BlockingIOError:
            return True
        self._data += chunk
        self._new_bytes += len(chunk)
        if len(self._data) > 2 * KEPT_BYTES:
            del self._data[KEPT_BYTES:-KEPT_BYTES]
            self._is_cut = True
        return bool(chunk)

    def take_new(self, max_bytes: int) -> str:
        """Return the last ``max_bytes`` of what was read since the previous call."""
        count, self._new_bytes = min(self._new_bytes, max_bytes), 0
        return self._data[len(self._data) - count :].decode(errors="replace")

    def text(self) -> str:
        """Return all that was kept, with a line ``[...]`` where the middle was dropped."""
        data = self._data
        if self._is_cut:
            # Cut at line ends, so that half a number is never read as a cost.
            start, end = data[:KEPT_BYTES].rpartition(b"\n")[0], data[KEPT_BYTES:]
            data = start + b"\n[...]\n" + (end.partition(b"\n")[2] or end)
        return data.decode(errors="replace")
