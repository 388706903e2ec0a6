"""Tell apart the formats that hold nothing but numbers: set I, METIS graphs and plain knapsack files.

Their first lines can look alike, so a file is parsed in every format that its beginning allows, and
counts as the one in which the whole of it is consistent.
"""

import logging
import re
from collections.abc import Callable
from typing import TypeVar

from instances.errors import InputError
from instances.formats import knapsack, metis, set_i
from instances.instance import Instance
from instances.options import ReadOptions

_GRAPH_SUFFIX = re.compile(r"\.(graph|metis|mgraph)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_COMMENT_LINE = re.compile(r"^[^\S\n]*+%", re.MULTILINE)

_Parsed = TypeVar("_Parsed")

_log = logging.getLogger(__name__)


def recognises(head: str, source: str, options: ReadOptions) -> bool:
    """Return whether a file that begins with ``head`` may be in one of these formats."""
    if set_i.recognises(head) or knapsack.recognises(head):
        return True
    # A line of two numbers alone is more likely a solution than a graph without edges.
    says_more = _COMMENT_LINE.search(head) or _GRAPH_SUFFIX.search(source)
    return metis.recognises(head) and bool(says_more or (options.edges and head.split()[1] == "0"))


def check_header(head: str, source: str) -> None:
    """Refuse counts that are above the limits, before the rest of the file is read."""
    if knapsack.recognises(head):
        knapsack.check_header(head, source)
    elif set_i.recognises(head) and set_i.has_header_line(head):
        set_i.check_header(head, source)


def parse(text: str, source: str, options: ReadOptions) -> tuple[Instance, bool]:
    """Return the instance, and whether the file is a graph.

    A file that is consistent in two formats is a graph if ``--edges`` or its extension says so.

    Raises:
        InputError: The file is consistent in no format. The message is for the most likely one.
    """
    is_meant_as_graph = bool(options.edges or _GRAPH_SUFFIX.search(source))
    graph = _attempt(metis.parse, text, source) if metis.recognises(text) else None
    if isinstance(graph, metis.Graph) and is_meant_as_graph:
        return graph.instance(source, options), True

    in_set_i = _attempt(set_i.parse, text, source) if set_i.recognises(text) else None
    if isinstance(in_set_i, Instance):
        if isinstance(graph, metis.Graph) and len(graph.edges):
            _log.warning("%s is read in the format of set I. If it is a METIS graph, give --edges.", source)
        return options.applied_to(in_set_i, source), False

    plain = _attempt(knapsack.parse, text, source) if knapsack.recognises(text) else None
    if isinstance(plain, knapsack.Knapsack) and not _GRAPH_SUFFIX.search(source):
        if plain.may_be_a_graph and (options.capacity is None or options.edges):
            raise InputError(
                f"{source}: this may be a plain knapsack file or a graph. For a knapsack, give --capacity "
                f"{plain.capacity} and no --edges. For a METIS graph, give --edges. A list of edges must be "
                "in the DIMACS format."
            )
        return plain.instance(source, options), False

    if isinstance(graph, metis.Graph):
        return graph.instance(source, options), True
    errors = [graph, plain, in_set_i] if is_meant_as_graph else [plain, in_set_i, graph]
    raise next(
        (error for error in errors if isinstance(error, InputError)),
        InputError(f"{source}: named like a METIS graph, but it is not one. Change the file's extension."),
    )


def _attempt(parse: Callable[[str, str], _Parsed], text: str, source: str) -> _Parsed | InputError:
    try:
        return parse(text, source)
    except InputError as error:
        return error
