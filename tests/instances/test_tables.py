import io
import shutil
import zipfile
from decimal import Decimal

import pytest
from openpyxl import Workbook

from instances.collection import iter_instances
from instances.errors import InputError
from instances.formats import read_instance, write_instance
from instances.instance import Instance
from instances.options import ReadOptions
from instances.packing import pack, unpack
from instances.units import Units

ITEMS = "name,profit,weight\n007,10.5,1.25\nMüller,8,2\nNA,0.1,0.5\n7,3,1\n"
CONFLICTS = "a,b\n007,Müller\n7,NA\n"
EXPECTED = Instance([105, 80, 1, 30], [125, 200, 50, 100], 350, [(0, 1), (2, 3)])
NAMES = ("007", "Müller", "NA", "7")
ITEM_ROWS = [
    ["Name", "Profit", "Weight"],
    ["007", 10.5, 1.25],
    ["Müller", 8, 2],
    ["NA", 0.3 - 0.2, 0.5],
    [7, 3, 1],
]
CONFLICT_ROWS = [["first", "second"], ["007", "Müller"], [7, "NA"]]


def assert_expected(instance):
    assert (instance, instance.names, instance.units) == (EXPECTED, NAMES, Units(1, 2))


@pytest.fixture
def read(tmp_path):
    def read(items=ITEMS, conflicts="", encoding="utf-8", capacity="3.5"):
        (tmp_path / "i.csv").write_bytes(items.encode(encoding))
        (tmp_path / "c.csv").write_bytes(conflicts.encode(encoding))
        return read_instance(tmp_path / "i.csv", conflicts=tmp_path / "c.csv", capacity=capacity)

    return read


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: "sep=;\r\n" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n;;\r\n\r\n"),
        lambda text: "Plan for 2027, draft\n\n" + text.replace(",", "\t"),
        lambda text: text.replace(",", " , ").replace("\n", ",,\n"),
        lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
        lambda text: "".join(f"{k or ''},{line}\n" for k, line in enumerate(text.splitlines())),
        lambda text: text.replace("name,profit,weight", "NAME,Profit (k€),Weights [t]").replace("a,b\n", ""),
        lambda text: text + text.partition("\n")[0] + ("\nTotal,21.6,4.75\n" if "profit" in text else "\n"),
    ],
)
def test_files_as_people_save_them(read, saved, encoding):
    assert_expected(read(saved(ITEMS), saved(CONFLICTS), encoding))


def test_further_columns_and_any_order(read):
    items = "weight,note,profit,name\n1.25,,10.5,007\n2,x,8,Müller\n0.5,,0.1,NA\n1,,3,7\n"
    assert_expected(read(items, 'why,Projekt,Gegner\n"site,\nstaff",007,Müller\n,7,NA\n'))


def test_the_header_that_pandas_writes_is_no_conflict(read):
    instance = read("name,profit,weight\n0,1,1\n1,1,1\n2,1,1\n", ",0,1\n0,1,2\n")
    assert instance.conflicts.tolist() == [[1, 2]]


def test_names_in_shift_jis(read):
    assert read("name,profit,weight\n表ソフト,1,1\n", encoding="shift_jis").names == ("表ソフト",)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], ["1.234", "0.5"]),
        (["1.234", "2.500,75"], ["1234", "2500.75"]),
        (["1,234", "1,000,000"], ["1234", "1000000"]),
        (["1 234,5", "€ 2", "1e-3"], ["1234.5", "2", "0.001"]),
        (["\uff11\uff12\uff0e\uff15"], ["12.5"]),
        (["9007199254740993.1", "0.20"], ["9007199254740993.1", "0.2"]),
    ],
)
def test_numbers_are_read_exactly(read, cells, values):
    instance = read("name;profit;weight\n" + "".join(f"n{k};{cell};1\n" for k, cell in enumerate(cells)))
    assert [instance.units.profit(profit) for profit in instance.profits] == [*map(Decimal, values)]


def test_groups_allow_one_item_each(read):
    instance = read("name,profit,weight,Group\na,1,1,x\nb,1,1,\nc,1,1,x\nd,1,1,x\ne,1,1,\nf,1,1,y\n", "b,f\n")
    assert instance.conflicts.tolist() == [[0, 2], [0, 3], [1, 5], [2, 3]]


