"""METIS graphs, plain knapsack files and set I are told apart, and other files are taken for none of them."""

import random
from itertools import combinations

import pytest

from instances.errors import InputError
from instances.formats import read_instance, set_i
from instances.instance import Instance

PATH = "4 3 10\n3 2\n8 1 3\n4 2 4\n2 3\n"
KNAPSACK = "3 10\n5 4\n6 7\n2 1\n"
TRIANGLE = "3 3\n2 3\n1 3\n1 2\n"


@pytest.fixture
def read(tmp_path):
    def read(text, name="given", **options):
        (tmp_path / name).write_text(text)
        return read_instance(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("code", ["", "0", "1", "001", "10", "010", "10 1", "11", "100", "101", "110", "111"])
def test_random_metis_graphs(read, caplog, code):
    sizes, weights, edge_weights = (digit == "1" for digit in code.partition(" ")[0].zfill(3))
    for seed in range(15):
        rng = random.Random(seed)
        n = rng.randint(1, 7)
        edges = [pair for pair in combinations(range(n), 2) if rng.random() < 0.4]
        profits = [rng.randint(1, 9) if weights else 1 for _ in range(n)]
        lines = [f"{n} {len(edges)} {code}"]
        for vertex in range(n):
            words = [3] * sizes + [profits[vertex]] * weights
            for edge in edges:
                words += [sum(edge) - vertex + 1, *[2] * edge_weights] if vertex in edge else []
            lines.append(" ".join(map(str, words)))
        lines.insert(rng.randint(0, n), "% 1 2 a comment")
        text = rng.choice([str, str.rstrip])("\n".join(lines) + "\n\n")
        assert read(text, edges="conflicts") == Instance(profits, [1] * n, n, edges), text
    assert ("edge weights" in caplog.text, "vertex sizes" in caplog.text) == (edge_weights, sizes)


def test_the_options_of_a_metis_graph(read):
    instance = read(PATH, edges="compatible", capacity=2)
    assert instance == Instance([3, 8, 4, 2], [1] * 4, 2, [(0, 2), (0, 3), (1, 3)])
    assert instance.names == ("1", "2", "3", "4")
    with pytest.raises(InputError, match="say what an edge of this graph means"):
        read(PATH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PATH.replace("4 3 10", "4 2 10"), "line 1: .* announces 2 edges, but there are 3"),
        (PATH.replace("4 2 4", "4 2 5"), "line 4: .* vertex 5 is out of range"),
        (PATH.replace("4 2 4", "4 2 3"), "line 4: .* vertex 3 lists itself"),
        (PATH.replace("4 2 4", "4 2 2"), "line 4: .* vertex 3 lists 2 twice"),
        (PATH.replace("4 2 4", "4 1 4"), "line 3: .* vertex 2 lists 3, but 3 does not list 2"),
        (PATH.removesuffix("2 3\n"), "line 4: .* announces 4 vertices, but there are 3 lines"),
        ("2 1 11\n5 2\n6 1 1\n", "line 2: .* too few numbers for the format code 11"),
        ("2 1 10 2\n5 1 2\n6 1 1\n", "has 2 weights"),
    ],
)
def test_bad_metis_graphs(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, edges="conflicts")


@pytest.mark.parametrize(
    "text",
    [KNAPSACK, KNAPSACK.replace("3 10", "# n, c\n3\n10\n"), KNAPSACK + "1 0 1", KNAPSACK.replace(" ", "\t")],
)
def test_plain_knapsack_files(read, text):
    assert read(text) == Instance([5, 6, 2], [4, 7, 1], 10)
    assert read(text, capacity=4).capacity == 4


def test_a_plain_knapsack_file_with_decimals_or_a_large_capacity(read):
    assert read("2 2.5\n0.125 1\n3 2\n") == Instance([125, 3000], [10, 20], 25)
    assert read("1 5000000000\n7 8\n") == Instance([7], [8], 5 * 10**9)


def test_a_file_that_is_valid_in_two_formats_is_never_guessed_in_silence(read, caplog):
    with pytest.raises(InputError, match="may be a plain knapsack file or a graph"):
        read(TRIANGLE)
    assert read(TRIANGLE, capacity=3) == Instance([2, 1, 1], [3, 3, 2], 3)
    assert len(read(TRIANGLE, edges="conflicts").conflicts) == 3
    both = "3 1 110\n5 6 2\n3 4 1\n1 2\n"
    assert read(both) == Instance([5, 6, 2], [3, 4, 1], 110, [(0, 1)])
    assert "If it is a METIS graph, give --edges" in caplog.text
    assert read(both, edges="conflicts") == Instance([6, 4, 2], [1, 1, 1], 3, [(0, 1)])


@pytest.mark.parametrize("edges", [None, "conflicts"])
@pytest.mark.parametrize(
    "text",
    [
        "5 3\n1 2\n2 3\n4 5\n",
        "4 5 9\n1 2\n2 3\n3 4\n1 4\n1 3\n",
        "3 2 10\n1 2 5\n2 3 4\n",
        "3\n1 5 4\n2 6 7\n3 2 1\n10\n",
        "6 10 3800\n100 600 1200 2400 500 2000\n8 12 13 64 22 41\n8 12 13 75 22 41\n",
        "1 2 3 4\n5 6 7 8\n",
        KNAPSACK + "1 2\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n1 2\n",
    ],
)
def test_an_unknown_format_is_not_called_truncated(read, text, edges):
    with pytest.raises(InputError, match=r"given, line \d+: ") as refusal:
        read(text, edges=edges)
    assert "truncated" not in str(refusal.value).rpartition("given")[2]


@pytest.mark.parametrize("share", [0.05, 0.15, 0.5, 0.9])
def test_a_truncated_file_of_set_i_still_is(read, random_instance, share):
    text = "".join(set_i.render(random_instance(0, n=45)))
    with pytest.raises(InputError, match="It is truncated"):
        read(text[: int(share * len(text))])
