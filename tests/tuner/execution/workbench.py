"""The three commands that make runs, set up on the probe solver, to be started as real processes."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np

from instances.families import Recipe
from instances.formats import write_instance
from tests.tuner.execution.processes import PATIENCE, descendants, lines_of, wait_until, wait_until_gone
from tuner.dckp.results.file import read_results

RUNS = 40
STUDY_FILE = """
instances = [1, 2, 3, 4, 5, 6]
held_out = [7, 8, 9, 10]
runs = 40
timeout = 600
[target]
function = "probe.py:cost"
[space]
x = { type = "real", low = 0, high = 1, default = 1 }
"""
STAGE_FILE = """
import tuner
from tuner.execution.importing import load_object
from pathlib import Path

HERE = Path(__file__).parent
parameters, construct = (load_object(f"probe.py:{name}", HERE) for name in ("NoParameters", "construct"))
STAGE = tuner.Stage("probe", "construction", parameters, construct)
"""
ARGUMENTS = {
    "tune": "tune study.toml --out study --jobs 2",
    "validate": "validate study --seeds 5 --jobs 2",
    "run": "run --config probe.json --stage stage.py:STAGE --instances items --seeds 20 --jobs 2 --out r.csv",
}


class Workbench:
    """Each command makes RUNS runs in ``folder``, which is also where ``cli`` runs."""

    def __init__(self, verb, folder, cli):
        self.verb, self.folder, self.cli = verb, folder, cli
        self.arguments = ARGUMENTS[verb].split()
        self._started = []
        shutil.copy(Path(__file__).with_name("probe.py"), folder)
        (folder / "study.toml").write_text(STUDY_FILE)
        if verb == "validate":
            cli("tune", "study.toml", "--out", "study")
            (folder / "calls").unlink()
        if verb == "run":
            (folder / "stage.py").write_text(STAGE_FILE)
            self.configure(improvement1="none")
            self.write_instances(Recipe(30, 400, 0.2, (1, 100), correlated=True))

    def configure(self, **params):
        params = {"construction": "probe", "reduce": False, **params}
        (self.folder / "probe.json").write_text(json.dumps({"format_version": 1, "params": params}))

    def write_instances(self, recipe):
        (self.folder / "items").mkdir(exist_ok=True)
        for seed in range(2):
            write_instance(
                recipe.draw(np.random.default_rng(seed)), self.folder / f"items/{seed}.json", "json"
            )

    def edit_study(self, old, new):
        assert old in STUDY_FILE
        (self.folder / "study.toml").write_text(STUDY_FILE.replace(old, new))

    def start(self, *more):
        command = [sys.executable, "-m", "tuner", *self.arguments, *more]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self._started.append(subprocess.Popen(command, cwd=self.folder, text=True, process_group=0, **pipes))
        return self._started[-1]

    def start_and_hold(self, *more, after=15):
        """Start the command, and return when both workers are held in a run."""
        (self.folder / "hold after").write_text(str(after))
        process = self.start(*more)
        self.wait_for(process, lambda: len(lines_of(self.folder / "held")) == 2, "both workers are held")
        return process

    def wait_for(self, process, condition, what):
        wait_until(lambda: process.poll() is not None or condition(), what)
        assert process.poll() is None, process.communicate()

    def release(self):
        (self.folder / "hold after").unlink()

    def end(self, process, action):
        """Do what ends the process, see that it leaves nothing behind, and return its standard error."""
        family = descendants(process.pid)
        action()
        _, errors = process.communicate(timeout=PATIENCE)
        wait_until_gone([process.pid, *family])
        assert "Traceback" not in errors
        assert "resource_tracker" not in errors
        return errors

    def calls(self):
        return lines_of(self.folder / "calls")

    def stored_errors(self):
        """The error of each stored run; empty for one that succeeded."""
        if self.verb == "run":
            return [row["error"] or "" for row in read_results(self.folder / "r.csv")]
        return [error for (error,) in self.query(f"SELECT error FROM {self._table}")]

    def query(self, sql, file="runs.sqlite"):
        with closing(sqlite3.connect(self.folder / "study" / file, timeout=PATIENCE)) as database:
            return database.execute(sql).fetchall()

    def close(self):
        for process in self._started:
            with process:
                process.kill()

    @property
    def _table(self):
        return "runs" if self.verb == "tune" else "evaluations"
