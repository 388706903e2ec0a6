"""A solver that logs its runs and misbehaves on request. Tests copy it into their folder."""

import ctypes
import math
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


def behave(label):
    """Log the run, then do what the files beside this one ask. Returns 0, or NaN as a fault."""
    with (HERE / "calls").open("a") as calls:
        calls.write(f"{label}\n")
    if (HERE / "always fail").exists():
        raise RuntimeError("no licence for the solver")
    with suppress(FileNotFoundError):
        if len((HERE / "calls").read_text().splitlines()) > int((HERE / "hold after").read_text()):
            hold()
    for request in sorted(HERE.glob("once *")):
        with suppress(FileNotFoundError):
            request.unlink()
            return misbehave(request.name.removeprefix("once "))
    return 0


def hold():
    with (HERE / "held").open("a") as held:
        held.write(f"{os.getpid()}\n")
    while (HERE / "hold after").exists():
        time.sleep(0.02)


def misbehave(fault):
    if fault == "raise":
        raise RuntimeError("on purpose")
    if fault == "segfault":
        ctypes.string_at(0)
    if fault == "hang":
        ctypes.PyDLL(None).sleep(600)
    return math.nan


def cost(params, instance, seed):
    return behave(f"{sorted(params.items())} {instance} {seed}") + (params["x"] - 0.3) ** 2 + instance


@dataclass(frozen=True)
class NoParameters:
    pass


def construct(instance, params, budget, rng, start):
    return [behave(f"{instance.fingerprint} {rng.integers(2**60)}")]
