import csv
import json
from decimal import Decimal
from itertools import combinations

import pytest
from openpyxl import load_workbook
from pyscipopt import Model

from instances.errors import InputError
from instances.formats import write_instance
from instances.formats.solution_file import parse_solution, read_solution
from instances.formats.solution_writing import json_line, solution_bytes
from instances.instance import Instance
from instances.solution import InfeasibleError, check_solution
from instances.units import Units

NAMES = ("007", "=1+1", "'=1+1", 'é, "x"\ny', "left out")
NAMED = Instance([15, 20, 3, 1, 9], [1, 1, 1, 1, 1], 4, [(0, 4)], names=NAMES, units=Units(1, 2))


@pytest.mark.parametrize("suffix", [".json", ".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("items", [(0, 1, 2, 3), ()])
@pytest.mark.parametrize("instance", [NAMED, NAMED.anonymous()])
def test_a_written_solution_reads_back(tmp_path, suffix, items, instance):
    path = tmp_path / f"solution{suffix}"
    path.write_bytes(solution_bytes(path, instance, items, {"items": items}))
    assert read_solution(path).check(instance).items == items


def test_names_stay_text(tmp_path):
    for path in (tmp_path / "s.csv", tmp_path / "s.xlsx"):
        path.write_bytes(solution_bytes(path, NAMED, [0, 1], {}))
    assert list(csv.reader((tmp_path / "s.csv").read_text().splitlines()))[1:] == [
        ["007", "1.5", "0.01", "0"],
        ["'=1+1", "2", "0.01", "1"],
    ]
    cells = load_workbook(tmp_path / "s.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [("007", "s"), ("=1+1", "s")]


@pytest.mark.parametrize(
    "text",
    [
        '{"names": ["007", "=1+1"], "items": [4, 3], "profit": 3.50, "weight": "0.02"}',
        '{"items": ["0", "1"], "names": ["007", "=1+1"], "profit": 3.5000000000000004}',
        '["007", "=1+1"]',
        "Chosen\n\nName;Profit\n007;1,5\n=1+1;2\n",
        '"0","1"',
        '// chosen\n{"items":[0,1],"profit":3.5}',
        '```json\n{"items":[0,1]}\n```\n',
        "name,profit,item\n007,1.5,0\n=1+1,2,1\nTotal,3.5,\n",
    ],
)
def test_claims_in_the_users_terms(text):
    assert parse_solution(text, "s").check(NAMED).items == (0, 1)


def test_json_below_a_title_is_not_an_empty_table():
    with pytest.raises(InputError, match="s, line 1: not valid JSON"):
        parse_solution('Plan\n{"profit":3.5,"items":[0,1]}', "s")


def test_texts_are_positions_where_items_have_no_names():
    assert parse_solution('{"items": ["0", "1"]}', "s").check(NAMED.anonymous()).items == (0, 1)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0 4", "items '007' and 'left out' are in conflict"),
        ("name\n7\n", "no item called '7'. Did you mean '007'"),
        ('{"items": [0], "profit": 15}', "stated profit is 15, but the items add up to 1.5"),
    ],
)
def test_reasons_in_the_users_terms(text, reason):
    with pytest.raises(InfeasibleError, match=reason):
        parse_solution(text, "s").check(NAMED)


def test_json_keeps_every_digit():
    profit = Units(1).profit(90071992547409931)
    assert json.loads(json_line({"p": profit}), parse_float=Decimal) == {"p": Decimal("9007199254740993.1")}


def feasible_profits(instance):
    for size in range(instance.n + 1):
        for items in combinations(range(instance.n), size):
            try:
                yield check_solution(instance, items).profit
            except InfeasibleError:
                continue


@pytest.mark.parametrize("name", ["model.lp", "model.mps", "model.lp.gz"])
def test_another_solver_finds_the_optimum_of_the_written_model(tmp_path, random_instance, name):
    plain = random_instance(3, n=10)
    names = [f"End\n{k} é" for k in range(10)]
    instance = Instance(plain.profits, plain.weights, 30, plain.conflicts, names=names, units=Units(2, 1))
    write_instance(instance, tmp_path / name)
    model = Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / name))
    model.optimize()
    assert model.getObjVal() == pytest.approx(max(feasible_profits(instance)) / 100)


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_awkward_names_survive_the_round_trip(tmp_path, suffix):
    names = [
        "a_x0041_b",
        "aAb",
        "_x005F_",
        "_x0041_x0042_",
        "_x1200_",
        "_x0041\x01",
        "a\rb",
        "a\r\nb",
        "a\tb",
    ]
    names += [" padded ", "padded", "e\u0301", "é", "#N/A", "TRUE", "1e3", "<&>", "😀", "a\uffffb", "name"]
    instance = Instance([1] * len(names), [1] * len(names), len(names), names=names)
    path = tmp_path / f"solution{suffix}"
    for items in (range(len(names)), [9, 11]):
        path.write_bytes(solution_bytes(path, instance, items, {}))
        assert read_solution(path).check(instance).items == tuple(items)
