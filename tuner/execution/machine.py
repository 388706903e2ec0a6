"""Identify the processor model, since equal time limits are only comparable on equal processors."""

import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def processor_name() -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        with Path("/proc/cpuinfo").open() as lines:
            for line in lines:
                if line.startswith(("model name", "CPU part")):
                    return " ".join(line.partition(":")[2].split())
    return platform.machine()
