import json

import pytest

from instances.formats import write_instance
from tests.heuristics.truth import optimum, random_instance

STUDY = """
instances = "instances"
runs = 12
jobs = 1
work_limit = 200000
{}
[space]
construction = "scip"
improvement1 = "none"
{}
"""


@pytest.fixture
def write_study(tmp_path):
    (tmp_path / "instances").mkdir()
    for seed in range(4):
        write_instance(random_instance(seed), tmp_path / f"instances/{seed}.json", "json")
    return lambda space, keys="": (tmp_path / "study.toml").write_text(STUDY.format(keys, space))


@pytest.mark.slow
def test_a_study_file_adds_scips_own_parameters_and_its_export_solves(cli, write_study, tmp_path):
    write_study(
        '"scip.set.separating/maxrounds" = { type = "integer", low = 2, high = 5 }\n'
        'scip.set."lp/pricing" = ["d", "s"]\n'
        'scip.set."conflict/enable" = false\n'
    )
    cli("tune", "study.toml", "--out", "study")
    cli("export", "study", "-o", "best.json")
    params = json.loads((tmp_path / "best.json").read_text())["params"]
    assert 2 <= params["scip.set.separating/maxrounds"] <= 5
    assert params["scip.set.lp/pricing"] in "ds" and params["scip.set.conflict/enable"] is False
    solved = cli("solve", "instances/0.json", "--config", "best.json", "--work-limit", 10**7, "--json")
    assert json.loads(solved.out)["profit"] == optimum(random_instance(0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('"scip.set.separating/maxround" = 1', "Did you mean 'separating/maxrounds'"),
        ('"scip.set.separating/maxrounds" = { low = -5, high = 5 }', "at least -1"),
        ('"scip.set.separating/maxrounds" = { low = 0 }', "both low and high"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_place(cli, write_study, entry, message):
    write_study(entry)
    error = " ".join(cli("tune", "study.toml", "--out", "study", status=2).err.split())
    assert message in error and "study.toml" in error
