import json

import pytest
import typer
from typer.testing import CliRunner

from instances import families
from instances.errors import InputError
from instances.formats import read_instance
from tuner.cli.check import check
from tuner.cli.describe import describe
from tuner.cli.generate import generate


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.txt").write_text("4 2 120\n52 79 77 10\n42 69 67 5\n1 3\n2 4\n")
    app = typer.Typer()
    for command in (check, describe, generate):
        app.command()(command)
    return lambda line, stdin=None: CliRunner().invoke(app, line, input=stdin, catch_exceptions=False)


@pytest.mark.parametrize(("option", "opening"), [("", "param"), ("--format JSON", "{")])
def test_generate_writes_the_seeded_instances(run, tmp_path, option, opening):
    paths = run(f"generate sr --count 3 --seed 4 --out new/folder {option}").stdout.splitlines()
    assert [read_instance(path) for path in paths] == [
        each.instance for each in families.generate("SR", 3, 4)
    ]
    assert (tmp_path / paths[0]).read_text().startswith(opening)


@pytest.mark.parametrize(
    "arguments", ["SX -o new", "SC -o new --count 0", "SC -o new --format xml", "SC -o tiny.txt"]
)
def test_generate_refuses_bad_options_before_writing(run, tmp_path, arguments):
    with pytest.raises(InputError):
        run(f"generate {arguments}")
    assert not (tmp_path / "new").exists()


def test_describe(run, tmp_path):
    (tmp_path / "known.csv").write_text("instance,best_known\ntiny,131\n")
    result = run("describe . --best-known known.csv")
    assert " ".join(result.stdout.splitlines()[1].split()) == "tiny.txt - 4 2 0.333 120 5-69 10-79 131"
    assert "known.csv: not an instance" in result.stderr
    (row,) = json.loads(run("describe . --json").stdout)
    assert (row["items"], row["weights"], row["features"]["fitting_items"]) == (4, [5, 69], 3)


@pytest.mark.parametrize(
    "solution",
    ["0 1", "1,\r\n0\r\n", "[0, 1]", '{"profit": 131, "weight": 111, "items": [0, 1], "seconds": 1.5}'],
)
def test_check_accepts_a_feasible_solution(run, tmp_path, solution):
    (tmp_path / "solution").write_text(solution, encoding="utf-16")
    result = run("check tiny.txt solution")
    assert (result.exit_code, result.stdout) == (
        0,
        "Feasible: profit 131, weight 111 of 120, 2 of 4 items.\n",
    )
    verdict = json.loads(run("check tiny.txt - --json", solution).stdout)
    assert verdict == {"feasible": True, "profit": 131, "weight": 111}


@pytest.mark.parametrize(
    ("solution", "reason"),
    [
        ("0 2", "items 0 and 2 are in conflict"),
        ("1 2", "exceeds the capacity"),
        ("4", "no item 4"),
        ('{"profit": 53, "items": [0]}', "stated profit is 53, but the items add up to 52"),
    ],
)
def test_check_says_why_not(run, solution, reason):
    for option in ("", "--json"):
        result = run(f"check tiny.txt - {option}", solution)
        assert result.exit_code == 1
        assert reason in result.stdout


@pytest.mark.parametrize("solution", ["", "0 x", "[0,", "[0.5]", '{"profit": 3}'])
def test_an_unreadable_solution_is_bad_input_and_not_a_verdict(run, solution):
    with pytest.raises(InputError, match="standard input"):
        run("check tiny.txt -", solution)
