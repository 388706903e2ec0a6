from tuner import Categorical, Integer, Real, Space
from tuner.experiments.results import Tuned, Winner
from tuner.experiments.values import winning_values

SPACE = Space(
    [
        Categorical("method", ["a", "b"]),
        Categorical("fixed", ["only"]),
        Real("linear", 1, 1000),
        Real("log", 1, 1000, log=True),
        Integer("depth", 1, 100, when="method == 'a'"),
        Integer("few", 1, 3),
    ]
)


def test_values_agree_if_they_are_near_on_the_scale_of_their_range():
    rows = [("a", "only", 10, 10, 100, 1), ("a", "only", 100, 100, 95, 1), ("b", "only", 20, 20, None, 1)]
    params = [{p.name: v for p, v in zip(SPACE.declared, row, strict=True) if v is not None} for row in rows]
    winners = [Winner(repeat, 0, 10, values, None, None) for repeat, values in enumerate(params, 1)]
    values = list(winning_values(Tuned("family", "10 runs", 5, 5, winners, 1, "", SPACE.to_json())))
    assert {v.parameter: v.agreeing for v in values} == {
        "method": 2,
        "linear": 3,
        "log": 2,
        "depth": 2,
        "few": 3,
    }
    assert [v.parameter for v in values if v.is_agreed] == ["linear", "few"]
    assert [v.parameter for v in values if v.at_edge] == ["linear", "depth"]
