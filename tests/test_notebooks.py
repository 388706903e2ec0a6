"""Runs notebooks in a real kernel."""

import json
import os
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import tuner

ROOT = Path(__file__).parents[1]


@pytest.fixture
def execute(tmp_path, monkeypatch):
    kernel = tmp_path / "jupyter/kernels/this"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)

    def run(notebook):
        NotebookClient(notebook, kernel_name="this", timeout=600, startup_timeout=300).execute()
        return [cell for cell in notebook.cells if cell.cell_type == "code"]

    return run


def shown(cell, kind, mime="text/html"):
    return [output.data[mime] for output in cell.outputs if output.output_type == kind]


@pytest.mark.slow
def test_the_worked_notebook(execute):
    cells = execute(nbformat.read(ROOT / "examples/spreadsheets.ipynb", 4))

    def cell(text):
        return next(cell for cell in cells if text in cell.source)

    for verb in "tune", "validate", "solve":
        assert "<table>" in shown(cell(f"tuner.{verb}("), "execute_result")[0]
    (bar,) = shown(cell("tuner.tune("), "display_data")
    assert 'progress value="1.000"' in bar
    assert shown(cell('figure("cactus")'), "execute_result", "image/png")
    assert json.loads(Path("tuned.json").read_text())["params"] == tuner.Study("runs/projects").best

    funded, exclusions = pd.read_csv("funded.csv"), pd.read_csv("exclusions.csv")
    assert 30 < funded.weight.sum() <= 40 + 1e-9
    assert not (exclusions["first"].isin(funded.name) & exclusions["second"].isin(funded.name)).any()
    assert f"<td>{round(funded.profit.sum(), 2):g}" in shown(cell("tuner.solve("), "execute_result")[0]


@pytest.mark.slow
def test_an_interrupted_kernel_leaves_a_study_that_resumes(execute):
    define = """
import os, signal, tuner
def cost(params, instance, seed):
    return params["<b>$x$"] + instance
def interrupt(study, run):
    if run.number == 5:
        os.kill(os.getpid(), signal.SIGINT)  # as Jupyter's button does
options = dict(space=[tuner.Real("<b>$x$", 0, 1)], instances=range(6), runs=12, out="s")
"""
    sources = [define, "tuner.tune(cost, callbacks=[interrupt], **options)", "tuner.tune(cost, **options)"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    notebook.cells[1].metadata["tags"] = ["raises-exception"]
    _, interrupted, resumed = execute(notebook)
    assert interrupted.outputs[-1].ename == "KeyboardInterrupt"
    assert "after 5 runs" in "".join(output.get("text", "") for output in resumed.outputs)
    (page,) = shown(resumed, "execute_result")
    assert "finished: 12 runs" in page
    assert "&lt;b&gt;$x$" in page
