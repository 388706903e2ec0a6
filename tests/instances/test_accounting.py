"""Every column, sheet and row of a table is used, named in a warning, or refused."""

import csv
import random
import subprocess
import sys
import zipfile
from decimal import Decimal
from itertools import combinations

import pandas as pd
import pytest
from openpyxl import Workbook

from instances.collection import iter_instances
from instances.conversions import from_frames
from instances.errors import InputError
from instances.formats import read_instance
from instances.formats.solution_file import parse_solution
from instances.options import ReadOptions

ITEMS = [["name", "profit", "weight"], ["pump", 9, 2], ["valve", 8, 2], ["hose", 3, 1], ["tank", 4, 7]]
PAIRS = [["first", "second"], ["pump", "valve"]]


def write_csv(path, rows, delimiter=","):
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    return path


def write_workbook(path, sheets, hidden=()):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def with_column(*cells):
    return [[*row, cell] for row, cell in zip(ITEMS, cells, strict=True)]


def pairs_of(instance):
    return [tuple(pair) for pair in instance.conflicts.tolist()]


@pytest.fixture
def table(tmp_path):
    def read(rows, capacity=5, **options):
        path = tmp_path / "items.csv"
        path.write_text(rows, "utf-8") if isinstance(rows, str) else write_csv(path, rows)
        return read_instance(path, capacity=capacity, **options)

    return read


@pytest.fixture
def book(tmp_path):
    def read(hidden=(), capacity=5, given=None, **sheets):
        path = write_workbook(tmp_path / "plan.xlsx", {"items": ITEMS} | sheets, hidden)
        return read_instance(path, capacity=capacity, conflicts=given)

    return read


@pytest.mark.parametrize(
    "heading", ["group_id", "Group name", "group A", "GroupID", "Gruppe", "grupo", "exclusive group", "组"]
)
def test_a_column_of_groups_is_read_under_other_headings(table, caplog, heading):
    assert pairs_of(table(with_column(heading, "g", "", "g", "h"))) == [(0, 2)]
    assert f"column {heading!r} is read as groups" in caplog.text


@pytest.mark.parametrize(
    "heading",
    ["conflicts", "Conflicts with", "excludes", "incompatibleWith", "not with", "Konflikte", "conflitos"],
)
@pytest.mark.parametrize(
    "listed", ["pump;hose", "pump, hose", "pump | hose", "pump hose", "['pump', 'hose']"]
)
def test_conflicts_listed_by_item(table, caplog, heading, listed):
    assert pairs_of(table(with_column(heading, "valve", listed, "-", ""))) == [(0, 1), (1, 2)]
    assert not caplog.text


def test_conflicts_listed_by_item_in_a_table_or_mapping_of_their_own(table, tmp_path):
    (tmp_path / "c.csv").write_text("name;conflicts\nvalve;pump,hose,tank\ntank;\n")
    expected = [(0, 1), (1, 2), (1, 3)]
    assert pairs_of(table(ITEMS, conflicts=tmp_path / "c.csv")) == expected
    frame, listed = pd.DataFrame(ITEMS[1:], columns=ITEMS[0]), ["pump", "hose", "tank"]
    assert pairs_of(from_frames(frame, {"valve": listed, "tank": []}, capacity=5)) == expected
    assert pairs_of(from_frames(frame.assign(conflicts=[[], listed, None, ()]), capacity=5)) == expected


@pytest.mark.parametrize("conflicts", [[(0, 1)], {(0, 1): "why"}, {0: [1]}, pd.DataFrame([[0, 1]])])
def test_a_pair_that_equals_the_default_headings_of_a_frame(conflicts):
    items = pd.DataFrame({"profit": [1, 2], "weight": [1, 1]})
    assert pairs_of(from_frames(items, conflicts, capacity=2)) == [(0, 1)]


def test_a_pasted_table_with_units_and_accounting_formats(table, caplog):
    instance = table('```csv\nname,profit,weight\n,EUR,kg\na,(3),1\nb,4.5-,1\nc,"-$1,200.00",1\n```\n')
    assert instance.profits.tolist() == [-30, -45, -12000]
    assert "not used: line 3 ('EUR, kg')" in caplog.text


