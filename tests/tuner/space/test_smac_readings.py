"""What SMAC 2, crace and the older ConfigSpace read, and how stored studies keep their reading."""

import itertools
import json
import math
from pathlib import Path

import pytest

import tuner
from tuner import Categorical, InputError, Integer, Real, Space
from tuner.space.earlier_readings import is_earlier_reading
from tuner.space.files import read_space
from tuner.space.quoted_lists import unquote_lists


@pytest.fixture
def read(tmp_path):
    def read(text, name="s.pcs", **options):
        (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text))
        return read_space(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("x integer [1, 1e6] [1E3] log", Integer("x", 1, 10**6, default=1000, log=True)),
        ("x integer [-1.0, 100.] [10.0]", Integer("x", -1, 100, default=10)),
        ("x [1,9][2] i l", Integer("x", 1, 9, default=2, log=True)),
        ("x real [1e-300, 1e-3] [3.0517578125e-05]log", Real("x", 1e-300, 1e-3, default=2**-15, log=True)),
        (
            "x categorical {a=1, a=2|3, (b), ~é} [ a=1 ]",
            Categorical("x", ["a=1", "a=2|3", "(b)", "~é"], default="a=1"),
        ),
        ("real {1e-3, 010} [010]", Categorical("real", ["1e-3", "010"], default="010")),
    ],
)
def test_numbers_and_values_keep_their_meaning(read, line, expected):
    assert read(line).declared == (expected,)


def test_values_with_an_equals_sign_in_conditions_and_clauses(read):
    space = read("m {k=1, k=2} [k=1]\nn [1, 3] [1]i\nn | m == k=2\n{m=k=2, n=3.0}")
    assert space.default() == {"m": "k=1"}
    assert [space.is_forbidden({"m": "k=2", "n": n}) for n in (1, 3)] == [False, True]


LEVELS = ["low", "mid", "high"]
DECLARATIONS = (
    "c categorical {u, v, w} [u]\nk categorical {0, 2.0, 10} [0]\nn integer [-2, 6] [0]\n"
    "o ordinal {low, mid, high} [low]\np-q ordinal {low, mid, high} [mid]\n"
)


@pytest.mark.parametrize(
    ("rule", "truth"),
    [
        ("k == 2 && n > 5", lambda c, k, n, o, p: k == 2 and n > 5),
        ("k > 9 || c != u && n<-1", lambda c, k, n, o, p: k > 9 or (c != "u" and n < -1)),
        ("(k > 9 || c==v) && (n >= 1.5)", lambda c, k, n, o, p: (k > 9 or c == "v") and n >= 1.5),
        ("n^2 + k*2-n > 1e1", lambda c, k, n, o, p: n**2 + k * 2 - n > 10),
        ("ceil(abs(sin(n)) * k) % 3 == 2", lambda c, k, n, o, p: math.ceil(abs(math.sin(n)) * k) % 3 == 2),
        ("k < n", lambda c, k, n, o, p: k < n),
        ("o >= mid && high > p-q", lambda c, k, n, o, p: o >= 1 and p < 2),
        ("o > p-q && w == c", lambda c, k, n, o, p: o > p and c == "w"),
        ("o == p-q", lambda c, k, n, o, p: o == p),
    ],
)
def test_forbidden_expressions(read, rule, truth):
    space = read(f"{DECLARATIONS}{{ {rule} }}")
    for c, k, n, o, p in itertools.product("uvw", ["0", "2.0", "10"], range(-2, 7), range(3), range(3)):
        params = {"c": c, "k": k, "n": n, "o": LEVELS[o], "p-q": LEVELS[p]}
        assert space.is_forbidden(params) == truth(c, float(k), n, o, p), params


CHAIN = "a {off, on} [off]\nb {u, v} [u]\nx real [0, 1] [1]\nb | a == on\nx | b != u\n"
CHAIN_DOCUMENT = {
    "hyperparameters": [
        {"type": "categorical", "name": "a", "choices": ["off", "on"]},
        {"type": "categorical", "name": "b", "choices": ["u", "v"]},
        {"type": "uniform_float", "name": "x", "lower": 0, "upper": 1, "default": 1},
    ],
    "conditions": [
        {"type": "EQ", "child": "b", "parent": "a", "value": "on"},
        {"type": "NEQ", "child": "x", "parent": "b", "value": "u"},
    ],
}


def test_the_child_of_an_inactive_parent_is_inactive_except_in_todays_configspace(read):
    for space in (
        read(CHAIN),
        read(CHAIN_DOCUMENT, as_smac=True),
        read(CHAIN_DOCUMENT | {"json_format_version": 0.4}),
    ):
        assert space.default() == {"a": "off"}
        assert [len(space.complete({"a": "on", "b": b})) for b in "uv"] == [2, 3]
    assert read(CHAIN_DOCUMENT).default() == {"a": "off", "x": 1}


