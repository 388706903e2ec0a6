import pyscipopt
import pytest

from heuristics import configuration, pipeline
from heuristics.scip.settings import Settings
from instances.errors import InputError
from tests.heuristics.truth import alone, random_instance


def changed_by(settings):
    scip = pyscipopt.Model()
    before = scip.getParams()
    settings.apply(scip)
    return {name: value for name, value in scip.getParams().items() if value != before[name]}


def test_the_defaults_leave_scip_as_it_is_and_each_setting_reaches_it():
    assert changed_by(Settings()) == {}
    assert changed_by(Settings(presolving="off"))["presolving/maxrounds"] == 0
    assert changed_by(Settings(emphasis="fast", cuts="off"))["separating/gomory/freq"] == -1
    assert changed_by(Settings(heuristics="off"))["heuristics/rins/freq"] == -1
    assert list(changed_by(Settings(branching="pseudocost"))) == ["branching/pscost/priority"]
    assert changed_by(Settings(restarts=False)) == {"presolving/maxrestarts": 0}


def test_scips_own_parameters_are_typed_and_active_only_with_scip():
    given = {"separating/maxrounds": "3", "conflict/enable": "off", "lp/pricing": "d", "limits/gap": "0.5"}
    params = {f"scip.set.{name}": value for name, value in given.items()}
    completed = configuration.complete({"improvement1": "scip"} | params)
    assert [completed[name] for name in params] == [3, False, "d", 0.5]
    assert configuration.complete(completed) == completed
    assert configuration.complete(params) == configuration.complete({})


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("separating/maxround", 1, "Did you mean 'separating/maxrounds'"),
        ("xyz", 1, "Names look like"),
        ("separating/maxrounds", -2, "at least -1"),
        ("separating/maxrounds", 1.5, "whole number"),
        ("lp/pricing", "z", "cannot be 'z'"),
        ("limits/time", 5, "the run's limit sets it"),
        ("visual/vbcfilename", "tree.vbc", "no parameter"),
    ],
)
def test_what_scip_would_refuse_is_refused_before_the_run(name, value, message):
    with pytest.raises(InputError, match=message):
        configuration.complete({"construction": "scip", f"scip.set.{name}": value})


@pytest.mark.parametrize("setting", [{"limits/solutions": 1}, {"numerics/feastol": 1e-3}], ids=str)
def test_a_parameter_that_ends_or_loosens_the_solve_leaves_no_proof(setting):
    instance, params = random_instance(1, n=40), alone("scip", emphasis="fast")
    exact = pipeline.solve(instance, params, work_limit=10**8)
    changed = params | {f"scip.set.{name}": value for name, value in setting.items()}
    result = pipeline.solve(instance, changed, work_limit=10**8)
    assert exact.optimal and not result.optimal and result.upper_bound > exact.solution.profit
