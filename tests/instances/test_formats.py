import codecs
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.errors import InputError
from instances.formats import FORMATS, read_instance, write_instance
from instances.instance import Instance
from instances.text import decode, read_text

SET_I = "4 2 120\n52 79 77 10\n42 69 67 5\n1 3\n2 4\n"
SET_II = (
    "param n := 4;\nparam c := 120\nparam : V : p w :=\n0 52 42\n1 79 69\n2 77 67\n3 10 5\n;\n"
    "\nset E :=\n0 2\n1 3\n;\n"
)
JSON = (
    '{"capacity": 120,\n"profits": [52, 79, 77, 10],\n"weights": [42, 69,\n67, 5],\n'
    '"conflicts": [\n[0, 2],\n[1, 3]]}\n'
)
TEXTS = {"set-I": SET_I, "set-II": SET_II, "json": JSON}
WAYS_TO_SAVE = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last line break": lambda text: text.rstrip().encode(),
    "one line": lambda text: text.replace("\n", " ").encode(),
    "upper case": lambda text: text.upper().encode(),
    "decimals": lambda text: text.replace("52", "52.0").replace("120", "1.2e+02").encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("formats") / "given"

    def read_content(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_instance(path)

    return read_content


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("name", TEXTS)
def test_files_read_alike_however_they_were_saved(read, tiny, name, way):
    assert read(WAYS_TO_SAVE[way](TEXTS[name])) == tiny


@pytest.mark.parametrize(
    "text",
    [
        "# café\n" + SET_I.replace("2 4", "4\u00a02 # reversed"),
        SET_I.replace("4 2 120", "4 3 120") + "3 1\n",
        "data;\n" + SET_II.replace("0 2\n1 3", "(0,2), (1,3)") + "end;\n",
        "param c := 120; param n := 4; param: V: w p := 3 42 52 2 69 79 1 67 77 0 5 10; set E := 3 1 2 0;",
        "// exported\n" + JSON,
        JSON.replace("{", '{"about": {"weights": "kg"}, '),
    ],
)
def test_other_spellings(read, tiny, text):
    assert read(text.encode("cp1252")) == tiny


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz"])
@pytest.mark.parametrize("name", FORMATS)
def test_round_trip(tmp_path, random_instance, name, suffix):
    path = tmp_path / f"instance{suffix}"
    for instance in (random_instance(1, 50, highest=10**16), Instance([0], [9], 0), Instance([], [], 1)):
        write_instance(instance, path, name)
        assert read_instance(path) == instance


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_a_large_file_reads_back_and_its_errors_keep_their_line(tmp_path, read, random_instance, name):
    instance = random_instance(2, n=600, density=0.5)
    write_instance(instance, tmp_path / "large", name)
    text = (tmp_path / "large").read_text()
    assert read(text) == instance
    spot = re.compile(r"(?<=\s)\d+").search(text, len(text) * 3 // 4)
    line = text.count("\n", 0, spot.start()) + 1
    for wrong in ("601", "-5", "x", "9" * 25):
        with pytest.raises(InputError, match=f"line {line}:"):
            read(text[: spot.start()] + wrong + text[spot.end() :])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty"),
        ("\nHello", 2, "not an instance"),
        (SET_I.replace("69", "-69"), 3, "weight -69 is negative"),
        (SET_I.replace("79", "7.5"), 2, "not a whole number"),
        (SET_I.replace("79", "1.000"), 2, "ambiguous"),
        (SET_I.replace("79", "7\09"), 2, "binary data"),
        (SET_I.replace("120", "-1"), 1, "capacity -1 is negative"),
        (SET_I.replace("1 3", "0 3"), 4, "item 0 is out of range: items are numbered from 1 to 4"),
        (SET_I.replace("2 4", "2 5"), 5, "item 5 is out of range"),
        (SET_I.replace("2 4", "2 2"), 5, "with itself"),
        (SET_I.replace("1 3", "1"), 4, "not a pair"),
        (SET_I.replace("4 2 120", "4 3 120"), 5, "ends after 2 conflicts"),
        (SET_I.replace("4 2 120", "4 1 120"), 5, "2 more number"),
        ("4 2 120\n52 79\n", 2, "ends within the profits"),
        ("1000000000000 2 120\n", 1, "1,000,000,000,000 items; the limit"),
        ("4 1000000000000 120\n", 1, "conflicts; the limit"),
        (SET_II.replace(":= 4", ":= 1000000000000"), 1, "items; the limit"),
        (SET_II.replace(":= 4", ":= 5"), 7, "announces 5 items, but the table has 4"),
        (SET_II.replace("120", "-1"), 2, "capacity -1 is negative"),
        (SET_II.replace("param c := 120\n", ""), 2, "expected 'param c :='"),
        (SET_II.replace("69", "-69"), 5, "weight -69 is negative"),
        (SET_II.replace("79 69", "79"), 5, "needs 3 numbers"),
        (SET_II.replace("2 77", "1 77"), 6, "item 1 is listed twice"),
        (SET_II.replace("3 10", "4 10"), 7, "item 4 is out of range"),
        (SET_II.replace("1 3", "1 4"), 12, "item 4 is out of range"),
        (SET_II.removesuffix(";\n"), 12, "truncated"),
        (SET_II + "0 1\n", 14, "more text"),
        (JSON.replace("67", "-67"), 4, "weights[2]: the weight -67 is negative"),
        (JSON.replace("79", "true"), 2, "true is not a whole number"),
        (JSON.replace("[1, 3]", "[1, 4]"), 7, "item 4 is out of range"),
        (JSON.replace("conflicts", "conflict"), 5, "Did you mean 'conflicts'?"),
        (JSON.replace("}", ', "conflicts": []}'), 7, "given twice"),
    ],
)
def test_errors_name_file_line_and_cause(read, text, line, cause):
    with pytest.raises(InputError, match=f"given, line {line}: .*{re.escape(cause)}"):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_anywhere_is_noticed(read, name):
    instance = Instance([3] * 12, [2] * 12, 10, [(item, other) for item in (0, 1) for other in range(2, 12)])
    text = "".join(FORMATS[name].render(instance)).rstrip()
    assert read(text) == instance
    for length in range(len(text)):
        with pytest.raises(InputError):
            read(text[:length])


