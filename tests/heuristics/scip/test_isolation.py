import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from heuristics import pipeline, presets
from heuristics.budget import Budget
from heuristics.scip.isolation import isolated
from tests.heuristics.truth import random_instance

INSTANCE = random_instance(0)
ENDLESS_SOLVE = """
from heuristics import pipeline, presets
from tests.heuristics.truth import random_instance
pipeline.warm_up(presets.preset("SCIP"))
print("ready", flush=True)
try:
    pipeline.solve(random_instance(0, n=600, density=0.1), presets.preset("SCIP"), time_limit=3600)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.slow
def test_a_child_that_ignores_its_limit_is_killed_and_its_progress_kept():
    budget = Budget(INSTANCE, seconds=2)

    def stubborn():
        budget.report([3])
        budget.prove(1000)
        yield np.array([os.getpid()])
        time.sleep(3600)

    (child,) = isolated(stubborn(), budget)
    assert child != os.getpid() and not psutil.pid_exists(int(child))
    assert budget.best.items == (3,) and budget.upper_bound == 1000


@pytest.mark.parametrize(
    ("fault", "message"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os.kill(os.getpid(), signal.SIGKILL), "process died")],
)
def test_a_fault_in_the_child_is_raised_in_the_parent(fault, message):
    with pytest.raises(ChildProcessError, match=message):
        isolated((fault() for _ in range(1)), Budget(INSTANCE, work=10**6))


def test_scip_is_silent(capfd):
    pipeline.solve(random_instance(1, n=30, largest=10**12), presets.preset("SCIP"), work_limit=10**6)
    assert capfd.readouterr() == ("", "")


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for(look):
    deadline = time.monotonic() + 60
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "output"), [(signal.SIGINT, "interrupted\n"), (signal.SIGKILL, "")])
def test_a_signal_to_the_parent_ends_scip(stop, output, pytestconfig):
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS_SOLVE
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=pytestconfig.rootpath) as parent:
        try:
            assert parent.stdout.readline() == "ready\n"
            (child,) = wait_for(psutil.Process(parent.pid).children)
            wait_for(lambda: child.cpu_times().user > 0.3)
            parent.send_signal(stop)
            assert parent.communicate(timeout=60)[0] == output
            wait_for(lambda: not is_running(child))
        finally:
            parent.kill()
