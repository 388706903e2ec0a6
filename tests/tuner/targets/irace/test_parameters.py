from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.errors import InputError
from tuner.space import Categorical, Integer, Ordinal, Real, Space
from tuner.targets.irace.configurations import format_configurations, read_configurations
from tuner.targets.irace.parameters import read_parameters

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

FILE = """\
# name switch type values
rank    "--rank "  i     (1, "min(ants, 10)")  | algo %in% c("ras", "a#b") | ants > 50  # "why
algo    "--"       c     (as, "ras" ,"a#b", "x, (y)|")
ants\t"--ants="\ti,log\t(5, 100)
ls.rho  ""         r,log (1e-2, 1)
half    "-h "      r     (-1, max(ls.rho, 0.5))
level   "-l "      o     (1)

[forbidden]
algo == "as" &
   ants < 6   # too few
[global]
digits = 3
"""
SPACE = Space(
    [
        Integer("rank", 1, "min(ants, 10)", when='algo %in% c("ras", "a#b") | ants > 50'),
        Categorical("algo", ["as", "ras", "a#b", "x, (y)|"]),
        Integer("ants", 5, 100, log=True),
        Real("ls.rho", 0.01, 1, log=True, digits=3),
        Real("half", -1, "max(ls.rho, 0.5)", digits=3),
        Ordinal("level", ["1"]),
    ],
    ['algo == "as" &\nants < 6'],
)


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def write(text, name="file.txt", **options):
        (folder / name).write_text(text, **{"encoding": "utf-8", **options})
        return folder / name

    return write


@pytest.mark.parametrize("saved", [{}, {"encoding": "utf-8-sig"}, {"encoding": "utf-16", "newline": "\r\n"}])
def test_parameter_file(write, saved):
    parameters = read_parameters(write(FILE, **saved))
    assert parameters.space == SPACE
    assert list(parameters.switches.values()) == ["--rank ", "--", "--ants=", "", "-h ", "-l "]


def test_digits_and_forbidden_file_of_irace_3(write):
    rules = write("x > 0.5\n\n(x <\n 0.1)\n", "forbidden.txt")
    space = read_parameters(write('x "" r (0, 1)'), digits=2, forbidden_file=rules).space
    assert space["x"].digits == 2
    assert [space.is_forbidden({"x": x}) for x in (0.05, 0.3, 0.6)] == [True, False, True]
    with pytest.raises(InputError, match=r"forbidden\.txt, line 2: unknown parameter 'y'"):
        read_parameters(write('x "" r (0, 1)'), forbidden_file=write("\ny > 1", "forbidden.txt"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('my-name "" i (1, 2)', "line 2: expected name"),
        ("x --x i (1, 2)", "line 2: .*double quotes"),
        ('x "" integer (1, 2)', "line 2: .*unknown type"),
        ('x "" i 1, 2', "line 2: .*parentheses"),
        ('x "" i (1, 2) n > 1', r"line 2: .*start with '\|'"),
        ('x "" c (a, b) n %in% c(1, 2)', r"line 2: .*start with '\|'"),
        ('x "" i (1, 2) |', "line 2: .*condition must follow"),
        ('x "" r (0,5, 1,5)', "line 2: .*two bounds"),
        ('x "" i (1.5, 2)', "line 2: .*whole number"),
        ('x "" r,log (0, 1)', "line 2: .*positive"),
        ('x "" c (a, a)', "line 2: .*equals an earlier"),
        ('x "" c (a,, b)', "line 2: .*missing"),
        ('x "" c ("a" "b")', "line 2: .*comma must follow"),
        ('x "" c ("a, b)', "line 2: .*never closed"),
        ('x "" c ()', "line 2: .*empty"),
        ('n "" c (a)', "line 2: .*twice"),
        ('x "" i (1, m)', "line 2: .*unknown parameter 'm'"),
        ('x "" i (1, 2) | n = 1', "line 2: .*=="),
        ('x "" i (1, 2) | x > 1', "cycle"),
        ("[forbiden]", "line 2: .*Did you mean 'forbidden'"),
        ("[forbidden]\n\nn >", "line 4: .*ends too early"),
        ("[global]\ndigits = 16", "line 3: .*1 to 15"),
    ],
)
def test_parameter_errors_name_file_line_and_cause(write, line, message):
    with pytest.raises(InputError, match=rf"file\.txt.*{message}"):
        read_parameters(write(f'n "" i (1, 5)\n{line}'))