@pytest.mark.slow
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    text=st.sampled_from(list(TEXTS.values())),
    start=st.integers(0, len(SET_II)),
    length=st.integers(0, 8),
    replacement=st.text('0123456789-+.e;:#,[]{}"( \n\u00a0\u0663', max_size=5),
)
def test_any_edit_gives_an_instance_or_an_error_that_names_the_file(read, text, start, length, replacement):
    try:
        assert isinstance(read(text[:start] + replacement + text[start + length :]), Instance)
    except InputError as error:
        assert "given" in str(error)


def test_unusable_paths_and_formats(tmp_path, tiny):
    for reader in (read_instance, read_text):
        with pytest.raises(InputError, match="absent: no such file"):
            reader(tmp_path / "absent")
        with pytest.raises(InputError, match="is a folder"):
            reader(tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        write_instance(tiny, tmp_path / "absent" / "file")
    with pytest.raises(InputError, match="Did you mean 'json'"):
        write_instance(tiny, tmp_path / "file", "jsn")


def test_decoding():
    assert decode("café\r\n".encode("cp1252"), "f") == "café\n"
    with pytest.raises(InputError, match="f: broken utf-16"):
        decode("abc".encode("utf-16")[:-1], "f")


def test_published_files_match_a_naive_reading(published_data):
    paths = sorted((published_data / "samples").glob("*/*"))
    assert paths
    for path in paths:
        text = path.read_text()
        numbers = [int(word) for word in re.findall(r"\d+", text)]
        n = numbers[0]
        if text.startswith("param"):
            capacity, table, ends = numbers[1], numbers[2 : 2 + 3 * n], numbers[2 + 3 * n :]
            profits, weights = table[1::3], table[2::3]
        else:
            capacity, profits, weights = numbers[2], numbers[3 : 3 + n], numbers[3 + n : 3 + 2 * n]
            ends = [end - 1 for end in numbers[3 + 2 * n :]]
        assert read_instance(path) == Instance(
            profits, weights, capacity, zip(ends[::2], ends[1::2], strict=True)
        )


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("予定表", "shift_jis"), ("ソフト", "shift_jis"), ("許功", "big5"), ('é\\"', "cp1252")],
)
def test_json_in_a_code_page(tmp_path, comment, encoding):
    text = f'{{"comment":"{comment}","profits":[1,2],"weights":[3,4],"capacity":5,"conflicts":[[0,1]]}}'
    (tmp_path / "x.json").write_bytes(text.encode(encoding))
    assert read_instance(tmp_path / "x.json") == Instance([1, 2], [3, 4], 5, [(0, 1)])


@pytest.mark.parametrize(
    "text",
    [
        '{"profits": ["1", 2], "weights": [" 3", "4.0"], "capacity": "5", "conflicts": [["0", "1"]]}',
        '"2" "1" "5"\n"1" "2"\n"3" "4"\n"1" "2"\n',
    ],
)
def test_numbers_in_quotes(tmp_path, text):
    (tmp_path / "x").write_text(text)
    assert read_instance(tmp_path / "x") == Instance([1, 2], [3, 4], 5, [(0, 1)])