@pytest.mark.parametrize(("relation", "forbidden"), [("LESS", 1), ("EQUALS", 2), ("GREATER", 3)])
def test_the_json_of_configspace_0_6(read, relation, forbidden):
    entries = [
        {
            "name": "m",
            "type": "uniform_int",
            "log": False,
            "lower": 1,
            "upper": 3,
            "default": forbidden % 3 + 1,
        },
        {"name": "n", "type": "unparametrized", "value": 2},
        {"name": "r", "type": "uniform_float", "log": True, "lower": 1e-15, "upper": 1, "default": 1e-14},
        {"name": "c", "type": "categorical", "choices": ["a", "b"], "default": "b", "probabilities": None},
    ]
    clause = {"left": "m", "right": "n", "type": "RELATION", "lambda": relation}
    space = read({"hyperparameters": entries, "forbiddens": [clause], "json_format_version": 0.4})
    assert (space["r"].low, space.default()["r"], space.default()["c"]) == (1e-15, 1e-14, "b")
    assert [m for m in (1, 2, 3) if space.is_forbidden({"m": m, "n": 2})] == [forbidden]


YAML = """hyperparameters:
- {type: categorical, name: t, choices: &shared [1e-3, 1.0e-06, auto], default_value: 1e-3}
- {type: ordinal, name: u, sequence: *shared}
- {type: uniform_float, name: x, lower: 1e-5, upper: 1e2, default_value: 1e0}
conditions:
- {type: EQ, child: x, parent: t, value: 1e-3}
"""


def test_yaml_choices_stay_text_and_bounds_are_numbers(read):
    space = read(YAML)
    assert space["t"].values == space["u"].values == ("1e-3", 1e-6, "auto")
    assert (space["x"].bounds, space.default()["x"]) == ((1e-5, 100), 1)


@pytest.mark.parametrize(
    "level",
    ["[*a{0}, *a{0}, *a{0}]", "{{<<: [*a{0}, *a{0}, *a{0}]}}", "[*a{1}]"],
    ids=["lists", "merges", "cycle"],
)
def test_yaml_aliases_that_expand_past_the_limit_are_refused(read, level):
    levels = "".join(f"  a{k + 1}: &a{k + 1} {level.format(k, k + 1)}\n" for k in range(40))
    with pytest.raises(InputError, match=r"s\.yaml: .*aliases .*limit of 1 MB"):
        read(f"meta:\n  a0: &a0 {{x: y}}\n{levels}{YAML}", "s.yaml")


@pytest.mark.parametrize(
    ("when", "active_for"),
    [
        ('a in "(1,2)"', ["1", "2"]),
        ("a %in% 'c(2, as)'", ["2", "as"]),
        ('a in"(\'as\')" | a == "1"', ["1", "as"]),
        ('a not in "1, 2"', ["as", "(1)"]),
        ('a %in% "(1)"', ["(1)"]),
        ('a %in% "as"', ["as"]),
    ],
)
def test_a_quoted_list_is_that_list(when, active_for):
    values = ["1", "2", "as", "(1)"]
    space = unquote_lists(Space([Categorical("a", values), Integer("x", 1, 2, when=when)]))
    assert [value for value in values if "x" in space.complete({"a": value})] == active_for


def test_only_an_earlier_reading_passes_for_one(read):
    wanted = read(YAML)
    stored = Space(
        [
            Categorical("t", [1e-3, 1e-6, "auto"]),
            tuner.Ordinal("u", [1e-3, 1e-6, "auto"]),
            Real("x", 1e-5, 100, when="t == 0.001"),
        ]
    )
    assert is_earlier_reading(stored, wanted, from_file=True)
    assert not is_earlier_reading(stored, wanted, from_file=False)
    assert not is_earlier_reading(wanted, stored, from_file=True)
    assert not is_earlier_reading(wanted, wanted, from_file=True)
    assert not is_earlier_reading(stored, read(YAML.replace("1e2", "1e3")), from_file=True)


@pytest.mark.slow
def test_a_stored_study_keeps_its_reading_but_notices_an_edit(cli, capsys):
    def tune(space, runs):
        return tuner.tune(lambda params, instance, seed: -params.get("x", 0), space=space, runs=runs, out="s")

    as_release_1_1_read_it = [
        Categorical("a", ["off", "on"], default="off"),
        Categorical("b", ["u", "v"], default="u", when='a == "on"'),
        Real("x", 0, 1, default=1, when='!(b %in% c("u"))'),
    ]
    tune(as_release_1_1_read_it, 2)
    Path("s.pcs").write_text(CHAIN.replace("[0, 1]", "[1e-15, 1]"))
    assert tune("s.pcs", 4).space == Space(as_release_1_1_read_it)
    assert "keeps that reading" in capsys.readouterr().err
    Path("s.pcs").write_text(CHAIN.replace("!= u", "!= v"))
    with pytest.raises(InputError, match="the space differs in x"):
        tune("s.pcs", 6)