words = st.text("ab1 ,#|()'=.", max_size=5)
blanks = st.text(" \t", min_size=1, max_size=3)


@st.composite
def declarations(draw):
    """Parameters, and a file that declares them."""
    parameters, lines = [], []
    for index in range(draw(st.integers(1, 4))):
        name, kind = f"p.{index}", draw(st.sampled_from("coir"))
        when = draw(st.none() | words.map(lambda word: f'p.0 != "{word}"')) if index else None
        if kind in "co":
            values = draw(st.lists(words, min_size=1, max_size=3, unique=True))
            parameters.append((Categorical if kind == "c" else Ordinal)(name, values, when=when))
            domain = [f'"{value}"' for value in values]
        else:
            low, high = sorted(draw(st.tuples(st.integers(-(10**6), 10**6), st.integers(-9, 9))))
            real = Real(name, low / 1e4, high / 1e4, digits=4, when=when)
            parameters.append(real if kind == "r" else Integer(name, low, high, when=when))
            domain = map(str, parameters[-1].bounds)
        fields = [name, f'"{draw(words)}"', kind, f"({','.join(domain)})", f"| {when}" if when else "", '# "']
        lines.append(draw(blanks).join(fields))
    return Space(parameters), "\n".join(lines)


@seeded
@given(declarations(), st.randoms(use_true_random=False))
@pytest.mark.slow
def test_spaces_and_their_tables_are_read_back(write, declared, rng):
    space, text = declared
    assert read_parameters(write(text)).space == space
    params = space.sample(rng)
    assert read_configurations(write(format_configurations(space, [params])), space) == ([params], [])


def damaged(text):
    def splice(start, length, insert):
        return text[:start] + insert + text[start + length :]

    return st.builds(
        splice, st.integers(0, len(text)), st.integers(0, 9), st.text("\"'(),;|#\n[]\\ 9e-x", max_size=3)
    )


TABLE = "level half algo ants ls.rho rank\n1 0.5 as 10 0.12345 NA\n1 -1 'ras' 6 1 6\n"
ROWS = [
    {"algo": "as", "ants": 10, "ls.rho": 0.12345, "half": 0.5, "level": "1"},
    {"algo": "ras", "ants": 6, "ls.rho": 1.0, "half": -1.0, "level": "1", "rank": 6},
]


@pytest.mark.slow
@seeded
@given(damaged(FILE), damaged(TABLE))
def test_damaged_files_are_read_or_refused(write, parameters, table):
    with suppress(InputError):
        space = read_parameters(write(parameters)).space
        assert Space.from_json(space.to_json()) == space
    with suppress(InputError):
        assert all(map(SPACE.contains, read_configurations(write(table), SPACE).configurations))


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE + "# again\n1 0.50 as 10 0.12345 NA\n",
        "half algo ants ls.rho rank\n0.5 as 10 0.12345 NA\n-1 ras 6 1 6\n",
        ".ID. half algo ants ls.rho rank\n7 7 0.5 as 10 0.12345 <NA>\n9 9 -1 ras 6 1 6\n",
        "Half;Algo;Ants;ls.rho;Rank\n0.5;as;10;0.12345;\n-1;ras;6;1;6\n;;;;\n",
    ],
)
def test_configuration_tables(write, table):
    assert read_configurations(write(table), SPACE) == (ROWS, [])


def test_forbidden_rows_and_inactive_values_are_dropped_with_a_remark(write):
    table = read_configurations(write(TABLE + "1 0 as 5 1 NA\n1 0.5 as 10 0.12345 3\n"), SPACE)
    assert table.configurations == ROWS
    assert table.remarks == [
        "file.txt, line 4: dropped a forbidden configuration.",
        "file.txt, line 5: ignored the value of the inactive rank.",
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "needs a header"),
        (TABLE.replace("ants", "ant"), "line 1: .*Did you mean 'ants'"),
        (TABLE.replace("level", "half"), "line 1: .*twice"),
        (TABLE + "1 0 as 10 1", "line 4: 5 values for 6 columns"),
        (TABLE + "1 0 ras 10 1 NA", "line 4: parameter 'rank': it is active"),
        (TABLE + "1 0 ras 6 1 7", "line 4: .*from 1 to 6"),
    ],
)
def test_table_errors(write, table, message):
    with pytest.raises(InputError, match=message):
        read_configurations(write(table), SPACE)
