"""End workers, and all that they started, even after their parent was killed with SIGKILL.

A worker cannot do this itself while it is stuck in native code. So each worker leads a session, and a small
separate process, this file run as a script, kills those sessions when the pipe from the parent closes.
"""

import os
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress

import psutil


def kill_sessions(leaders: Collection[int]) -> None:
    """Kill these processes, the members of their sessions, and the descendants of both."""
    killed: set[int] = set()
    # Repeat, because a process can fork between being listed and being killed.
    while leaders and (found := _members(leaders) - killed):
        for pid in found:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)
        killed |= found


def _members(leaders: Collection[int]) -> set[int]:
    members, children = [], defaultdict(list)
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid in leaders or os.getsid(pid) in leaders:
                members.append(pid)
            else:
                children[psutil.Process(pid).ppid()].append(pid)
    for pid in members:
        members.extend(children.pop(pid, ()))
    return set(members)


class Guardian:
    """The parent's end. Safe to use from several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._leaders: set[int] = set()
        self._closed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    @property
    def closed(self) -> bool:
        return self._closed

    def watch(self, leader: int) -> None:
        """Take charge of a new worker. One that arrives after ``close`` is killed at once."""
        with self._lock:
            if self._closed:
                kill_sessions([leader])
            else:
                self._leaders.add(leader)
                self._announce()

    def kill(self, leader: int) -> None:
        """Kill one worker with all that it started."""
        with self._lock:
            if leader in self._leaders:
                kill_sessions([leader])
                self._leaders.remove(leader)
                self._announce()

    def close(self) -> None:
        """Kill every worker, then the guardian."""
        with self._lock:
            self._closed = True
            kill_sessions(self._leaders)
            self._leaders.clear()
        with self._process:
            self._process.kill()

    def _announce(self) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(f"{' '.join(map(str, self._leaders))}\n".encode())


def _guard() -> None:
    leaders: set[int] = set()
    for line in sys.stdin:
        leaders = set(map(int, line.split()))
    kill_sessions(leaders)


if __name__ == "__main__":
    _guard()