@pytest.mark.parametrize(
    ("items", "conflicts", "message"),
    [
        (ITEMS + "\n007,1,1\n", "", "i.csv, line 7: the name '007' is repeated; it is also in line 2"),
        (ITEMS + ",1,1\n", "", "line 6: the name is missing"),
        (ITEMS + "x,,1\n", "", "line 6: the profit is missing"),
        (ITEMS + "x,1,-2\n", "", "line 6: the weight -2 is negative"),
        (ITEMS + "x,5%,1\n", "", "line 6: the profit '5%' is not a number"),
        (ITEMS + "x,1,5,2\n", "", "line 6: 4 cells under 3 headings"),
        ("name,profit,weight\nx,1e-19,1\n", "", "line 2: the profit 1E-19 has 19 decimals"),
        (ITEMS + '"x,1,1\ny,1,1\n', "", "line 6: not valid CSV"),
        ("name;profit;weight\na;1,234;1\n", "", "line 2: the profit '1,234' is ambiguous"),
        ("name;profit;weight\na;1.234;1,5\n", "", "line 2: the profit '1.234' is ambiguous"),
        ("name,profit,weight,Profit\na,1,1,2\n", "", "line 1: there are two columns called 'profit'"),
        ("name,profit,cost\na,1,1\n", "", "line 1: .* 'weight' is missing"),
        *(
            (f"name,profit,weight,group\na,1,1,old mill\nb,1,1,{label}\n", "", "line 3: .* beside 'old mill'")
            for label in ("Old Mill", "old mill.", "old\xa0mill", "old  mill", "\uff4fld mill")
        ),
        ("name,profit,weight,group\na,1,1,n/a\n", "", "line 2: the group 'n/a' is ambiguous"),
        (
            ITEMS,
            CONFLICTS + "7,Muller\n",
            "c.csv, line 4: there is no item called 'Muller'. Did you mean 'Müller'",
        ),
        (ITEMS, "07,NA\n", "line 1: there is no item called '07'"),
        (ITEMS, "a,b\nx,y\n7,NA\n", "line 2: there is no item called 'x'"),
        (ITEMS, CONFLICTS + "7,7\n", "line 4: '7' cannot be in conflict with itself"),
        (ITEMS, CONFLICTS + "7\n", "line 4: a conflict is two names"),
        (ITEMS, "7,NA,007\n", "line 1: a conflict is two names"),
        (ITEMS, "a,b,c\n7,NA,007\n", "line 1: 3 columns hold names"),
        (ITEMS, "a,b,c\n7,NA\n7,007\n7,NA,007\n", "line 4: a conflict is two names"),
    ],
)
def test_errors_name_the_row(read, items, conflicts, message):
    with pytest.raises(InputError, match=message):
        read(items, conflicts)


def test_where_the_capacity_comes_from(read):
    assert_expected(read("Capacity:,3.5\n" + ITEMS, CONFLICTS, capacity=None))
    assert_expected(read("capacity,9\n" + ITEMS, CONFLICTS, capacity="3,5"))
    assert read("name,profit,weight,capacity\na,1,1,4\nb,1,1,\n", capacity=None).capacity == 4
    with pytest.raises(InputError, match="line 3: the capacity is 5 here and 4 before"):
        read("name,profit,weight,capacity\na,1,1,4\nb,1,1,5\n", capacity=None)
    with pytest.raises(InputError, match="the capacity is missing"):
        read(capacity=None)


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="line 2: this group has 8,000 items"):
        read("name,profit,weight,group\n" + "".join(f"{k},1,1,g\n" for k in range(8000)))
    monkeypatch.setattr("instances.tables.conflicts.MAX_CONFLICTS", 1)
    with pytest.raises(InputError, match="line 3: the conflicts pass the limit"):
        read(ITEMS, CONFLICTS)
    monkeypatch.setattr("instances.tables.items.MAX_ITEMS", 3)
    with pytest.raises(InputError, match="line 5: the items pass the limit"):
        read()


