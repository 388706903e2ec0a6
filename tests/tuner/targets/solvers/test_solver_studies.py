"""Studies of a solver by name, with the toy solver, whose answers are known."""

import json
from pathlib import Path

import pytest

import tuner
from tests.tuner.targets.solvers import toy_solver
from tuner import Categorical, Integer
from tuner.core.answer import ANSWER, Answer
from tuner.core.target import Outcome
from tuner.study.contradictions import AnswerCheck
from tuner.targets.solvers.declarations import count, on, switch
from tuner.targets.solvers.installed import fitted_space
from tuner.targets.solvers.objectives import gap_percent
from tuner.targets.solvers.solver import SOLVERS

TUNE = "tune", "--solver", "toy", "--instances", "data", "--out", "study", "--jobs", 1


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setitem(SOLVERS, "toy", toy_solver.REFERENCE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("behaviour", "objective", "words", "cost"),
    [("bounds", "gap", "the gap", 100 * 301 / 302), ("values", "final", "the objective value", 302)],
)
def test_where_the_default_solves_nothing_and_on_resuming(cli, behaviour, objective, words, cost):
    toy_solver.write_instances(1, behaviour)
    Path("data/1.sol").write_text("no instance")
    said = cli(*TUNE, "--runs", 3).err
    assert f"solved none of 1 instances within 20 s, so the study tunes {words}" in said
    assert "left out 1.sol" in said
    first = tuner.Study("study")
    assert (first.definition.objective, first.definition.limit.seconds) == (objective, 10)
    assert first.runs().query("configuration == 1")["cost"].iloc[0] == pytest.approx(cost)
    assert first.results()[0].elapsed > first.definition.pilot_seconds > 0

    said = cli(*TUNE, "--solver-time", 0.001).err  # a new study would choose another limit for this budget
    assert "Resuming study after 3 runs" in said and "Trying the default" not in said
    assert tuner.Study("study").definition.limit == first.definition.limit
    assert "the time limit was 10.0, and is now 3.0" in cli(*TUNE, "--time-limit", 3, status=2).err


@pytest.mark.slow
def test_a_quick_and_wrong_configuration_fails_and_cannot_win(cli):
    toy_solver.write_instances(6, "lies")
    study = tuner.tune(solver="toy", instances="data", runs=30, starts={"excess": 0}, jobs=1, out="study")
    assert (study.definition.objective, study.definition.limit.clock) == ("runtime", "cpu")
    assert 0.5 <= study.definition.limit.seconds < 5
    assert study.best["excess"] >= 150
    failed = study.runs().query("status == 'failed'")
    assert 2 in set(failed["configuration"])
    assert all(
        study.configurations()[number - 1].params["excess"] < 150 for number in failed["configuration"]
    )
    assert "contradicting answers" in cli("status", "study").out


@pytest.mark.slow
def test_a_winner_that_is_wrong_only_on_held_out_instances_fails_there(cli):
    toy_solver.write_instances(8)
    Path("other.toy").write_text("9 lies")
    settings = {"space": {"excess": [0, 300]}, "objective": "gap", "time_limit": 5, "held_out": ["other.toy"]}
    study = tuner.tune(solver="toy", instances="data", runs=20, jobs=1, **settings)
    assert study.best == {"excess": 0}
    errors = {run.config: run.error for run in tuner.validate(study, seeds=1).observations}
    assert errors["tuned"].endswith("the optimum 10, but a run of default reported the optimum 9")
    assert not errors["default"]


