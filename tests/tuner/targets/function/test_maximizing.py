import pytest

import tuner
from tuner.api.planning import plan_study

pytestmark = pytest.mark.slow

SPACE = [tuner.Integer("x", 0, 4, default=0)]


def score(params, instance, seed, time_limit):
    return {"value": 10 - abs(params["x"] - 3), "limit": time_limit, "cost": f"of {params['x']}"}


def test_a_function_is_maximised_and_its_metrics_land_in_the_runs(tmp_path):
    options = {"space": SPACE, "runs": 30, "time_limit": 50, "deterministic": True, "out": tmp_path}
    study = tuner.tune(lambda p, i, s, time_limit: score(p, i, s, time_limit), maximize=True, **options)
    runs = study.runs()
    assert study.best == {"x": 3}
    assert (runs.value.max(), runs.cost.min(), set(runs["metrics.limit"])) == (10, -10, {50})
    assert runs.loc[runs.value.idxmax(), "metrics.cost"] == "of 3"
    with pytest.raises(tuner.InputError, match="maximize was True"):
        tuner.tune(score, allow_changed_target=True, **options)


@pytest.mark.parametrize("target", [{"command": "echo {x}"}, {"function": "math:sin"}])
def test_a_file_may_say_so_at_its_top_or_in_its_target(target):
    given = {"space": SPACE, "target": target}
    assert not plan_study(None, given).kind.target().maximize
    assert plan_study(None, given | {"maximize": True}).kind.target().maximize
    assert plan_study(None, given | {"target": target | {"maximize": True}}).kind.target().maximize
    with pytest.raises(tuner.InputError, match="always minimised"):
        plan_study(None, given | {"maximize": True, "objective": "runtime", "time_limit": 1})
