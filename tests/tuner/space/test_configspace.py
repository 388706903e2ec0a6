"""Spaces that come from ConfigSpace, judged by ConfigSpace itself."""

import itertools
import random
from pathlib import Path

import ConfigSpace as cs
import pytest
from ConfigSpace import forbidden

import tuner
from instances.errors import InputError
from tuner.core.parameters import plain
from tuner.space.configspace import from_configuration_space
from tuner.space.files import read_space

pytestmark = pytest.mark.filterwarnings("ignore:.*(deprecated|maintained)")


def values_of(configuration):
    return {name: plain(value) for name, value in configuration.items()}


def allows(theirs, params):
    try:
        cs.Configuration(theirs, values=params)
    except cs.exceptions.ForbiddenValueError:
        return False
    return True


def assert_same(ours, theirs, draws):
    """Ours are drawn without regard to the rules, so that both must also refuse the same ones."""
    assert ours.default() == pytest.approx(values_of(theirs.get_default_configuration()))
    theirs.seed(0)
    for configuration in theirs.sample_configuration(draws):
        assert ours.contains(values_of(configuration))
    rng = random.Random(0)
    for _ in range(draws):
        params = ours.build(lambda parameter: parameter.sample(rng))
        assert allows(theirs, params) != ours.is_forbidden(params)


@pytest.mark.slow
def test_published_pcs_files(published_data):
    from ConfigSpace.read_and_write import pcs, pcs_new

    files = sorted((published_data / "pcs").glob("*.pcs"))
    if not files:
        pytest.skip("the published data hold no PCS files")
    for path in files:
        lines = path.read_text().splitlines()
        try:
            theirs = pcs.read(lines)
        except NotImplementedError:
            theirs = pcs_new.read(lines)
        ours = read_space(path)
        assert {parameter.name for parameter in ours.declared} == set(theirs)
        assert_same(ours, theirs, 40)


def awkward_space():
    space = cs.ConfigurationSpace()
    switch = cs.Categorical("@1:on-off", ['a "b"', "c\\d", "e"])
    level = cs.OrdinalHyperparameter("in", ["low", "high", "10", "9"], default_value="high")
    size = cs.OrdinalHyperparameter("T", [8, -2, 4])
    flag, word = cs.Categorical("flag", [True, False, None]), cs.Categorical("2nd", ["Z", "e", "low"])
    count, rate = cs.Integer("n", (1, 6), default=2), cs.Float("rate", (1e-5, 1), log=True)
    leaves = [cs.Constant(f"leaf {number}", number) for number in range(4)]
    space.add(switch, level, size, flag, word, count, rate, *leaves)
    space.add(
        cs.InCondition(level, switch, ['a "b"', "c\\d"]),
        cs.NotEqualsCondition(leaves[0], level, "10"),
        cs.LessThanCondition(leaves[1], level, "10"),
        cs.OrConjunction(
            cs.AndConjunction(
                cs.GreaterThanCondition(leaves[2], size, 8), cs.EqualsCondition(leaves[2], flag, False)
            ),
            cs.GreaterThanCondition(leaves[2], level, "high"),
        ),
        cs.LessThanCondition(leaves[3], rate, 1e-3),
        cs.InCondition(word, flag, [None, True]),
        cs.ForbiddenAndConjunction(
            cs.ForbiddenInClause(level, ["9", "low"]), cs.ForbiddenEqualsClause(size, -2)
        ),
        cs.ForbiddenEqualsRelation(count, size),
    )
    return space


def test_inactive_parents_ordinals_and_odd_names():
    theirs = awkward_space()
    theirs.add(
        cs.ForbiddenLessThanRelation(theirs["in"], theirs["2nd"]),
        cs.ForbiddenAndConjunction(
            forbidden.ForbiddenGreaterThanClause(theirs["T"], -2),
            forbidden.ForbiddenLessThanEqualsClause(theirs["n"], 1),
        ),
    )
    assert_same(from_configuration_space(theirs), theirs, 400)


@pytest.mark.parametrize(("name", "method"), [("s.json", "to_json"), ("s.yml", "to_yaml"), ("s", "to_yaml")])
def test_json_and_yaml(tmp_path, name, method):
    theirs = awkward_space()
    getattr(theirs, method)(tmp_path / name)
    assert read_space(tmp_path / name) == from_configuration_space(theirs)


def test_numbers_in_quotes_and_keys_of_older_releases(tmp_path, capsys):
    entry = '{"type": "uniform_int", "name": "n", "lower": "2", "upper": "8", "default": "4", "q": 2, '
    entry += '"log": "false"}'
    space = read_pcs(tmp_path, f'{{"hyperparameters": [{entry}], "json_format_version": 0.2}}')
    assert space.declared == (tuner.Integer("n", 2, 8, default=4),)
    assert "'q', so n get none" in capsys.readouterr().err