@pytest.mark.slow
def test_a_built_in_guess_that_wins_is_a_gain_of_tuning(cli):
    toy_solver.write_instances(14)
    settings = {"space": {"excess": [150, 300]}, "objective": "gap", "time_limit": 5, "held_out": 0.5}
    study = tuner.tune(solver="toy", instances="data", runs=10, jobs=1, **settings)
    assert study.definition.starts[1].params == study.best == {"excess": 150}
    assert tuner.validate(study, seeds=1).verdict.startswith("Tuning helped")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "hihgs", "--instances", "data"], "Did you mean 'highs'"),
        (["--solver", "toy"], "instances: name the files that Toy is to solve"),
        (["--solver", "toy", "--instances", "data", "--instances", "gone"], "gone: no instance files there"),
        (["--solver", "toy", "--instances", "data", "--work-limit", 5], "work_limit: cannot be set for Toy"),
        (
            ["--solver", "cadical", "--instances", "data", "--objective", "gap"],
            "should be 'runtime' for CaDiCaL",
        ),
        (
            ["--solver", "cadical", "--instances", "data"],
            "CaDiCaL is not installed. Put the program cadical on",
        ),
        (["--solver", "highs", "--instances", "data"], "pip install 'dckp-tuner[highs]'"),
        (["--solver", "cpsat", "--instances", "data"], "pip install 'dckp-tuner[cpsat]'"),
    ],
)
def test_faults_are_explained(cli, monkeypatch, arguments, message):
    toy_solver.write_instances(2)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("tuner.targets.solvers.solver.find_spec", lambda name: None)
    assert message in cli("tune", *arguments, status=2).err
    assert not Path("runs").exists()


def test_the_space_follows_the_installed_version(capsys):
    class Older(toy_solver.Toy):
        parameters = (
            switch("gone", True),
            count("child", 1, 9, 3, on("gone")),
            count("narrower", 1, 1000, 10),
            count("moved", 1, 10, 5),
            Categorical("rule", ["a", "b", "c"]),
            switch("retyped", True),
        )

    options = [
        Integer("child", 0, 99, default=3),
        Integer("narrower", 2, 50, default=20),
        Integer("moved", 0, 99, default=0),
        Categorical("rule", ["b", "c", "d"], default="d"),
        Integer("retyped", 0, 2, default=1),
    ]
    assert fitted_space(Older(), {option.name: option for option in options}).declared == (
        count("narrower", 2, 50, 20),
        Integer("moved", 0, 10, default=0),
        Categorical("rule", ["b", "c", "d"], default="d"),
    )
    assert "cannot be tuned in this version of Toy: gone, child, retyped." in capsys.readouterr().err


def optimum(value, maximizes=False):
    return Answer("optimal", value, value, maximizes)


@pytest.mark.parametrize(
    ("earlier", "later", "default", "wrong"),
    [
        (optimum(5), optimum(5 + 1e-7), None, None),
        (optimum(5), Answer("unfinished", 7, 4), None, None),
        (Answer("infeasible"), Answer("infeasible or unbounded"), None, None),
        (Answer("satisfiable"), Answer(), None, None),
        (optimum(5), optimum(6), None, "later"),
        (optimum(5, True), optimum(6, True), None, "earlier"),
        (optimum(5), optimum(6), "later", "earlier"),
        (optimum(6), optimum(5), "earlier", "later"),
        (optimum(5), Answer("unfinished", 4, 1), None, "earlier"),
        (optimum(5), Answer("unfinished", None, 6), None, "later"),
        (optimum(5), Answer("infeasible"), None, "later"),
        (optimum(5), Answer("infeasible or unbounded"), None, "later"),
        (optimum(5), Answer("unbounded"), "earlier", "later"),
        (Answer("unsatisfiable"), Answer("satisfiable"), None, "earlier"),
        (Answer("unsatisfiable"), Answer("satisfiable"), "earlier", "later"),
    ],
)
def test_which_of_two_answers_is_wrong(earlier, later, default, wrong):
    check, failed = AnswerCheck(), {}
    for run, answer in ("earlier", earlier), ("later", later):
        outcome = Outcome(1.0, 1.0, details=json.loads(json.dumps({ANSWER: vars(answer)})))
        assert not check.add(run, f"only {run}", outcome, run, by_default=False)
        failed |= check.add(run, "shared", outcome, run, by_default=run == default)
    assert list(failed) == [wrong] * bool(wrong)
    assert all(outcome.cost is None and outcome.rejected for outcome in failed.values())


@pytest.mark.parametrize(
    ("answer", "gap"),
    [
        (Answer("unfinished", 100, 80), 20),
        (Answer("unfinished", 80, 100, maximizes=True), 20),
        (Answer("unfinished", 5, -5), 100),
        (Answer("unfinished", 5), 100),
        (Answer("unfinished", None, 5), 200),
        (Answer("unfinished", 0, 0), 0),
        (Answer("infeasible"), 0),
    ],
)
def test_the_gap(answer, gap):
    assert gap_percent(answer) == gap
