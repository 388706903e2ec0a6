"""Find all the processes of a run, measure their CPU time and memory, and kill them."""

import ctypes
import os
import resource
import signal
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

_PR_SET_CHILD_SUBREAPER = 36  # see prctl(2)
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_LISTS_CHILDREN = Path("/proc/thread-self/children").exists()


class ProcessTree:
    """The child processes given to ``add``, and their descendants. Leaving the block kills them all.

    In the main thread on Linux, this process also becomes a subreaper: it adopts descendants whose parent
    has ended, so that they too are counted and killed.
    """

    def __init__(self) -> None:
        self._adopts = _prctl is not None and threading.current_thread() is threading.main_thread()
        self._roots: set[int] = set()
        self.cpu_seconds = 0.0
        """User and system time, as of the last ``sample``. It is exact once the block has been left."""

    def __enter__(self) -> Self:
        self._earlier_cpu = _reaped_cpu_seconds()
        self._earlier_children = set(_children(os.getpid())) if self._adopts else set()
        self._set_subreaper(1)
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self.kill()
            while self._adopts and (orphans := self._current_roots()):
                self.kill()
                for pid in orphans:
                    with suppress(ChildProcessError):
                        os.waitpid(pid, 0)
        finally:
            self._set_subreaper(0)
        self.cpu_seconds = max(self.cpu_seconds, _reaped_cpu_seconds() - self._earlier_cpu)

    def add(self, child: int) -> None:
        self._roots.add(child)

    def sample(self) -> bool:
        """Update ``cpu_seconds``, and tell whether any process is running or waiting for a core or a disk."""
        total, active = _reaped_cpu_seconds() - self._earlier_cpu, False
        for pid in with_descendants(self._current_roots()):
            with suppress(psutil.Error), (process := psutil.Process(pid)).oneshot():
                total += sum(process.cpu_times()[:4])
                active |= process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        active |= total > self.cpu_seconds
        self.cpu_seconds = max(self.cpu_seconds, total)
        return active

    def kill(self) -> None:
        for pid in with_descendants(self._current_roots()):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)

    def _current_roots(self) -> set[int]:
        children = set(_children(os.getpid()))
        return children - self._earlier_children if self._adopts else children & self._roots

    def _set_subreaper(self, flag: int) -> None:
        if self._adopts and _prctl:
            _prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (flag, 0, 0, 0)))


def with_descendants(roots: Iterable[int]) -> list[int]:
    """Return the given process ids and those of their descendants, parents before their children."""
    found = list(roots)
    for pid in found:
        found.extend(_children(pid))
    return found


def memory_bytes(root: int) -> int:
    """Sum the resident memory of a process and its descendants, without mapped files.

    This is quick, but too high after a fork: a page counts once for each process that shares it.
    """
    return sum(map(_resident_bytes, with_descendants([root])))


def exact_memory_bytes(root: int) -> int:
    """Like ``memory_bytes``, but count a shared page only once. This takes milliseconds per gigabyte."""
    return sum(map(_proportional_bytes, with_descendants([root])))


def _resident_bytes(pid: int) -> int:
    if kilobytes := _proc_fields(pid, "status", ("RssAnon:", "RssShmem:")):
        return sum(kilobytes) << 10
    with suppress(psutil.Error):
        return psutil.Process(pid).memory_info().rss
    return 0


def _proportional_bytes(pid: int) -> int:
    return sum(_proc_fields(pid, "smaps_rollup", ("Pss_Anon:", "Pss_Shmem:"))) << 10 or _resident_bytes(pid)


def _proc_fields(pid: int, file: str, names: tuple[str, ...]) -> list[int]:
    with suppress(OSError):
        lines = Path(f"/proc/{pid}/{file}").read_text(errors="replace").splitlines()
        return [int(line.split()[1]) for line in lines if line.startswith(names)]
    return []


def _children(pid: int) -> list[int]:
    """List a process's children, from /proc if possible: psutil would read every process of the machine."""
    children: list[int] = []
    with suppress(OSError, psutil.Error):
        if not _LISTS_CHILDREN:
            return [child.pid for child in psutil.Process(pid).children()]
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                children += map(int, (thread / "children").read_bytes().split())
    return children


def _reaped_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
