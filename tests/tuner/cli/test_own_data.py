"""From a user's tables and graphs to answers in the user's names and units."""

import csv
import json
import signal
import subprocess
import sys
from decimal import Decimal
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest

import tuner
from instances.families import generate

TABLES = "items.csv", "--conflicts", "conflicts.csv", "--capacity", "3.5"
QUICK = "--work-limit", 3000


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "items.csv").write_text("name;profit;weight\n007;0,1;1,25\n=B;0,25;3\nc;0,2;2,25\nd;0,15;1\n")
    (tmp_path / "conflicts.csv").write_text("first;second\nd;c\n")


@pytest.fixture
def family(tmp_path):
    """A folder of pairs of tables, and the optimum of each by enumeration."""
    folder, optima = tmp_path / "plans", {}
    folder.mkdir()
    for seed in range(4):
        profits, weights = np.random.default_rng(seed).integers(1, 99, (2, 8)).tolist()
        rows = "".join(f"p{k},{profits[k] / 1000},{weights[k] / 10}\n" for k in range(8))
        (folder / f"{seed}-items.csv").write_text("name,profit,weight\n" + rows)
        (folder / f"{seed}-conflicts.csv").write_text("a,b\np0,p1\np2,p3\n")
        subsets = (set(items) for size in range(9) for items in combinations(range(8), size))
        best = max(
            sum(profits[k] for k in items)
            for items in subsets
            if sum(weights[k] for k in items) <= 205 and not ({0, 1} <= items or {2, 3} <= items)
        )
        optima[f"{seed}-items.csv"] = Decimal(best) / 1000
    (tmp_path / "known.csv").write_text(
        "instance,best_known\n" + "".join(f"{k},{v}\n" for k, v in optima.items())
    )
    return optima


@pytest.mark.slow
@pytest.mark.parametrize("out", ["new/s.json", "s.csv", "s.xlsx"])
def test_a_solution_is_written_checked_and_started_from(cli, tables, out):
    solved = json.loads(cli("solve", *TABLES, *QUICK, "-o", out, "--json").out)
    assert (solved["profit"], solved["weight"], solved["names"]) == (0.3, 3.5, ["007", "c"])
    assert cli("check", *TABLES, out).out == "Feasible: profit 0.3, weight 3.5 of 3.5, 2 of 4 items.\n"
    again = json.loads(cli("solve", *TABLES, "--start", out, "--work-limit", 1, "--json").out)
    assert again["trace"][0] == [0, 0.3]
    refused = cli("solve", *TABLES, "--capacity", "3.4", "--start", out, status=2)
    assert "the weight 3.5 exceeds the capacity 3.4 by 0.1" in refused.err


def test_the_model_is_written_and_the_input_never_overwritten(cli, tables):
    cli("solve", *TABLES, "-o", "model.lp")
    assert "c2_3: x2 + x3 <= 1" in Path("model.lp").read_text()
    assert "would be overwritten" in cli("solve", *TABLES, "-o", "conflicts.csv", status=2).err


def test_a_graph_needs_its_meaning(cli):
    Path("g.clq").write_text("p edge 4 3\ne 1 2\ne 2 3\ne 1 3\n")
    assert "--edges" in cli("solve", "g.clq", status=2).err
    assert "names    1, 2, 3" in cli("solve", "g.clq", "--edges", "compatible", *QUICK).out
    assert cli("solve", "g.clq", "--edges", "conflicts", *QUICK).out.startswith("profit   2")


def test_from_python():
    items = pd.DataFrame({"name": ["007", "b", "c"], "profit": [0.1, 0.25, 0.2], "weight": [1, 1, 1]})
    solved = tuner.solve(
        items, conflicts=[("b", "c"), ("b", "007")], capacity=2, start=["b"], work_limit=3000
    )
    assert (solved.profit, solved.names, solved.trace[0]) == (0.3, ("007", "c"), (0, 0.25))
    assert tuner.solve(nx.petersen_graph(), edges="conflicts", work_limit=3000).profit == 4


