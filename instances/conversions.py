"""Build instances from data frames, networkx graphs and matrices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from instances.decimals import Number, parse_number, scaled_instance
from instances.errors import InputError
from instances.instance import Instance
from instances.limits import MAX_CONFLICTS
from instances.options import EDGES_REQUIRED, Capacity, Edges, ReadOptions
from instances.pairs import complement, sorted_pairs
from instances.tables.conflicts import read_conflicts
from instances.tables.items import find_header, missing_column, read_items
from instances.tables.reading import Sources, assemble, conflicts_in
from instances.tables.table import Row, Table, heading_of

if TYPE_CHECKING:
    import pandas as pd

_HEADER_ROW = -1


def from_frames(
    items: "pd.DataFrame",
    conflicts: "pd.DataFrame | Iterable[Sequence[Any]] | Mapping[Any, Any] | None" = None,
    *,
    capacity: Capacity | None = None,
) -> Instance:
    """Build an instance from pandas data frames.

    Args:
        items: A frame with the columns name, profit and weight, in any letter case, and optionally
            group or conflicts. Without a name column, the index gives the names. Other columns are
            named in a warning, or refused if they look like a constraint.
        conflicts: A frame with two columns of names, a list of pairs of names, or a mapping from a name
            to the names that it excludes.
        capacity: The capacity, in the units of the weights. It may instead be a column of ``items``.

    Returns:
        The instance, with the items' names.

    Raises:
        InputError: A column or the capacity is missing, a value is invalid, or a conflict names an
            unknown item. The message counts rows from 0, as ``iloc`` does.

    Example:
        >>> items = pd.DataFrame({"name": ["a", "b"], "profit": [5.2, 7.9], "weight": [4, 6]})
        >>> tuner.from_frames(items, [("a", "b")], capacity=12)
        <Instance: 2 items, capacity 12, 1 conflicts>
    """
    import pandas as pd

    if not isinstance(items, pd.DataFrame):
        raise InputError(f"items: expected a data frame, not {items!r:.60}.")
    if "name" not in map(heading_of, items.columns):
        items = items.assign(name=items.index)
    table = _table(items, "items")
    header = find_header(table)
    if header is None or header[0] != _HEADER_ROW:
        missing = (missing_column([table]) or "").rpartition("; ")[2]
        raise InputError(f"items: the frame needs the columns profit and weight. {missing}".strip())
    read = read_items(table)
    sources: Sources = []
    if isinstance(conflicts, str) or hasattr(conflicts, "__fspath__"):
        sources = conflicts_in(conflicts, read)  # type: ignore[arg-type]
    elif conflicts is not None:
        frame = _conflicts_frame(conflicts)
        headings = [str(column).strip() or "unnamed" for column in frame.columns]
        if len(frame):
            pairs = read_conflicts(_table(frame, "conflicts"), read.positions, (_HEADER_ROW, headings))
            sources = [("conflicts", pairs)]
    return assemble(read, sources, ReadOptions.of(capacity=capacity))


def from_graph(
    graph: Any,
    *,
    edges: Edges,
    capacity: Capacity | None = None,
    profit: str = "profit",
    weight: str = "weight",
) -> Instance:
    """Build an instance from a networkx graph, with one item for each node.

    Args:
        graph: A directed or undirected graph. If no node has a profit, each profit is 1, and likewise
            for weights.
        edges: What an edge means: "conflicts" (independent set) or "compatible" (clique).
        capacity: The capacity, in the units of the weights. By default it is the graph's attribute
            ``capacity``, and without that all items fit.
        profit: The node attribute that holds the profit.
        weight: The node attribute that holds the weight.

    Returns:
        The instance, whose items are named after the nodes.

    Raises:
        InputError: ``edges`` is invalid, an attribute is missing or not a number, or a node is in
            conflict with itself.

    Example:
        >>> tuner.from_graph(nx.petersen_graph(), edges="conflicts")
        <Instance: 10 items, capacity 10, 15 conflicts>
    """
    if not is_graph(graph):
        raise InputError(f"graph: expected a networkx graph, not {graph!r:.60}.")
    options = ReadOptions.of(
        capacity=graph.graph.get("capacity") if capacity is None else capacity, edges=edges
    )
    if options.edges is None:
        raise InputError(EDGES_REQUIRED)
    nodes = list(graph.nodes)
    profits, weights = ([graph.nodes[node].get(key) for node in nodes] for key in (profit, weight))
    has_profits, has_weights = (any(value is not None for value in values) for values in (profits, weights))
    if nodes and not has_profits and (profit != "profit" or (has_weights and options.capacity is None)):
        # In networkx a node's "weight" is often what a clique or an independent set maximises.
        raise InputError(
            f"no node has the attribute {profit!r}. Name the one to maximise, as in profit={weight!r}."
        )
    if nodes and not has_weights and weight != "weight":
        raise InputError(f"no node has the attribute {weight!r}.")
    position = {node: k for k, node in enumerate(nodes)}
    pairs = np.array([(position[u], position[v]) for u, v in graph.edges()], np.int32).reshape(-1, 2)
    return _graph_instance(
        profits if has_profits else [1] * len(nodes),
        weights if has_weights else [1] * len(nodes),
        pairs,
        [str(node) for node in nodes],
        options,
    )


def from_matrix(
    matrix: Any,
    *,
    profits: Iterable[Any],
    weights: Iterable[Any] | None = None,
    capacity: Capacity | None = None,
    edges: Edges = "conflicts",
    names: Iterable[Any] | None = None,
) -> Instance:
    """Build an instance from the adjacency matrix of its conflict graph.

    Args:
        matrix: A square numpy array, nested list, data frame or scipy sparse matrix. A nonzero entry
            on either side of the diagonal joins two items. The diagonal is ignored.
        profits: One profit for each row.
        weights: One weight for each row. By default each is 1.
        capacity: The capacity, in the units of the weights. By default all items fit.
        edges: "compatible" if the matrix marks the pairs that may be chosen together.
        names: One name for each row. By default, the index of a data frame.

    Returns:
        The instance, with the items in the order of the rows.

    Raises:
        InputError: The matrix is not square, has missing values or does not match the profits, or a
            profit or weight is invalid.

    Example:
        >>> tuner.from_matrix([[0, 1], [1, 0]], profits=[3, 4], weights=[1, 2], capacity=2)
        <Instance: 2 items, capacity 2, 1 conflicts>
    """
    profits = list(profits)
    weights = [1] * len(profits) if weights is None else list(weights)
    if hasattr(matrix, "columns"):
        if set(matrix.columns) == set(matrix.index):
            matrix = matrix[list(matrix.index)]
        names = matrix.index if names is None else names
    named = None if names is None else [str(name) for name in names]
    pairs = _nonzero_pairs(matrix, len(profits))
    return _graph_instance(profits, weights, pairs, named, ReadOptions.of(capacity=capacity, edges=edges))


def is_frame(given: object) -> bool:
    """Return whether the object is a data frame, without importing pandas."""
    return hasattr(given, "columns") and hasattr(given, "iloc")


def is_graph(given: object) -> bool:
    """Return whether the object is a networkx graph, without importing networkx."""
    return all(hasattr(given, name) for name in ("nodes", "edges", "graph"))


def as_instance(given: object, options: ReadOptions) -> Instance | None:
    """Convert an ``Instance``, a frame of items or a graph to an instance. Return None for anything else."""
    if isinstance(given, Instance):
        return options.applied_to(given, "the instance")
    if is_graph(given):
        options.refuse_conflicts("the graph")
        return from_graph(given, edges=options.edges, capacity=options.capacity)  # type: ignore[arg-type]
    if is_frame(given):
        return from_frames(given, options.conflicts, capacity=options.capacity)  # type: ignore[arg-type]
    return None


def _conflicts_frame(conflicts: Any) -> "pd.DataFrame":
    """Convert pairs of names, or a mapping from a name to the names that it excludes, to a frame."""
    import pandas as pd

    if isinstance(conflicts, pd.DataFrame):
        return conflicts
    # A mapping may also have the pairs as its keys, as the edges of a networkx graph do.
    if isinstance(conflicts, Mapping) and not any(isinstance(key, tuple | frozenset) for key in conflicts):
        return pd.DataFrame(list(conflicts.items()), columns=["name", "conflicts"], dtype=object)
    return pd.DataFrame(list(conflicts), dtype=object)


def _table(frame: "pd.DataFrame", source: str) -> Table:
    return Table(source, partial(_rows, frame), decimal_point=True)


def _rows(frame: "pd.DataFrame") -> Iterator[Row]:
    yield _HEADER_ROW, [str(column) for column in frame.columns]
    columns = []
    for _, column in frame.items():
        # Widening float32 to a Python float would add spurious digits, so it is read as text.
        values = column.astype(str) if str(column.dtype).lower() in ("float32", "float16") else column
        columns.append(values.astype(object).where(column.notna(), "").tolist())
    yield from enumerate(zip(*columns, strict=True))


def _nonzero_pairs(matrix: Any, n: int) -> NDArray[np.int32]:
    """Return the pairs (i, j) with i < j for which the matrix has a nonzero entry on either side."""
    is_sparse = hasattr(matrix, "tocoo")
    try:
        matrix = matrix.tocoo() if is_sparse else np.asarray(matrix)
        values = matrix.data if is_sparse else matrix
        values = values if values.dtype.kind in "biuf" else values.astype(float)
    except (TypeError, ValueError):
        raise InputError("the matrix must be square, and hold only numbers.") from None
    if matrix.shape != (n, n):
        raise InputError(f"there are {n} profits, so the matrix must be {n} by {n}, not {matrix.shape}.")
    if values.dtype.kind == "f" and np.isnan(values).any():
        raise InputError("the matrix has missing values. Write 0 for a pair that is not joined.")
    if np.count_nonzero(values) > 2 * MAX_CONFLICTS + n:
        raise InputError(f"the matrix joins more pairs than the limit of {MAX_CONFLICTS:,}.")
    rows, columns = (matrix if is_sparse else values).nonzero()
    pairs = np.column_stack((rows, columns)).astype(np.int32)
    return sorted_pairs(pairs[rows != columns])


def _graph_instance(
    profits: list[Any],
    weights: list[Any],
    pairs: NDArray[np.int32],
    names: list[str] | None,
    options: ReadOptions,
) -> Instance:
    """Parse the profits and weights, and build the instance with ``pairs`` as the graph's edges."""

    def place(item: int) -> str:
        return f"item {names[item]!r:.60}" if names and item < len(names) else f"item {item}"

    def numbers(values: list[Any], what: str) -> list[Number]:
        parsed: list[Number] = []
        try:
            parsed.extend(parse_number(value, what) for value in values)
        except InputError as error:
            raise InputError(f"{place(len(parsed))}: {error}") from None
        return parsed

    if options.edges == "compatible":
        pairs = complement(len(profits), pairs)
    elif len(loops := pairs[pairs[:, 0] == pairs[:, 1]]):
        raise InputError(f"{place(loops[0, 0])} cannot be in conflict with itself.")
    return scaled_instance(
        numbers(profits, "profit"), numbers(weights, "weight"), options.capacity, pairs, names, place
    )
