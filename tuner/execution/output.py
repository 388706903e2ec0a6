"""Keep the end of what a worker prints, away from the terminal."""

import multiprocessing
import os
import threading
from multiprocessing.connection import wait

_KEPT_BYTES = 8000
_PIPE_BYTES = 1 << 20


class OutputTail:
    """A pipe that a thread keeps empty until every writer has closed it."""

    def __init__(self) -> None:
        self._reader, self.writer = multiprocessing.Pipe(duplex=False)
        os.set_blocking(self._reader.fileno(), False)
        self._lock = threading.Lock()
        self._tail = b""
        threading.Thread(target=self._follow, name="worker output", daemon=True).start()

    def take(self) -> str:
        """What was printed since the last call."""
        self._read()
        with self._lock:
            tail, self._tail = self._tail, b""
        return tail.decode(errors="replace").strip()

    def _follow(self) -> None:
        while wait([self._reader]) and self._read():
            pass
        with self._lock:
            self._reader.close()

    def _read(self) -> bool:
        with self._lock:
            if self._reader.closed:
                return False
            try:
                chunk = os.read(self._reader.fileno(), _PIPE_BYTES)
            except BlockingIOError:
                return True
            self._tail = (self._tail + chunk)[-_KEPT_BYTES:]
            return bool(chunk)
