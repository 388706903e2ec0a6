"""METIS graphs, as KaMIS reads them: ``n m [fmt [ncon]]``, then a line for each vertex, numbered from 1.

A vertex's line holds its size, its weight and its neighbours, each neighbour followed by the edge's
weight. The three digits of ``fmt`` say whether sizes, vertex weights and edge weights are present.
A vertex's weight is its profit, as in the maximum weight independent set problem.
"""

import logging
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.numbers import Numbers
from instances.instance import Instance
from instances.limits import MAX_CONFLICTS, MAX_ITEMS
from instances.options import EDGES_REQUIRED, ReadOptions
from instances.pairs import complement
from instances.text import line_at

_BLANK = r"[^\S\n]"
_HEADER = re.compile(
    rf"(?!%%MatrixMarket)(?:\s*+[%#].*+)*+\s*+([0-9]{{1,18}}){_BLANK}++([0-9]{{1,18}})"
    rf"(?:{_BLANK}++([01]{{1,3}})(?:{_BLANK}++([0-9]{{1,3}}))?)?{_BLANK}*+(?:[%#].*+)?$",
    re.MULTILINE,
)
_COMMENT = re.compile(r"[%#].*")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Graph:
    """The content of a valid METIS file."""

    profits: NDArray[np.int64]
    edges: NDArray[np.int32]
    unused: list[str]
    """The kinds of values in the file that an instance has no place for."""
    n_weights: int
    """The number of weights of each vertex."""

    def instance(self, source: str, options: ReadOptions) -> Instance:
        """Build the instance whose items are the vertices, named by their numbers and weighing 1 each."""
        options.refuse_conflicts(source)
        if self.n_weights > 1:
            raise InputError(
                f"{source}: each vertex of this METIS graph has {self.n_weights} weights (ncon), and only "
                "one can be read, as its profit. For a profit and a weight, use the DIMACS format or a table."
            )
        if options.edges is None:
            raise InputError(f"{source}: {EDGES_REQUIRED}")
        if self.unused:
            _log.warning("%s: not used: the %s.", source, " and the ".join(self.unused))
        n = len(self.profits)
        try:
            conflicts = complement(n, self.edges) if options.edges == "compatible" else self.edges
            whole = Instance(self.profits, np.ones(n, int), n, conflicts, names=map(str, range(1, n + 1)))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return options.applied_to(whole, source)


def recognises(head: str) -> bool:
    """Return whether the first line is a possible header. Other formats may begin in the same way."""
    return bool(_HEADER.match(head))


def parse(text: str, source: str) -> Graph:
    """Parse a text that ``recognises`` accepted. Raise ``InputError`` unless it is a consistent graph."""
    header = _HEADER.match(text)
    assert header
    n, m = int(header[1]), int(header[2])
    has_sizes, has_weights, has_edge_weights = (digit == "1" for digit in (header[3] or "").zfill(3))
    n_weights = max(1, int(header[4] or 1)) if has_weights else 0
    leading, step = has_sizes + n_weights, 1 + has_edge_weights
    header_line = line_at(text, header.end())

    def error(line: int, cause: str) -> InputError:
        return InputError(f"{source}, line {line}: read as a METIS graph, {cause}")

    if n > MAX_ITEMS or m > MAX_CONFLICTS:
        limits = f"the limits are {MAX_ITEMS:,} and {MAX_CONFLICTS:,}"
        raise error(header_line, f"the header announces {n:,} vertices and {m:,} edges; {limits}.")
    body = text[header.end() :]
    lines, counts = _vertex_lines(body, header_line, n, may_be_blank=not leading)
    if len(lines) != n:
        cause = f"the header announces {n} vertices, but there are {len(lines)} lines for them."
        raise error(lines[min(n, len(lines) - 1)] if len(lines) else header_line, cause)
    if (malformed := (counts < leading) | ((counts - leading) % step != 0)).any():
        cause = f"this line has too few numbers for the format code {header[3]} in the header."
        raise error(lines[malformed.argmax()], cause)

    values = Numbers("\n" * (header_line - 1) + _COMMENT.sub("", body), source).values
    starts = np.cumsum(counts) - counts
    offsets = np.arange(len(values)) - np.repeat(starts + leading, counts)
    neighbours = values[(offsets >= 0) & (offsets % step == 0)] - 1
    vertices = np.repeat(np.arange(n), (counts - leading) // step)
    if fault := _first_fault(vertices, neighbours, n):
        raise error(lines[vertices[fault[0]]], fault[1])
    if len(vertices) != 2 * m:
        raise error(header_line, f"the header announces {m} edges, but there are {len(vertices) // 2}.")
    return Graph(
        values[starts + has_sizes] if has_weights else np.ones(n, np.int64),
        np.column_stack((vertices, neighbours))[vertices < neighbours].astype(np.int32),
        ["vertex sizes"] * has_sizes + ["edge weights"] * has_edge_weights,
        n_weights,
    )


def _vertex_lines(
    body: str, header_line: int, n: int, may_be_blank: bool
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the number of each vertex's line, and how many numbers that line holds.

    In a graph without weights, a blank line is a vertex without neighbours. Editors add and remove blank
    lines at the end of a file, so those are not counted. The check of the edges notices a lost line.
    """
    numbered = enumerate(body.split("\n")[1:], header_line + 1)
    rows = [
        (number, len(_COMMENT.sub("", line).split()))
        for number, line in numbered
        if not line.lstrip().startswith(("%", "#"))
    ]
    filled = [row for row in rows if row[1]]
    if may_be_blank and len(filled) < n:
        last = filled[-1][0] if filled else header_line
        filled = [row for row in rows if row[0] <= last]
        filled += [(last, 0)] * (n - len(filled))
    lines, counts = np.array(filled, np.int64).reshape(-1, 2).T
    return lines, counts


def _first_fault(
    vertices: NDArray[np.int64], neighbours: NDArray[np.int64], n: int
) -> tuple[int, str] | None:
    """Return the index of an arc that an undirected simple graph cannot have and the reason, or None."""
    if (outside := (neighbours < 0) | (neighbours >= n)).any():
        arc = int(outside.argmax())
        return arc, f"vertex {neighbours[arc] + 1} is out of range: vertices are numbered from 1 to {n}."
    if (loops := vertices == neighbours).any():
        arc = int(loops.argmax())
        return arc, f"vertex {vertices[arc] + 1} lists itself as a neighbour."
    keys, reversed_keys = vertices * n + neighbours, neighbours * n + vertices
    ordered = np.sort(keys)
    if (repeats := ordered[1:] == ordered[:-1]).any():
        arc = int(np.argmax(keys == ordered[repeats.argmax()]))
        return arc, f"vertex {vertices[arc] + 1} lists {neighbours[arc] + 1} twice."
    if not np.array_equal(ordered, np.sort(reversed_keys)):
        arc = int(np.isin(reversed_keys, keys).argmin())
        u, v = vertices[arc] + 1, neighbours[arc] + 1
        return arc, f"vertex {u} lists {v}, but {v} does not list {u}. List each edge at both its ends."
    return None
