import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tuner.execution.processes import lines_of, wait_until_gone
from tuner.core.target import plain_number
from tuner.execution.output import KEPT_BYTES
from tuner.execution.process import describe_exit, run_process


def test_streams_status_and_folder(tmp_path):
    finished = run_process(["sh", "-c", r"cat; pwd -P; printf 'caf\351' >&2; exit 3"], cwd=tmp_path)
    assert (finished.returncode, finished.timed_out) == (3, False)
    assert (finished.stdout, finished.stderr) == (f"{tmp_path.resolve()}\n", "caf\ufffd")


@pytest.mark.slow
def test_a_timeout_ends_children_in_and_outside_the_group(tmp_path):
    leave = f"{sys.executable} -S -c 'import os, time; os.setsid(); time.sleep(600)'"
    script = f"echo begun; sleep 600 & echo $! > pids; {leave} & echo $! >> pids; wait"
    finished = run_process(["sh", "-c", script], cwd=tmp_path, timeout=1)
    assert (finished.timed_out, finished.stdout) == (True, "begun\n")
    wait_until_gone([int(pid) for pid in lines_of(tmp_path / "pids")])


def test_a_background_child_neither_delays_nor_outlives_the_program():
    finished = run_process(["sh", "-c", "sleep 600 & echo $!"], timeout=60)
    assert not finished.timed_out
    wait_until_gone([int(finished.stdout)])


def test_a_program_that_closes_its_output_still_times_out():
    assert run_process(["sh", "-c", "exec >&- 2>&-; sleep 600"], timeout=0.2).timed_out


def test_long_output_keeps_whole_lines_of_its_start_and_end():
    finished = run_process(["seq", "100000", "999999"])
    lines = finished.stdout.splitlines()
    assert (lines[0], lines[-1]) == ("100000", "999999")
    assert {len(line) for line in lines if line != "[...]"} == {6}
    assert len(finished.stdout) < 2 * KEPT_BYTES + 10
    assert len(finished.excerpt()) < 5000


def test_signals_are_named():
    assert "SIGSEGV" in describe_exit(run_process(["sh", "-c", "kill -SEGV $$"]).returncode)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_plain_numbers_are_exact_and_have_no_exponent(value):
    assert float(plain_number(value)) == value
    assert set(plain_number(value)) <= set("-.0123456789")


@pytest.mark.parametrize(("value", "text"), [(1e-5, "0.00001"), (30.0, "30"), (10**20 + 1, f"1{'0' * 19}1")])
def test_plain_number_spelling(value, text):
    assert plain_number(value) == text
