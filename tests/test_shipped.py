"""The configurations in ``studies/best``."""

import json

import pytest

from heuristics import presets
from instances.families import generate
from instances.formats import write_instance
from instances.solution import check_solution
from tuner.dckp.configs import resolve, shipped_configurations
from tuner.dckp.members import load, split_loaded
from tuner.dckp.space import pipeline_space
from tuner.target import Limit


@pytest.mark.parametrize("family", ["C15", "R15", "SC", "SR", "set-I"])
def test_each_family_has_a_configuration_of_each_kind(family):
    assert pipeline_space().contains(resolve(family).params)
    assert pipeline_space().restrict(presets.PAPER_SPACE).contains(resolve(f"{family}-paper").params)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["SC", "SR", "satellite"])
def test_none_was_trained_on_a_held_out_instance(published_data, family):
    sides = split_loaded(load(published_data / f"{family}.tar.xz", family, None), 0.33, 0)
    train, held_out = ({entry.member.key for entry in side} for side in sides)
    assert set() < resolve(family).trained_on <= train
    if family != "satellite":  # it has neither of these
        assert resolve(f"{family}-paper").trained_on == resolve(f"{family}-proof").trained_on == train
    assert resolve("auto").trained_on & train
    assert not any(resolve(name).trained_on & held_out for name in shipped_configurations())


@pytest.mark.parametrize("selector", ["auto", "prove"])
def test_the_selectors_treat_sparse_and_dense_instances_differently(selector):
    instances = [named.instance for family in ("SC", "C15") for named in generate(family, 4)]
    assert len({resolve(selector).choose(instance, Limit(1.0)).name for instance in instances}) > 1


def test_solve_uses_the_selector_and_says_what_it_chose(cli, tmp_path):
    instance = next(generate("SR", 1)).instance
    write_instance(instance, tmp_path / "mine.dat", "set-II")
    finished = cli("solve", "mine.dat", "--work-limit", 5000, "--json")
    solved = json.loads(finished.out)
    assert f"auto chose {solved['config']}" in finished.err
    assert solved["params"] == resolve("auto").candidates[solved["config"]]
    assert check_solution(instance, solved["items"]).profit == solved["profit"] > 0