@pytest.mark.slow
def test_stages_see_neither_names_nor_units(tables, tmp_path):
    (tmp_path / "spy.py").write_text(
        "import dataclasses, tuner\n"
        "def run(instance, params, budget, rng, start):\n"
        "    assert instance.names is None and not instance.units.profit_decimals\n"
        "    return [0]\n"
        "Params = dataclasses.make_dataclass('Params', [], frozen=True)\n"
        "STAGE = tuner.Stage(name='spy', kind='construction', params=Params, run=run)\n"
    )
    instance = tuner.read_instance(tmp_path / "items.csv", capacity=9)
    config = {"construction": "spy", "improvement1": "none", "reduce": False}
    setup = {"stages": [f"{tmp_path}/spy.py:STAGE"], "work_limit": 10}
    assert tuner.solve(instance, config, **setup).names == ("007",)
    assert tuner.run(config, instance, jobs=1, **setup)["profit"].tolist() == [0.1]


@pytest.mark.slow
def test_jobs_give_the_best_of_their_seeds():
    instance = next(generate("set-I", 1)).instance
    alone = [tuner.solve(instance, "default", work_limit=20_000, seed=seed) for seed in (5, 6, 7)]
    together = [tuner.solve(instance, "default", work_limit=20_000, seed=5, jobs=3) for _ in range(2)]
    assert len({solved.items for solved in alone}) > 1
    assert together[0].profit == max(solved.profit for solved in alone)
    assert (together[0].items, together[0].trace) == (together[1].items, together[1].trace)
    with pytest.raises(tuner.InputError, match="time limit"):
        tuner.solve(instance, "default", time_limit=-1, jobs=2)


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_gives_the_best_so_far(tmp_path, jobs):
    instance = next(generate("set-I", 1)).instance
    tuner.write_instance(instance, tmp_path / "big.json")
    command = [sys.executable, "-m", "tuner", "solve", tmp_path / "big.json", "--config", "default", "--json"]
    command += ["--time-limit", "600", "--jobs", jobs, "-o", tmp_path / "s.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            shown = next(line for line in process.stderr if "gap" in line and "profit 0 " not in line)
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    solved = json.loads(out)
    assert (process.returncode, solved["interrupted"]) == (130, True)
    assert solved["profit"] == instance.profits[solved["items"]].sum() >= int(shown.split()[3])
    assert json.loads((tmp_path / "s.json").read_text()) == solved
    assert not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.slow
def test_run_and_describe_answer_in_the_users_units(cli, family):
    reading = "--capacity", "20,5", "--best-known", "known.csv"
    command = "run", "--config", "default", "--instances", "plans", *reading, *QUICK, "-j", 1, "-o", "r.csv"
    cli(*command)
    written = Path("r.csv").read_text()
    rows = list(csv.DictReader(written.splitlines()))
    assert {row["instance"]: Decimal(row["profit"]) for row in rows} == family
    assert {(row["best_known"] == row["profit"], row["gap_percent"]) for row in rows} == {(True, "0.0")}
    assert "4/4" in cli(*command).out
    assert Path("r.csv").read_text() == written
    described = json.loads(cli("describe", "plans", *reading, "--json").out, parse_float=Decimal)
    assert {row["name"]: row["best_known"] for row in described} == family
    assert {(row["capacity"], row["conflicts"]) for row in described} == {(Decimal("20.5"), 2)}


@pytest.mark.slow
def test_a_family_of_tables_is_tuned_and_validated(cli, family):
    for name in "3-items.csv", "3-conflicts.csv":
        Path("other").mkdir(exist_ok=True)
        Path("plans", name).rename(Path("other", name))
    Path("s.toml").write_text(
        'instances = "plans"\ncapacity = 20.5\nbest_known = ["known.csv"]\nmethods = "compiled"\n'
    )
    cli("tune", "s.toml", "--runs", 4, *QUICK, "-j", 1, "-o", "study")
    validated = cli(
        "validate", "study", "--instances", "other", "--best-known", "known.csv", "-j", 1, "--json"
    )
    assert json.loads(validated.out)["configs"][0]["best_known_hits"] == 1
    assert "--capacity 20.5" in cli("export", "study", "--format", "command").out
    assert "changed" in cli("tune", "s.toml", "--capacity", 9, *QUICK, "-o", "study", status=2).err


def test_solve_in_python_says_what_it_read_along_with_its_progress(capsys):
    items = pd.DataFrame({"name": ["a", "b"], "profit": [1, 2], "weight": [1, 1], "conflicts": ["b", ""]})
    assert tuner.solve(items, "default", capacity=2.5, work_limit=100, progress=True).names == ("b",)
    assert "Read the DataFrame: 2 items, 1 conflict, capacity 2.5." in capsys.readouterr().err
