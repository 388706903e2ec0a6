"""A study keeps its runs when it gains instances or wider ranges, and takes results measured elsewhere."""

import codecs

import pandas as pd
import pytest

import tuner
from tuner import Categorical, Integer, Real
from tuner.api.planning import create_or_resume, plan_study

SPACE = [Real("x", 0, 1, default=0.5), Categorical("shape", ["flat", "round"])]


def cost(params, instance):
    return abs(params["x"] - 3) + (params["shape"] == "flat") + instance


def finish(study):
    while run := study.ask():
        study.tell(run, cost(run.params, run.instance))
    return study


def begun(folder, space=SPACE, **settings):
    study = tuner.create_study(space=space, out=folder, **settings)
    study.tell(study.ask(), 1.0)
    return study


@pytest.mark.slow
@pytest.mark.parametrize("deterministic", [False, True])
def test_more_instances_and_a_wider_range_keep_the_runs_and_are_used(tmp_path, deterministic):
    common = {"deterministic": deterministic, "out": tmp_path}
    before = finish(tuner.create_study(space=SPACE, instances=[5, 6], runs=20, **common)).runs()
    wider = [Real("x", 0, 4), SPACE[1]]
    study = finish(tuner.create_study(space=wider, instances=[1, 5, 2, 6], runs=100, **common))
    runs = study.runs()
    assert runs.head(20).equals(before)
    assert set(runs.instance) == {"1", "2", "5", "6"}
    params = {entry.number: entry.params for entry in study.configurations()}
    assert runs.cost.tolist() == [cost(params[r.configuration], int(r.instance)) for r in runs.itertuples()]
    assert len(
        {(run.request.pair, run.request.instance, run.request.seed) for run in study.results()}
    ) == len({run.request.pair for run in study.results()})
    assert study.best["x"] > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "is_wider"),
    [
        (Integer("p", 1, 5), Integer("p", 0, 9), True),
        (Integer("p", 1, 5), Integer("p", 2, 9), False),
        (Integer("p", 1, 5), Real("p", 0, 9), False),
        (Integer("p", 0, 8, step=4), Integer("p", 0, 16, step=2), True),
        (Integer("p", 0, 8, step=4), Integer("p", 0, 16, step=8), False),
        (Real("p", 0, 1), Real("p", 0, 2, digits=1), False),
        (Real("p", 0.1, 1, log=True), Real("p", 0.01, 1, log=True), True),
        (Categorical("p", ["a", "b"]), Categorical("p", ["c", "a", "b"]), True),
        (Categorical("p", ["a", "b"]), Categorical("p", ["a", "c"]), False),
        (Categorical("p", [3]), Integer("p", 1, 9), True),
        (Integer("p", 1, 5), Integer("p", 0, 9, when="x > 0.5"), False),
    ],
)
def test_only_a_range_that_holds_every_old_value_is_taken(tmp_path, old, new, is_wider):
    begun(tmp_path, [SPACE[0], old])
    if is_wider:
        assert tuner.create_study(space=[SPACE[0], new], out=tmp_path).space["p"] == new
    else:
        with pytest.raises(tuner.InputError, match="the space differs in p"):
            tuner.create_study(space=[SPACE[0], new], out=tmp_path)


def test_no_instance_changes_sides_when_the_split_is_drawn_among_more(tmp_path):
    def sides(count):
        settings = {"space": SPACE, "instances": range(count), "results": table}
        definition = create_or_resume(plan_study(min, settings), tmp_path, False).definition
        return [member.name for member in definition.train], {member.name for member in definition.held_out}

    table = pd.DataFrame({"x": 0.5, "instance": range(9), "cost": 1.0})
    (train, held_out), (more_train, more_held_out) = sides(9), sides(30)
    assert more_train[: len(train)] == train
    assert held_out < more_held_out
    assert sorted(map(int, [*more_train, *more_held_out])) == list(range(30))
    assert sorted(tuner.Study(tmp_path).runs().instance) == sorted(train)


TABLE = "x,shape,instance,seed,cost,note\n0.25,round,1,7,2.5,a\n0.25,round,2,7,3.5,b\n0.5,flat,1,7,4,c\n"


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode(),
        codecs.BOM_UTF8 + TABLE.replace("\n", "\r\n\r\n").replace("cost", "Cost").encode(),
        TABLE.replace(",", ";").replace(".", ",").encode("utf-16"),
        TABLE.replace(",", "\t").replace("x\t", "params.x\t").encode(),
    ],
)
def test_a_table_is_added_once_however_it_was_saved(tmp_path, saved, capsys):
    (tmp_path / "t.csv").write_bytes(saved)
    for _ in range(2):
        study = tuner.create_study(
            space=SPACE, instances=[1, 2], results=tmp_path / "t.csv", out=tmp_path / "s"
        )
    assert study.runs()[["instance", "seed", "cost"]].values.tolist() == [
        ["1", 7, 2.5],
        ["2", 7, 3.5],
        ["1", 7, 4],
    ]
    assert [entry.params for entry in study.configurations()] == [
        {"x": 0.25, "shape": "round"},
        {"x": 0.5, "shape": "flat"},
    ]
    assert "are not used: note" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5,flat", "1.5,flat", "line 4: parameter 'x': 1.5 is outside"),
        ("flat", "flap", "line 4: .*Did you mean 'flat'"),
        (",2,7", ",9,7", "line 3: the study has no instance '9'"),
        ("3.5", "fast", "line 3: 'fast' cannot be a cost"),
        ("3.5", "", "line 3: '' cannot be a cost"),
        ("2.5", "2,5", "line 2: the row has more cells"),
        (",7,4", ",-1,4", "line 4: the seed"),
        ("shape", "shap", "line 1: 'shap' is no parameter"),
        ("note", "cost", "line 1: two columns"),
        ("cost", "result", "no column is called 'cost'"),
    ],
)
def test_a_row_that_does_not_fit_is_named_and_nothing_is_added(tmp_path, old, new, message):
    (tmp_path / "t.csv").write_text(TABLE.replace(old, new))
    study = begun(tmp_path / "s", instances=[1, 2])
    with pytest.raises(tuner.InputError, match=rf"t\.csv.* {message}"):
        tuner.create_study(space=SPACE, instances=[1, 2], results=tmp_path / "t.csv", out=tmp_path / "s")
    assert len(study.runs()) == 1


def test_added_times_are_penalised_as_the_studys_own(tmp_path):
    status = ["solved", "solved", "timeout", "timeout", "failed"]
    table = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4, 0.6], "time": [2, 7, None, 1, 1], "status": status})
    runs = tuner.create_study(
        space=SPACE, objective="runtime", time_limit=5, results=table, out=tmp_path
    ).runs()
    assert runs.status.tolist() == ["solved", "timeout", "timeout", "capped", "failed"]
    assert runs.cost.tolist()[:4] == [2, 50, 50, 1]


@pytest.mark.slow
def test_added_results_cost_no_budget_and_lead_to_a_needle_that_search_would_miss(tmp_path):
    def needle(params, instance, seed):
        return instance + (params["k"] != 123_456)

    rows = [{"k": k, "instance": i, "cost": needle({"k": k}, i, 0)} for k in (5, 123_456) for i in range(8)]
    settings = {"instances": range(8), "held_out": 0, "runs": 40, "out": tmp_path}
    study = tuner.tune(
        needle, space=[Integer("k", 0, 10**6, default=5)], results=pd.DataFrame(rows), **settings
    )
    assert (study.best, study.status().runs) == ({"k": 123_456}, 16 + 40)
