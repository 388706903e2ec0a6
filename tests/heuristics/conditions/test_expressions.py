"""The grammar against known results, against Python, and against R itself."""

import itertools
import random
import shutil
import subprocess
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heuristics.conditions.compiler import compile_condition, compile_expression
from heuristics.conditions.tokens import split_expressions
from heuristics.conditions.values import as_text
from instances.errors import InputError

PARAMS = {"n": 4, "x": 2.5, "algo": "tabu", "level": "10", "on": True, "lns.size": 3, "F": 0.5, "a-b": 1}
NAMES = [*PARAMS, "off"]
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)


def value_of(text):
    return compile_expression(text, NAMES).evaluate(PARAMS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("2 * 7 %% 4", 6),
        ("2 * 7 % 4", 2),
        ("-7 %/% 2", -4),
        ("round(x)", 2),
        ("max(c(1, n), 2)", 4),
        ("lns.size + `a-b` + F + 1L", 5.5),
        ("as.numeric(level) + 1", 11),
        ("n + off", None),
        ("sqrt(-1)", None),
        ("10^400", None),
    ],
)
def test_arithmetic(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("!n == 3", True),
        ("TRUE | TRUE & FALSE", True),
        ("level == 10", True),
        ("level == '10.0'", False),
        ("level < 9", True),
        ("level %in% 8:10", True),
        ("algo in ('lns', 'tabu') and not n in [1, 2,]", True),
        ("algo not in ('tabu',)", False),
        ("algo in ('tab')", False),
        ("1 < n <= 4", True),
        ("1 < n < 3", False),
        ("on == True and on == true and on", True),
        ("algo == 'tabu' or off == 'tabu'", True),
        ("off == 'tabu' || algo == 'tabu'", True),
        ("off == 1 & n == 0", False),
        ("off == 1 | n == 0", None),
        ("off != 'tabu'", None),
        ("not off", None),
        ("off not in (1, 2)", None),
        ("!(off %in% c(1, 2))", True),
        ("is.na(off)", True),
        ("n == 4 &\n x > 2  # why", True),
    ],
)
def test_logic(text, expected):
    assert compile_condition(text, NAMES).evaluate(PARAMS) is expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("algo = 'tabu'", "compare with =="),
        ("n<-1", "negative number"),
        ("algo == tabu", "a value needs quotes"),
        ("lns.sise > 1", "Did you mean 'lns.size'"),
        ("algo == 'tabu", "never closed"),
        ("(n > 1", "ends too early"),
        ("n 1", "unexpected '1'"),
        ("", "ends too early"),
        ("algo == c('a', 'b')", "only follow 'in'"),
        ("abs(1, 2)", "cannot take 2"),
        ("n %in% 1:n", "constant"),
        ("n %in% 1:1e12", "apart"),
        ("nchar(algo)", r"nchar\(\) is not supported"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("!" * 5000 + "on", "nested"),
        ("1" + "+1" * 5000, "nested"),
        ("1 " * 20_000, "at most"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_say_what_is_wrong(text, message):
    with pytest.raises(InputError, match=message):
        compile_expression(text, NAMES)


def test_a_long_list_of_alternatives_is_not_nesting():
    assert value_of(" | ".join(f"n == {k}" for k in range(1000, 0, -1))) is True


def test_names_read():
    assert compile_condition("n > F & T & algo %in% c(level)", NAMES).names == {"n", "F", "algo", "level"}


def test_expressions_of_a_file_may_span_lines():
    text = "# rules\na == 1 &\n  b == 2\n\n(a\n| b); c  # last"
    assert list(split_expressions(text)) == [("a == 1 &\n  b == 2", 2), ("(a\n| b)", 5), ("c", 6)]


WORDS = [*NAMES, *"01()[],:+-*/^<!&|", "1e308", "Inf", "NA", "'a'", "%%", "==", "in", "not", "%in%"]
WORDS += ["c(", "min(", "log(", "round("]


@pytest.mark.slow
@seeded
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join))
def test_any_text_is_refused_or_has_a_plain_value(text):
    with suppress(InputError):
        assert isinstance(value_of(text), bool | int | float | str | None)


def joined(parts, operators):
    infix = st.tuples(parts, st.sampled_from(operators), parts).map(" ".join)
    return infix | infix.map("({})".format)


sums = st.recursive(
    st.sampled_from(["n", "x", "1", "-3"]), lambda s: joined(s, ["+", "-", "*"]), max_leaves=4
)
tests = joined(sums, ["<", "<=", "==", "!=", ">"]) | sums.map("{} not in (1, 4)".format)
formulas = st.recursive(tests, lambda s: joined(s, ["and", "or"]) | s.map("not {}".format), max_leaves=5)


@pytest.mark.slow
@settings(seeded, max_examples=150)
@given(formulas)
def test_python_spellings_mean_what_they_mean_in_python(text):
    assert value_of(text) is eval(text, dict(PARAMS))


def random_number(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        return rng.choice(["n", "x", "off", "2", "3", "0.5", "as.numeric(level)"])
    a, b = random_number(rng, depth - 1), random_number(rng, depth - 1)
    return rng.choice(
        [
            f"{a} {rng.choice('+-*')} {b}",
            f"{a} {rng.choice(['/', '%%', '%/%', '^'])} 2",
            f"{rng.choice(['', '-', 'floor', 'ceiling', 'round', 'trunc', 'abs'])}({a})",
            f"{rng.choice(['min', 'max'])}({a}, {b})",
            f"-{a}",
        ]
    )


def random_condition(rng, depth):
    if depth and rng.random() < 0.7:
        a, b = random_condition(rng, depth - 1), random_condition(rng, depth - 1)
        return rng.choice(
            [f"{a} {rng.choice(['&', '|', '&&', '||'])} {b}", f"!{a}", f"({a})", f"xor({a}, {b})"]
        )
    words = ["algo", "level", "off", "n", "on", "'tabu'", "'Z'", "'4'", "'TRUE'", "10", "9"]
    compare = rng.choice(["==", "!=", "<", "<=", ">", ">="])
    return rng.choice(
        [
            f"{random_number(rng, 2)} {compare} {random_number(rng, 2)}",
            f"{rng.choice(words)} {compare} {rng.choice(words)}",
            f"{rng.choice(words)} %in% c({rng.choice(words[5:])}, {rng.choice(words[5:])})",
        ]
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_random_expressions_have_the_values_that_r_gives(tmp_path):
    rng = random.Random(1)
    texts = [random_condition(rng, 3) for _ in range(1500)] + [random_number(rng, 3) for _ in range(500)]
    texts += [f"{digits}e{power}" for digits, power in itertools.product([1, 1.5, -123.456], range(-8, 12))]
    # Alphabetical order is R's in every locale but C, in which tests often run.
    lines = [
        "invisible(icuSetCollate(locale='root'))",
        "n=4; x=2.5; algo='tabu'; level='10'; on=TRUE; off=NA",
    ]
    lines += [f"cat(as.character({text}), '\\n')" for text in texts]
    (tmp_path / "values.R").write_text("\n".join(lines))
    printed = subprocess.run(["Rscript", tmp_path / "values.R"], capture_output=True, text=True, check=True)
    ours = {text: "NA" if (value := value_of(text)) is None else as_text(value) for text in texts}
    assert ours == dict(zip(texts, printed.stdout.split(), strict=True))
    assert {"TRUE", "FALSE", "NA"} <= set(ours.values())