def test_a_table_with_a_column_of_conflicts_is_an_instance_in_a_folder(tmp_path):
    write_csv(tmp_path / "a.csv", with_column("conflicts", "valve", "", "", ""))
    (named,) = iter_instances(tmp_path, options=ReadOptions.of(capacity=5))
    assert pairs_of(named.instance) == [(0, 1)]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (
            ("conflicts", "valve;hoze", "", "", ""),
            "line 2: in column 'conflicts', there is no item called 'hoze'",
        ),
        (("conflicts", "pump", "", "", ""), "line 2: .* with itself"),
        (("ristiriita", "valve", "pump;hose", "", ""), "column 'ristiriita' names other items"),
        (("requires", "", "pump", "", ""), "column 'requires' looks like a constraint"),
        (("Mandatory", "yes", "", "", ""), "column 'Mandatory' looks like a constraint"),
        (("conflict zone", "a", "a", "", ""), "column 'conflict zone' looks like a constraint"),
        (("group", "a", "a;b", "b", ""), "line 3: .* looks like several groups"),
        (("group", "#REF!", "#REF!", "", ""), "line 2: a cell holds the error #REF!"),
    ],
)
def test_a_column_that_looks_like_a_constraint_is_refused(table, caplog, column, message):
    with pytest.raises(InputError, match=message):
        table(with_column(*column))
    assert not pairs_of(table(with_column(f"#{column[0]}", *column[1:])))
    assert f"not used: column '#{column[0]}'" in caplog.text


@pytest.mark.parametrize("heading", ["note", "product group", "n_conflicts", "price excluding VAT", "rank"])
def test_other_columns_are_named(table, caplog, heading):
    rows = [["name", "profit", "weight", heading], [1, 5, 1, 2], [2, 6, 3, 2], [3, 8, 2, 1]]
    assert not pairs_of(table(rows))
    assert f"not used: column {heading!r}" in caplog.text


def test_pairs_or_a_matrix_beside_the_items_are_refused(table):
    with pytest.raises(InputError, match="column 'first' names other items"):
        table("name,profit,weight,first,second\n1,5,1,2,3\n2,6,1,,\n3,7,1,,\n")
    with pytest.raises(InputError, match="matrix of conflicts"):
        table("name,profit,weight,a,b\na,5,1,0,1\nb,6,1,1,0\n")


def test_what_a_conflicts_table_does_not_use_is_named(table, tmp_path, caplog):
    path = write_csv(tmp_path / "c.csv", [["Draft"], ["a", "b", "why"], ["pump", "hose", "site"]])
    assert pairs_of(table([["Plan"], *ITEMS], conflicts=path)) == [(0, 2)]
    for named in (
        "items.csv: not used: line 1 ('Plan')",
        "c.csv: not used: line 1 ('Draft')",
        "column 'why'",
    ):
        assert named in caplog.text
    write_csv(path, [["a", "b", "type"], ["pump", "hose", "conflict"], ["pump", "tank", "requires"]])
    with pytest.raises(InputError, match="line 3: column 'type' says 'requires'"):
        table(ITEMS, conflicts=path)
    with pytest.raises(InputError, match="line 1: the heading 'requires' does not mean a conflict"):
        table(ITEMS, conflicts=write_csv(path, [["item", "requires"], ["pump", "hose"]]))


@pytest.mark.parametrize(
    "rows",
    [
        "a,10.33,1\nb,20.33,1\nc,30.33,1\nTotal,61.00,3",
        "a,10,1\nb,20,1\nc,30,1\nSumme:,61,3",
        "TOTAL,60,3\na,10,1\nb,20,1\nc,30,1",
        "a,10,1\nb,20,1\nSubtotal,30,2\nc,30,1\nSubtotal,30,1\nGrand total,60,3",
        "a,10,1\nb,20,1\nNorth total,30,2\nc,30,1\nSouth total,30,1\n合计,60,3",
        "a,10,1\nb,20,1\nc,30,1\n,60,3\nAverage,20,1",
        "a,10,1\nb,20,1\nc,30,1\nRazem,,3",
    ],
)
def test_totals_are_skipped_and_named(table, caplog, rows):
    assert table(f"name,profit,weight\n{rows}\n").names == ("a", "b", "c")
    assert "skipped as a total: line" in caplog.text


