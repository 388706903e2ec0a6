"""The local pool as scripts use it, and as signals end it."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from instances.errors import InputError
from tests.tuner.execution.processes import PATIENCE, descendants, lines_of, wait_until, wait_until_gone
from tuner.core.target import Job
from tuner.execution.cache import footprint
from tuner.execution.interrupts import stop_on_signals
from tuner.execution.pool import open_pool
from tuner.targets.function.target import FunctionTarget

SCRIPT = """
import ctypes, os, sys
from tuner.execution.interrupts import stop_on_signals
from tuner.execution.pool import open_pool
from tuner.core.target import Job
from tuner.targets.function.target import FunctionTarget
from tuner.execution.process import run_process
{definitions}
try:
    with stop_on_signals(), open_pool(FunctionTarget(cost), str, jobs=2) as pool:
        for seed in (1, 2):
            pool.submit(Job(1, {{}}, "a", seed))
        print(sorted(pool.next_finished()[1].cost for _ in range(2)))
except KeyboardInterrupt:
    sys.exit(130)
"""

STUCK = """
def cost(params, instance, seed):
    if seed == 1:
        run_process(["sh", "-c", "sleep 600 & echo >> started; wait"])
    os.system("echo >> started")
    ctypes.PyDLL(None).sleep(600)
"""


def start(folder, definitions):
    (folder / "script.py").write_text(SCRIPT.format(definitions=definitions))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "script.py"], cwd=folder, text=True, process_group=0, **pipes)


@pytest.mark.slow
def test_a_script_without_a_main_guard_may_use_a_sibling_module_and_print(tmp_path):
    (tmp_path / "sibling.py").write_text("def double(x):\n    return 2 * x\n")
    definitions = """
from sibling import double
def cost(params, instance, seed):
    print("Python"); os.system("echo program"); ctypes.CDLL(None).puts(b"C")
    return double(seed)
"""
    assert start(tmp_path, definitions).communicate(timeout=PATIENCE) == ("[2.0, 4.0]\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["starting", "running"])
@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.kill, signal.SIGKILL, -9), (os.kill, signal.SIGTERM, 130), (os.killpg, signal.SIGINT, 130)],
    ids=["kill -9", "SIGTERM", "Ctrl-C"],
)
def test_a_signal_ends_all_processes_in_silence(tmp_path, send, number, status, moment):
    script = start(tmp_path, STUCK)
    if moment == "running":
        wait_until(lambda: len(lines_of(tmp_path / "started")) == 2, "both runs are stuck")
    else:
        wait_until(lambda: len(descendants(script.pid)) >= 5, "the guardian, trackers and workers exist")
    family = descendants(script.pid)
    send(script.pid, number)
    assert script.communicate(timeout=PATIENCE) == ("", "")
    assert script.returncode == status
    wait_until_gone(family)


@pytest.mark.slow
def test_a_crash_spares_the_run_on_the_other_worker(tmp_path):
    def cost(params, instance, seed):
        with (tmp_path / "calls").open("a") as calls:
            print(seed, file=calls)
        while seed == 1 and not (tmp_path / "go").exists():
            time.sleep(0.01)
        return seed if seed == 1 else os.abort()

    with open_pool(FunctionTarget(cost), str, jobs=2) as pool:
        pool.submit(Job(1, {}, "a", 1))
        wait_until(lambda: lines_of(tmp_path / "calls"), "the first run started")
        pool.submit(Job(1, {}, "a", 2))
        assert "SIGABRT" in pool.next_finished(PATIENCE)[1].error
        (tmp_path / "go").touch()
        assert pool.next_finished(PATIENCE)[1].cost == 1
    assert lines_of(tmp_path / "calls") == ["1", "2"]


@pytest.mark.slow
def test_a_crash_is_noticed_while_a_child_holds_the_workers_pipes():
    def cost(params, instance, seed):
        if os.fork() == 0:
            time.sleep(600)
        os.abort()

    with open_pool(FunctionTarget(cost), str) as pool:
        pool.submit(Job(1, {}, "a", 1))
        assert "SIGABRT" in pool.next_finished(PATIENCE)[1].error


@pytest.mark.slow
def test_endless_printing_leaves_a_bounded_output():
    def cost(params, instance, seed):
        print("x" * 5_000_000)
        raise RuntimeError("the end")

    with open_pool(FunctionTarget(cost), str) as pool:
        pool.submit(Job(1, {}, "a", 1))
        output = pool.next_finished(PATIENCE)[1].details["output"]
    assert output.endswith("RuntimeError: the end")
    assert len(output) <= 8000


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 10**6}, {"run_timeout": 0}, {"scheduler": " "}])
def test_senseless_options_are_refused(options):
    with pytest.raises(InputError), open_pool(FunctionTarget(print), str, **options):
        pass


def test_a_target_that_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent"), open_pool(FunctionTarget(lambda *_: lock), str):
        pass


def test_footprint_counts_each_array_once_and_the_base_of_a_view():
    array = np.zeros(1_000_000, np.uint8)
    assert 1_000_000 < footprint({"twice": [array, array], "view": array[:5]}) < 1_010_000
    assert footprint(array[:5]) > 1_000_000


def test_a_second_signal_spares_the_clean_up_and_handlers_are_restored():
    before = signal.getsignal(signal.SIGTERM)
    with stop_on_signals():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGTERM) is before
