"""DIMACS graphs: ``p edge N M``, then ``n VERTEX PROFIT [WEIGHT]`` and ``e U V``, numbered from 1."""

import re

import numpy as np
from numpy.typing import NDArray

from instances.decimals import Notation, Number, scaled_instance
from instances.errors import InputError
from instances.formats.numbers import CUT_OFF, Numbers, error_at, integer_at, integer_of, last_number_is_cut
from instances.instance import Instance
from instances.limits import MAX_CONFLICTS, MAX_ITEMS
from instances.options import EDGES_REQUIRED, ReadOptions
from instances.pairs import check_complement, complement, sorted_pairs
from instances.text import line_at

_HEADER = re.compile(
    r"(?:\s*+[c#%].*+)*+\s*+p[^\S\n]++(?:edges?|col|clq|clique|graph)[^\S\n]++(\S++)[^\S\n]++(\S++)",
    re.IGNORECASE,
)
_NO_EDGE_LINE = re.compile(r"^(?![^\S\n]*+[eE](?:[^\S\n]++[0-9]++){2}[^\S\n]*+$).++", re.MULTILINE)
_EDGE_MARKS = str.maketrans("eE", "  ")
_NOTATION = Notation(decimal_marks=frozenset("."))


def recognises(head: str) -> bool:
    """Return whether a file that begins with ``head`` is meant to be in this format."""
    return bool(_HEADER.match(head))


def check_header(head: str, source: str, options: ReadOptions) -> tuple[int, int, int]:
    """Return the numbers of vertices and edges, and the offset after them. Raise if one is above a limit."""
    header = _HEADER.match(head)
    assert header
    options.refuse_conflicts(source)
    n, m = (integer_at(head, source, *header.span(group)) for group in (1, 2))
    try:
        for count, what, limit in ((n, "vertices", MAX_ITEMS), (m, "edges", MAX_CONFLICTS)):
            if not 0 <= count <= limit:
                raise InputError(f"the header announces {count:,} {what}; the limit is 0 to {limit:,}.")
        if options.edges == "compatible":
            check_complement(n, m)
    except InputError as error:
        raise error_at(head, source, header.start(1), str(error)) from None
    if options.edges is None:
        raise InputError(f"{source}: {EDGES_REQUIRED}")
    return n, m, header.end()


def parse(text: str, source: str, options: ReadOptions) -> Instance:
    """Parse the graph into an instance whose items are the vertices, named by their numbers."""
    n, m, start = check_header(text, source, options)
    vertices = _Vertices(n, source)
    # Blank everything but the edges' endpoints, keeping the line numbers for errors.
    body = "\n" * text.count("\n", 0, start) + text[start:]
    ends = Numbers(_NO_EDGE_LINE.sub(vertices.consume, body).translate(_EDGE_MARKS), source)
    edges = _edges(ends, n, m, ends_with_blank=text[-1].isspace())
    loops = edges[:, 0] == edges[:, 1]
    if options.edges == "conflicts" and loops.any():
        raise ends.error(2 * int(loops.argmax()), "a vertex cannot be in conflict with itself.")
    try:
        conflicts = complement(n, edges) if options.edges == "compatible" else edges
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    names = [str(vertex + 1) for vertex in range(n)]
    return scaled_instance(
        vertices.profits,
        vertices.weights,
        options.capacity,
        conflicts,
        names,
        lambda k: f"{source}, vertex {k + 1}",
    )


class _Vertices:
    """Collects the profits and weights from the ``n`` lines. Both are 1 by default."""

    def __init__(self, n: int, source: str) -> None:
        self.profits: list[Number] = [1] * n
        self.weights: list[Number] = [1] * n
        self._source = source
        self._described: set[int] = set()

    def consume(self, line: re.Match[str]) -> str:
        """Record a vertex line or skip a comment, and return "" to remove it from the text."""
        words = line[0].split()
        if words and words[0][0] not in "cC#%":
            try:
                self._describe(words)
            except InputError as error:
                place = f"{self._source}, line {line_at(line.string, line.start())}"
                raise InputError(f"{place}: {error}") from None
        return ""

    def _describe(self, words: list[str]) -> None:
        if words[0].lower() not in ("n", "v") or len(words) not in (3, 4):
            found = " ".join(words)[:40]
            raise InputError(
                f"expected 'e U V', 'n VERTEX PROFIT' or 'n VERTEX PROFIT WEIGHT', found {found!r}."
            )
        vertex = integer_of(words[1])
        if not 1 <= vertex <= len(self.profits):
            raise InputError(_out_of_range(vertex, len(self.profits)))
        if vertex in self._described:
            raise InputError(f"vertex {vertex} is described twice.")
        self._described.add(vertex)
        self.profits[vertex - 1] = _NOTATION.number(words[2], "profit")
        if len(words) == 4:
            self.weights[vertex - 1] = _NOTATION.number(words[3], "weight")


def _edges(ends: Numbers, n: int, m: int, ends_with_blank: bool) -> NDArray[np.int32]:
    """Return the 0-based edges, after checking their range and their count."""
    outside = (ends.values < 1) | (ends.values > n)
    if outside.any():
        index = int(outside.argmax())
        raise ends.error(index, _out_of_range(ends.values[index], n))
    pairs = ends.values.reshape(-1, 2)
    edges = (pairs - 1).astype(np.int32)
    # Files that list each edge in both directions count either the lines or the edges.
    if len(edges) != m and len(sorted_pairs(edges)) != m:
        cause = f"the header announces {m} edges, but there are {len(edges)}."
        raise ends.error(2 * m, f"{cause} The file is truncated, or the count is wrong.")
    if not ends_with_blank and last_number_is_cut(pairs, n):
        raise ends.error(len(ends.values), CUT_OFF)
    return edges


def _out_of_range(vertex: int, n: int) -> str:
    return f"vertex {vertex} is out of range: vertices are numbered from 1 to {n}."