@pytest.mark.parametrize("row", ["Total,100,1", "Total station,7,5", "Yhteensä,30,2"])
def test_a_doubtful_total_stays_an_item_and_is_named(table, caplog, row):
    name = row.partition(",")[0]
    assert table(f"name,profit,weight\na,10,1\nb,20,1\n{row}\n").names == ("a", "b", name)
    assert f"read as an item, but may be a total to delete: line 4 ({name!r})" in caplog.text


def test_an_outdated_total_is_refused(table):
    with pytest.raises(InputError, match="line 4: 'Total' looks like a total"):
        table("name,profit,weight\na,10,1\nb,20,1\nTotal,27,2\n")


@pytest.mark.parametrize(
    ("above", "capacity"),
    [
        ("capacity: 12,500.50", "12500.5"),
        ("Capacity (kg) = 1,000,000", "1000000"),
        ("capacity: 1.234,5", "1234.5"),
        ("capacity: 3,5", "3.5"),
        ('capacity,"12,500.50"', "12500.5"),
        ("capacity: 12,500", None),
        ("capacity: 12,500.50 kg", None),
        ("capacity,12,500.50", None),
        ("capacity\n12,500.50", None),
        ("capacity,#REF!", None),
    ],
)
def test_a_capacity_is_never_cut_at_a_comma(table, above, capacity):
    text = f"{above}\nname,profit,weight\na,5,5.5\n"
    if capacity is None:
        with pytest.raises(InputError, match="line 1: "):
            table(text, capacity=None)
    else:
        instance = table(text, capacity=None)
        assert instance.units.weight(instance.capacity) == Decimal(capacity)
    assert table(text, capacity=7).capacity == 70


def test_all_sheets_of_conflicts_are_read_and_the_others_named(book, caplog):
    instance = book(
        conflicts=PAIRS,
        Ausschlüsse=[["hose", "tank"]],
        more=[["name", "excludes"], ["pump", "hose;tank"]],
        notes=[["by", "me"], ["on", "Monday"]],
        hidden=["Ausschlüsse", "notes"],
        **{"# old conflicts": [["valve", "hose"]]},
    )
    assert pairs_of(instance) == [(0, 1), (0, 2), (0, 3), (2, 3)]
    assert "the hidden sheet 'Ausschlüsse' is read as conflicts" in caplog.text
    assert "not used: hidden sheet 'notes', sheet '# old conflicts'" in caplog.text


def test_sheets_that_only_resemble_conflicts_are_named(book, caplog):
    items = [ITEMS[0], [1, 5, 1], [2, 6, 2], [3, 7, 9]]
    history = [["week", "cost"], [1, 3], [2, 70], [3, 90]]
    instance = book(items=items, conflicts=[[1, 2]], history=history, **{"conflict notes": [["see mail"]]})
    assert pairs_of(instance) == [(0, 1)]
    assert "not used: sheet 'history', sheet 'conflict notes'" in caplog.text


def test_a_given_conflicts_table_adds_to_the_sheets(book, tmp_path):
    other = write_workbook(
        tmp_path / "c.xlsx", {"conflicts": [["hose", "tank"]], "exclusions": [["pump", "tank"]]}
    )
    assert pairs_of(book(conflicts=PAIRS, given=other)) == [(0, 1), (0, 3), (2, 3)]
    assert pairs_of(book(conflicts=PAIRS, given=tmp_path / "plan.xlsx")) == [(0, 1)]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"conflicts": PAIRS, "Sheet3": [["Hose", "Tank"]]}, "unclear whether .* 'Sheet3'"),
        ({"A": PAIRS, "B": PAIRS}, "unclear whether .* 'A', 'B'"),
        ({"requires": PAIRS}, "sheet 'requires': this looks like a constraint"),
        (
            {"conflicts": PAIRS, "S": [["name", "group"], ["hose", "g"]]},
            "sheet 'S': this looks like a constraint",
        ),
        ({"S": [["first", "second"], ["pmp", "vlv"]]}, "sheet 'S', row 2: there is no item called 'pmp'"),
        ({"conflicts": [["#REF!", "#REF!"], ["pump", "hose"]]}, "row 1: a cell holds the error #REF!"),
        ({"conflicts": [*PAIRS, ["=items!A4", "=items!A5"]]}, "row 3: a formula has no saved result"),
        ({"items": with_column("group", "g", "#N/A", None, None)}, "row 3: a cell holds the error #N/A"),
        (
            {"items": with_column("conflicts", "=A3", None, None, None)},
            "row 2: a formula has no saved result",
        ),
        ({"items": [*ITEMS, ["=A1", "=B2", "=C2"]]}, "row 6: a formula has no saved result"),
        ({"items": [*ITEMS, ["#NAME?", 1, 1]]}, "row 6: a cell holds the error #NAME?"),
    ],
)
def test_sheets_and_cells_that_may_hide_a_constraint_are_refused(book, sheets, message):
    with pytest.raises(InputError, match=message):
        book(**sheets)


