import random
from dataclasses import dataclass

import pytest

from heuristics import configuration, presets
from heuristics.parameters import choice, declared, flag, integer, real
from instances.errors import InputError
from tuner.dckp.space import pipeline_space


def test_text_is_read_in_each_parameters_type():
    params = configuration.complete(
        {"construction": "Relax_Fix", "relax_fix.part_size": "1e3", "relax_fix.fill_up": "No", "reduce": "1"}
    )
    assert params["construction"] == "relax_fix"
    assert params["relax_fix.part_size"] == 1000 and type(params["relax_fix.part_size"]) is int
    assert params["relax_fix.fill_up"] is False and params["reduce"] is True


def test_inactive_parameters_are_dropped():
    params = configuration.complete(
        {
            "construction": "decomposition",
            "improvement1": "none",
            "improvement2": "lns",
            "decomposition.order": "random",
            "decomposition.direction": "reversed",
            "greedy.order": "profit",
            "construction_share": 0.3,
        }
    )
    assert set(params) == {
        "construction",
        "improvement1",
        "reduce",
        "decomposition.order",
        "decomposition.restarts",
        "decomposition.knapsack",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"lns.destroy_precent": 5}, "Did you mean 'lns.destroy_percent'"),
        ({"construction": "gredy"}, "Did you mean 'greedy'"),
        ({"construction": "lns"}, "construction cannot be 'lns'"),
        ({"lns.destroy_percent": 101}, "at most 100"),
        ({"lns.destroy_percent": "nan"}, "finite number"),
        ({"relax_fix.part_size": 2.5}, "whole number"),
        ({"relax_fix.part_size": True}, "whole number"),
        ({"relax_fix.part_size": 0}, "at least 1"),
        ({"relax_fix.subproblem_time_share": 0}, "above 0"),
        ({"improvement1": "lns", "improvement2": "lns"}, "both 'lns'"),
    ],
)
def test_bad_values_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        configuration.complete(params)


def test_the_tuners_space_and_complete_agree_on_what_is_active():
    space, rng = pipeline_space(), random.Random(1)
    assert space.default() == configuration.complete({})
    for _ in range(300):
        params = space.sample(rng)
        assert configuration.complete(params) == params


def test_presets_spell_out_every_value_and_lie_in_the_space():
    space = pipeline_space()
    for name in presets.names():
        params = presets.preset(name)
        assert configuration.complete(params) == params, name
        assert space.contains(params), name
    assert presets.preset("rf-g(0.2) + lns(50)") == presets.preset("RF-G(0.2)+LNS(50)")
    assert presets.preset("RF-G(0.3)") is None


def test_the_papers_space_holds_its_best_methods_and_no_later_ones():
    space = pipeline_space().restrict(presets.PAPER_SPACE)
    assert all(space.contains(presets.preset(name)) for name in presets.PAPER_BEST)
    rng = random.Random(2)
    named = {stage for _ in range(100) for stage in configuration.stage_names(space.sample(rng))}
    assert named == {"decomposition", "relax_fix", "lns"}


def test_faulty_declarations_are_refused():
    @dataclass(frozen=True)
    class Undeclared:
        size: int = 3

    @dataclass(frozen=True)
    class Forward:
        size: int = integer(3, 1, 5, when="on")
        on: bool = flag(True)

    @dataclass(frozen=True)
    class Unreadable:
        size: int = integer(3, 1, 5, when="len(x) > 1")

    for action, message in [
        (lambda: declared(Undeclared), "Undeclared.size must be declared"),
        (lambda: declared(Forward), "not an earlier field"),
        (lambda: integer(9, 1, 5), "not in 1 to 5"),
        (lambda: real(0.5, 0, 1, log=True), "above 0"),
        (lambda: choice("c", "ab"), "not one of"),
        (lambda: declared(Unreadable), "cannot read the condition of Unreadable.size"),
    ]:
        with pytest.raises(InputError, match=message):
            action()
