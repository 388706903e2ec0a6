"""Keep track of which workers of a Dask cluster can take runs.

No step waits for all workers, so one that is broken, closing or unresponsive does not delay the others.
"""

import asyncio
import logging
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker

from tuner.core.errors import InputError
from tuner.execution.dask_plugins import PoolPlugin, is_ready

PATIENCE_SECONDS = 20.0
"""A worker that has not started its first task after this long is reported."""

_REFRESH_SECONDS = 0.5
_PROBE_SECONDS = 0.1

_log = logging.getLogger(__name__)


class Roster:
    """The workers of a cluster. Each gets runs only after it has answered a probe, which is a tiny task.

    The coroutines run on the event loop of the Dask client.
    """

    def __init__(self, client: Client, name: str, scheduler: str) -> None:
        self._client, self._name, self._scheduler = client, name, scheduler
        self.threads: dict[str, int] = client.sync(client.scheduler.dckp_tuner_workers)
        """The number of threads of each responsive worker, by address."""
        self._admitted: set[str] = set()
        self._faults: dict[str, str] = {}
        self._probes: dict[str, tuple[asyncio.Task[None], float]] = {}
        self._mismatch = ""
        self._warnings: set[str] = set()
        self._had_workers = True

    @property
    def slots(self) -> int:
        return sum(count for address, count in self.threads.items() if address not in self._faults)

    def ready(self) -> dict[str, int]:
        """Return the number of threads of each worker that can take runs now."""
        return {address: count for address, count in self.threads.items() if address in self._admitted}

    def suspend(self, address: str) -> None:
        """Give a worker no run until it has answered another probe."""
        self._admitted.discard(address)

    def exclude(self, address: str, fault: str) -> None:
        """Give a worker no more runs, for the reason ``fault``."""
        self._admitted.discard(address)
        self._faults[address] = fault

    def report(self) -> None:
        """Warn about each worker that cannot take runs. Raises InputError if no worker ever will."""
        workers, faults = set(self.threads), dict(self._faults)
        if workers and workers <= faults.keys():
            raise InputError(f"{faults[min(workers)]}\n{self._mismatch}".strip())
        if self._had_workers and not workers:
            _log.warning("The Dask scheduler at %s has no workers. Waiting for one to join.", self._scheduler)
        self._had_workers = bool(workers)
        overdue = {
            address
            for address, (probe, started) in list(self._probes.items())
            if address in workers and not probe.done() and time.monotonic() - started > PATIENCE_SECONDS
        }
        if self._mismatch and overdue and workers <= overdue | faults.keys():
            raise InputError(f"No Dask worker has started a task in {PATIENCE_SECONDS:g} s. {self._mismatch}")
        self._warn(self._mismatch)
        for address in overdue:
            self._warn(f"The Dask worker {address} starts no task. If it is not busy, look at its log.")
        if any(address in self._admitted for address in workers):  # otherwise all may be faulty: an error
            for address, fault in faults.items():
                self._warn(f"The Dask worker {address} gets no runs. {fault}")

    async def follow(self, plugin: PoolPlugin) -> None:
        """Install the pool's plugin, then keep listing and probing the workers until cancelled."""
        installing = asyncio.create_task(self._install(plugin))
        comparing, compared = asyncio.create_task(self._compare_versions()), set(self.threads)
        try:
            while self._client.status == "running":
                if comparing.done() and self.threads.keys() - compared:
                    comparing, compared = asyncio.create_task(self._compare_versions()), set(self.threads)
                self._start_probes()
                await asyncio.sleep(_REFRESH_SECONDS)
                with suppress(OSError):
                    self.threads = await self._client.scheduler.dckp_tuner_workers()
        finally:
            for task in installing, comparing, *(probe for probe, _ in self._probes.values()):
                task.cancel()

    def _warn(self, text: str) -> None:
        if text and text not in self._warnings:
            self._warnings.add(text)
            _log.warning("Warning: %s", text)

    async def _install(self, plugin: PoolPlugin) -> None:
        # This fails or hangs if one worker does, but still reaches the others. The probes show which.
        with suppress(Exception):
            await self._client.register_plugin(plugin, name=self._name)

    def _start_probes(self) -> None:
        for address in self.threads.keys() - self._admitted - self._faults.keys():
            if address not in self._probes or self._probes[address][0].done():
                self._probes[address] = asyncio.create_task(self._probe(address)), time.monotonic()

    async def _probe(self, address: str) -> None:
        pause = _PROBE_SECONDS
        while address in self.threads:
            key = self._name, "probe", uuid.uuid4().hex
            try:
                if await self._client.submit(is_ready, self._name, key=key, workers=[address]):
                    self._admitted.add(address)
                    return
            except (KilledWorker, OSError):
                pass
            except InputError as error:
                return self.exclude(address, str(error))
            except Exception as error:
                return self.exclude(address, f"It cannot run dckp-tuner: {type(error).__name__}: {error}.")
            await asyncio.sleep(pause)
            pause = min(2 * pause, PATIENCE_SECONDS)

    async def _compare_versions(self) -> None:
        with suppress(Exception):
            self._mismatch = version_mismatch(
                await asyncio.wait_for(self._client.get_versions(), PATIENCE_SECONDS)
            )


def version_mismatch(versions: Mapping[str, Any]) -> str:
    """Describe the first mismatch of Python or Dask in the result of ``Client.get_versions``, or return "".

    Patch releases of Python may differ.
    """
    here = _relevant_versions(versions["client"])
    others = {"the scheduler": versions["scheduler"]}
    others |= {f"the worker {address}": found for address, found in versions["workers"].items()}
    for place, found in others.items():
        for package, version in _relevant_versions(found).items():
            if version != here[package]:
                return (
                    f"Version mismatch: {place} has {package} {version}, and this machine {here[package]}. "
                    "Install the same versions everywhere."
                )
    return ""


def _relevant_versions(found: Mapping[str, Any]) -> dict[str, str]:
    packages = found["packages"]
    python = ".".join(str(packages.get("python")).split(".")[:2])
    return {"Python": python, **{name: packages.get(name) for name in ("dask", "distributed")}}