def test_names_and_units_survive_packing_and_json(read, tmp_path):
    instance = read(ITEMS, CONFLICTS)
    assert_expected(unpack(pack(instance)))
    write_instance(instance, tmp_path / "copy.json")
    assert_expected(read_instance(tmp_path / "copy.json"))
    assert instance.fingerprint == EXPECTED.fingerprint
    assert pack(instance.anonymous()) == pack(EXPECTED)
    with pytest.raises(InputError, match="damaged"):
        unpack(pack(instance)[:-1])


def test_workbooks(tmp_path):
    path = tmp_path / "plan.xlsx"
    workbook(
        path,
        Notes=[["By", "me"]],
        Sheet2=CONFLICT_ROWS,
        Projects=[["Plan"], [], *ITEM_ROWS],
        S=[["Capacity"], [3.5]],
    )
    assert_expected(read_instance(path))
    workbook(path, items=ITEM_ROWS, conflicts=[*CONFLICT_ROWS, [], ["x", 7]])
    with pytest.raises(InputError, match="sheet 'conflicts', row 5: there is no item called 'x'"):
        read_instance(path, capacity=1)
    workbook(path, A=ITEM_ROWS, B=ITEM_ROWS)
    with pytest.raises(InputError, match="'A' and 'B' may both hold the items"):
        read_instance(path, capacity=1)


def test_a_merged_group_label_counts_for_each_row(tmp_path):
    path = tmp_path / "plan.xlsx"
    book = workbook(
        path, items=[["group", *ITEM_ROWS[0]], ["g", "a", 1, 1], [None, "b", 1, 1], [None, "c", 1, 1]]
    )
    book["items"].merge_cells("A2:A3")
    book.save(path)
    assert read_instance(path, capacity=2).conflicts.tolist() == [[0, 1]]


def test_workbooks_that_would_not_fit_in_memory(tmp_path):
    path = tmp_path / "plan.xlsx"
    book = workbook(path, items=ITEM_ROWS)
    clean = path.read_bytes()
    book["items"]["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="the sheets span 17,179,869,184 cells"):
        read_instance(path, capacity=1)
    uses = b'<sheetData><row r="1">' + b'<c r="A1" t="s"><v>0</v></c>' * 1000 + b'<c r="A1000"><v>1</v></c>'
    for parts, message in (
        ({"xl/filler.xml": b" " * (40 << 20)}, "decompression bomb"),
        (
            {"xl/more.xml": uses, "xl/more/sharedStrings.xml": b"<si><t>" + b"x" * 10**6},
            "larger than the limit",
        ),
    ):
        buffer = io.BytesIO(clean)
        with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
        path.write_bytes(buffer.getvalue())
        with pytest.raises(InputError, match=message):
            read_instance(path, capacity=1)
    path.write_bytes(clean[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_instance(path, capacity=1)


@pytest.mark.parametrize("archive", [None, "zip", "gztar"])
def test_a_folder_pairs_its_tables_by_name(tmp_path, archive):
    folder = tmp_path / "family"
    (folder / "c").mkdir(parents=True)
    for items, conflicts in (("a-items", "A_Conflicts"), ("b", "b.conflicts"), ("c/items", "c/conflicts")):
        (folder / f"{items}.csv").write_text(ITEMS, "utf-8")
        (folder / f"{conflicts}.csv").write_text(CONFLICTS, "utf-8")
    workbook(folder / "d with conflicts.xlsx", items=ITEM_ROWS, conflicts=CONFLICT_ROWS)
    (folder / "solution.csv").write_text(ITEMS, "utf-8")
    source, skipped = shutil.make_archive(tmp_path / "packed", archive, folder) if archive else folder, []
    found = list(iter_instances(source, options=ReadOptions.of(capacity=3.5), on_skip=skipped.append))
    assert sorted(named.name for named in found) == [
        "a-items.csv",
        "b.csv",
        "c/items.csv",
        "d with conflicts.xlsx",
    ]
    for named in found:
        assert_expected(named.instance)
    assert ["solution.csv: an items table without" in line for line in skipped] == [True]


def test_a_table_named_alone_reads_no_other_file_but_points_to_it(tmp_path, caplog):
    (tmp_path / "items.csv").write_text(ITEMS, "utf-8")
    (tmp_path / "conflicts.csv").write_text(CONFLICTS, "utf-8")
    assert not len(read_instance(tmp_path / "items.csv", capacity=1).conflicts)
    assert "add --conflicts" in caplog.text
