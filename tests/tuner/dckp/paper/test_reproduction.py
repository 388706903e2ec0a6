import csv

import pytest

from heuristics import presets
from tuner.dckp.paper.reproduction import count_wins, cut_short, render
from tuner.dckp.paper.tables import TABLES, TSBMA


def test_ties_count_for_each_and_incomplete_instances_for_none():
    profits = [{"a": 5, "b": 5, "other": 9}, {"a": 1, "b": 2}, {"a": 7}]
    assert count_wins(["a", "b"], profits) == ({"a": 1, "b": 2}, 2)


def test_a_table_shows_counts_gains_and_where_the_paper_differs():
    names = ["G-DP-c", "G-DP-c+LNS(10)", "G-DP-c+LNS(30)", "G-DP-c+LNS(50)"]
    columns = [[dict(zip(names, row, strict=True))] for row in ((100, 101, 102, 110), (200, 200, 210, 205))]
    text = render(5, TABLES[5], columns, "")
    assert "| G-DP-c+LNS(50) | 1/1 | 50/50 | 0/1 | 50/50 |" in text
    assert "| G-DP-c+LNS(50) | 10.00% | 6.75% | 2.50% | 4.20% |" in text
    assert "1Ik-10Ik: G-DP-c+LNS(50) leads, as in the paper." in text
    assert "11Ik-20Ik: G-DP-c+LNS(30) leads; in the paper G-DP-c+LNS(50) does." in text


def test_runs_that_reach_the_limit_are_pointed_out():
    runs = [{"config": name, "seconds": seconds} for name, seconds in [("a", 0.5), ("b", 2.03), ("b", 1.0)]]
    assert cut_short(runs, 2).endswith(": b 1/2.\n")
    assert cut_short(runs, 10) == ""


@pytest.mark.parametrize("number", TABLES)
def test_every_method_is_a_preset(number):
    table = TABLES[number]
    assert all(presets.preset(name) for column in range(len(table.groups)) for name in table.methods(column))
    assert (TSBMA in table.contests[0]) == (number == 9)


@pytest.mark.slow
def test_table_four_matches_the_paper_exactly_and_resumes(cli, published_data, tmp_path):
    command = "reproduce", "--instances", published_data / "set-I.tar.xz", "--table", 4, "--jobs", 1
    text = cli(*command).out
    assert "| G-DP-c | 35/50 | 35/50 | 50/50 | 50/50 |" in text
    assert "| G-DP-p-desc | 15/50 | 15/50 | 0/50 | 0/50 |" in text
    assert text.count("the counts match exactly") == 2
    assert (tmp_path / "reproduction" / "table-4.md").read_text().strip() == text.strip()
    sampled = cli(*command, "--sample", 3)
    assert "runs to make" not in sampled.err and "| 3/3 | 50/50 |" in sampled.out


@pytest.mark.slow
def test_table_nine_takes_tsbma_from_the_file(cli, published_data, tmp_path):
    data = "--instances", published_data / "samples", "--best-known", published_data / "best-known.csv"
    text = cli("reproduce", *data, "--table", 9, "--sample", 1, "--time-limit", 0.1, "--jobs", 1).out
    assert "| TSBMA | 1/1 | 270/270 | 1/1 | 180/180 |" in text
    with (tmp_path / "reproduction" / "runs-0.1s.csv").open() as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["ok"] * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--table", 2], "no Table 2"),
        ([], "Table 9 needs"),
        (["--table", 3, "--sample", 0], "sample"),
        (["--table", 3], "no published instance of 1Ik-10Ik"),
    ],
)
def test_bad_input(cli, tmp_path, options, message):
    (tmp_path / "own.json").write_text('{"profits": [1], "weights": [1], "capacity": 1, "conflicts": []}')
    assert message in cli("reproduce", "--instances", "own.json", *options, status=2).err