def test_errors_and_formulas_do_no_harm_where_they_are_not_needed(book, caplog):
    rows = [*with_column("ratio", "=B2/C2", "#DIV/0!", 1, 1), ["Total", "=SUM(B2:B5)", "=SUM(C2:C5)"]]
    assert book(items=rows).n == 4
    assert "not used: column 'ratio'" in caplog.text


@pytest.mark.parametrize(
    ("saved", "pairs"),
    [
        (b' t="str"><f>D2</f><v>g</v>', [(0, 1)]),
        (b' t="str"><f>""</f><v></v>', []),
        (b"><f>D2</f><v>0</v>", None),
    ],
)
def test_a_formula_gives_its_saved_result_unless_that_is_a_placeholder(tmp_path, saved, pairs):
    path = write_workbook(tmp_path / "a.xlsx", {"items": with_column("group", "g", 123456, None, None)})
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' t="n"><v>123456</v>', saved))
    if pairs is None:
        with pytest.raises(InputError, match="row 3: a formula has no saved result"):
            read_instance(tmp_path / "b.xlsx", capacity=5)
    else:
        assert pairs_of(read_instance(tmp_path / "b.xlsx", capacity=5)) == pairs


def test_a_solution_table_names_the_columns_that_it_does_not_use(caplog):
    parse_solution("name,chosen\npump,1\nhose,0\n", "s.csv")
    assert "not used: column 'chosen'. Every row is read as a chosen item." in caplog.text


@pytest.mark.slow
def test_a_program_that_sets_up_no_logging_is_told_on_stderr(tmp_path):
    path = write_csv(tmp_path / "items.csv", with_column("note", "x", "", "", ""))
    program = f"from instances.formats import read_instance; read_instance({str(path)!r}, capacity=1)"
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "not used: column 'note'" in finished.stderr


NOTATIONS = [
    lambda value: f"{value:f}",
    lambda value: f"{value:,.2f}",
    lambda value: f"{value:.2f}".replace(".", ","),
    lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda value: f"{value:,f}".replace(",", " "),
    lambda value: f"€{value:,f}",
    lambda value: f"{value:e}",
]


