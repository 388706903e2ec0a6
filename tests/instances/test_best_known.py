import csv

import pytest

from instances.best_known import Known, read_best_known
from instances.collection import NamedInstance, iter_instances
from instances.errors import InputError
from instances.instance import Instance
from instances.units import Units

SHARED_NAME = "BPPC_1_0_1.txt_0.1"
OURS = (
    "family,instance,best_known,upper_bound,tsbma\n"
    f"set-I,11I1,400,,\nC15,{SHARED_NAME},200,210,199\nSC,test_500_1000_r0.01-0.dat,300,299,300\n"
)
UPSTREAM = (
    "Path,Objective sense,Problem,Format,Dataset,Best known solution value,Best known bound,TSMA,"
    "Certificate path\n"
    "hifi2006/I11 - I20/11I1.txt,max,p,f,d,400,,,\n"
    f"bettinelli2017/C1/{SHARED_NAME},max,p,f,d,20,20,20,certificates/C1/x\n"
    f"bettinelli2017/C15/{SHARED_NAME},max,p,f,d,200,210,199,\n"
    "bettinelli2017/sparse_corr/test_500_1000_r0.01-0.dat,max,p,f,d,300,299,300,\n"
)


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "known.csv").write_bytes(text.encode(encoding))
        return read_best_known(tmp_path / "known.csv")

    return read


@pytest.fixture
def named(random_instance):
    def make(name, family=None, folder="data", seed=0):
        return NamedInstance(name, family, f"{folder}/{name}", random_instance(seed))

    return make


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        OURS,
        UPSTREAM,
        OURS.upper().replace(",", "\t"),
        OURS.replace(",", " , ").replace("200", "200.0").replace("210", "210.7"),
        "sep=;\r\nMy values\r\n"
        + OURS.replace(",", ";").replace("\n", "\r\n;;;;\r\n\r\n").replace("400", "400,00"),
    ],
)
def test_lookup_never_crosses_families(table, named, text, encoding):
    known = table(text, encoding)
    assert known.lookup(named("11I1.txt", "set-I")) == Known(400)
    assert known.lookup(named(SHARED_NAME, "C15")) == Known(200, 210, 199)
    assert known.lookup(named("test_500_1000_r0.01-0.dat", "SC")) == Known(300, None, 300)
    for other in (
        named(SHARED_NAME, "R15", "C15"),
        named(SHARED_NAME),
        named("11I1"),
        named("12I1", "set-I"),
    ):
        assert known.lookup(other) is None


def test_two_columns_are_enough_and_values_stay_exact(table, named):
    known = table("instance,best_known\na,9007199254740993\nb.json,\n")
    assert known.lookup(named("a.json")) == Known(9007199254740993)
    assert known.lookup(named("b.json")) is None


def test_decomposed_accents_wide_digits_and_a_total(table, named):
    known = table("family,instance,best_known\nmine,Mu\u0308ller,\uff11\uff12\nTotal,,12\n")
    assert known.lookup(named("Müller.json")) == Known(12)


def test_folders_and_labels_of_ones_own(table, named):
    known = table(f"family,instance,best_known\n,x/a,1\ny,a,2\nmine,b,3\nmine,{SHARED_NAME},4\n")
    assert known.lookup(named("a", folder="x", seed=1)) == Known(1)
    assert known.lookup(named("a", folder="y", seed=2)) == Known(2)
    assert known.lookup(named("a", folder="z")) is None
    assert known.lookup(named("b")) == Known(3)
    assert known.lookup(named(SHARED_NAME, "R15")) is None


def test_a_row_without_family_serves_one_instance(table, named):
    known = table(f"instance,best_known\n{SHARED_NAME},5\n")
    assert (
        known.lookup(named(SHARED_NAME, "C15")) == known.lookup(named(SHARED_NAME, "C15", "copy")) == Known(5)
    )
    with pytest.raises(InputError, match="line 2: the row fits two different instances"):
        known.lookup(named(SHARED_NAME, "R15", seed=1))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "holds no best-known value"),
        ("a,1\nb,many", "line 3: 'many' is not a plain number"),
        ("a,-1", "line 2: '-1' is not a plain number"),
        ("a,1.5", "line 2: the profit 1.5 is not a whole number"),
        ('a,"2,000"', "line 2: '2,000' is ambiguous"),
        ("a,2,000", "line 2: 3 cells under 2 headings"),
        ("a,1\na,2", "line 3: a has the value 2 here and 1 on line 2"),
        (",1", "line 2: a value has no instance name"),
        ('"a,1', "line 2: not valid CSV"),
    ],
)
def test_bad_tables(table, named, rows, message):
    with pytest.raises(InputError, match=f"known.csv.*{message}"):
        table(f"instance,best_known\n{rows}").lookup(named("a"))


def test_missing_columns_are_named(table):
    with pytest.raises(InputError, match="'instance' and 'best_known'"):
        table("instance,profit\na,1\n")


def test_published_files_find_their_rows_outside_their_folders(published_data, tmp_path):
    with (published_data / "best-known.csv").open() as stream:
        truth = {(row["family"], row["instance"]): int(row["best_known"]) for row in csv.DictReader(stream)}
    known = read_best_known(published_data / "best-known.csv")
    families = {"C15": "C15", "R15": "R15", "sparse_corr": "SC", "sparse_rand": "SR"}
    paths = sorted((published_data / "samples").glob("*/*"))
    assert paths
    for path in paths:
        (tmp_path / path.name).write_bytes(path.read_bytes())
        (moved,) = iter_instances([tmp_path / path.name])
        family = families.get(path.parent.name, "set-I")
        assert known.lookup(moved).value == truth[family, path.name.removesuffix(".txt")]


def test_the_greatest_value_of_several_files_counts(tmp_path, named):
    (tmp_path / "a.csv").write_text("instance,best_known,upper_bound,tsbma\nx,10,11,9\ny,5,7,\n")
    (tmp_path / "b.csv").write_text("instance,best_known,rsoa\nx,12,12\ny,4,4\nz,1,\n")
    known = read_best_known([tmp_path / "a.csv", tmp_path / "b.csv"])
    assert [known.lookup(named(name)) for name in "xyz"] == [
        Known(12, None, 9, 12),
        Known(5, 7, None, 4),
        Known(1),
    ]


def test_values_are_in_the_users_units(table):
    plan = NamedInstance("plan.xlsx", None, "plan.xlsx", Instance([1], [1], 1, units=Units(2)))
    assert table("instance;best_known;upper_bound\nplan;12,5;12,999\n").lookup(plan) == Known(1250, 1299)
    with pytest.raises(InputError, match=r"line 2: the profit 0\.1255 has more decimals"):
        table("instance,best_known\nplan,0.1255\n").lookup(plan)


def test_a_folder_of_ones_own_may_be_called_like_an_application(table, named):
    known = table("family,instance,best_known\nsatellite,monday,3\nsatellite,5.json,115\n")
    assert known.lookup(named("monday", folder="satellite")) == Known(3)
    assert known.lookup(named("5.json")) is None
