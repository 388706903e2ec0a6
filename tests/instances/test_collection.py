import gzip
import io
import shutil
import tarfile
import zipfile

import numpy as np
import pytest

from instances import archives
from instances.collection import iter_instances
from instances.errors import InputError
from instances.formats import read_instance, write_instance
from instances.instance import Instance

CLASS_NAME = "BPPC_5_0_1.txt_0.1"


def class_five(capacity, correlated):
    weights = np.arange(250, 310)
    return Instance(weights + 10 if correlated else weights % 100, weights, capacity)


def put(instance, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_instance(instance, path, "set-II")
    return path


def names(paths, **options):
    return [named.name for named in iter_instances(paths, **options)]


@pytest.fixture
def folder(tmp_path, random_instance):
    root = tmp_path / "mine [1]"
    for seed, name in enumerate(["a10", "a2.gz", "deeper/b"]):
        put(random_instance(seed), root / name)
    (root / "__MACOSX").mkdir()
    strays = {
        "README": b"3 instances of mine\n",
        ".DS_Store": b"\0\0\0\1Bud1",
        "__MACOSX/a10": b"1 2 3",
        "best.csv": b"instance,best_known\na10,5\n",
        "tuned.json": b'{"format_version": 1, "params": {"weights": [1]}}',
        "picture.png": b"\x89PNG\r\n\x1a\n\0\0",
        "empty": b"",
    }
    for name, content in strays.items():
        (root / name).write_bytes(content)
    return root


@pytest.fixture
def tree(tmp_path):
    root = tmp_path / "tree"
    put(class_five(15000, True), root / "set II" / "C15" / CLASS_NAME)
    put(class_five(1000, True), root / "set II" / "C1" / CLASS_NAME)
    (root / "set II" / "R15").mkdir()
    (root / "set II" / "R15" / CLASS_NAME).write_text("param n := 60;")
    return root


def archived(folder, kind):
    return shutil.make_archive(str(folder.parent / "packed"), kind, folder.parent, folder.name)


@pytest.mark.parametrize("kind", [None, "zip", "tar", "gztar", "bztar", "xztar"])
def test_stray_files_are_skipped_and_reported(folder, random_instance, kind):
    skipped = []
    found = list(iter_instances([archived(folder, kind) if kind else folder], on_skip=skipped.append))
    expected = {"a10": random_instance(0), "a2": random_instance(1), "b": random_instance(2)}
    assert {named.name: named.instance for named in found} == expected
    assert len(skipped) == 7
    assert any(message.endswith("mine [1]/README: not an instance") for message in skipped)


def test_order_globs_overlaps_and_link_cycles(folder, monkeypatch):
    (folder / "deeper" / "loop").symlink_to(folder)
    assert names([folder, folder / "a10"]) == ["a2", "a10", "b"]
    (folder / "deeper" / "loop").unlink()
    monkeypatch.chdir(folder)
    assert names(".") == names("**") == names("../*") == ["a2", "a10", "b"]
    assert names(["a*"]) == ["a2", "a10"]
    assert names(["README", "a10"]) == ["a10"]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("absent", "no such file or folder"),
        ("z*", "no file matches"),
        ("README", "line 1: not an instance"),
        ("*.csv", "no instances found"),
    ],
)
def test_finding_nothing_is_an_error(folder, monkeypatch, path, message):
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match=message):
        names([path])


@pytest.mark.parametrize(("name", "content"), [("cut", "4 2 120\n52 79\n"), ("7I3", "")])
def test_a_broken_instance_is_not_skipped(folder, name, content):
    (folder / name).write_text(content)
    for path in (folder, archived(folder, "zip")):
        with pytest.raises(InputError, match=f"/{name}, line"):
            names([path])


@pytest.mark.parametrize("kind", [None, "zip", "xztar"])
def test_a_published_tree_gives_one_family_without_parsing_the_others(tree, kind):
    path = archived(tree, kind) if kind else tree
    for family, capacity in (("C15", 15000), ("c1", 1000)):
        (named,) = iter_instances([path], family=family)
        assert (named.family, named.instance.capacity) == (family.upper(), capacity)
    with pytest.raises(InputError, match="no instances of SC, only of C1, C15, R15"):
        names([path], family="SC")