def test_priors_are_named(capsys):
    theirs = cs.ConfigurationSpace({"plain": [1, 2]})
    theirs.add(
        cs.Float("x", (0, 1), distribution=cs.Normal(0.5, 0.1)), cs.Categorical("c", "ab", weights=[1, 9])
    )
    assert from_configuration_space(theirs)["x"].bounds == (0, 1)
    assert "distributions of c, x are ignored" in capsys.readouterr().err


def read_pcs(tmp_path, text):
    (tmp_path / "s.pcs").write_text(text)
    return read_space(tmp_path / "s.pcs")


def test_conditions_that_smac_takes_and_configspace_does_not(tmp_path):
    space = read_pcs(
        tmp_path,
        "Conditionals:\nx | a in {u, 2opt} && n > 2 || n == 1\nx | b in {1}\n{a=2opt, n=4}\n"
        "a {u, 2opt, w} [u]\nb categorical {0, 1} [0]\nn [1, 4] [2]i\nx [0, 1] [0.5]",
    )
    for a, b, n in itertools.product(["u", "2opt", "w"], "01", range(1, 5)):
        params = space.build(lambda p: {"a": a, "b": b, "n": n, "x": 0.5}[p.name])  # noqa: B023
        assert ("x" in params) == (((a != "w" and n > 2) or n == 1) and b == "1")
        assert space.is_forbidden(params) == (a == "2opt" and n == 4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y real 0 1 0.5", "line 3: expected a parameter"),
        ("y (0, 1) (0.5)", "line 3: expected a parameter"),
        ("y real [1, 9] [2] lg", "line 3: expected a parameter"),
        ("y [1, 9] [2] y2 [1, 9] [2]", "line 3: expected a parameter"),
        ("y [1, 9] [20]", "line 3: parameter 'y': the default 20.0 is outside the range"),
        ("a {p} [p]", "line 3: .*declared twice"),
        ("x | a in {u} or a in {v}", "line 3: expected a condition"),
        ("x | a == u, v", "line 3: expected a condition"),
        ("x | a in {w}", "line 3: parameter 'a': 'w' is not one of its values"),
        ("x | aa in {u}", "line 3: unknown parameter 'aa'. Did you mean 'a'"),
        ("{a=u, x=1", "line 3: expected a forbidden clause"),
        ("{ (a == u) || (x > 0.5) }", "the configuration is forbidden"),
        ("{ (a == w) || (x > 0.5) }", "line 3: parameter 'a': 'w' is not one of its values"),
        ("{ a > u }", "line 3: parameter 'a': its values have no order"),
        ("{ a + 1 > x }", "line 3: parameter 'a': its values are not numbers"),
        ("{ x > 0.7 && y < 1 }", "line 3: unknown parameter 'y'"),
        ("{ x > 0.7, a=v }", "line 3: "),
        ("{a=v, x}", "line 3: expected a forbidden clause"),
        ("y {p q, r} [r]", "line 3: expected a parameter"),
        ("y integer [1.5, 9] [2]", "line 3: .*not a whole number"),
        ("{a=u}", "forbidden"),
        ("x | a in {u}\na | x > 0.1", "cycle"),
    ],
)
def test_no_line_is_passed_over(tmp_path, line, message):
    with pytest.raises(InputError, match=rf"s\.pcs.*{message}"):
        read_pcs(tmp_path, f"a {{u, v}} [u]\nx [0, 1] [0.5]\n{line}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"hyperparameters": [], "condition": []}', "Did you mean 'conditions'"),
        (
            '{"hyperparameters": [{"type": "uniform_int", "name": "n"}]}',
            "entry 1 of 'hyperparameters'.*lower",
        ),
        ('{"hyperparameters": [', "cannot be parsed"),
        ("hyperparameters: !!python/name:os.getcwd", "cannot be parsed"),
    ],
)
def test_damaged_documents(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"s\.pcs: .*{message}"):
        read_pcs(tmp_path, text)


@pytest.mark.slow
def test_a_study_takes_an_object_or_names_a_file(cli):
    Path("setup").mkdir()
    Path("setup/f.py").write_text("def cost(p, instance, seed):\n    return p['n-max']")
    Path("setup/s.pcs").write_text("n-max integer [1, 9] [7]")
    Path("setup/s.toml").write_text(
        'space = "s.pcs"\nforbidden = "`n-max` < 3"\ntarget.function = "f.py:cost"'
    )
    assert tuner.tune("setup/s.toml", runs=60).best == {"n-max": 3}
    study = tuner.tune(
        lambda p, i, seed: p["n"], space=cs.ConfigurationSpace({"n": (1, 4)}), runs=30, out="s"
    )
    assert study.best == {"n": 1}
