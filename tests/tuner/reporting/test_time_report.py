"""Validation and the report under a time objective, on a solver whose times are known."""

import json
import random
import re
from dataclasses import replace
from statistics import fmean

import pytest
from matplotlib.figure import Figure

import tuner
from tuner.analysis.validation import read_validation
from tuner.reporting.content import Chart, Note, Table
from tuner.reporting.race import search_section
from tuner.reporting.snapshot import Snapshot
from tuner.reporting.study_report import study_report

LIMIT = 2000


def conflicts(params, instance):
    return round(random.Random(instance).lognormvariate(4, 1) * 30 ** params["x"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def solver(params, instance, seed, work_limit):
        work = round(random.Random(instance).lognormvariate(4, 1) * 30 ** params["x"])
        return {"time": min(work, work_limit), "solved": work < work_limit}

    space, out = [tuner.Real("x", 0, 1, default=1)], tmp_path_factory.mktemp("time") / "study"
    settings = {"objective": "runtime", "work_limit": LIMIT, "runs": 120, "held_out": list(range(20, 36))}
    study = tuner.tune(solver, space=space, instances=range(12), out=out, **settings)
    tuner.validate(study)
    return study


@pytest.fixture(scope="module")
def blocks(study):
    return list(study_report(study).blocks())


def lines_of(blocks, name):
    axes = Figure(layout="constrained").add_subplot()
    next(block for block in blocks if isinstance(block, Chart) and block.name == name).draw(axes)
    return axes


@pytest.mark.slow
def test_validation_gives_penalised_means_solved_runs_and_the_speed_up(study):
    stored = json.loads((study.directory / "validation.json").read_text())
    for config in stored["configs"]:
        times = [conflicts(stored["params"][config["name"]], instance) for instance in range(20, 36)]
        assert config["mean_cost"] == pytest.approx(fmean(t if t < LIMIT else 10 * LIMIT for t in times))
        assert config["solved"] == sum(time < LIMIT for time in times)
    tuned, default = stored["configs"]
    assert default["versus"]["speedup"] == pytest.approx(default["mean_cost"] / tuned["mean_cost"])
    assert stored["finding"] == "helped"


def test_the_cactus_plot_holds_solved_runs_and_the_scatter_all(study, blocks):
    times = [conflicts({"x": 1}, instance) for instance in range(20, 36)]
    assert list(lines_of(blocks, "cactus").lines[1].get_ydata()) == sorted(t for t in times if t < LIMIT)
    scatter = lines_of(blocks, "time-scatter")
    assert (scatter.get_xscale(), scatter.get_yscale()) == ("log", "log")
    solved, unsolved = scatter.lines[-2:]
    assert list(unsolved.get_xdata()) == [LIMIT] * (16 - read_validation(study).configs[1].solved) != []
    assert (solved.get_ydata() < solved.get_xdata()).all()


def test_the_true_saving_of_capping_lies_below_the_stated_bound(study, blocks):
    note = next(block.text for block in blocks if isinstance(block, Note) and "Capping" in block.text)
    params = {entry.number: entry.params for entry in study.configurations()}
    made = {(run.request.configuration, run.request.pair): run.request.instance for run in study.results()}
    uncapped = sum(min(conflicts(params[number], instance), LIMIT) for (number, _), instance in made.items())
    estimated, at_most, spent = map(float, re.findall(r"([\d.]+) work units", note))
    assert spent == study.runs().time.sum()
    assert 0 < uncapped - spent <= at_most and 0 < estimated <= at_most


def test_the_ranking_says_what_the_race_knows(study):
    snapshot = Snapshot(study)
    facts = "ties_winner", "promising", "unreliable", "ruled_out"
    plain = [replace(standing, **dict.fromkeys(facts, False)) for standing in snapshot.ranking]
    snapshot.ranking = [plain[0], *(replace(s, **{f: True}) for s, f in zip(plain[1:], facts, strict=False))]
    (table,) = [block for block in search_section(snapshot).blocks if isinstance(block, Table)]
    remarks = ["ties with the winner", "ahead of the winner, but on too few runs", "unreliable", "ruled out"]
    assert [row[-1] for row in table.rows] == [None, *remarks]


@pytest.mark.slow
def test_repeatability_is_promised_only_without_a_clock(tmp_path):
    def caption(name, **budget):
        space = [tuner.Integer("x", 0, 2)]
        study = tuner.tune(
            lambda p, i, s: p["x"], space=space, reproducible=True, out=tmp_path / name, **budget
        )
        return study_report(study).sections[-1].blocks[0].caption

    assert "the same result" in caption("runs", runs=5)
    assert "the same result" not in caption("time", time=0.3)
