import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from instances.best_known import read_best_known
from instances.collection import NamedInstance, iter_instances
from instances.conversions import from_frames, from_graph, from_matrix
from instances.errors import InputError
from instances.formats import read_instance
from instances.instance import Instance
from instances.options import ReadOptions
from instances.split import Profile, split

GRAPH = "c a path\np edge 4 2\nn 1 5\nn 2 2.5\nn 4 7\ne 1 2\nc between\ne 3 2\n"
SCALED = Instance([15, 20, 3], [10, 25, 1], 30, [(0, 2)])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "g.clq").write_bytes(text.encode(encoding))
        return read_instance(tmp_path / "g.clq", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        GRAPH,
        GRAPH.upper().replace("\n", " \r\n\r\n").replace(" ", "\t"),
        GRAPH.replace("edge", "col") + "e 2 1\ne 2 3",
        GRAPH.replace("4 2", "4 3") + "e 2 1",
    ],
)
def test_dimacs(read, text):
    instance = read(text, "utf-16", edges="conflicts")
    assert instance == Instance([50, 25, 10, 70], [1] * 4, 4, [(0, 1), (1, 2)])
    assert (instance.names, instance.units.profit_decimals) == (("1", "2", "3", "4"), 1)
    assert read(text, edges="compatible").conflicts.tolist() == [[0, 2], [0, 3], [1, 3], [2, 3]]


def test_a_capacity_counts_vertices_unless_they_have_weights(read):
    assert read("p edge 3 0\n", edges="conflicts", capacity=2) == Instance([1] * 3, [1] * 3, 2)
    assert read("p edge 2 0\nn 1 4 0.5\nn 2 6 3\n", edges="conflicts", capacity=3) == Instance(
        [4, 6], [5, 30], 30
    )


@pytest.mark.parametrize(
    ("text", "edges", "message"),
    [
        (GRAPH, None, "--edges conflicts .* --edges compatible"),
        (GRAPH, "friends", "edges cannot mean 'friends'"),
        (GRAPH.replace("e 3 2\n", ""), "compatible", "announces 2 edges, but there are 1"),
        (GRAPH.replace("e 3 2", "e 3 0"), "compatible", "line 8: vertex 0 is out of range"),
        (GRAPH.replace("e 3 2", "e 3"), "compatible", "line 8: expected 'e U V'"),
        (GRAPH.replace("e 3 2", "e 3 3"), "conflicts", "line 8: a vertex cannot be in conflict with itself"),
        (GRAPH.replace("n 4", "n 1"), "conflicts", "line 5: vertex 1 is described twice"),
        (GRAPH.replace("4 7", "4 7 -7"), "conflicts", "line 5: the weight -7 is negative"),
        ("p edge 2000000 0\n", "conflicts", "line 1: the header announces 2,000,000 vertices"),
        ("p edge 100000 0\n", "compatible", "line 1: .* 4,999,950,000 conflicts, above the limit"),
        ("1 0 5\n1\n1\n", "compatible", "only the edges of a graph"),
    ],
)
def test_bad_graphs(read, text, edges, message):
    with pytest.raises(InputError, match=message):
        read(text, edges=edges)


def test_graphs_of_one_size_are_not_siblings(caplog):
    graphs = [from_graph(nx.gnm_random_graph(12, 20, seed), edges="conflicts") for seed in range(6)]
    assert len(split([Profile.of(NamedInstance("g", None, "g", graph)) for graph in graphs])[1]) == 2
    assert not caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("family", ["auctions", "satellite"])
def test_the_families_from_applications(published_data, family):
    known, profiles = read_best_known(published_data / "real-optima.csv"), []
    options = ReadOptions.of(edges="compatible")
    for named in iter_instances(published_data / f"{family}.tar.xz", family=family, options=options):
        assert named.family == NamedInstance.of_file(named.name, named.instance).family == family
        assert known.lookup(named).value > named.instance.profits.max()
        profiles.append(Profile.of(named))
    if family == "auctions":
        train, held_out = ({profiles[k].name[3:5] for k in side} for side in split(profiles))
        assert (len(train), len(held_out), train & held_out) == (5, 2, set())


def test_frames():
    items = pd.DataFrame(
        {"Profit": [1.5, 2, 0.1 + 0.2], "Weight": np.float32([1, 2.5, 0.1])}, ["007", "b", 3]
    )
    for conflicts in (pd.DataFrame({"b": ["007"], "x": [3]}), [(3, "007")]):
        instance = from_frames(items, conflicts, capacity=3)
        assert (instance, instance.names) == (SCALED, ("007", "b", "3"))
    assert from_frames(items.assign(group=["g", None, "g"]), capacity=3) == SCALED
    with pytest.raises(InputError, match="conflicts, row 0: there is no item called 'x'"):
        from_frames(items, [("x", "y")], capacity=3)
    with pytest.raises(InputError, match="items, row 1: the profit is missing"):
        from_frames(items.assign(Profit=[1, None, 2]), capacity=3)
    with pytest.raises(InputError, match="'weight' is missing"):
        from_frames(items[["Profit"]], capacity=3)


def test_networkx():
    graph = nx.Graph([("a", "b"), ("b", "c")])
    nx.set_node_attributes(graph, {"a": 1, "b": 2.5, "c": 0.1}, "weight")
    with pytest.raises(InputError, match="profit='weight'"):
        from_graph(graph, edges="compatible")
    nx.set_node_attributes(graph, {"a": 1.5, "b": 2}, "profit")
    with pytest.raises(InputError, match="item 'c': the profit is missing"):
        from_graph(graph, edges="compatible", capacity=3)
    graph.nodes["c"]["profit"] = 0.3
    instance = from_graph(graph, edges="compatible", capacity=3)
    assert (instance, instance.names) == (SCALED, ("a", "b", "c"))
    assert from_graph(nx.complement(graph).to_directed(), edges="conflicts").conflicts.tolist() == [[0, 2]]


@pytest.mark.parametrize("kind", [list, np.array, sparse.csr_array, sparse.coo_matrix, pd.DataFrame])
def test_matrices(kind):
    values = {"profits": [1.5, 2, 0.3], "weights": np.array([1, 2.5, 0.1]), "capacity": 3}
    assert from_matrix(kind([[1, 0, 0], [0, 0, 0], [1, 0, 0]]), **values) == SCALED
    assert from_matrix(kind([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), **values, edges="compatible") == SCALED
    with pytest.raises(InputError, match="must be 3 by 3"):
        from_matrix(kind([[0, 1], [1, 0]]), **values)
