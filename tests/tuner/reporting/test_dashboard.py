"""The report's command for optuna-dashboard opens the study."""

import http.client
import json
import shlex
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from tuner.reporting.content import Code
from tuner.reporting.study_report import study_report

pytest.importorskip("optuna_dashboard")


def get(port, path):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path)
        return json.load(connection.getresponse())


@pytest.mark.slow
def test_the_dashboard_serves_every_trial(own_study, tmp_path):
    commands = [block.text for block in study_report(own_study).blocks() if isinstance(block, Code)]
    program, storage = shlex.split(commands[-1])
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [Path(sys.executable).with_name(program), storage, "--host", "127.0.0.1", "--port", str(port)]
    log = tmp_path / "log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as server:
        try:
            deadline = time.monotonic() + 120
            while True:
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                try:
                    (summary,) = get(port, "/api/studies")["study_summaries"]
                    break
                except ConnectionRefusedError:
                    time.sleep(0.2)
            trials = get(port, f"/api/studies/{summary['study_id']}")["trials"]
        finally:
            server.terminate()
    assert summary["study_name"] == own_study.definition.name
    assert len(trials) == own_study.runs().configuration.nunique()
    assert {param["name"] for trial in trials for param in trial["params"]} == {"method", "rate", "depth"}