def test_any_other_folder_gives_all_its_instances(tree, folder, tiny):
    put(tiny, folder / "R1" / "c")
    assert names([folder], family="SC") == ["c", "a2", "a10", "b"]
    assert names([tree / "set II" / "C15"], family="SC") == [CLASS_NAME]


@pytest.mark.parametrize(
    ("where", "capacity", "correlated", "family"),
    [
        (f"x/{CLASS_NAME}", 15000, True, "C15"),
        (f"x/{CLASS_NAME}.xz", 3000, False, "R3"),
        (f"C15/{CLASS_NAME}", 15000, False, "R15"),
        (f"x/{CLASS_NAME}", 1234, True, None),
        ("x/test_60_1000_r0.01-0.dat", 1000, True, "SC"),
        ("sparse_rand/renamed", 1000, False, "SR"),
        ("x/1I1", 1800, True, None),
    ],
)
def test_family_comes_from_content_or_folder(tmp_path, where, capacity, correlated, family):
    (named,) = iter_instances([put(class_five(capacity, correlated), tmp_path / where)])
    assert named.family == family


def test_archives_within_archives(tmp_path, tiny, folder):
    outer = tmp_path / "download.zip"
    with zipfile.ZipFile(outer, "w") as archive:
        archive.write(archived(folder, "gztar"), "one.tar.gz")
        archive.write(archived(folder, "zip"), "two.zip")
    assert sorted(names([outer])) == ["a10", "a10", "a2", "a2", "b", "b"]
    with pytest.raises(InputError, match="several instances"):
        read_instance(outer)
    assert read_instance(archived(put(tiny, tmp_path / "single" / "a").parent, "zip")) == tiny


@pytest.mark.parametrize("kind", ["zip", "gztar", "bztar", "xztar"])
def test_a_truncated_archive_is_an_error(tmp_path, folder, kind):
    with open(archived(folder, kind), "rb") as stream:  # noqa: PTH123
        data = stream.read()
    for length in (len(data) // 2, len(data) - 4):
        (tmp_path / "cut").write_bytes(data[:length])
        with pytest.raises(InputError, match="damaged or truncated"):
            names([tmp_path / "cut"])


def test_a_tar_cut_between_members_is_an_error(tmp_path, folder):
    with tarfile.open(archived(folder, "tar")) as archive:
        boundary = archive.getmembers()[-1].offset
    (tmp_path / "cut").write_bytes((tmp_path / "packed.tar").read_bytes()[:boundary])
    with pytest.raises(InputError, match="damaged or truncated"):
        names([tmp_path / "cut"])


def test_decompression_bombs_are_refused(tmp_path):
    path = tmp_path / "bomb"
    blanks = gzip.compress(b" " * 2**22) * 2500
    for header, message in ((b"4 2 120", "decompression bomb"), (b"1000000000000 2 120", "the limit is")):
        path.write_bytes(gzip.compress(header) + blanks)
        with pytest.raises(InputError, match=message):
            read_instance(path)
    for kind, size, message in (
        (tarfile.REGTYPE, 2**32, "larger than the limit"),
        (tarfile.REGTYPE, 2**28, "decompression bomb"),
        (tarfile.GNUTYPE_LONGNAME, 2**32, "a header of"),
    ):
        entry = tarfile.TarInfo("large")
        entry.type, entry.size = kind, size
        path.write_bytes(gzip.compress(entry.tobuf()) + blanks)
        with pytest.raises(InputError, match=message):
            names([path])
    nested = b"1 0 1 1 1"
    for _ in range(9):
        nested = gzip.compress(nested)
    path.write_bytes(nested)
    with pytest.raises(InputError, match="nested"):
        read_instance(path)


def test_the_size_limit_holds_for_a_stream_of_unknown_length(monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        archives.Member("stream", b"", io.BytesIO(bytes(101))).read()
