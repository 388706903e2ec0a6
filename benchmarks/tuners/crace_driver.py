"""Runs crace with its default settings, and with capping on a runtime scenario, once for each line of input.

The protocol is in external.py. crace starts a program for each run, which reaches this one by named pipes.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from threading import Thread

RUNNER = """#!/bin/sh
echo "$@" > requests
cat answers
"""
CRACE = """
import asyncio, runpy, sys
sleep, asyncio.sleep = asyncio.sleep, lambda seconds: sleep(seconds / 500)
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""
"""crace looks for a free worker once a second. Looking more often only saves waiting."""


def relay(is_runtime: bool, seen: dict[str, str]) -> None:
    """A request is CONFIGURATION INSTANCE_ID SEED INSTANCE [CAP CUTOFF] NAME=VALUE ..."""
    while words := Path("requests").read_text().split():
        cap, settings = (words[4], words[6:]) if is_runtime else (0, words[4:])
        seen[words[0]] = " ".join(settings)
        print("@run", Path(words[3]).name, words[2], cap, *settings, flush=True)
        cost, charge = sys.stdin.readline().split()
        Path("answers").write_text(f"{cost} {charge}\n" if is_runtime else f"{cost}\n")


def tune(folder: str, instances: str, budget: str, seed: str, cutoff: str, _penalty: str) -> None:
    os.chdir(folder)
    Path("Instances").mkdir()
    for instance in range(int(instances)):
        Path("Instances", str(instance)).touch()
    # crace 1.4 fails when it samples an ordinal parameter.
    Path("parameters.txt").write_text(Path("parameters.txt").read_text().replace('" o (', '" c ('))
    Path("scenario.txt").touch()
    Path("target-runner").write_text(RUNNER)
    Path("target-runner").chmod(0o755)
    for pipe in "requests", "answers":
        os.mkfifo(pipe)
    is_runtime, size = float(cutoff) > 0, str(round(float(budget)))
    options = ["--seed", seed, "--digits", "6", "--configurations-file", "configurations.txt"]
    if is_runtime:
        options += ["--max-time", size, "--capping", "1", "--bound-max", cutoff]
    else:
        options += ["--max-experiments", size]
    seen: dict[str, str] = {}
    relaying = Thread(target=relay, args=[is_runtime, seen])
    relaying.start()
    crace = Path(sys.executable).with_name("crace")
    output = subprocess.run(
        [sys.executable, "-c", CRACE, crace, *options],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
    ).stdout
    Path("requests").write_text("")
    relaying.join()
    best = re.search(r"Description of the final best configuration \d+:\n(.*)", output)
    if best:
        print("@best", best[1], flush=True)
    elif "ZeroDivisionError" in output:
        # Its test fails when all that are alive tie everywhere. The last leader in its table is the result.
        print("@best", seen[re.findall(r"^\|.\|[^|]*\|[^|]*\| *(\d+)\(", output, re.M)[-1]], flush=True)
    else:
        sys.exit(output[-2000:])


if __name__ == "__main__":
    while line := sys.stdin.readline():
        tune(*line.rstrip("\n").split("\t")[:6])  # no scenario that crace runs is deterministic