class RandomPlan:
    """A random instance, and one of the many ways in which a user might write it down."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.is_workbook = rng.random() < 0.3
        self.delimiter = rng.choice(",;\t|")
        self.spell = float if self.is_workbook and rng.random() < 0.7 else rng.choice(NOTATIONS)
        pattern = rng.choice(["p{}", "{}", "00{}", "Lot {}, north", "é{}"])
        self.names = [pattern.format(k + 1) for k in range(rng.randint(3, 9))]
        highest, places = rng.choice([9, 3000, 10**7]), rng.choice([0, 2])
        self.profits, self.weights = (
            [Decimal(rng.randint(1, highest)).scaleb(-places) for _ in self.names] for _ in range(2)
        )
        self.capacity = sum(self.weights[1:])
        self.pairs, self.to_be_named = set(), []

    def some_pairs(self):
        pairs = self.rng.sample(list(combinations(range(len(self.names)), 2)), self.rng.randint(1, 3))
        self.pairs |= set(pairs)
        return pairs

    def columns(self):
        rng, names = self.rng, self.names
        columns = {
            "Name": names,
            "profit": map(self.spell, self.profits),
            "WEIGHT (t)": map(self.spell, self.weights),
        }
        if rng.random() < 0.4:
            labels = [rng.choice(["x", "y", ""]) for _ in names]
            self.pairs |= {
                (i, j) for i, j in combinations(range(len(names)), 2) if labels[i] == labels[j] != ""
            }
            columns[rng.choice(["group", "group_id", "Gruppe", "Group name"])] = labels
        if rng.random() < 0.4:
            pairs = self.some_pairs()
            lists = ["; ".join(names[j] for i, j in pairs if i == item) for item in range(len(names))]
            foreign = [] if names[0].isdigit() else ["ei yhdessä"]
            columns[rng.choice(["conflicts", "Excludes", "conflitos", *foreign])] = lists
        for heading in rng.sample(["note", "owner", "year", "product group"], rng.randint(0, 2)):
            columns[heading] = [rng.choice(["ok", "late", "2027"]) for _ in names]
            self.to_be_named.append(repr(heading))
        return dict(rng.sample([(heading, list(cells)) for heading, cells in columns.items()], len(columns)))

    def item_rows(self):
        rng, columns, n = self.rng, self.columns(), len(self.names)
        rows = [list(row) for row in zip(*columns.values(), strict=True)]

        def total(label, start, stop):
            sums = [sum(values[start:stop]) for values in (self.profits, self.weights)]
            if sums[0] % 1:
                sums[0] += rng.choice([0, Decimal("0.01")])
            cells = {"Name": label, "profit": self.spell(sums[0]), "WEIGHT (t)": self.spell(sums[1])}
            self.to_be_named.append(label)
            return [cells.get(heading, "") for heading in columns]

        if rng.random() < 0.3:
            cut, label = rng.randint(1, n - 1), rng.choice(["Subtotal", "Zwischensumme", "Region total"])
            rows = [*rows[:cut], total(label, 0, cut), *rows[cut:], total(label, cut, n)]
        if rng.random() < 0.5:
            rows.insert(
                rng.choice([0, len(rows)]), total(rng.choice(["Total", "Gesamt", "合計", "Sum:"]), 0, n)
            )
        above = [
            rng.choice([["capacity", self.spell(self.capacity)], [f"Capacity: {self.spell(self.capacity)}"]])
        ]
        if not self.is_workbook and rng.random() < 0.5:  # Typed by hand, without quotation marks.
            above = [self.delimiter.join(above[0]).split(self.delimiter)]
        if rng.random() < 0.3:
            above.insert(0, ["Draft plan"])
            self.to_be_named.append("Draft plan")
        return [*above, list(columns), *rows]

    def pair_rows(self):
        header = self.rng.choice([[], [["first", "second"]]])
        return header + [[self.names[i], self.names[j]] for i, j in self.some_pairs()]

    def read(self, folder):
        rng = self.rng
        if not self.is_workbook:
            conflicts = (
                write_csv(folder / "c.csv", self.pair_rows(), self.delimiter) if rng.random() < 0.5 else None
            )
            return read_instance(
                write_csv(folder / "i.csv", self.item_rows(), self.delimiter), conflicts=conflicts
            )
        sheets = {"Plan": self.item_rows()}
        for name in rng.sample(["conflicts", "Exclusions", "Konflikte", "Sheet3"], rng.randint(0, 3)):
            sheets[name] = self.pair_rows()
        if rng.random() < 0.4:
            sheets["About"] = [["author", "me"], ["year", 2027]]
            self.to_be_named.append("'About'")
        return read_instance(
            write_workbook(folder / "p.xlsx", sheets, hidden=rng.sample(list(sheets)[1:], len(sheets) // 2))
        )


@pytest.mark.slow
def test_a_random_table_is_read_back_equal_or_refused_and_never_as_another(tmp_path, caplog):
    seeds, refused = range(300), 0
    for seed in seeds:
        plan = RandomPlan(seed)
        caplog.clear()
        try:
            instance = plan.read(tmp_path)
        except InputError as error:
            assert str(tmp_path) in str(error), seed
            refused += 1
            continue
        assert list(instance.names) == plan.names, seed
        assert [*map(instance.units.profit, instance.profits)] == plan.profits, seed
        assert [*map(instance.units.weight, instance.weights)] == plan.weights, seed
        assert instance.units.weight(instance.capacity) == plan.capacity, seed
        assert set(pairs_of(instance)) == plan.pairs, seed
        assert all(text in caplog.text for text in plan.to_be_named), seed
    assert refused < len(seeds) / 4  # Refusing everything would pass the rest of the test.
