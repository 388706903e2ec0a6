"""Kill workers and their child processes, even after the coordinator was killed with SIGKILL.

A worker that is stuck in native code cannot notice that its parent is gone. So each worker leads its own
session, and a small guardian process (this file, run as a script) is sent the workers' process ids through a
pipe. When the pipe closes, the guardian kills those sessions.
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
    """Return the process ids of the leaders, of their sessions' members, and of the descendants of both."""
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
    """Starts the guardian process and tells it which workers exist. Safe to use from several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._leaders: set[int] = set()
        self.closed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def watch(self, leader: int) -> None:
        """Register the process id of a new worker. After ``close``, the worker is killed at once instead."""
        with self._lock:
            if self.closed:
                kill_sessions([leader])
            else:
                self._leaders.add(leader)
                self._send_leaders()

    def kill(self, leader: int) -> None:
        """Kill one worker and every process that it started."""
        with self._lock:
            if leader in self._leaders:
                kill_sessions([leader])
                self._leaders.remove(leader)
                self._send_leaders()

    def close(self) -> None:
        """Kill every worker, then the guardian."""
        with self._lock:
            self.closed = True
            kill_sessions(self._leaders)
            self._leaders.clear()
        with self._process:
            self._process.kill()

    def _send_leaders(self) -> None:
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
